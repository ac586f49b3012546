"""The labels that are being edited: each change is on disk before it is shown, and can be undone."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from secrets import token_hex
from typing import NamedTuple

from edgeseg.labels.file import Labels, View, load_labels, save_labels
from edgeseg.labels.marks import Corrections

MOST_UNDONE = 500

Channels = Mapping[str, Corrections]


class Conflict(Exception):
    """The labels are no longer those that the edit was made on."""


class Step(NamedTuple):
    channels: Channels
    view: View | None
    """Where the edit was made, to which undoing returns."""


class Desk:
    def __init__(self, path: Path, labels: Labels) -> None:
        self._path, self.labels, self._on_disk = path, labels, self._stamp_of(path)
        self.revision = token_hex(6)
        """Random, so that a tab from before a restart cannot have it."""
        self.past: deque[Step] = deque(maxlen=MOST_UNDONE)
        self.future: deque[Step] = deque()

    @staticmethod
    def _stamp_of(path: Path) -> tuple[int, int, int] | None:
        status = path.stat() if path.exists() else None
        return (status.st_ino, status.st_size, status.st_mtime_ns) if status else None

    def refresh(self) -> None:
        """Take up what another program has written, such as a second `review`."""
        stamp = self._stamp_of(self._path)
        if stamp and stamp != self._on_disk:
            theirs = load_labels(self._path)
            if theirs.channels != {
                name: own for name, own in self.labels.channels.items() if own != Corrections()
            }:
                self.labels, self.revision = replace(self.labels, channels=theirs.channels), token_hex(6)
                self.past.clear()
                self.future.clear()
            self._on_disk = stamp

    def require(self, revision: str) -> None:
        self.refresh()
        if revision != self.revision:
            raise Conflict

    def _save(self, labels: Labels) -> None:
        save_labels(self._path, labels)
        self.labels, self._on_disk = labels, self._stamp_of(self._path)

    def _go(self, step: Step, remembered: deque[Step]) -> None:
        before = Step(self.labels.channels, step.view)
        self._save(replace(self.labels, channels=step.channels, view=step.view))
        remembered.append(before)
        self.revision = token_hex(6)

    def change(self, channels: Channels, view: View) -> None:
        self._go(Step({**self.labels.channels, **channels}, view), self.past)
        self.future.clear()

    def undo(self) -> None:
        if self.past:
            self._go(self.past[-1], self.future)
            self.past.pop()

    def redo(self) -> None:
        if self.future:
            self._go(self.future[-1], self.past)
            self.future.pop()

    def remember(self, view: View) -> None:
        self.refresh()
        self._save(replace(self.labels, view=view))
