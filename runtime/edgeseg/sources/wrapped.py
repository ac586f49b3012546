"""Sources that stand in front of another."""

from collections.abc import Iterator

from edgeseg.sources.source import Block, Source


class WrappedSource(Source):
    """Owns the inner source, and shows its state as its own."""

    def __init__(self, inner: Source) -> None:
        self._inner = inner
        self.fs, self.channels, self.units, self.length = inner.fs, inner.channels, inner.units, inner.length
        self.assumptions, self.roles, self.places = inner.assumptions, inner.roles, inner.places
        self.stamp_at = inner.stamp_at
        self._copy_status()

    def _copy_status(self) -> None:
        self.bad_frames, self.link = self._inner.bad_frames, self._inner.link

    def _inner_blocks(self) -> Iterator[Block]:
        try:
            for block in self._inner.blocks():
                self._copy_status()
                yield block
        finally:
            self._copy_status()

    def warn(self, message: str) -> None:
        self._inner.warn(message)

    def close(self) -> None:
        self._inner.close()


class OneChannel(WrappedSource):
    def __init__(self, inner: Source, name: str) -> None:
        super().__init__(inner)
        at = inner.channels.index(name)
        self._columns = slice(at, at + 1)
        self.channels, self.units = inner.channels[self._columns], inner.units[self._columns]

    def blocks(self) -> Iterator[Block]:
        for block in self._inner_blocks():
            yield Block(block.samples[:, self._columns], block.missing)


class LimitedSource(WrappedSource):
    """Ends after so many seconds of signal."""

    def __init__(self, inner: Source, seconds: float) -> None:
        super().__init__(inner)
        self._limit = round(min(seconds * self.fs, 2**62))
        if self.length is not None:
            self.length = min(self.length, self._limit)

    def blocks(self) -> Iterator[Block]:
        remaining = self._limit
        for block in self._inner_blocks():
            yield Block(block.samples[:remaining], block.missing)
            remaining -= len(block.samples)
            if remaining <= 0:
                return
