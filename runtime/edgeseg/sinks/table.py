"""Events as aligned lines for a person to read."""

from edgeseg.cli.messages import printable
from edgeseg.events import (
    Beat,
    BeatClass,
    Consensus,
    End,
    Episode,
    Event,
    Gap,
    Quality,
    Rhythm,
    Start,
    Trigger,
    Wave,
)
from edgeseg.sinks.sink import Sink
from edgeseg.sources.source import Block

_WIDEST_NAME = 24


class TableSink(Sink):
    _width = len("channel")

    def write(self, block: Block | None, events: list[Event]) -> None:
        if events:
            self._out.write("".join(f"{self._line(event)}\n" for event in events))
            self._out.flush()

    def _row(self, time: float, channel: str | None, kind: str, detail: str) -> str:
        return f"{time:9.3f}  {printable(channel or 'all'):<{self._width}}  {kind:<9}  {detail}"

    def _line(self, event: Event) -> str:
        match event:
            case Start(_, fs, channels, model, backend):
                self._width = min(max(self._width, *map(len, channels)), _WIDEST_NAME)
                return (
                    f"{len(channels)} channel{'s' * (len(channels) > 1)} at {fs:g} Hz, "
                    f"model {printable(model)} on {backend}\n"
                    f"{'time (s)':>9}  {'channel':<{self._width}}  {'event':<9}  detail"
                )
            case Beat(channel, _, time, rr, confidence):
                interval = "RR      -" if rr is None else f"RR {1000 * rr:4.0f} ms"
                return self._row(time, channel, "R-peak", f"{interval:<10}  confidence {confidence:.2f}")
            case Trigger(channel, emitted, confidence):
                return self._row(emitted, channel, "trigger", f"{'':10}  confidence {confidence:.2f}")
            case Wave(channel, wave, onset, offset, confidence):
                return self._row(
                    onset, channel, wave, f"{1000 * (offset - onset):7.0f} ms  confidence {confidence:.2f}"
                )
            case Quality(channel, time, score, heartbeat_score, status):
                detail = f"{status:>10}  score {score:.2f}, heartbeat score {heartbeat_score:.2f}"
                return self._row(time, channel, "quality", detail)
            case Consensus(time, rate, best, agreement):
                pulse = "-" if rate is None else f"{rate:.0f} bpm"
                return self._row(
                    time, None, "heartbeat", f"{pulse:>10}  {agreement:.0%} agree, best {printable(best)}"
                )
            case Gap(start, end, reason, channel):
                return self._row(start, channel, "gap", f"{end - start:8.3f} s  {printable(reason)}")
            case BeatClass(channel, time, label, confidence):
                return self._row(time, channel, "beat kind", f"{label:>10}  confidence {confidence:.2f}")
            case Rhythm() | Episode():
                detail = f"{event.label:>10}  confidence {event.confidence:.2f}, to {event.end:.0f} s"
                return self._row(event.start, event.channel, event.type, detail)
            case End(samples, beats, bad_frames, lost):
                return f"{samples} samples, {beats} beats, {bad_frames} bad frames, {lost} lost samples"
        return printable(str(event))
