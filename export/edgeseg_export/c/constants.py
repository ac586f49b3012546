"""Writes the pipeline's own numbers as C, so that the library cannot drift from the Python it mirrors.

The C names each as EDGESEG_<MODULE>_<NAME>, and gets just those that it names.
"""

import re
from importlib import import_module
from pathlib import Path

import numpy as np

from edgeseg import limits, stream
from edgeseg.arrays import Floats
from edgeseg.models.description import RATE, WINDOW
from edgeseg.pipeline import condition, levels, quality, resample, waves
from edgeseg.pipeline.schedule import live_schedule
from edgeseg.pipeline.stitch import Timeline
from edgeseg_export.c.text import defines, float_table, header

_SCHEDULE = live_schedule(RATE, limits.DEFAULT_LATENCY)
SPAN = len(_SCHEDULE.weights)
"""The outputs at the end of each window that the live stream reads."""

_MODULES = "resample condition mains levels candidates judge rpeak beats waves quality reporter engine"
_KERNEL_STEPS = 128


def write_constants(folder: Path) -> None:
    """Add edgeseg_constants.h and .c to the library's sources in `folder`."""
    tables = _tables()
    values: dict[str, object] = {
        "RATE": RATE,
        "MIN_RATE": round(limits.MIN_RATE * (1 - limits._CLOCK_TOLERANCE)),
        "MAX_RATE": round(limits.MAX_RATE),
        "MIN_LATENCY_MS": round(1000 * limits.MIN_LATENCY),
        "DEFAULT_LATENCY_MS": round(1000 * limits.DEFAULT_LATENCY),
        "MAX_LATENCY_MS": round(1000 * limits.MAX_LATENCY),
        "STREAM_LARGEST": stream._LARGEST,
        "KERNEL_STEPS": _KERNEL_STEPS,
        "KERNEL_AREA": float(2 * tables["kernel"].sum() - 1) / _KERNEL_STEPS,
        "TERMS": len(tables["ridge"]),
        "CONVERTER_LIMITS": len(tables["converter_limits"]),
    }
    sources = "".join(path.read_text() for path in folder.iterdir())
    named = set(re.findall(r"\bEDGESEG_(\w+)", sources))
    for module in _MODULES.split():
        members = vars(import_module(f"edgeseg.pipeline.{module}"))
        own = {f"{module.upper()}_{name.lstrip('_')}": value for name, value in members.items()}
        values |= {name: value for name, value in own.items() if name in named}
        if weights := members.get("WEIGHTS"):
            values |= {f"{module}_WEIGHTS_{name}".upper(): value for name, value in weights._asdict().items()}
    about = "The numbers of edgeseg's Python pipeline."
    (folder / "edgeseg_constants.h").write_text(header("constants", about, defines(values)))
    top = f'/* {about} Written by `edgeseg export`. */\n#include "edgeseg_internal.h"'
    parts = [top, *(float_table(name, table) for name, table in tables.items())]
    (folder / "edgeseg_constants.c").write_text("\n\n".join(parts) + "\n")


def _tables() -> dict[str, Floats]:
    # The orthonormal polynomials obey t p[k] = r[k + 1] p[k + 1] + r[k] p[k - 1]; p[0] = 1 / r[0].
    degrees = np.arange(1, condition.BASELINE_DEGREE + 1)
    squares = degrees**2 * (WINDOW**2 - degrees**2) / (4 * (4 * degrees**2 - 1))
    return {
        "kernel": resample.kernel(np.linspace(0, resample.half_width_s(RATE), _KERNEL_STEPS + 1), RATE),
        "gains": Timeline(1, _SCHEDULE)._gain,
        "recurrence": np.sqrt([WINDOW, *squares]),
        "favour": np.array(waves.FAVOUR),
        "ridge": np.diag(condition._RIDGE),
        "converter_limits": np.array(sorted(levels._CONVERTER_LIMITS), float),
        "usual_shares": quality._USUAL_SHARES.ravel().astype(float),
    }
