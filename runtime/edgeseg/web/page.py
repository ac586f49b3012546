"""Puts a page's template, style, scripts and data into one file."""

import json
from importlib.resources import files
from string import Template
from typing import Any

from edgeseg._version import __version__

_SHARED_SCRIPTS = ("common", "chart", "plan")
_SCRIPTS = {
    "report": (
        "data",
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
    ),
    "live": ("data", "traces", "panels", "main"),
    "review": ("data", "editor", "trace", "overview", "actions", "main"),
}
"""In their order, from the folder of the page's name."""


def _asset(name: str) -> str:
    return files("edgeseg.web").joinpath("assets", *name.split("/")).read_text(encoding="utf-8")


def assemble(page: str, fragments: dict[str, str], data: dict[str, Any]) -> str:
    """`fragments` are HTML, and `data` is for the scripts."""
    shared = _SHARED_SCRIPTS if page == "report" else (*_SHARED_SCRIPTS, "requests")
    scripts = [*shared, *(f"{page}/{name}" for name in _SCRIPTS[page])]
    return Template(_asset(f"{page}/page.html")).substitute(
        fragments,
        version=__version__,
        style=_asset("style.css") + _asset(f"{page}/style.css"),
        script="\n".join(_asset(f"{name}.js") for name in scripts),
        # With no "<" left, a channel's name cannot end the script element.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
    )
