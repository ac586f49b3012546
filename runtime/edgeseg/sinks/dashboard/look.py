"""Colours and characters. Nothing is told by colour alone, so that NO_COLOR loses nothing."""

from dataclasses import dataclass
from typing import NamedTuple

from edgeseg.events import Status, WaveName

WAVE_STYLES: dict[WaveName, str] = {"P": "cyan", "QRS": "red", "T": "yellow"}


class StatusLook(NamedTuple):
    word: str
    short: str
    letter: str
    style: str


STATUSES: dict[Status | None, StatusLook] = {
    "good": StatusLook("good", "good", "g", "green"),
    "noisy": StatusLook("noisy", "noisy", "n", "yellow"),
    "no_heartbeat": StatusLook("no heartbeat", "none", "?", "red"),
    "flat": StatusLook("flat", "flat", "f", "dim"),
    "saturated": StatusLook("saturated", "sat", "s", "magenta"),
    "lead_off": StatusLook("lead off", "off", "x", "magenta"),
    None: StatusLook("waiting", "wait", ".", "dim"),
}


@dataclass(frozen=True)
class Glyphs:
    braille: bool
    heart: str
    rule: str
    dot: str
    full: str
    empty: str
    levels: str
    arrows: str


UNICODE = Glyphs(True, "♥", "─", "·", "■", "·", "▁▂▃▄▅▆▇", "↑↓←→")
ASCII = Glyphs(False, "HR", "-", "|", "#", ".", "0123456789", "hjkl")
