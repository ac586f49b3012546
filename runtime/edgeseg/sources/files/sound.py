"""soundfile, which reads WAV and FLAC-compressed WFDB."""

import os
from pathlib import Path
from typing import Any

from edgeseg.errors import InputError, needs_library


def import_soundfile(purpose: str) -> Any:
    try:
        with needs_library(purpose):
            import soundfile
    except OSError as error:  # only its wheels for the common platforms carry the C library
        raise InputError(
            f"{purpose} needs libsndfile; install it, as with: apt install libsndfile1"
        ) from error
    return soundfile


def soundfile_name(path: Path) -> bytes | Path:
    """As bytes, because soundfile cannot encode a name that is not valid UTF-8."""
    return os.fsencode(path) if os.name == "posix" else path
