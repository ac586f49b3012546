"""One JSON object a line."""

import json
from collections.abc import Callable
from functools import cached_property

from edgeseg import compiled
from edgeseg.events import Event
from edgeseg.sinks.sink import Sink
from edgeseg.sources.source import Block


def plain_lines(events: list[Event]) -> str:
    return "".join(f"{json.dumps(event.to_dict())}\n" for event in events)


def line_writer() -> Callable[[list[Event]], str]:
    return compiled.core.JsonWriter().lines if compiled.core else plain_lines


class JsonLinesSink(Sink):
    @cached_property
    def _lines(self) -> Callable[[list[Event]], str]:
        return line_writer()

    def write(self, block: Block | None, events: list[Event]) -> None:
        if events:
            self._out.write(self._lines(events))
            self._out.flush()
