"""One JSON object a line."""

import json
from collections.abc import Callable, Sequence
from typing import TextIO

from edgeseg import compiled
from edgeseg.events import STATUSES, WAVE_NAMES, Beat, Consensus, Event, Quality, Wave
from edgeseg.sinks.sink import Sink
from edgeseg.sources.source import Block, Source

_FREQUENT: tuple[type[Event], ...] = (Beat, Wave, Quality, Consensus)


def plain_lines(events: list[Event]) -> str:
    return "".join(f"{json.dumps(event.to_dict())}\n" for event in events)


def _leads(kind: type[Event]) -> tuple[str, ...]:
    """The text before each field's value."""
    names: tuple[str, ...] = kind.__match_args__
    first, *others = (f', "{name}": ' for name in names)
    return (f'{{"type": "{kind.type}"{first}', *others)


def _dumps(value: object) -> str:
    return json.dumps(value.to_dict() if isinstance(value, Event) else value)


def line_writer(channels: Sequence[str]) -> Callable[[list[Event]], str]:
    """It gives what `plain_lines` gives, and with the core in a tenth of the time."""
    if not compiled.core:
        return plain_lines
    leads = {kind: _leads(kind) for kind in _FREQUENT}
    quoted = {text: json.dumps(text) for text in (*channels, *WAVE_NAMES, *STATUSES)}
    return lambda events: compiled.core.json_lines(events, leads, quoted, _dumps)


class JsonLinesSink(Sink):
    def __init__(self, out: TextIO, source: Source) -> None:
        super().__init__(out, source)
        self._lines = line_writer(source.channels)

    def write(self, block: Block | None, events: list[Event]) -> None:
        if events:
            self._out.write(self._lines(events))
            self._out.flush()
