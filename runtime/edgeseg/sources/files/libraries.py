"""Keeps the formats' own libraries quiet, and within bounds."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from edgeseg.errors import InputError
from edgeseg.sources.files.base import library_errors

MOST_LOADED = 10**9
"""Bytes that a reader may hold in memory at once."""
MOST_UNPACKED = 4 * 10**9
"""Bytes that compressed data may unpack to, where they go to a temporary file or are read in passing."""


def check_loaded(size: float, what: str = "it") -> None:
    if size > MOST_LOADED:
        raise InputError(
            f"{what} must be loaded whole, and {size / 1e9:.3g} GB is over the limit of "
            f"{MOST_LOADED / 1e9:g} GB; split the recording, or export it as EDF"
        )


def check_unpacked(size: float) -> None:
    if size > MOST_UNPACKED:
        raise InputError(
            f"it unpacks to {size / 1e9:.3g} GB, which is over the limit of {MOST_UNPACKED / 1e9:g} GB; "
            "split the recording, or save it as .npy or EDF"
        )


@contextmanager
def quietly(kind: str, logger: str = "") -> Iterator[list[int]]:
    """A library's warnings and log may quote personal details, so only the log's levels are kept."""
    levels: list[int] = []

    def withhold(record: logging.LogRecord) -> bool:
        levels.append(record.levelno)
        return False

    log = logging.getLogger(logger or __name__)
    log.addFilter(withhold)
    try:
        with library_errors(kind), warnings.catch_warnings(action="ignore"):
            yield levels
    finally:
        log.removeFilter(withhold)
