"""The host's side of a board that analyses its own input."""

import struct

import pytest

from edgeseg.sources.ports.protocols.link_frames import Flags, Frame, Hello, Kind
from edgeseg_firmware.connection import Connection
from edgeseg_firmware.listening import BoardInput
from support import of_type

HELLO = (Kind.HELLO, Hello(Flags.EVENTS | Flags.BEGINS, 250.0, "nano", ("II",), ("mV",)).payload())
FIRST_SECOND = (Kind.QUALITY, struct.pack("<BBIff", 0, 0, 1, 1.0, 1.0))


def beat(sample):
    return Kind.BEAT, struct.pack("<BqqIf", 0, sample, sample + 50, 0, 1.0)


class ScriptedBoard:
    name = "the scripted board"

    def __init__(self, reads):
        self._reads = iter(reads)

    def read(self):
        return b"".join(Frame(*frame).encoded() for frame in next(self._reads))

    def write(self, data):
        pass


@pytest.mark.parametrize(
    "reads",
    [
        [[HELLO], [beat(20), beat(180), FIRST_SECOND]],
        [[HELLO, beat(20)], [beat(180), FIRST_SECOND]],
        [[HELLO, beat(20), beat(180), FIRST_SECOND]],
        [[beat(9000), HELLO, beat(20)], [beat(180), FIRST_SECOND]],
        [[HELLO, beat(21), HELLO, beat(20)], [beat(180), FIRST_SECOND]],
    ],
    ids=["hello alone", "with a beat", "with everything", "after an earlier run", "restarted at once"],
)
def test_every_event_after_the_hello_is_kept_however_the_reads_fall(reads):
    board = BoardInput(Connection(ScriptedBoard(reads), timeout_s=60))
    events = [event for batch in board.events(1, lambda: False) for event in batch]
    assert [event.sample for event in of_type(events, "beat")] == [20, 180]
    assert (events[-1].samples, events[-1].beats) == (250, 2)
