"""XDF, as LabRecorder writes it: one stream, loaded whole, with its time stamps as a time column."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO, Any
from xml.etree.ElementTree import fromstring

import pyxdf
from numpy.typing import NDArray

from edgeseg.limits import LOWEST_MEASURED_RATE
from edgeseg.sources.columns import Column
from edgeseg.sources.files.groups import choose_group
from edgeseg.sources.files.libraries import check_loaded, quietly
from edgeseg.sources.files.stored import StoredTableSource
from edgeseg.sources.files.table import check_column_count
from edgeseg.sources.names import is_heart

_STREAM_HEADER, _SAMPLES = 2, 3
_LONGEST_HEADER = 2**24


@dataclass
class _Stream:
    number: int
    name: str
    kind: str
    rate: float
    is_numeric: bool
    columns: list[Column]
    size: int = 0
    """Bytes of samples."""

    @property
    def rank(self) -> tuple[bool, bool, bool]:
        """The best is fast enough, has a heart in its name, type or channels, and is regular."""
        is_named = any(map(is_heart, [self.name, self.kind, *(column.name for column in self.columns)]))
        return not 0 < self.rate < LOWEST_MEASURED_RATE, is_named, self.rate > 0


def _described(number: int, header: bytes) -> _Stream:
    """Only these fields are taken: the description may hold the subject too."""
    info = fromstring(header.decode("utf-8", "replace"))
    count = int(info.findtext("channel_count", ""))
    check_column_count(count)
    channels = info.findall("desc/channels/channel")[:count]
    kinds = [channel.findtext("type", "") for channel in channels]
    has_heart = any(map(is_heart, kinds))
    columns = [
        Column(
            channel.findtext("label") or channel.findtext("name", ""),
            channel.findtext("unit", "").replace("microvolts", "µV").replace("millivolts", "mV"),
            auxiliary=has_heart and not is_heart(kind),
        )
        for channel, kind in zip(channels, kinds, strict=True)
    ]
    return _Stream(
        number,
        name=info.findtext("name") or str(number),
        kind=info.findtext("type", ""),
        rate=float(info.findtext("nominal_srate") or 0),
        is_numeric=info.findtext("channel_format") != "string",
        columns=columns + [Column()] * (count - len(columns)),
    )


def _streams(file: IO[bytes]) -> tuple[list[_Stream], bool]:
    """The streams that have numbers, and whether the file is whole.

    pyxdf's own survey has no channel names or sizes, and fails on a file that was never closed.
    """
    streams: dict[int, _Stream] = {}
    end, position = file.seek(0, 2), file.seek(len(b"XDF:"))
    while position < end and (width := file.read(1)[0]) in (1, 4, 8):
        size = int.from_bytes(file.read(width), "little")
        if (position := position + 1 + width + size) > end:
            break
        tag, number = int.from_bytes(file.read(2), "little"), int.from_bytes(file.read(4), "little")
        if tag == _STREAM_HEADER and 6 < size < _LONGEST_HEADER:
            streams[number] = _described(number, file.read(size - 6))
        elif tag == _SAMPLES and number in streams:
            streams[number].size += size
        file.seek(position)
    return [stream for stream in streams.values() if stream.is_numeric and stream.size], position == end


class XdfSource(StoredTableSource):
    format_name = "XDF"
    _rate_stated_in = "the stream's header"

    def _open(self) -> None:
        with self._path.open("rb") as file, quietly("an XDF file", "pyxdf.pyxdf") as logged:
            if file.read(4) != b"XDF:":
                raise ValueError("no signature")
            streams, is_whole = _streams(file)
            best = max((stream.rank for stream in streams), default=None)
            likely = [at for at, stream in enumerate(streams) if stream.rank == best]
            names = [stream.name for stream in streams]
            stream = streams[choose_group("stream", names, likely, self._options.group, self._note)]
            check_loaded(stream.size if is_whole else self._path.stat().st_size, "its stream")
            file.seek(0)
            # The stamps stay as they were taken: smoothing them would hide short gaps.
            (loaded,), _ = pyxdf.load_xdf(
                file, stream.number, synchronize_clocks=False, dejitter_timestamps=False
            )
        if not is_whole or max(logged, default=0) >= logging.ERROR:
            self._note("warning: it is cut short or damaged; reading the samples that are whole")
        self._series = [*loaded["time_series"].T, loaded["time_stamps"]]
        columns = [*stream.columns, Column("time", "s")]
        self._open_stored(columns, len(loaded["time_stamps"]), stream.rate or None)

    def _columns(self, columns: Sequence[int], start: int, count: int) -> Sequence[NDArray[Any]]:
        return [self._series[column][start : start + count] for column in columns]
