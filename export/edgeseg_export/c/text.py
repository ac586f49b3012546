"""Values and names as C source."""

import re
import textwrap
from collections.abc import Iterable


def initialiser(values: Iterable[object]) -> str:
    lines = textwrap.wrap(", ".join(map(str, values)), 106, break_on_hyphens=False)
    return "{\n    " + "\n    ".join(lines) + "\n}"


def float_literal(value: float) -> str:
    """Nine digits give back the very same float32."""
    digits = f"{value:.9g}"
    return f"{digits}f" if "." in digits or "e" in digits else f"{digits}.0f"


def comment_safe(name: str) -> str:
    """A user's name with nothing left that could end a comment or a string."""
    return re.sub(r"[^A-Za-z0-9_. +-]", "_", name)[:48]
