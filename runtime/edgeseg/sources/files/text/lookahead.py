"""Lets a reader study the start of a stream that cannot be rewound."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sized
from typing import Generic, TypeVar

Piece = TypeVar("Piece", bound=Sized)

_MOST_PIECES = 2**16


class Lookahead(Generic[Piece]):
    def __init__(self, pieces: Iterator[Piece]) -> None:
        self._pieces = pieces
        self.held: deque[Piece] = deque()
        self.ended = False

    def fill(self, share: Callable[[Piece], float], timeout: float, least: float = 0.0) -> None:
        """Hold pieces until their shares add up to 1.

        A live pipe need only give `least`, and what more it has `timeout` seconds after that.
        """
        total = sum(map(share, self.held))
        deadline = None
        while total < 1 and not self.ended and len(self.held) < _MOST_PIECES:
            if deadline is None and total > least:
                deadline = time.monotonic() + timeout
            piece = next(self._pieces, None)
            if piece is None:
                self.ended = True
            elif len(piece):
                self.held.append(piece)
                total += share(piece)
            elif deadline is not None and time.monotonic() >= deadline:
                return

    def __iter__(self) -> Iterator[Piece]:
        while self.held:
            yield self.held.popleft()
        yield from self._pieces
