"""Matches channel names to the columns of a table, so that no lead is mislabelled."""

from collections.abc import Sequence
from typing import Any

from edgeseg.errors import InputError

_MOST_SHOWN = 24


def column_labels(signal: Any) -> list[Any]:
    """Of a pandas, Polars or Arrow table, or a structured array; none for anything else."""
    if fields := getattr(getattr(signal, "dtype", None), "names", None):
        return list(fields)
    labels = getattr(signal, "column_names", getattr(signal, "columns", ()))
    return list(labels) if hasattr(labels, "__iter__") else []


def _places_of(name: str, columns: list[str]) -> list[int]:
    """Case counts only where it tells columns apart."""
    exact = [at for at, column in enumerate(columns) if column == name]
    return exact or [at for at, column in enumerate(columns) if column.lower() == name.lower()]


def match_columns(labels: Sequence[Any], names: list[str]) -> tuple[list[int], list[str]]:
    """The position of each name's column, and any warning.

    Names that are all columns select those. Others rename the columns in order, unless that would put one
    column's name on another.
    """
    columns, in_order = [str(label) for label in labels], list(range(len(labels)))
    if columns == names:
        return in_order, []
    places = [_places_of(name, columns) for name in names]
    chosen = [found[0] for found in places if len(found) == 1]
    if len(set(chosen)) == len(names):
        return chosen, []
    if len(names) != len(columns) or any(found and at not in found for at, found in enumerate(places)):
        unclear = next(
            (name for name, found in zip(names, places, strict=True) if len(found) != 1), names[-1]
        )
        shown = ", ".join(map(repr, columns[:_MOST_SHOWN])) + ", ..." * (len(columns) > _MOST_SHOWN)
        raise InputError(
            f"the channel {unclear!r} is not one column of the signal; choose from {shown}, "
            "or give a new name for every column"
        )
    renamed = [
        f"{old!r} as {new!r}" for old, new, found in zip(columns, names, places, strict=True) if not found
    ]
    if renamed and any(places):
        return in_order, [
            f"warning: only some channels are columns of the signal; taking {', '.join(renamed)}"
        ]
    return in_order, []
