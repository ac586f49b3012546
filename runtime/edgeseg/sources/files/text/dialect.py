"""What one program's text files say beyond their table."""

from collections.abc import Iterable, Iterator, Sequence

from edgeseg.sources.columns import Column


class Dialect:
    """As it stands, the plain table. A subclass is made from the first lines, if it `recognises` them."""

    has_header = True
    """Whether the line above the rows may name the columns."""
    name = "text table"
    """For `edgeseg info`."""
    rate: float | None = None
    rate_origin = "a line above the table"

    def __init__(self, head: Sequence[str]) -> None:
        pass

    @staticmethod
    def recognises(head: Sequence[str]) -> bool:
        return True

    def rewrite(self, lines: list[str]) -> list[str]:
        """The file's next lines as a plain table, line for line."""
        return lines

    def finish(self) -> list[str]:
        """What `rewrite` still holds at the end of the file."""
        return []

    def describe(self, columns: list[Column]) -> list[Column]:
        return columns

    def rewritten(self, batches: Iterable[list[str]]) -> Iterator[list[str]]:
        yield from map(self.rewrite, batches)
        if rest := self.finish():
            yield rest
