"""Progress bars on standard error, shown only when that is a terminal."""

import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from edgeseg.cli.messages import printable

if TYPE_CHECKING:
    from rich.progress import Progress

Item = TypeVar("Item")


_shown: list["Progress"] = []  # a terminal has room for one live display, so nested bars share it


@contextmanager
def _display() -> Iterator["Progress"]:
    if _shown:
        yield _shown[0]
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        _shown.append(bars)
        try:
            yield bars
        finally:
            _shown.clear()


@contextmanager
def progress_bar(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances the bar. `total` is None when it is not known."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.markup import escape

    with _display() as bars:
        task = bars.add_task(escape(printable(description)), total=total)
        try:
            yield lambda amount: bars.advance(task, amount)
        finally:
            bars.remove_task(task)


def track(items: Collection[Item], description: str) -> Iterator[Item]:
    with progress_bar(description, len(items)) as advance:
        for item in items:
            yield item
            advance(1)
