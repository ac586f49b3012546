"""The CSV that `--record` writes: the marks that its writer and its reader share."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

VERSION = 1
SIGNATURE = "# edgeseg recording, version "
SPELLED_MARK = ", with control codes spelled out"
"""Ends the first line if a name or unit has any. Without it, a backslash is only a backslash."""
RATE_MARK = "# Sample Rate = "
UNITS_MARK = "# Units = "
MISSING_MARK = "# missing = "
BAD_FRAMES_MARK = "# bad_frames = "

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
# Besides those of a terminal: line separators, marks that reorder text, and what UTF-8 cannot hold.
_CONTROL_CODE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_SPELLED_OUT = re.compile(r"\\(?:[\\tnr]|x[0-9a-f]{2}|u[0-9a-f]{4})")


def escape_name(name: str) -> str:
    """The name as a CSV cell that neither steers a terminal nor runs as a formula in a spreadsheet."""
    if not name.isprintable():
        name = _CONTROL_CODE.sub(lambda code: ascii(code[0])[1:-1], name)
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name


def unescape_name(cell: str, is_spelled: bool) -> str:
    name = cell.removeprefix("'")
    if not is_spelled:
        return name
    return _SPELLED_OUT.sub(lambda spelling: spelling[0].encode().decode("unicode_escape"), name)


def _row(names: Iterable[str], is_spelled: bool) -> str:
    if is_spelled:  # a name's own backslash must not read as the start of a code
        names = (name.replace("\\", "\\\\") for name in names)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(escape_name, names))
    return text.getvalue()


def header_text(fs: float, channels: Sequence[str], units: Sequence[str] = ()) -> str:
    """All that comes before the first row of samples."""
    units = [" ".join(unit.split()) for unit in units]
    is_spelled = any(map(_CONTROL_CODE.search, [*channels, *units]))
    first_line = f"{SIGNATURE}{VERSION}{SPELLED_MARK if is_spelled else ''}\n"
    unit_line = UNITS_MARK + _row(units, is_spelled) if units else ""
    return f"{first_line}{RATE_MARK}{float(fs)!r} Hz\n{unit_line}{_row(channels, is_spelled)}"


def missing_line(reason: str) -> str:
    """States why the NaN samples in the rows after it are missing."""
    return f"{MISSING_MARK}{reason}\n"


def bad_frames_line(count: int) -> str:
    return f"{BAD_FRAMES_MARK}{count}\n"
