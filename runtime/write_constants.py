"""Writes the numbers of the Python pipeline as the C core's headers, so that each has one source.

Run `make constants` after changing one. The C names each as <MODULE>_<NAME>, and gets those that it names.
"""

import math
import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from pkgutil import walk_packages

import numpy as np

from edgeseg import limits, pipeline
from edgeseg.arrays import Floats
from edgeseg.backends.int8.plan import WORKSPACE_BYTES
from edgeseg.limits import TIME_SCALES
from edgeseg.models import description
from edgeseg.models.description import MOST_CLASSES, RATE, WINDOW
from edgeseg.models.weights import DEFAULT_WEIGHTS
from edgeseg.pipeline import (
    atrial,
    beats,
    bounds,
    candidates,
    condition,
    consensus,
    heart_rate,
    judge,
    levels,
    mains,
    quality,
    reporter,
    resample,
    schedule,
    waves,
)
from edgeseg.pipeline.incremental import filters
from edgeseg_export.c.text import initialiser, literal

CORE = Path(__file__).with_name("core")

_NOTICE = "Written from the Python by `make constants`; do not edit."
_GENERATED = ("edgeseg_sizes.h", "edgeseg_constants.h", "edgeseg_constants.c")
_LONGEST_REFINED_WAVE = 112  # samples, where memory is short


def _look_back(hop: int, span: int, has_consensus: bool) -> int:
    """How far before the end of the timeline a step reads."""
    before_unread = [
        beats.LONGEST + candidates.REACH + 2,
        atrial.LATEST + atrial.BEFORE,
        has_consensus * reporter.SETTLED,
        waves.SHORTEST + _LONGEST_REFINED_WAVE + bounds.REACH,
        has_consensus * (consensus.BALLOT_LIFE + consensus.NOISE_SPAN + quality.SLOPE_SPAN),
    ]
    return span + max(before_unread)


def _incremental_look_back(has_consensus: bool) -> int:
    """In whole steps, so that the timeline can be moved by words."""
    columns = _look_back(schedule.INCREMENTAL_HOP, schedule.INCREMENTAL_SPAN, has_consensus)
    return math.ceil(columns / description.STEP) * description.STEP


def _open_outputs(fs: float) -> int:
    """How many of the resampler's outputs one source sample can bear on."""
    return math.ceil(2 * resample.half_width_s(fs) * RATE) + 1


def _by_lowest_rate(size_at: Callable[[float], int]) -> str:
    """A chip pays for rates under 100 Hz only if its build asks for them."""
    return f"(EDGESEG_LOW_RATES ? {size_at(limits.LOWEST_MEASURED_RATE)} : {size_at(limits.COARSE_BELOW)})"


def _sizes() -> dict[str, object]:
    """What the state's layout and the public headers need."""
    longest_kernel = math.ceil(2 * resample.half_width_s(limits.MAX_RATE) * limits.MAX_RATE)
    live, offline = (resample.TILE, schedule.LIVE_SPAN), (schedule.OFFLINE_HOP, WINDOW)
    with_consensus, alone = _look_back(*live, True), _look_back(*live, False)
    return {
        "RATE": RATE,
        "WINDOW": WINDOW,
        "TILE": resample.TILE,
        "SPAN": schedule.LIVE_SPAN,
        "OFFLINE_HOP": schedule.OFFLINE_HOP,
        **{
            name: getattr(description, name)
            for name in ("STEP", "BLOCK", "EARLY_OUTPUTS", "EARLY_DELAY", "LABEL_DELAY")
        },
        "INCREMENTAL_HOP": schedule.INCREMENTAL_HOP,
        "INCREMENTAL_SPAN": schedule.INCREMENTAL_SPAN,
        "MIN_RATE": _by_lowest_rate(round),
        "MAX_RATE": round(limits.MAX_RATE),
        "MIN_LATENCY_MS": round(1000 * limits.MIN_LATENCY),
        "DEFAULT_LATENCY_MS": round(1000 * limits.DEFAULT_LATENCY),
        "MAX_LATENCY_MS": round(1000 * limits.MAX_LATENCY),
        "MOST_CLASSES": MOST_CLASSES,
        **{f"{name.upper()}_WEIGHTS": len(part) for name, part in DEFAULT_WEIGHTS._asdict().items()},
        "WORKSPACE_BYTES": WORKSPACE_BYTES,
        "MOST_TAPS": longest_kernel + 8,
        "OPEN_OUTPUTS": _by_lowest_rate(_open_outputs),
        "LONGEST_TILE": math.ceil(resample.TILE * limits.MAX_RATE / RATE) + longest_kernel // 2,
        "TEMPLATE_LENGTH": 2 * (candidates.REACH - judge.MAX_LAG) - 1,
        "MOST_TONES": 2 * mains.HARMONICS,
        "STRETCHES": filters.STRETCHES,
        "ATRIAL_BINS": atrial.BINS,
        "RATE_INTERVALS": heart_rate.INTERVALS,
        "INCREMENTAL_LOOK_BACK(consensus)": (
            f"((consensus) ? {_incremental_look_back(True)} : {_incremental_look_back(False)})"
        ),
        "LOOK_BACK(offline, consensus)": (
            f"((offline) ? {_look_back(*offline, True)} : (consensus) ? {with_consensus} : {alone})"
        ),
    }


