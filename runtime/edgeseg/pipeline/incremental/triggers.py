"""The earliest word of a beat: the network's log-odds that a QRS began 40 ms ago."""

import math
from dataclasses import dataclass

from edgeseg.pipeline.beats import BeatFinder, refractory
from edgeseg.pipeline.judge import ESTABLISHED_BY_MISMATCH
from edgeseg.pipeline.maths import logistic
from edgeseg.pipeline.quality import SILENCE

FIRING, REARMING = 0.85, -0.85
"""The log-odds through which the output must rise to fire, and then fall before it can fire again."""
LEAST_ESTABLISHED = 0.9 * ESTABLISHED_BY_MISMATCH
"""It takes one sure beat, or two doubtful ones."""


@dataclass(slots=True)
class _Channel:
    last: float = -math.inf
    is_high: bool = False


class TriggerFinder:
    def __init__(self, channels: int, beats: BeatFinder) -> None:
        self._channels, self._beats = [_Channel() for _ in range(channels)], beats

    def step(self, log_odds: list[float], is_missing: list[bool], now: int) -> list[tuple[int, float]]:
        """The channels that fire at the position `now`, each with its confidence."""
        fired = []
        for index, (channel, odds) in enumerate(zip(self._channels, log_odds, strict=True)):
            has_risen = odds > FIRING and not channel.is_high
            channel.is_high = odds > (REARMING if channel.is_high else FIRING)
            if not has_risen or is_missing[index]:
                continue
            # In 40 ms, a step or a spike can look like a QRS. So the channel must have a heartbeat.
            last_beat, judge = self._beats.rhythm_of(index)
            has_heartbeat = (
                last_beat >= 0 and now - last_beat < SILENCE and judge.established > LEAST_ESTABLISHED
            )
            if has_heartbeat and now - channel.last >= refractory(judge.period):
                channel.last = now
                fired.append((index, logistic(odds)))
        return fired
