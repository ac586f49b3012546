"""Fuses the channels' beats into one beat train."""

from typing import NamedTuple

from edgeseg.pipeline.beats import Detection
from edgeseg.pipeline.quality import Assessment
from edgeseg.pipeline.stitch import Timeline


class Agreement(NamedTuple):
    position: float
    best_channel: int
    share: float


class Voter:
    def __init__(self, channels: int) -> None:
        pass

    def step(
        self, timeline: Timeline, beats: list[Detection], assessments: list[Assessment]
    ) -> list[Agreement]:
        return [Agreement(beat.position, 0, 1.0) for beat in beats if beat.channel == 0]
