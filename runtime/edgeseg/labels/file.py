"""The file of labels that lies beside a recording."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, get_args

from edgeseg.atomic import atomic_path, flush_to_disk
from edgeseg.errors import InputError
from edgeseg.events import Wave
from edgeseg.labels.marks import LONGEST_WAVE_S, SUFFIX, Author, Corrections, Kind, Mark, State, Stretch
from edgeseg.limits import TIME_SCALES, Subject
from edgeseg.measure.complexes import Complex
from edgeseg.sources.files import files_of, main_file

FORMAT, VERSION = "edgeseg labels", 1

_LARGEST_FILE = 2**28
_SAMPLED_BYTES = 2**16


class Reading(NamedTuple):
    """How the recording was read. Times and names mean nothing without it."""

    fs: float
    is_fs_given: bool
    group: str | None
    noise_channels: tuple[str, ...]
    subject: Subject


class View(NamedTuple):
    channel: str
    start: float
    span: float


@dataclass(frozen=True)
class Labels:
    fingerprint: str
    reading: Reading
    model: str
    """The one whose marks were corrected last."""
    channels: Mapping[str, Corrections] = field(default_factory=dict)
    view: View | None = None

    def of(self, channel: str) -> Corrections:
        return self.channels.get(channel) or Corrections()

    def average_waves(self) -> dict[str, Complex | None]:
        """For each channel whose average beat was corrected."""
        found = {}
        for name, own in self.channels.items():
            if own.average is not None:
                waves = {
                    each.kind: Wave(name, each.kind, each.onset, each.offset, 1.0)
                    for each in own.average
                    if each.kind != "R"
                }
                found[name] = (
                    Complex(waves.get("P"), waves["QRS"], waves.get("T")) if "QRS" in waves else None
                )
        return found


def labels_path(recording: Path) -> Path:
    return Path(f"{main_file(recording)}{SUFFIX}")


def recording_path(labels: Path) -> Path:
    return labels.with_name(labels.name.removesuffix(SUFFIX))


def fingerprint_of(recording: Path) -> str:
    """From the size, start, middle and end of each of its files; so it survives a copy, and is quick."""
    digest = hashlib.sha256()
    for path in filter(Path.is_file, files_of(recording)):
        size = path.stat().st_size
        digest.update(str(size).encode())
        with path.open("rb") as file:
            for place in (0, size // 2, max(size - _SAMPLED_BYTES, 0)):
                file.seek(place)
                digest.update(file.read(_SAMPLED_BYTES))
    return digest.hexdigest()[:32]


def save_labels(path: Path, labels: Labels) -> None:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "fingerprint": labels.fingerprint,
        "reading": labels.reading._asdict(),
        "model": labels.model,
        "view": labels.view and labels.view._asdict(),
        "channels": {name: vars(each) for name, each in labels.channels.items() if each != Corrections()},
    }
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps(content, allow_nan=False) + "\n", encoding="utf-8")
        flush_to_disk(scratch)


def load_labels(path: Path) -> Labels:
    """Those of the recording beside it, which must be the one that they were made on."""
    with path.open("rb") as file:
        text = file.read(_LARGEST_FILE)
    try:
        fields = json.loads(text)
        if fields["format"] != FORMAT:
            raise ValueError(fields["format"])
        labels = None if fields["version"] > VERSION else _labels(fields)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(
            f"{path} is damaged, or not a file of labels; restore it, or move it away"
        ) from error
    if labels is None:
        raise InputError(
            f"{path} has labels of format {fields['version']} and this edgeseg reads up to {VERSION}; "
            "upgrade edgeseg"
        )
    recording = recording_path(path)
    if not recording.is_file():
        raise InputError(f"{path} has no {recording.name} beside it; keep the two together")
    if labels.fingerprint != fingerprint_of(recording):
        raise InputError(
            f"{recording.name} has changed since {path} was made; restore it, or move the labels away"
        )
    return labels


def seconds(value: object) -> float:
    """A time from a file or a browser. Anything else raises ValueError."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e9:
        raise ValueError(value)
    return round(float(value), 6)


def one_of(value: Any, literal: object) -> Any:
    if value not in get_args(literal):
        raise ValueError(value)
    return value


def mark_from(row: Any) -> Mark:
    onset, offset, kind, by = row
    mark = Mark(seconds(onset), seconds(offset), one_of(kind, Kind), one_of(by, Author))
    if not (mark.onset == mark.offset if kind == "R" else 0 <= mark.offset - mark.onset <= LONGEST_WAVE_S):
        raise ValueError(row)
    return mark


def view_from(fields: Any) -> View:
    return View(str(fields["channel"]), seconds(fields["start"]), seconds(fields["span"]))


def _corrections(fields: Any) -> Corrections:
    marks, deleted, average = (
        tuple(sorted(map(mark_from, fields[key] or ()))) for key in ("marks", "deleted", "average")
    )
    stretches = sorted(
        Stretch(seconds(start), seconds(end), one_of(state, State))
        for start, end, state in fields["stretches"]
    )
    if any(later < earlier for earlier, later in pairwise(time for each in stretches for time in each[:2])):
        raise ValueError("the stretches overlap")
    return Corrections(marks, deleted, tuple(stretches), None if fields["average"] is None else average)


def _labels(fields: Any) -> Labels:
    how = fields["reading"]
    if (
        not 0 < how["fs"] < math.inf
        or how["subject"] not in TIME_SCALES
        or not isinstance(how["group"], str | None)
    ):
        raise ValueError(how)
    return Labels(
        str(fields["fingerprint"]),
        Reading(
            float(how["fs"]),
            bool(how["is_fs_given"]),
            how["group"],
            tuple(map(str, how["noise_channels"])),
            how["subject"],
        ),
        str(fields["model"]),
        {name: _corrections(each) for name, each in fields["channels"].items()},
        fields["view"] and view_from(fields["view"]),
    )
