"""The port source on a made-up clock, so that a minute of a board's behaviour takes a moment."""

from collections import deque
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from boards.rig import joined, missing
from edgeseg.cli.port_options import chosen_protocols
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.source import PortSource

UNPLUGGED = None


class ScriptedWire:
    """Plays (time, bytes) pairs. After `UNPLUGGED` in place of bytes, it is away until the next pair."""

    name, baud, ended, connected, protocols = "/dev/board", 115200, False, True, None

    def __init__(self, script):
        self.script, self.now = deque(script), 0.0

    def read(self, unhurried_s=0.0):
        if not self.script:
            self.ended = True
            return b""
        self.now = max(min(self.script[0][0], self.now + 0.1), self.now + 0.004)
        data = b""
        while self.script and self.script[0][0] <= self.now and len(data) < 4096:
            if self.script[0][1] is UNPLUGGED and data:
                break
            part = self.script.popleft()[1]
            self.connected = part is not UNPLUGGED
            data += part or b""
        return data

    def set_baud(self, baud):
        pass

    write = set_baud

    def close(self):
        pass


class Run(NamedTuple):
    source: PortSource
    blocks: list
    notes: str
    delays: list
    """For each block with samples, how far its signal time was behind the clock."""

    @property
    def samples(self):
        return joined(self.blocks)

    @property
    def seconds(self):
        return len(self.samples) / self.source.fs

    @property
    def gaps(self):
        """Each gap's start and length, in seconds."""
        edges = np.flatnonzero(np.diff(np.isnan(self.samples).all(axis=1), prepend=False, append=False))
        return [
            (start / self.source.fs, (end - start) / self.source.fs) for start, end in edges.reshape(-1, 2)
        ]

    def lost_s(self, reason):
        return missing(self.blocks, reason) / self.source.fs


def played(script, protocol=None, stop_at=np.inf, **options):
    wire, notes, blocks, delays, count = ScriptedWire(script), [], [], [], 0
    options = PortOptions(wire.name, chosen_protocols(protocol, None, None, None), **options)
    with (
        patch("edgeseg.sources.ports.receiver.Wire", lambda *_: wire),
        patch("edgeseg.sources.ports.receiver.time", SimpleNamespace(monotonic=lambda: wire.now)),
        PortSource(options, lambda: wire.now > stop_at, notes.append) as source,
    ):
        for block in source.blocks():
            if len(block.samples):
                count += len(block.samples)
                blocks.append(block)
                delays.append(wire.now - count / source.fs)
    return Run(source, blocks, "\n".join(notes), delays)


def paced(frames, fs, start=0.0):
    return [(start + (at + 1) / fs, frame) for at, frame in enumerate(frames)]


def at_baud(lines, baud=9600):
    """As fast as the wire takes them, as a sketch with no clock prints."""
    return list(zip(np.cumsum([10 * len(line) / baud for line in lines]).tolist(), lines, strict=True))
