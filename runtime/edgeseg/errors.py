"""Errors that the command line reports as one line."""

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
