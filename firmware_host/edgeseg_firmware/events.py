"""Turns the chip's frames into events of the usual schema."""

import struct
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from edgeseg.events import Beat, Event, Gap, Quality, Status, Wave, WaveName
from edgeseg.sources.ports.protocols.link_frames import Frame, Kind

_WAVES: dict[int, WaveName] = {1: "P", 2: "QRS", 3: "T"}
_STATUSES: tuple[Status, ...] = ("good", "noisy", "flat", "saturated", "lead_off", "no_heartbeat")


class EventReader:
    def __init__(self, fs: float, channels: Sequence[str]) -> None:
        self._fs, self._channels = fs, channels
        self.beats = self.misfits = 0

    def read(self, frames: Iterable[Frame]) -> list[Event]:
        events = []
        for frame in frames:
            try:
                event = self._event(frame)
            except (struct.error, LookupError):
                self.misfits += 1
            else:
                events += [event] if event else []
        self.beats += sum(isinstance(event, Beat) for event in events)
        return self._with_gaps_joined(events)

    def _time(self, sample: int) -> float:
        return round(sample / self._fs, 6)

    def _event(self, frame: Frame) -> Event | None:
        names = self._channels
        match frame.kind:
            case Kind.BEAT:
                channel, sample, emitted, rr, confidence = struct.unpack_from("<BqqIf", frame.payload)
                time = self._time(sample)
                interval = round(time - self._time(sample - rr), 6) if rr else None
                return Beat(names[channel], sample, time, interval, _share(confidence), self._time(emitted))
            case Kind.WAVE:
                channel, wave, onset, offset, confidence = struct.unpack_from("<BBqqf", frame.payload)
                return Wave(names[channel], _WAVES[wave], onset / 1000, offset / 1000, _share(confidence))
            case Kind.QUALITY:
                channel, status, second, score, published = struct.unpack_from("<BBIff", frame.payload)
                return Quality(
                    names[channel], float(second), _share(score), _share(published), _STATUSES[status]
                )
            case Kind.GAP:
                channel, start, end = struct.unpack_from("<Bqq", frame.payload)
                return Gap(self._time(start), self._time(end), "missing", names[channel])
        return None

    def _with_gaps_joined(self, events: list[Event]) -> list[Event]:
        """The chip reports each channel's gap; one that all of them share becomes a single event."""
        spans = Counter((event.start, event.end) for event in events if isinstance(event, Gap))
        joined = []
        for event in events:
            if not isinstance(event, Gap) or spans[event.start, event.end] < len(self._channels):
                joined.append(event)
            elif event.channel == self._channels[0]:
                joined.append(replace(event, channel=None))
        return joined


def _share(value: float) -> float:
    if not -0.001 < value < 1.001:
        raise struct.error("not a share")
    return round(value, 3)
