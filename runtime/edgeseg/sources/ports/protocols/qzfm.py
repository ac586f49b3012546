"""QuSpin's QZFM magnetometer."""

import math
import re

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.sources.ports.protocols.codec import Command, Encoder, Layout, Protocol
from edgeseg.sources.ports.protocols.framing import DROPPED
from edgeseg.sources.ports.protocols.lines import LINES_TO_RECOGNISE, LineDecoder, Row, samples_spoilt

_LAYOUT = Layout(("field",), ("pT",), 200.0)
_ZERO, _COUNTS_PER_PT = 2**23, 100
_DATA = re.compile(rb"!(\d{1,8})")
_STATUS = re.compile(rb"[#|~][ -~]*")


class QzfmDecoder(LineDecoder):
    def __init__(self) -> None:
        super().__init__()
        self._held: list[Row] = []

    def _rows(self, lines: list[bytes]) -> list[Row]:
        for line in lines:
            found = _DATA.fullmatch(line)
            if found and int(found[1]) < 2 * _ZERO:
                self._held.append(([(int(found[1]) - _ZERO) / _COUNTS_PER_PT], DROPPED))
                if len(self._held) >= LINES_TO_RECOGNISE:
                    self.layout = _LAYOUT
            elif _STATUS.fullmatch(line):
                continue
            elif self.layout:
                self.bad_frames += 1
                self._held += [([math.nan], DROPPED)] * samples_spoilt(line, b"!%d" % _ZERO)
            else:
                self.bad_frames, self._held = 1, []
        if not self.layout:
            return []
        rows, self._held = self._held, []
        return rows


class QzfmEncoder(Encoder):
    span = (-_ZERO / _COUNTS_PER_PT, (_ZERO - 1) / _COUNTS_PER_PT)
    greeting = b"#Simulated sensor\r\n|11\r\n"

    def __init__(self, offered: Layout) -> None:
        super().__init__(_LAYOUT)

    def encode(self, samples: Floats) -> list[bytes]:
        counts = np.rint(np.nan_to_num(samples[:, 0]).clip(*self.span) * _COUNTS_PER_PT) + _ZERO
        return [b"!%d\r\n" % count for count in counts.tolist()]


QZFM = Protocol(QzfmDecoder, QzfmEncoder, (115200,), start=(Command(b"7"),), stop=b"8")