def _constants() -> dict[str, object]:
    sources = "".join(path.read_text() for path in CORE.rglob("*.[ch]") if path.name not in _GENERATED)
    named = set(re.findall(r"\b[A-Z][A-Z_]+\b", sources))
    steps = sorted(name for _, name, _ in walk_packages(pipeline.__path__, "edgeseg.pipeline."))
    values: dict[str, object] = {}
    for module in (limits, *map(import_module, steps)):
        prefix, members = module.__name__.rpartition(".")[2].upper(), vars(module)
        values |= {
            f"{prefix}_{name}": value for name, value in members.items() if f"{prefix}_{name}" in named
        }
    return values | {"EDGESEG_CONVERTERS": len(levels.CONVERTER_BITS)}


def _floats(values: Floats) -> list[str]:
    # Rounded, so that the text does not depend on the last bits of a machine's sine.
    return [literal(round(value, 9) + 0.0) for value in values.tolist()]


def _tables() -> dict[str, list[str]]:
    """By their declaration, without its length."""
    # The orthonormal polynomials obey r[k] p[k] = t p[k - 1] - r[k - 1] p[k - 2], with p[0] = 1 / r[0].
    degrees = np.arange(1, condition.BASELINE_DEGREE + 1)
    norms = np.sqrt([WINDOW, *(degrees**2 * (WINDOW**2 - degrees**2) / (4 * (4 * degrees**2 - 1)))])
    damping = [0.0, 0.0, *(norms[1:-1] / norms[2:]).tolist()]
    return {
        "float edgeseg_kernel": _floats(resample.KERNEL),
        "int16_t edgeseg_kernel_levels": [str(round(32767 * value)) for value in resample.KERNEL.tolist()],
        "float edgeseg_live_gains": _floats(schedule.live_schedule(limits.DEFAULT_LATENCY).gains()),
        "float edgeseg_offline_gains": _floats(schedule.offline_schedule().gains()),
        "edgeseg_real edgeseg_basis_gains": [f"(edgeseg_real){1 / norm!r}" for norm in norms.tolist()],
        "edgeseg_real edgeseg_basis_damping": [f"(edgeseg_real){value!r}" for value in damping],
        "float edgeseg_ridge": _floats(np.diag(condition.RIDGE)),
        "float edgeseg_class_weights": _floats(np.array(waves.CLASS_WEIGHTS)),
        "uint8_t edgeseg_usual_shares": list(map(str, quality.USUAL_SHARES.ravel())),
        "uint8_t edgeseg_time_scales": list(map(str, TIME_SCALES.values())),
        "uint8_t edgeseg_converter_bits": list(map(str, levels.CONVERTER_BITS)),
    }


def _header(name: str, about: str, lines: list[str]) -> str:
    guard = f"EDGESEG_{name.upper()}_H"
    return "\n".join(
        [f"/* {about} {_NOTICE} */", f"#ifndef {guard}", f"#define {guard}\n", *lines, "\n#endif\n"]
    )


def generated_files() -> dict[Path, str]:
    tables = _tables()
    sizes = [f"#define EDGESEG_{name} {literal(value)}" for name, value in _sizes().items()]
    constants = [f"#define {name} {literal(value)}" for name, value in _constants().items()]
    declarations = [f"extern const {name}[{len(values)}];" for name, values in tables.items()]
    definitions = [f"const {name}[{len(values)}] = {initialiser(values)};" for name, values in tables.items()]
    texts = (
        _header("sizes", "Rates, limits and lengths.", sizes),
        _header(
            "constants",
            "The pipeline's numbers.",
            ['#include "edgeseg_state.h"\n', *constants, "", *declarations],
        ),
        "\n\n".join([f'/* {_NOTICE} */\n#include "edgeseg_constants.h"', *definitions]) + "\n",
    )
    return {CORE / name: text for name, text in zip(_GENERATED, texts, strict=True)}


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text)
