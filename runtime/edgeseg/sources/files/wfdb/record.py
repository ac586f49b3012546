"""A WFDB record, of one segment or many."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from edgeseg.errors import InputError
from edgeseg.sources.files.base import FileSource
from edgeseg.sources.files.wfdb.header import NO_FILE, Header, read_header
from edgeseg.sources.files.wfdb.segment import Segment
from edgeseg.sources.names import select_one_rate, unique_names
from edgeseg.sources.source import Block


class WfdbSource(FileSource):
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
        # The first real segment, or the layout segment that stands in its place, lists the signals.
        first = next((name for name, _ in header.segments if name != NO_FILE), None)
        signals = (self._segment_header(first) if first else header).signals
        names = unique_names([signal.name for signal in signals])
        rates = [(header.frame_rate or 1) * signal.per_frame for signal in signals]
        self._chosen = select_one_rate(names, rates, self._options.channels)
        self._per_frame = signals[self._chosen[0]].per_frame
        self._set_rate(header.frame_rate and rates[self._chosen[0]])
        self._set_channels(names, self._chosen, [signal.unit for signal in signals])
        frames = sum(frames for _, frames in header.segments)
        if not header.segments:
            frames = Segment(header, self._chosen, self._per_frame).frames
            if 0 < frames < (header.frames or 0):
                self._note(f"warning: it is cut short; reading the {frames} of {header.frames} samples there")
        self.length = frames * self._per_frame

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
                places = self._places(header)
                segment = Segment(header, places, self._per_frame)
                held = min(segment.frames, frames)
                if held < frames and any(place is not None for place in places):
                    self._note(f"warning: segment {name} is cut short; the rest of it is a gap")
                yield from map(Block, segment.read(held))
            yield from self._gap((frames - held) * self._per_frame)

    def _places(self, segment: Header) -> list[int | None]:
        """Where the channels are in a segment: by name after a layout segment, else by position."""
        if self._header.segments[0][1]:
            return [index if index < len(segment.signals) else None for index in self._chosen]
        names = unique_names([signal.name for signal in segment.signals])
        return [names.index(name) if name in names else None for name in self.channels]
