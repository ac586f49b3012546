"""Keeps the converters' chatter, some of it from native code, off the terminal."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path


@contextmanager
def quiet() -> Iterator[None]:
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    logging.disable(logging.CRITICAL)
    try:
        with Path(os.devnull).open("w") as sink, warnings.catch_warnings(action="ignore"):
            for descriptor in saved:
                os.dup2(sink.fileno(), descriptor)
            with redirect_stdout(sink), redirect_stderr(sink):
                yield
    finally:
        logging.disable(logging.NOTSET)
        for descriptor, copy in saved.items():
            os.dup2(copy, descriptor)
            os.close(copy)


def first_line(error: BaseException) -> str:
    """The gist of a converter's error, which is at the root of its chain of causes."""
    while error.__cause__:
        error = error.__cause__
    lines = str(error).strip().splitlines()
    return lines[0][:200] if lines else type(error).__name__
