"""One run of `stream`: opens its parts in order, runs them, and closes them whatever ends it."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from edgeseg.cli.interrupts import stop_requests
from edgeseg.cli.messages import note
from edgeseg.cli.slow_path import note_slow_path
from edgeseg.cli.unblocking import background_notes, unblocked_by
from edgeseg.limits import checked_rate
from edgeseg.runner import run
from edgeseg.sinks import open_sink
from edgeseg.sources.buffered import BufferedSource
from edgeseg.sources.demo import DemoSource
from edgeseg.sources.paced import PacedSource
from edgeseg.sources.ports.options import PortOptions
from edgeseg.sources.ports.source import PortSource
from edgeseg.sources.ports.wire import Stopped
from edgeseg.sources.recorded import RecordedSource, Recording
from edgeseg.sources.source import Source
from edgeseg.sources.wrapped import LimitedSource
from edgeseg.stream import Settings

if TYPE_CHECKING:
    from edgeseg.array.layout import Layout
    from edgeseg.web.live.page import LivePage

Origin = PortOptions | Callable[[], Source]


@dataclass(frozen=True)
class Extras:
    """What is done to the samples on their way to the pipeline, and who else is shown them."""

    duration: float | None
    realtime: bool
    record: Path | None
    projection: Path | None
    web: str | None = None
    layout: "Layout | None" = None
    title: str = ""
    lsl_out: str | None = None


class _Session:
    def __init__(self, stack: ExitStack, stop: threading.Event, extras: Extras) -> None:
        self._stack, self._stop, self._extras = stack, stop, extras
        self.server = None
        if extras.web is not None:
            from edgeseg.web.address import listen_on

            self.server = stack.enter_context(closing(listen_on(extras.web)))
        self.outlet = None
        if extras.lsl_out is not None:
            from edgeseg.sinks.lsl import LslOutlet

            self.outlet = stack.enter_context(closing(LslOutlet(extras.lsl_out)))
        self._recording = stack.enter_context(Recording(extras.record)) if extras.record else None

    def _limit_and_record(self, source: Source) -> Source:
        if self._extras.duration is not None:
            source = LimitedSource(source, self._extras.duration)
        return RecordedSource(source, self._recording) if self._recording else source

    def open_port(self, options: PortOptions, settings: Settings) -> tuple[Source, Settings]:
        """The model loads meanwhile, so that the port is never left unread."""
        report = self._stack.enter_context(background_notes())
        loading = self._stack.enter_context(ThreadPoolExecutor(1)).submit(settings.loaded)

        def should_stop() -> bool:
            if loading.done():
                loading.result()  # a bad --model must not have to wait for a silent board
            return self._stop.is_set()

        source = self._limit_and_record(PortSource(options, should_stop, report))
        return self._stack.enter_context(BufferedSource(source, self._stop.is_set, report)), loading.result()

    def open_other(self, opener: Callable[[], Source], settings: Settings) -> tuple[Source, Settings]:
        loaded, source = settings.loaded(), opener()
        if isinstance(source, DemoSource):
            note("this is a simulated heart, not a recording; use --port or --file for a real one")
        source = self._limit_and_record(PacedSource(source) if self._extras.realtime else source)
        return self._stack.enter_context(source), loaded

    def open_page(self, source: Source, settings: Settings) -> "LivePage | None":
        if not self.server:
            return None
        from edgeseg.web.live.page import LivePage

        page = LivePage(source, settings, self._extras.title, self._extras.layout or {})
        return self._stack.enter_context(page.served_by(self.server))


def run_session(origin: Origin, extras: Extras, settings: Settings, output: str) -> None:
    with (
        suppress(BrokenPipeError, Stopped),
        stop_requests() as stop,
        unblocked_by(stop),
        ExitStack() as stack,
    ):
        session = _Session(stack, stop, extras)
        if isinstance(origin, PortOptions):
            source, settings = session.open_port(origin, settings)
        else:
            source, settings = session.open_other(origin, settings)
        checked_rate(source.fs, settings.subject)  # before any output
        if source.roles.noise:
            from edgeseg.array.references import ReferencedSource

            source = ReferencedSource(source, rehearses=False)
        if extras.projection:
            from edgeseg.array.projection import ProjectedSource

            source = ProjectedSource(source, extras.projection)
        note_slow_path()
        page = session.open_page(source, settings)
        sink = stack.enter_context(open_sink(output, sys.stdout, source, settings.subject))
        if session.server:
            note(f"the live page is at {session.server.link}")
        # A port ends by itself on a stop, once what it had already read has been analysed.
        should_stop = (lambda: False) if isinstance(origin, PortOptions) else stop.is_set
        for block, events in run(source, settings, should_stop):
            if session.outlet:
                session.outlet.write(source, block, events)
            if page:
                page.write(block, events)
            sink.write(block, events)
