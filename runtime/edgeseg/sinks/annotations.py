"""Events as a WFDB annotation file, written as they come so that memory stays flat."""

import heapq
import math
import struct
from itertools import count
from typing import NamedTuple, TextIO

from edgeseg.errors import InputError
from edgeseg.events import Beat, BeatClass, End, Episode, Event, Quality, Rhythm, Wave
from edgeseg.sinks.sink import Sink
from edgeseg.sources.source import Block, Source

# Annotation codes, from WFDB's ecgcodes.h
_BEATS = {"N": 1, "V": 5, "S": 9, "paced": 12}
_PEAKS = {"P": 24, "T": 27}
_NOTE, _RHYTHM, _ONSET, _OFFSET = 22, 28, 39, 40
_EPISODE_ONSET, _EPISODE_OFFSET = 32, 33
_SKIP, _NUM, _CHAN, _AUX = 59, 60, 62, 63

_WAVE_NUMBERS = {"P": 0, "QRS": 1, "T": 2}
_RHYTHMS = {"normal": "(N", "af": "(AFIB", "other": "(OTHER", "noisy": "(NOISE"}
_MOST_CHANNELS = 256
_LONGEST_STEP, _LONGEST_SKIP = 1023, 2**31 - 1
_SETTLED_S = 90.0  # no event refers to a time further back: a rhythm's start is the furthest, at under 80 s


class _Mark(NamedTuple):
    """These sort as WFDB's tools require: by time, then `num`, then `chan`."""

    sample: int
    number: int
    channel: int
    rank: int
    """Orders the marks that are equal so far: an offset, an onset, then a peak."""
    serial: int
    code: int
    text: str = ""


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", (code << 10) | value)


def _skip(samples: int) -> bytes:
    return _word(_SKIP, 0) + struct.pack("<hH", samples >> 16, samples & 0xFFFF)


def _text(text: str) -> bytes:
    padding = b"\0" if len(text) % 2 else b""
    return _word(_AUX, len(text)) + text.encode("ascii") + padding


class AnnotationSink(Sink):
    def __init__(self, out: TextIO, source: Source) -> None:
        super().__init__(out, source)
        if len(source.channels) > _MOST_CHANNELS:
            raise InputError(f"WFDB annotations hold {_MOST_CHANNELS} channels; choose some with --channels")
        self._channels = {name: index for index, name in enumerate(source.channels)}
        self._waiting: list[_Mark] = []
        self._classes: dict[tuple[int, int], int] = {}
        self._episode_ends: dict[str, float] = {}
        """Not yet marked, as the episode may go on."""
        self._serials = count()
        self._last = _Mark(0, 0, 0, 0, 0, 0)
        rate = _text(f"## time resolution: {source.fs:.12g}")
        out.buffer.write(_word(_NOTE, 0) + rate + _skip(-1) + _word(0, 1))

    def write(self, block: Block | None, events: list[Event]) -> None:
        settled = -math.inf
        for event in events:
            self._add(event)
            if isinstance(event, Quality):
                settled = (event.time - _SETTLED_S) * self._source.fs
            elif isinstance(event, End):
                settled = math.inf
        for channel, end in list(self._episode_ends.items()):
            if end * self._source.fs < settled + 2:
                self._end_episode(channel)
        while self._waiting and self._waiting[0].sample < settled:
            self._out.buffer.write(self._encode(heapq.heappop(self._waiting)))
        if settled == math.inf:
            self._out.buffer.write(_word(0, 0))

    def _add(self, event: Event) -> None:
        fs = self._source.fs
        if isinstance(event, Beat):
            self._mark(event.channel, event.sample, _BEATS["N"])
        elif isinstance(event, BeatClass):
            self._classes[self._channels[event.channel], round(event.time * fs)] = _BEATS[event.label]
        elif isinstance(event, Rhythm):
            self._mark(event.channel, event.start * fs, _RHYTHM, text=_RHYTHMS[event.label])
        elif isinstance(event, Episode):
            if self._episode_ends.get(event.channel) != event.start:
                self._end_episode(event.channel)
                self._mark(event.channel, event.start * fs, _EPISODE_ONSET)
            self._episode_ends[event.channel] = event.end
        elif isinstance(event, Wave):
            self._mark(event.channel, event.onset * fs, _ONSET, _WAVE_NUMBERS[event.wave])
            self._mark(event.channel, event.offset * fs, _OFFSET, _WAVE_NUMBERS[event.wave])
            if event.wave in _PEAKS:
                self._mark(event.channel, (event.onset + event.offset) / 2 * fs, _PEAKS[event.wave])

    def _end_episode(self, channel: str) -> None:
        if channel in self._episode_ends:  # on its last sample, which is within the record
            self._mark(channel, self._episode_ends.pop(channel) * self._source.fs - 1, _EPISODE_OFFSET)

    def _mark(self, channel: str, sample: float, code: int, number: int = 0, text: str = "") -> None:
        rank = {_OFFSET: 0, _ONSET: 1}.get(code, 2)
        place = max(round(sample), 0), number, self._channels[channel]
        heapq.heappush(self._waiting, _Mark(*place, rank, next(self._serials), code, text))

    def _encode(self, mark: _Mark) -> bytes:
        code, step, data = mark.code, mark.sample - self._last.sample, b""
        if code == _BEATS["N"]:
            # A beat's time is finer than its sample, and may round to the next one.
            near = [self._classes.pop((mark.channel, mark.sample + by), None) for by in (0, -1, 1)]
            code = next(filter(None, near), code)
        while not 0 <= step <= _LONGEST_STEP:
            data += _skip(min(step, _LONGEST_SKIP))
            step -= min(step, _LONGEST_SKIP)
        data += _word(code, step)
        if mark.channel != self._last.channel:
            data += _word(_CHAN, mark.channel)
        if mark.number != self._last.number:
            data += _word(_NUM, mark.number)
        self._last = mark
        return data + _text(mark.text) if mark.text else data
