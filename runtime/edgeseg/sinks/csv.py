"""One event a row, under a header that covers every type of event."""

import csv

from edgeseg.events import Event, Start
from edgeseg.sinks.sink import Sink
from edgeseg.sources.files.recording_format import escape_name
from edgeseg.sources.source import Block

# Programs may read these by position, so a new column goes at the end.
COLUMNS = (
    *("type", "channel", "time", "sample", "rr", "confidence", "emitted", "wave", "onset", "offset"),
    *("score", "heartbeat_score", "status", "heart_rate", "best_channel", "agreement"),
    *("start", "end", "reason", "label", "schema", "fs", "channels", "model", "backend"),
    *("samples", "beats", "bad_frames", "lost_samples", "tracked", "corrected"),
)


def _cell(value: object) -> object:
    if isinstance(value, list):
        value = ";".join(value)
    return escape_name(value) if isinstance(value, str) else value


class CsvSink(Sink):
    def write(self, block: Block | None, events: list[Event]) -> None:
        if not events:
            return
        writer = csv.writer(self._out, lineterminator="\n")
        if isinstance(events[0], Start):
            writer.writerow(COLUMNS)
        for event in events:
            fields = {name: _cell(value) for name, value in event.to_dict().items()}
            writer.writerow(map(fields.get, COLUMNS))
        self._out.flush()
