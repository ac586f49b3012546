"""What `edgeseg info` prints."""

import json
from collections.abc import Iterator

from edgeseg.cli.messages import printable
from edgeseg.sources.files.description import Description

VERSION = 1

_MOST_GAPS_SHOWN = 10


def as_json(found: Description) -> str:
    return json.dumps(
        {
            "version": VERSION,
            "format": found.format,
            "fs": found.fs,
            "rate_origin": found.rate_origin,
            "samples": found.samples,
            "columns": [
                column._asdict() | {"missing": found.missing.get(column.name)} for column in found.columns
            ],
            "gap_count": found.gap_count,
            "lost_samples": found.lost_samples,
            "gaps": [gap._asdict() for gap in found.gaps],
            "notes": found.notes,
        },
        indent=2,
    )


def as_text(found: Description) -> str:
    rate = f"{found.fs:.6g} Hz, from {found.rate_origin}" if found.fs else f"unknown: {found.rate_origin}"
    length = f"{found.samples:,} samples" + (f", {found.samples / found.fs:,.1f} s" if found.fs else "")
    sections = {
        "File": [str(found.path)],
        "Format": [found.format],
        "Rate": [rate],
        "Length": [length],
        "Columns": list(_columns(found)),
        "Gaps": list(_gaps(found)),
        "Notes": found.notes,
    }
    return "\n".join(
        f"{'' if at else title:<9}{printable(line)}".rstrip()
        for title, lines in sections.items()
        for at, line in enumerate(lines)
    )


def _columns(found: Description) -> Iterator[str]:
    names = [
        printable(f"{name} [{unit}]" if unit and unit not in name else name)
        for name, unit, *_ in found.columns
    ]
    width = min(max(map(len, names)), 40)
    for name, column in zip(names, found.columns, strict=True):
        missing = found.missing.get(column.name, 0) - found.lost_samples
        own_gaps = f"; {missing:,} values missing" if missing > 0 else ""
        yield f"{name:<{width}}  {'kept' if column.kept else 'left out':<8}  {column.reason}{own_gaps}"


def _gaps(found: Description) -> Iterator[str]:
    if not found.gap_count:
        yield "none"
        return
    yield f"{found.gap_count:,}, of {found.lost_samples:,} samples ({found.lost_samples / found.samples:.1%})"
    for start, end, reason in found.gaps[:_MOST_GAPS_SHOWN]:
        place = (
            f"{start / found.fs:.3f} to {end / found.fs:.3f} s" if found.fs else f"samples {start} to {end}"
        )
        yield f"{place}  {reason}"
    if found.gap_count > _MOST_GAPS_SHOWN:
        yield f"and {found.gap_count - _MOST_GAPS_SHOWN:,} more"
