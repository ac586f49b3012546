"""Raw FIF, as MEG systems and MNE write it, in one part or several. Values are in volts and teslas."""

import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.base import library_errors
from edgeseg.sources.files.libraries import check_loaded
from edgeseg.sources.files.mne_raw import MneSource

_TAG = struct.Struct(">iiIi")
_BLOCK_START, _ROLE, _FILE_NUMBER, _FILE_NAME, _DATA_BUFFER = 104, 115, 117, 118, 300
_NEXT_FILE = 2
_RAW_BLOCKS = {102, 112, 119}
_UNITS = {107: "V", 112: "T", 201: "T/m"}
_MAY_SHOW_A_HEART = {"mag", "grad", "eeg", "misc", "bio"}


class _Part(NamedTuple):
    path: Path
    following: str
    """The name of the next part, if there is one."""
    is_raw: bool
    cut_in: int | None
    """The kind of tag in which the file breaks off, if it does."""


def _tags(path: Path) -> Iterator[tuple[int, bytes | None]]:
    """Each tag's kind and the start of its data, or None for data that is cut off."""
    position, seen, end = 0, set(), path.stat().st_size
    with path.open("rb") as file:
        while 0 <= position < end:
            if position in seen:
                raise ValueError("its tags run in a circle")
            seen.add(position)
            file.seek(position)
            kind, _, size, following = _TAG.unpack(file.read(_TAG.size).ljust(_TAG.size, b"\0"))
            after = position + _TAG.size + size
            yield kind, file.read(min(size, 256)) if after <= end else None
            position = following or after


def _survey(path: Path) -> _Part:
    """MNE would follow a link to any path, and round any circle, so the tags are looked over first."""
    role, name, numbered, is_raw, cut_in = 0, "", "", False, None
    for kind, data in _tags(path):
        if data is None:
            cut_in = kind
        elif kind == _BLOCK_START:
            role, is_raw = 0, is_raw or int.from_bytes(data) in _RAW_BLOCKS
        elif kind == _ROLE:
            role = int.from_bytes(data)
        elif kind == _FILE_NAME and role == _NEXT_FILE:
            name = data.decode("latin-1")
        elif kind == _FILE_NUMBER and role == _NEXT_FILE:
            numbered = re.sub(r"(?:-\d+)?\.", f"-{int.from_bytes(data)}.", path.name, count=1)
    if re.search(r"[/\\\0]", name):
        raise InputError("it continues in a file in another folder; save it again with its parts together")
    return _Part(path, name or numbered, is_raw, cut_in)


def _parts(path: Path) -> list[_Part]:
    with library_errors("a FIF recording"):
        parts = [_survey(path)]
        while parts[-1].following and (following := path.with_name(parts[-1].following)).is_file():
            if any(following.samefile(part.path) for part in parts):
                raise ValueError("its parts run in a circle")
            parts.append(_survey(following))
    return parts


class FifSource(MneSource):
    format_name = "FIF"

    @classmethod
    def files_of(cls, path: Path) -> list[Path]:
        return [part.path for part in _parts(path)]

    def _open(self) -> None:
        mne, parts = self._import_mne(), _parts(self._path)
        if not parts[0].is_raw and parts[0].cut_in is None:
            raise InputError(
                "it is damaged, or a FIF file of epochs or other results; give the raw recording"
            )
        # MNE opens a path by its suffix. Given an open file instead, it loads all.
        by_path = self._path.suffix not in ("", ".gz")
        if not by_path:
            check_loaded(4 * self._path.stat().st_size, "without .fif in its name it")
        with self._path.open("rb") as file, self._quietly():
            raw = self._raw = mne.io.read_raw_fif(
                self._path if by_path else file, "yes", preload=not by_path, on_split_missing="ignore"
            )
            if len(raw.filenames) > len(parts):
                raise ValueError("its directory and its tags disagree")
            columns, length = self._columns(), int(raw.n_times)
            # Where acquisition paused, MNE gives zeros.
            skips = raw.annotations[raw.annotations.description == "BAD_ACQ_SKIP"]
            times = np.c_[skips.onset, skips.onset + skips.duration] - raw.first_time
            self._skips = (times * raw.info["sfreq"]).round().astype(int).tolist()
            if parts[-1].cut_in == _DATA_BUFFER:
                length = max(length - round(raw.buffer_size_sec * raw.info["sfreq"]), 0)
        if parts[-1].cut_in is not None:
            self._note("warning: it is cut short; reading the samples there")
        elif parts[-1].following:
            self._note(f"warning: its part {len(parts) + 1} is missing; reading the samples before that")
        self._open_signals(columns, [length] * len(columns))
        self.places = self._places()

    def _places(self) -> dict[str, list[float]]:
        """In the device's frame. A coil's location is its middle, then its three axes, the normal last."""
        coils = zip(self._raw.info["chs"], self._raw.get_channel_types(), strict=True)
        places = {
            coil["ch_name"]: np.r_[coil["loc"][:3], coil["loc"][9:]] for coil, kind in coils if kind == "mag"
        }
        return {
            name: each.tolist() for name, each in places.items() if np.isfinite(each).all() and each[3:].any()
        }

    def _columns(self) -> list[Column]:
        info, kinds = self._raw.info, self._raw.get_channel_types()
        likely = {"ecg"} if "ecg" in kinds else _MAY_SHOW_A_HEART
        if self._options.wants_array:
            likely = likely | {"mag"}
        return [
            Column(
                channel["ch_name"],
                "" if channel["unit_mul"] else _UNITS.get(channel["unit"], ""),
                auxiliary=kind not in likely or channel["ch_name"] in info["bads"],
                rate=info["sfreq"],
            )
            for channel, kind in zip(info["chs"], kinds, strict=True)
        ]

    def _samples(self, signals: Sequence[int], start: int, count: int) -> Floats:
        samples = super()._samples(signals, start, count)
        for first, end in self._skips:
            samples[max(first - start, 0) : max(end - start, 0)] = np.nan
        return samples
