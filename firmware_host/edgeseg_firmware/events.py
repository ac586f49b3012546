"""Turns the chip's frames into events of the usual schema."""

import struct
from collections.abc import Iterable, Sequence

from edgeseg.events import STATUSES, WAVE_NAMES, Beat, Event, Gap, Quality, Status, Trigger, Wave
from edgeseg.pipeline.gaps import with_gaps_joined
from edgeseg.sources.ports.protocols.link_frames import Frame, Kind

_WAVES = dict(enumerate(WAVE_NAMES, 1))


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
        return with_gaps_joined(events, self._channels)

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
                is_overloaded = frame.payload[14:15] == b"\1" and STATUSES[status] not in (
                    "flat",
                    "saturated",
                )
                state: Status = "overloaded" if is_overloaded else STATUSES[status]
                return Quality(names[channel], float(second), _share(score), _share(published), state)
            case Kind.GAP:
                channel, start, end = struct.unpack_from("<Bqq", frame.payload)
                reason = "overloaded" if frame.payload[17:18] == b"\1" else "missing"
                return Gap(self._time(start), self._time(end), reason, names[channel])
            case Kind.TRIGGER:
                channel, emitted, confidence = struct.unpack_from("<Bqf", frame.payload)
                return Trigger(names[channel], self._time(emitted), _share(confidence))
        return None


def _share(value: float) -> float:
    if not -0.001 < value < 1.001:
        raise struct.error("not a share")
    return round(value, 3)
