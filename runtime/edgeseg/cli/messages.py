"""Notes for the person at the terminal. They go to standard error, since events own standard output."""

import sys
from contextlib import suppress


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name from a file cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def note(message: str) -> None:
    with suppress(OSError):  # a closed standard error is no reason to stop
        print(f"edgeseg: {printable(message)}", file=sys.stderr, flush=True)
