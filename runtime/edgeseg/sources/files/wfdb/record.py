"""A WFDB record, of one segment or many."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.channels import PREVIEW_S
from edgeseg.sources.columns import Column
from edgeseg.sources.files.base import NO_SAMPLES, FileSource
from edgeseg.sources.files.wfdb.header import NO_FILE, Header, read_header
from edgeseg.sources.files.wfdb.segment import Segment
from edgeseg.sources.names import unique_names
from edgeseg.sources.source import Block

_DEFAULT_RATE = 250.0
_MOST_PREVIEWED_FRAMES, _MOST_PREVIEWED_SEGMENTS = 2**19, 8


class WfdbSource(FileSource):
    format_name = "WFDB"

    @classmethod
    def files_of(cls, path: Path) -> list[Path]:
        header = read_header(path)
        files = [path, *header.signal_files()]
        for name in dict.fromkeys(name for name, _ in header.segments if name != NO_FILE):
            files.append(header.segment_path(name))
            with suppress(InputError, OSError):  # reading reports a bad segment, if it needs that one
                files += read_header(header.segment_path(name)).signal_files()
        return files

    def _open(self) -> None:
        self._header = header = read_header(self._path)
        self._signals = signals = self._listing().signals
        if not signals:
            raise InputError(NO_SAMPLES)
        self._names = unique_names([signal.name for signal in signals])
        self._frame_rate = header.frame_rate or _DEFAULT_RATE
        columns = [
            Column(signal.name, signal.unit, rate=self._frame_rate * signal.per_frame) for signal in signals
        ]
        self._chosen = self._choose_channels(columns, self._preview)
        self._per_frame = signals[self._chosen[0]].per_frame
        origin = "the header" if header.frame_rate else "WFDB's default"
        self._set_rate(columns[self._chosen[0]].rate, origin, guessed=not header.frame_rate)
        frames = sum(frames for _, frames in header.segments)
        if not header.segments:
            frames = Segment(header, self._chosen, self._per_frame).frames
            if 0 < frames < (header.frames or 0):
                self._note(f"warning: it is cut short; reading the {frames} of {header.frames} samples there")
        self.length = frames * self._per_frame

    def _listing(self) -> Header:
        """The header that lists the signals: the layout segment's, or else the first with samples."""
        for name, frames in self._header.segments:
            if name != NO_FILE and ((header := self._segment_header(name)).signal_files() or not frames):
                return header
        return self._header

    def _preview(self, signal: int) -> Floats:
        """From the first segment that has the signal. A file that cannot be read matters only if chosen."""
        names = [name for name, frames in self._header.segments if frames and name != NO_FILE]
        with suppress(InputError):
            for header in (
                map(self._segment_header, names[:_MOST_PREVIEWED_SEGMENTS]) if names else [self._header]
            ):
                places = self._places(header, [signal]) if names else [signal]
                segment = Segment(header, places, self._signals[signal].per_frame)
                if places != [None] and header.signal_files() and self._frame_rate > 0:
                    frames = int(min(segment.frames, PREVIEW_S * self._frame_rate, _MOST_PREVIEWED_FRAMES))
                    return np.concatenate([np.empty((0, 1)), *segment.read(frames)])[:, 0]
        return np.empty(0)

    def _segment_header(self, name: str) -> Header:
        path = self._header.segment_path(name)
        if not path.is_file():
            raise InputError(f"its segment {path.name} is missing; put it beside the header")
        header = read_header(path)
        if header.segments:
            raise InputError(f"its segment {name} has segments of its own, which WFDB forbids; analyse that")
        return header

    def _read(self) -> Iterator[Block]:
        if not self._header.segments:
            segment = Segment(self._header, self._chosen, self._per_frame)
            yield from map(Block, segment.read(segment.frames))
        for name, frames in self._header.segments:
            held = 0
            if frames and name != NO_FILE:
                header = self._segment_header(name)
                places = self._places(header, self._chosen)
                segment = Segment(header, places, self._per_frame)
                held = min(segment.frames, frames)
                if held < frames and header.signal_files() and any(place is not None for place in places):
                    self._note(f"warning: segment {name} is cut short; the rest of it is a gap")
                yield from map(Block, segment.read(held))
            yield from self._gap((frames - held) * self._per_frame)

    def _places(self, segment: Header, signals: Sequence[int]) -> list[int | None]:
        """Where the signals are in a segment: by name after a layout segment, else by position."""
        if self._header.segments[0][1]:
            return [index if index < len(segment.signals) else None for index in signals]
        names = unique_names([signal.name for signal in segment.signals])
        return [names.index(name) if name in names else None for name in (self._names[at] for at in signals)]
