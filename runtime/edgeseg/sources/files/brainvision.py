"""BrainVision: a header, a file of samples and a file of markers.

MNE is given a header made here, of only what places and scales the samples. It would otherwise follow any
path, and stumbles over the comments and the repeated names that real headers have.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.mne_raw import MneSource
from edgeseg.sources.files.table import check_column_count
from edgeseg.sources.source import Block

Settings = dict[str, dict[str, str]]

_LARGEST_TEXT = 2**25
_COMMON, _BINARY, _CHANNELS = "Common Infos", "Binary Infos", "Channel Infos"
_BINARY_FORMATS = ("INT_16", "INT_32", "IEEE_FLOAT_32")
_SHORTEST_PAUSE_S = 0.05


def _settings(path: Path) -> Settings:
    """By section, the values by their keys in lower case."""
    with path.open("rb") as file:
        content = file.read(_LARGEST_TEXT)
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    settings: Settings = {_COMMON: {}, _BINARY: {}, _CHANNELS: {}}
    section: dict[str, str] = {}
    for line in map(str.strip, text.partition("[Comment]")[0].splitlines()):
        if line.startswith("["):
            section = settings.setdefault(line.strip("[]").title().replace("Ascii", "ASCII"), {})
        elif setting := re.fullmatch(r"(\w+) *= *(.*)", line):
            section[setting[1].lower()] = setting[2]
    return settings


def _companion(header: Path, stated: str, suffix: str) -> Path | None:
    """A file beside the header. After a renaming, the header still states the old name."""
    name = PureWindowsPath(stated.replace("$b", header.stem)).name
    for path in (header.parent / name, header.with_suffix(suffix)):
        with suppress(OSError):
            if path.is_file():
                return path
    return None


def _companions(header: Path, settings: Settings) -> tuple[Path | None, Path | None]:
    data, markers = (settings[_COMMON].get(key, "") for key in ("datafile", "markerfile"))
    suffix = ".dat" if data.lower().endswith(".dat") else ".eeg"
    return _companion(header, data, suffix), _companion(header, markers, ".vmrk")


def _check_layout(settings: Settings) -> None:
    """Refuse what MNE would misread, or could not read."""
    common, binary = settings[_COMMON], settings[_BINARY]
    if not common.get("datatype", "TIME").upper().startswith("TIME"):
        raise InputError("it holds spectra; export the recording in the time domain")
    if common["dataformat"] == "ASCII":
        is_readable = common["dataorientation"] == "MULTIPLEXED"
    else:
        is_readable = binary["binaryformat"] in _BINARY_FORMATS and binary.get("usebigendianorder") != "YES"
    if not is_readable:
        raise InputError(
            "its samples are laid out in a way that MNE does not read; export them as binary IEEE floats"
        )


def _segments(markers: Path) -> list[tuple[int, datetime | None]]:
    """The first sample of each stretch of recording, and its time if that is stated."""
    segments: dict[int, datetime | None] = {}
    for marker in _settings(markers).get("Marker Infos", {}).values():
        if found := re.match(r"New Segment,[^,]*,(\d{1,12}),(?:.*,(\d{20}))?", marker):
            segments[int(found[1]) - 1] = None
            with suppress(ValueError):
                segments[int(found[1]) - 1] = datetime.strptime(found[2] or "", "%Y%m%d%H%M%S%f")
    return sorted(segments.items())


class BrainVisionSource(MneSource):
    format_name = "BrainVision"

    @classmethod
    def files_of(cls, path: Path) -> list[Path]:
        return [path, *filter(None, _companions(path, _settings(path)))]

    def _open(self) -> None:
        mne, settings = self._import_mne(), _settings(self._path)
        data, markers = _companions(self._path, settings)
        with self._quietly(), TemporaryDirectory() as folder:
            common = settings[_COMMON]
            count, rate = int(common["numberofchannels"]), 1e6 / float(common["samplinginterval"])
            check_column_count(count)
            if data is None:
                raise InputError("its file of samples (.eeg or .dat) is missing; put it beside the header")
            _check_layout(settings)
            fields = [f"{settings[_CHANNELS][f'ch{at + 1}']},,,".split(",") for at in range(count)]
            header = Path(folder, "plain.vhdr")
            header.write_text(_plain_header(settings, data, [field[2] for field in fields]), "utf-8")
            self._raw = mne.io.read_raw_brainvision(header)
            length = int(self._raw.n_times)
            stated = int(common.get("datapoints") or length)
            if length != stated and common["dataorientation"] == "VECTORIZED":
                raise InputError(
                    "it is cut short or too long, so its channels cannot be told apart; copy it again"
                )
            if length < stated:
                self._note("warning: it is cut short; reading the samples there")
        columns = [
            Column(name.replace(r"\1", ","), unit or "µV", rate=rate) for name, _, _, unit, *_ in fields
        ]
        self._open_signals(columns, [length] * count)
        self._pauses = dict(self._pauses_in(markers, rate)) if markers else {}
        self.length = length + sum(self._pauses.values())

    def _pauses_in(self, markers: Path, rate: float) -> Iterator[tuple[int, int]]:
        """Before which samples the recording was paused, and for how many."""
        segments = [segment for segment in _segments(markers) if 0 <= segment[0] < self._held]
        if not all(time for _, time in segments) and len(segments) > 1:
            self._note(f"warning: its {len(segments)} segments state no times, and are taken to follow on")
        for (earlier, began), (start, resumed) in pairwise(segments):
            if began and resumed:
                pause = (resumed - began).total_seconds() - (start - earlier) / rate
                if pause > _SHORTEST_PAUSE_S:
                    yield start, round(pause * rate)

    def _read(self) -> Iterator[Block]:
        for start, end in pairwise([0, *self._pauses, self._held]):
            yield from self._gap(self._pauses.get(start, 0))
            yield from self._between(start, end)


def _plain_header(settings: Settings, data: Path, resolutions: list[str]) -> str:
    """Every channel is said to be in volts, so that MNE leaves its values in their own unit."""
    kept = ("dataformat", "dataorientation", "numberofchannels", "samplinginterval")
    sections = {
        _COMMON: {key: settings[_COMMON][key] for key in kept} | {"datafile": str(data.absolute())},
        _BINARY: settings[_BINARY],
        "ASCII Infos": settings.get("ASCII Infos", {}),
        _CHANNELS: {f"ch{at}": f"{at},,{step or 1},V" for at, step in enumerate(resolutions, 1)},
    }
    lines = ["Brain Vision Data Exchange Header File Version 1.0"]
    for name, section in sections.items():
        lines += [f"[{name}]", *(f"{key}={value}" for key, value in section.items())]
    return "\n".join(lines)
