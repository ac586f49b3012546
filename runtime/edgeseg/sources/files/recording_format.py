"""The CSV that `--record` writes: the marks that its writer and its reader share."""

import csv
import io
from collections.abc import Iterable, Sequence

VERSION = 1
SIGNATURE = "# edgeseg recording, version "
RATE_MARK = "# Sample Rate = "
UNITS_MARK = "# Units = "
MISSING_MARK = "# missing = "
BAD_FRAMES_MARK = "# bad_frames = "

_FORMULA_STARTS = ("=", "+", "-", "@", "'", "\t", "\r")


def escape_name(name: str) -> str:
    """The name as a CSV cell that a spreadsheet will not run as a formula."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name


def unescape_name(cell: str) -> str:
    return cell.removeprefix("'")


def _row(names: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(map(escape_name, names))  # the default CR LF ending makes it quote both
    return text.getvalue().removesuffix("\r\n") + "\n"


def header_text(fs: float, channels: Sequence[str], units: Sequence[str] = ()) -> str:
    """All that comes before the first row of samples."""
    unit_line = UNITS_MARK + _row(" ".join(unit.split()) for unit in units) if units else ""
    return f"{SIGNATURE}{VERSION}\n{RATE_MARK}{float(fs)!r} Hz\n{unit_line}{_row(channels)}"


def missing_line(reason: str) -> str:
    """States why the NaN samples in the rows after it are missing."""
    return f"{MISSING_MARK}{reason}\n"


def bad_frames_line(count: int) -> str:
    return f"{BAD_FRAMES_MARK}{count}\n"
