"""Arrays as text that the page's script unpacks."""

import base64
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edgeseg.arrays import Floats


def packed(values: ArrayLike, size: int) -> str:
    """Unsigned little-endian integers of `size` bytes, in base64."""
    return base64.b64encode(np.asarray(values).astype(f"<u{size}").tobytes()).decode("ascii")


def curve(values: Floats, size: int) -> dict[str, Any]:
    """Values as `low + step × code`, with codes of `size` bytes, of which the highest means missing."""
    known = ~np.isnan(values)
    missing = 256**size - 1
    low, high = (float(values[known].min()), float(values[known].max())) if known.any() else (0.0, 0.0)
    step = (high - low) / (missing - 1)
    codes = np.where(known, np.round((values - low) / (step or 1)), missing)
    return {"low": low, "step": step, "size": size, "codes": packed(codes, size)}
