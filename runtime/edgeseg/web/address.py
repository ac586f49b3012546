"""Where a page is served, as `[HOST:]PORT` says."""

import os
import re
import sys
import threading
from typing import TYPE_CHECKING, NamedTuple

from edgeseg.errors import InputError, needs_extra

if TYPE_CHECKING:
    from edgeseg.web.server import Server

LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_private(self) -> bool:
        """Any other host needs a token."""
        return self.host in LOOPBACK_NAMES


def open_in_browser(link: str) -> None:
    """Only for a person at a desktop: elsewhere, a browser for text would take over the terminal."""
    has_desktop = sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    if has_desktop and sys.stderr.isatty():
        import webbrowser

        threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()


def listen_on(text: str) -> "Server":
    found = re.fullmatch(r"(?:(?:\[([0-9a-f:.]+)\]|([\w.-]+)):)?([0-9]{1,5})", text.strip().lower())
    if not found or int(found[3]) >= 2**16:
        raise InputError(
            f"--web is {text[:60]!r}; give a port such as 8000, or HOST:PORT such as 0.0.0.0:8000"
        )
    with needs_extra("web", "Serving a page"):
        from edgeseg.web.server import Server
    host = found[1] or found[2] or "localhost"
    return Server(Address(LOOPBACK_NAMES[0] if host == "localhost" else host, int(found[3])))
