"""Publishes beats, triggers and quality as a marker stream of Lab Streaming Layer."""

import json
import socket
import time
from collections import deque

from edgeseg.errors import InputError
from edgeseg.events import Beat, Event, Quality, Trigger
from edgeseg.sources.ports.lsl import import_pylsl
from edgeseg.sources.source import Block, Source

_MEMORY_S = 10.0
_PARTING_S = 0.3


class LslOutlet:
    """Each marker is an event's JSON, stamped with the moment that it is about."""

    def __init__(self, name: str) -> None:
        if not name.strip() or not name.isprintable():
            raise InputError("--lsl-out needs a name for the stream; give one such as beats")
        self._lsl = lsl = import_pylsl()
        identity = f"edgeseg {name} on {socket.gethostname()}"  # by which a recorder finds it after a restart
        try:
            self._outlet = lsl.StreamOutlet(
                lsl.StreamInfo(name, "Markers", 1, lsl.IRREGULAR_RATE, "string", identity)
            )
        except RuntimeError as error:
            raise InputError(f"cannot publish the stream {name}; check that the network is up") from error
        self._samples = 0
        self._origins: deque[tuple[float, float]] = deque()
        """Rising: the time of the first sample as recent arrivals suggest it, each with its signal time."""

    def _note_arrival(self, seconds: float) -> None:
        """A sample can only be late, so the arrival that suggests the earliest origin is the truest."""
        origin = self._lsl.local_clock() - seconds
        while self._origins and self._origins[-1][0] >= origin:
            self._origins.pop()
        self._origins.append((origin, seconds))
        while self._origins[0][1] < seconds - _MEMORY_S:
            self._origins.popleft()

    def write(self, source: Source, block: Block | None, events: list[Event]) -> None:
        if block and len(block.samples):
            self._samples += len(block.samples)
            self._note_arrival((self._samples - 1) / source.fs)
        for event in events:
            if isinstance(event, Beat | Trigger | Quality):
                moment = event.emitted if isinstance(event, Trigger) else event.time
                stamp = source.stamp_at(moment) if source.stamp_at else self._origins[0][0] + moment
                self._outlet.push_sample([json.dumps(event.to_dict())], stamp)

    def close(self) -> None:
        if self._outlet.have_consumers():
            time.sleep(_PARTING_S)  # liblsl drops what it has not yet sent
        del self._outlet
