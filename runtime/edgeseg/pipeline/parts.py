"""What an engine is made from, be it in Python or in C."""

from typing import TYPE_CHECKING, NamedTuple

from edgeseg.backends import Backend
from edgeseg.events import SCHEMA, Start
from edgeseg.limits import Subject
from edgeseg.pipeline.mains import Mains
from edgeseg.pipeline.schedule import Schedule

if TYPE_CHECKING:
    from edgeseg.classify.follower import Follower


class Parts(NamedTuple):
    fs: float
    channels: list[str]
    backend: Backend
    schedule: Schedule
    mains: Mains
    follower: "Follower | None"
    subject: Subject

    def start_event(self) -> Start:
        return Start(SCHEMA, self.fs, list(self.channels), self.backend.description.name, self.backend.name)
