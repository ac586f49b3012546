"""Magnetic units, and numbers as they are stored."""

import math
import re

from edgeseg.sources.source import Source

_PREFIXES = {"": 1.0, "m": 1e-3, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_IN_NAME = re.compile(r"[_ ]([fpnµu]T)$")
_TESLAS = {"T": 1.0, "tesla": 1.0, "Tesla": 1.0, "G": 1e-4, "gauss": 1e-4}


def teslas_in(unit: str) -> float | None:
    """None if it is no unit of magnetic field."""
    for prefix, factor in _PREFIXES.items():
        if unit.startswith(prefix) and (teslas := _TESLAS.get(unit.removeprefix(prefix))):
            return factor * teslas
    return None


def units_of(source: Source) -> list[str]:
    """Where the source states none, a name such as "field_pT" may."""
    named = (_IN_NAME.search(name) for name in source.channels)
    stated = source.units or [""] * len(source.channels)
    return [unit or (found[1] if found else "") for unit, found in zip(stated, named, strict=True)]


def rounded(value: float, digits: int = 4) -> float | None:
    """To so many significant digits. None for NaN, which JSON cannot hold."""
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None
