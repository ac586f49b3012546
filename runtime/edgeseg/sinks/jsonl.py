"""One JSON object a line."""

import json
from functools import lru_cache

from edgeseg.events import Beat, Event, Quality, Wave
from edgeseg.sinks.sink import Sink
from edgeseg.sources.source import Block

_quoted = lru_cache(maxsize=2048)(json.dumps)


def json_line(event: Event) -> str:
    """`json.dumps(event.to_dict())`; the frequent events are spelled out, which is three times as fast."""
    if type(event) is Wave:
        return (
            f'{{"type": "wave", "channel": {_quoted(event.channel)}, "wave": "{event.wave}", '
            f'"onset": {event.onset}, "offset": {event.offset}, "confidence": {event.confidence}}}\n'
        )
    if type(event) is Beat:
        return (
            f'{{"type": "beat", "channel": {_quoted(event.channel)}, "sample": {event.sample}, '
            f'"time": {event.time}, "rr": {"null" if event.rr is None else event.rr}, '
            f'"confidence": {event.confidence}, "emitted": {event.emitted}}}\n'
        )
    if type(event) is Quality:
        return (
            f'{{"type": "quality", "channel": {_quoted(event.channel)}, "time": {event.time}, '
            f'"score": {event.score}, "heartbeat_score": {event.heartbeat_score}, '
            f'"status": "{event.status}"}}\n'
        )
    return json.dumps(event.to_dict()) + "\n"


class JsonLinesSink(Sink):
    def write(self, block: Block | None, events: list[Event]) -> None:
        if events:
            self._out.write("".join(map(json_line, events)))
            self._out.flush()
