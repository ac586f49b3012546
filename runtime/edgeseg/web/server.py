"""The server behind both pages. They show heart data, so it answers only those whom it should."""

import asyncio
import hmac
import ipaddress
import logging
import re
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from aiohttp import web

from edgeseg.errors import InputError
from edgeseg.web.address import LOOPBACK_NAMES, Address

LARGEST_REQUEST = 2**16
MOST_CONNECTIONS = 64

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]

_IDLE_S = 15.0
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def _is_ip_address(name: str) -> bool:
    with suppress(ValueError):
        return bool(ipaddress.ip_address(name))
    return False


class Server:
    """It holds its port from the start, so that a busy one is refused before any other work."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._token = "" if address.is_private else secrets.token_urlsafe(24)
        try:
            family, *_, place = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_STREAM)[0]
            self._socket = socket.create_server(place, family=family)
        except (OSError, UnicodeError) as error:
            cause = str(getattr(error, "strerror", None) or error).partition(" (")[0].lower()
            raise InputError(
                f"cannot listen on {address} ({cause}); give another port, or a host that is this machine"
            ) from error
        own_name = socket.gethostname().lower()
        self._own_names = {address.host, own_name, f"{own_name}.local"}
        self._connections = _Connections()

    @property
    def link(self) -> str:
        host = self._address.host
        shown = Address(
            socket.gethostname() if host in ("0.0.0.0", "::") else host, self._socket.getsockname()[1]
        )
        return f"http://{shown}/" + f"?token={self._token}" * bool(self._token)

    def close(self) -> None:
        self._socket.close()

    def _is_own(self, host_header: str) -> bool:
        """Another name would be that of a site which has pointed it here, to read the page as its own."""
        found = _HOST_HEADER.fullmatch(host_header)
        name = (found[1] or found[2]) if found else ""
        return name in LOOPBACK_NAMES or (
            bool(self._token) and (name in self._own_names or _is_ip_address(name))
        )

    def _check(self, request: web.Request) -> None:
        host = request.headers.get("Host", "").lower()
        if not self._is_own(host):
            raise web.HTTPForbidden(text="That is not this server's name. Use the link that edgeseg printed.")
        is_from_elsewhere = request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}" or (
            is_from_elsewhere and request.path != "/"
        ):
            raise web.HTTPForbidden(text="Pages from other sites may not use this server.")
        given = request.query.get("token") or request.headers.get("Authorization", "").removeprefix("Bearer ")
        if self._token and not hmac.compare_digest(given.encode(errors="replace"), self._token.encode()):
            raise web.HTTPForbidden(
                text="The token is missing or out of date. Use the link that edgeseg printed."
            )
        if (request.content_length or 0) > LARGEST_REQUEST:
            raise web.HTTPRequestEntityTooLarge(LARGEST_REQUEST, request.content_length or 0)

    def _application(self, routes: Iterable[web.RouteDef]) -> web.Application:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._check(request)
            self._connections.trust(request.transport)
            try:
                return await handler(request)
            except InputError as error:
                raise web.HTTPUnprocessableEntity(text=str(error)) from error
            except (ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
                raise web.HTTPBadRequest(text="The request is malformed.") from error

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(_HEADERS)

        application = web.Application(middlewares=[guarded], client_max_size=LARGEST_REQUEST)
        application.on_response_prepare.append(add_headers)
        application.add_routes(routes)
        return application

    async def _serve(self, routes: Iterable[web.RouteDef], stop: asyncio.Event) -> None:
        quiet = logging.Logger("edgeseg.web", logging.CRITICAL)  # a stranger's bad request is no news
        runner = web.AppRunner(
            self._application(routes),
            access_log=None,
            logger=quiet,
            handler_cancellation=True,
            keepalive_timeout=_IDLE_S,
            shutdown_timeout=0.3,
            auto_decompress=False,
        )
        await runner.setup()
        assert runner.server
        door = partial(_Door, self._connections, runner.server)
        listener = await asyncio.get_running_loop().create_server(door, sock=self._socket)
        await stop.wait()
        listener.close()
        await runner.cleanup()

    @contextmanager
    def serving(self, routes: Iterable[web.RouteDef]) -> Iterator[asyncio.AbstractEventLoop]:
        """On a thread of its own, so that no viewer can hold up the caller."""
        loop, stop = asyncio.new_event_loop(), asyncio.Event()
        thread = threading.Thread(
            target=loop.run_until_complete, args=[self._serve(routes, stop)], daemon=True
        )
        thread.start()
        try:
            yield loop
        finally:
            loop.call_soon_threadsafe(stop.set)
            thread.join()
            loop.close()


class _Connections:
    """Bounds their number. Past the limit, the oldest that has made no valid request gives way."""

    def __init__(self) -> None:
        self._is_trusted: dict[asyncio.BaseTransport, bool] = {}

    def trust(self, transport: asyncio.BaseTransport | None) -> None:
        if transport:
            self._is_trusted[transport] = True

    def admit(self, transport: asyncio.BaseTransport) -> None:
        own = {each: is_trusted for each, is_trusted in self._is_trusted.items() if not each.is_closing()}
        self._is_trusted = own | {transport: False}
        if len(own) >= MOST_CONNECTIONS:
            next(each for each, is_trusted in self._is_trusted.items() if not is_trusted).close()


class _Door(asyncio.Protocol):
    """Counts a new connection, and hands it on."""

    def __init__(self, connections: _Connections, new_handler: Callable[[], asyncio.Protocol]) -> None:
        self._connections, self._new_handler = connections, new_handler

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.set_protocol(handler := self._new_handler())
        handler.connection_made(transport)
        self._connections.admit(transport)


def page_route(html: str) -> web.RouteDef:
    async def page(_: web.Request) -> web.Response:
        return web.Response(text=html, content_type="text/html")

    return web.get("/", page)


async def body_of(request: web.Request) -> Any:
    """A form on another site cannot send this type."""
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send JSON.")
    return await request.json()
