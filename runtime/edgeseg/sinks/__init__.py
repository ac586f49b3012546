"""Where events go. A new format is a file here and a line in the table."""

from importlib import import_module
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from edgeseg.limits import Subject
    from edgeseg.sinks.sink import Sink
    from edgeseg.sources.source import Source

SINKS = {
    "jsonl": "jsonl:JsonLinesSink",
    "csv": "csv:CsvSink",
    "table": "table:TableSink",
    "dashboard": "dashboard:DashboardSink",
}


def open_sink(name: str, out: TextIO, source: "Source", subject: "Subject" = "human") -> "Sink":
    module, kind = SINKS[name].split(":")
    options = {"subject": subject} if name == "dashboard" else {}  # the others only pass events on
    sink: Sink = getattr(import_module(f"{__name__}.{module}"), kind)(out, source, **options)
    return sink
