"""The public databases in PhysioNet's layout, and the side of the split that each record is on."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from edgeseg.errors import InputError
from edgeseg_train.datasets.recording import Recording, read_beats, read_signal, read_spans, read_waves

Split = Literal["train", "validation", "test"]

_LUDB_TEST = frozenset({
    1, 2, 3, 4, 9, 10, 12, 13, 16, 17, 19, 21, 23, 27, 29, 30, 36, 37, 38, 39, 42, 47, 48, 49, 50, 56, 57,
    61, 72, 78, 80, 82, 84, 88, 89, 90, 92, 96, 97, 98, 99, 100, 101, 103, 106, 107, 109, 110, 114, 115,
    118, 119, 120, 122, 123, 128, 131, 135, 136, 138, 140, 143, 146, 155, 160, 165, 166, 167, 171, 176,
    177, 178, 185, 186, 187, 189, 190, 193, 196, 199,
})  # fmt: skip
_MITDB_TRAIN = frozenset({
    101, 102, 106, 107, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124, 201, 203, 205, 207, 208, 209,
    215, 220, 223, 230,
})  # fmt: skip
_VFDB_TEST = frozenset({419, 420, 422, 424, 425, 429, 602, 607, 611, 612, 615})
NOT_ECG = frozenset({"PLETH", "ABP", "RESP"})
"""The finger pulse, arterial pressure and respiration channels of Challenge 2015."""
RHYTHMS = {"N": "normal", "A": "af", "O": "other", "~": "noisy"}


def train_or_validation(records: list[Path], split: Split) -> list[Path]:
    """Every sixth training patient is kept for validation; of fewer than five, the last."""
    held_out = set(records[4::6])
    if not held_out and len(records) > 1:
        held_out = {records[-1]}
    if split == "validation":
        return [record for record in records if record in held_out]
    return [record for record in records if record not in held_out]


@dataclass(frozen=True)
class Database:
    name: str
    pattern: str
    is_test: Callable[[str], bool]
    load: Callable[[Path], Recording]

    def folder(self, root: Path) -> Path:
        return root / self.name

    def records(self, root: Path, split: Split) -> list[Path]:
        found = [header.with_suffix("") for header in self.folder(root).glob(self.pattern)]
        if not found:
            raise InputError(
                f"no {self.name} records in {self.folder(root)}; "
                f"get them with `edgeseg data fetch {self.name} --data {root}`"
            )
        found.sort(key=lambda record: (len(record.name), record.name))
        side = [record for record in found if self.is_test(record.name) == (split == "test")]
        return side if split == "test" else train_or_validation(side, split)


def _load_ludb(record: Path) -> Recording:
    fs, signal, leads = read_signal(record)
    return Recording(record.name, fs, signal, leads, [read_waves(record, lead) for lead in leads])


def _load_qtdb(record: Path) -> Recording:
    fs, signal, leads = read_signal(record)
    beats = read_beats(record, len(signal)) if record.with_suffix(".atr").exists() else None
    waves = [read_waves(record, "q1c")] * len(leads)
    return Recording(record.name, fs, signal, leads, waves, sparse_waves=True, beats=beats)


def _load_mitdb(record: Path) -> Recording:
    fs, signal, leads = read_signal(record)
    beats, spans = read_beats(record, len(signal)), read_spans(record, len(signal))
    return Recording(record.name, fs, signal, leads, beats=beats, spans=spans)


def _load_vfdb(record: Path) -> Recording:
    fs, signal, leads = read_signal(record)
    return Recording(record.name, fs, signal, leads, spans=read_spans(record, len(signal)))


@cache
def _challenge_labels(folder: Path) -> dict[str, str]:
    places = [place / "REFERENCE-v3.csv" for place in (folder, folder.parent, folder.parent.parent)]
    table = next((place for place in places if place.exists()), None)
    if table is None:
        raise InputError(f"{places[0]} is missing; get it with `edgeseg data fetch cinc2017`")
    with table.open(newline="") as lines:
        return {Path(name).name: RHYTHMS[label] for name, label in csv.reader(lines)}


def challenge_rhythm(record: Path) -> str:
    return _challenge_labels(record.parent)[record.name]


def _load_challenge(record: Path) -> Recording:
    return Recording(record.name, *read_signal(record), rhythm=challenge_rhythm(record))


def _load_signal_alone(record: Path) -> Recording:
    return Recording(record.name, *read_signal(record))


def _is_mitdb_excerpt(name: str) -> bool:
    return name[3:].isdigit() and 100 <= int(name[3:]) <= 234


DATABASES = {
    database.name: database
    for database in (
        Database("ludb", "data/[0-9]*.hea", lambda name: int(name) in _LUDB_TEST, _load_ludb),
        Database("qtdb", "sel*.hea", _is_mitdb_excerpt, _load_qtdb),
        Database("mitdb", "[12][0-9][0-9].hea", lambda name: int(name) not in _MITDB_TRAIN, _load_mitdb),
        Database("cinc2017", "**/A0*.hea", lambda name: int(name[1:]) % 5 < 2, _load_challenge),
        Database("vfdb", "[46][0-9][0-9].hea", lambda name: int(name) in _VFDB_TEST, _load_vfdb),
        # A name is the alarm's initial, a number, and l or s for the length.
        Database(
            "cinc2015",
            "**/[abftv][0-9][0-9][0-9][ls].hea",
            lambda name: int(name[1:4]) % 4 == 0,
            _load_signal_alone,
        ),
    )
}
