"""The live page's routes. The stream adds to bounded memory, and each viewer takes at its own pace."""

import asyncio
import secrets
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, cast

from aiohttp import web

from edgeseg.array.layout import Layout, matched, own_layout
from edgeseg.cli.messages import note
from edgeseg.events import STATUSES, Event
from edgeseg.labels.file import seconds
from edgeseg.measure.units import units_of
from edgeseg.models.description import RATE
from edgeseg.pipeline.mains import Mains
from edgeseg.sinks.jsonl import line_writer
from edgeseg.sinks.state import State
from edgeseg.sources.source import Block, Source
from edgeseg.stream import Settings
from edgeseg.web.live.feed import EventLog
from edgeseg.web.live.frames import HISTORY_S, Frames
from edgeseg.web.page import assemble
from edgeseg.web.report.tables import text
from edgeseg.web.server import Server, page_route

if TYPE_CHECKING:
    from edgeseg.web.live.running_map import RunningMap

MOST_VIEWERS, MOST_TRACES = 8, 8

_GONE_AFTER_S = 5.0
_STALLED_AFTER_S = 10.0
_LONGEST_WAIT_S = 1.0
_FRAME_INTERVAL_S = 0.07
_PARTING_S = 0.5
_SEND_BUFFER = 2**16


class LivePage:
    def __init__(self, source: Source, settings: Settings, title: str, layout: Layout) -> None:
        self._source, self._run = source, secrets.token_hex(4)
        self._state, self._log = State(source.fs, source.channels, settings.subject, HISTORY_S), EventLog()
        mains = cast(Mains, str(settings.mains))
        self._frames, self._lines = Frames(self._state, source, mains), line_writer(source.channels)
        self._map = self._running_map(layout, mains)
        self._viewers: dict[str, float] = {}
        """When each last asked, or infinity for a program that is connected."""
        self._loop: asyncio.AbstractEventLoop | None = None
        self._news, self._is_awaited = asyncio.Event(), False
        self._html = self._page(title, settings)

    def _running_map(self, layout: Layout, mains: Mains) -> "RunningMap | None":
        """With no `layout`, the source's own is used, if it has one."""
        source = self._source
        layout = matched(layout, source, list(layout), note) if layout else own_layout(source)
        if not layout or not find_spec("scipy"):
            return None
        from edgeseg.web.live.running_map import RunningMap

        return RunningMap(layout, self._state, source, mains)

    def _page(self, title: str, settings: Settings) -> str:
        source, count = self._source, len(self._source.channels)
        model = settings.backend().description.name
        facts = f"{count} channel{'s' * (count > 1)} at {source.fs:.6g} Hz · model {model}"
        data = {
            "run": self._run,
            "channels": list(source.channels),
            "units": units_of(source),
            "timeScale": settings.time_scale,
            "rate": RATE * settings.time_scale,
            "history": HISTORY_S / settings.time_scale,
            "mostTraces": MOST_TRACES,
            "statuses": STATUSES,
            "hasMap": self._map is not None,
        }
        return assemble("live", {"title": text(title), "facts": text(facts)}, data)

    def write(self, block: Block | None, events: list[Event]) -> None:
        """From the stream's thread. It never waits."""
        self._state.add(block, events)
        self._log.add(events)
        if self._is_awaited and self._loop and (events or (block and len(block.samples))):
            self._is_awaited = False
            self._loop.call_soon_threadsafe(self._announce)

    def _announce(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    async def _wait_unless(self, has_news: Callable[[], bool]) -> None:
        self._is_awaited = True  # before the look, so that nothing can come between the two unannounced
        if not has_news() and not self._log.has_ended:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), _LONGEST_WAIT_S)

    @contextmanager
    def served_by(self, server: Server) -> Iterator["LivePage"]:
        routes = [page_route(self._html), web.get("/frame", self._frame), web.get("/field", self._field)]
        with server.serving([*routes, web.get("/events", self._events, allow_head=False)]) as self._loop:
            yield self
            deadline = time.monotonic() + _PARTING_S  # for the viewers to hear of the end
            while self._present() and time.monotonic() < deadline:
                time.sleep(0.02)

    def _present(self) -> list[str]:
        return [
            name for name, asked in list(self._viewers.items()) if time.monotonic() - asked < _GONE_AFTER_S
        ]

    def _admit(self, viewer: str) -> float:
        """And return when it last asked."""
        self._viewers = {name: self._viewers[name] for name in self._present()}
        if viewer not in self._viewers and len(self._viewers) >= MOST_VIEWERS:
            raise web.HTTPServiceUnavailable(text=f"There are {MOST_VIEWERS} viewers already.")
        return self._viewers.setdefault(viewer, time.monotonic() - _FRAME_INTERVAL_S)

    async def _frame(self, request: web.Request) -> web.Response:
        viewer, seen = request.query["viewer"][:32], seconds(float(request.query["seen"]))
        channels = [int(each) for each in request.query["channels"].split(",")]
        if len(channels) > MOST_TRACES or not all(
            0 <= each < len(self._source.channels) for each in channels
        ):
            raise ValueError(channels)
        await asyncio.sleep(self._admit(viewer) + _FRAME_INTERVAL_S - time.monotonic())
        await self._wait_unless(lambda: self._state.samples / self._source.fs > seen + 1e-5)
        self._viewers[viewer] = time.monotonic()
        if has_ended := self._log.has_ended:
            del self._viewers[viewer]
        return web.json_response(
            {"run": self._run, "hasEnded": has_ended, **self._frames.since(seen, channels)}
        )

    async def _field(self, _: web.Request) -> web.Response:
        if not self._map:
            raise web.HTTPNotFound(text="The stream has no --layout.")
        return web.json_response(self._map.current())

    async def _events(self, request: web.Request) -> web.StreamResponse:
        run, _, last = request.headers.get("Last-Event-ID", "").partition("-")
        number = min(int(last) + 1, self._log.count) if run == self._run else self._log.count
        viewer, response = (
            secrets.token_hex(8),
            web.StreamResponse(headers={"Content-Type": "text/event-stream"}),
        )
        self._admit(viewer)
        self._viewers[viewer] = float("inf")
        try:
            await response.prepare(request)
            if connection := request.get_extra_info("socket"):  # the system would buffer megabytes
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER)
            if run != self._run and self._log.start:
                await response.write(self._messages([self._log.start], number - 1))
            await self._send_events(response, number)
        except (TimeoutError, ConnectionError):
            if request.transport:
                request.transport.abort()
        finally:
            del self._viewers[viewer]
        return response

    def _messages(self, events: list[Event], first: int) -> bytes:
        lines = enumerate(self._lines(events).splitlines(), first)
        return "".join(f"id: {self._run}-{number}\ndata: {line}\n\n" for number, line in lines).encode()

    async def _send_events(self, response: web.StreamResponse, number: int) -> None:
        while not (self._log.has_ended and number == self._log.count):
            await self._wait_unless(lambda: self._log.count > number)  # noqa: B023 - it is called at once
            events = self._log.read_from(number)
            if events is None:
                missed, number = self._log.count - number, self._log.count
                message = f"event: skipped\ndata: {missed}\n\n".encode()
            else:
                message, number = self._messages(events, number) or b": waiting\n\n", number + len(events)
            await asyncio.wait_for(response.write(message), _STALLED_AFTER_S)
