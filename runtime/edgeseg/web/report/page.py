"""Puts the template, the style, the scripts and the data into one file."""

import json
from importlib.resources import files
from string import Template
from typing import Any

from edgeseg._version import __version__

_SCRIPTS = (
    "data",
    "chart",
    "plan",
    "trace",
    "overview",
    "averages",
    "noise",
    "layout",
    "field",
    "loops",
    "ica",
    "tables",
    "main",
)


def _asset(name: str) -> str:
    return files("edgeseg.web").joinpath("assets", name).read_text(encoding="utf-8")


def assemble(fragments: dict[str, str], data: dict[str, Any]) -> str:
    """`fragments` are HTML, and `data` is for the scripts."""
    return Template(_asset("page.html")).substitute(
        fragments,
        version=__version__,
        style=_asset("style.css"),
        script="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
        # With no "<" left, a channel's name cannot end the script element.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
    )
