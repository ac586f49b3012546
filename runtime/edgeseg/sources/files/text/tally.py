"""Counts the lines that something befell, so that one note can speak for them all."""

from dataclasses import dataclass


@dataclass
class Tally:
    count: int = 0
    first: int = 0
    """The number of the first such line, from 1."""

    def add(self, line: int, count: int = 1) -> None:
        self.count, self.first = self.count + count, self.first or line

    def __bool__(self) -> bool:
        return self.count > 0

    def __str__(self) -> str:
        return f"line {self.first}" + (f" and {self.count - 1:,} more" if self.count > 1 else "")
