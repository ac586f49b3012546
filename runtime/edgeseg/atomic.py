"""Outputs that appear whole or not at all."""

import csv
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a scratch path with `target`'s suffix, which replaces `target` if the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".partial-{os.getpid()}-{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def flush_to_disk(path: Path) -> None:
    """So that it survives a cut in the power too."""
    with path.open("ab") as file:
        os.fsync(file.fileno())


def write_table(target: Path, rows: Iterable[Sequence[object]]) -> None:
    with atomic_path(target) as scratch, scratch.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out).writerows(rows)


def write_json(target: Path, content: object) -> None:
    with atomic_path(target) as scratch:
        scratch.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")
