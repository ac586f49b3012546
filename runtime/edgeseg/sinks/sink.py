"""What every output offers."""

from abc import ABC, abstractmethod
from typing import Self, TextIO

from edgeseg.events import Event
from edgeseg.sources.source import Block, Source


class Sink(ABC):
    def __init__(self, out: TextIO, source: Source) -> None:
        self._out, self._source = out, source

    @abstractmethod
    def write(self, block: Block | None, events: list[Event]) -> None:
        """Take a block and the events that it completed. Text is flushed, and in whole lines."""

    def close(self) -> None:  # noqa: B027 - not every sink holds something
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
