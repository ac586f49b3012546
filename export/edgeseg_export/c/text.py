"""Values and names as C source."""

import re
from collections.abc import Iterable, Mapping

_LINE = 110


def initialiser(values: Iterable[object]) -> str:
    lines = [""]
    for value in values:
        if len(lines[-1]) + len(str(value)) + 5 > _LINE:
            lines.append("")
        lines[-1] += f" {value},"
    return "{\n   " + "\n   ".join(lines) + "\n}"


def literal(value: object) -> str:
    """A float is written as a float32, for which nine digits are enough."""
    text = f"{value:.9g}" if isinstance(value, float) else str(value)
    if isinstance(value, float):
        text += "f" if "." in text or "e" in text else ".0f"
    return f"({text})" if text.startswith("-") else text


def defines(values: Mapping[str, object]) -> str:
    return "\n".join(f"#define EDGESEG_{name} {literal(value)}" for name, value in values.items())


def header(name: str, about: str, body: str) -> str:
    guard = f"EDGESEG_{name.upper()}_H"
    return (
        f"/* {about} Written by `edgeseg export`. */\n#ifndef {guard}\n#define {guard}\n\n{body}\n\n#endif\n"
    )


def comment_safe(name: str) -> str:
    """A user's name with nothing left that could end a comment or a string."""
    return re.sub(r"[^A-Za-z0-9_. +-]", "_", name)[:48]
