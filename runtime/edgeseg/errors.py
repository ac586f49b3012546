"""Errors that the command line reports as one line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager


class EdgesegError(Exception):
    """A failure whose message names the cause and the remedy."""

    exit_code = 1


class InputError(EdgesegError, ValueError):
    """An argument, file or device that cannot be used as given."""

    exit_code = 2


class CannotHold(InputError):
    """The format or backend cannot hold this model, though another may."""


def shown(argument: object) -> str:
    """A bad argument in a few words on one line, though it be a whole array."""
    if isinstance(argument, str | float | bool | None) or (
        isinstance(argument, int) and abs(argument) < 2**64
    ):
        return repr(argument)
    return f"of type {type(argument).__name__}"


def with_keywords(message: str) -> str:
    """Advice for a Python program, which gives `fs=250` where a command takes `--fs 250`."""
    flag = r"(?<![^\s(])--(fs|channels|group)\b"
    return re.sub(flag, r"`\1`", re.sub(rf"{flag} (?=[A-Z]{{2}}|\d)", r"\1=", message))


@contextmanager
def errors_for_python() -> Iterator[None]:
    """A file that the system will not open is a bad argument like any other."""
    try:
        yield
    except InputError as error:
        error.args = (with_keywords(str(error)),)
        raise
    except OSError as error:
        name = repr(str(error.filename)) if error.filename else "the file"
        raise InputError(
            f"cannot read {name} ({error.strerror or error}); check the path and its permissions"
        ) from error


@contextmanager
def needs_extra(extra: str, purpose: str) -> Iterator[None]:
    """Turn a failed import of an optional library into advice on installing it."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error.name} is missing); "
            f'in the edgeseg checkout, run: pip install ".[{extra}]"'
        ) from error


@contextmanager
def needs_library(purpose: str) -> Iterator[None]:
    """The same for a library that the plain install has and the device install leaves out."""
    try:
        yield
    except ModuleNotFoundError as error:
        library = (error.name or "").partition(".")[0]
        raise InputError(f"{purpose} needs {library}; run: pip install {library}") from error
