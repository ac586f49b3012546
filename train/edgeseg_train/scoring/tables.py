"""Scores as Markdown tables, which also read well on a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from edgeseg.cli.messages import printable

_RATES = ("se", "ppv", "f1")
_RATE_TITLES = ("Se %", "PPV %", "F1 %")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [
        list(header),
        *([printable(f"{c:.2f}" if isinstance(c, float) else str(c)) for c in r] for r in rows),
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def rates_table(title: str, rows: Mapping[str, Mapping[str, Any]]) -> str:
    return table(
        (title, *_RATE_TITLES, "false", "missed"),
        ([name, *(row[key] for key in (*_RATES, "fp", "fn"))] for name, row in rows.items()),
    )


def waves_text(scores: Mapping[str, Any]) -> str:
    boundaries = table(
        ("boundary", *_RATE_TITLES, "error ms"),
        (
            [name, *(row[key] for key in _RATES), f"{row['error_mean_ms']:.1f} ± {row['error_sd_ms']:.1f}"]
            for name, row in scores["boundaries"].items()
        ),
    )
    samples = rates_table("samples", scores["sample_classes"])
    return f"mean F1 {scores['mean_f1']:.2f}\n\n{boundaries}\n\n{samples}"


def classes_text(scores: Mapping[str, Any]) -> str:
    names = scores["names"]
    rows = ([name, *row] for name, row in zip(names, scores["confusion"], strict=True))
    headline = (
        f"challenge score {scores['challenge_score']:.3f}" if "challenge_score" in scores else "beat classes"
    )
    return "\n\n".join(
        [headline, rates_table("class", scores["classes"]), table(("true, predicted", *names), rows)]
    )


def episodes_text(scores: Mapping[str, Any]) -> str:
    rows = (
        [name, *(row[key] for key in ("tp", "fn", "tn", "fp"))]
        for name, row in {**scores["by_record"], "all": scores}.items()
    )
    seconds = table(("record", "found s", "missed s", "rightly none s", "false s"), rows)
    return f"ventricular episodes, Se {scores['se']:.2f}, Sp {scores['sp']:.2f}\n\n{seconds}"


def beats_text(scores: Mapping[str, Any], live: bool) -> str:
    delay = ", delay p50 {p50:.0f} ms, p95 {p95:.0f} ms".format(**scores["delay_ms"]) if live else ""
    return f"beat F1 {scores['f1']:.2f}{delay}\n\n" + rates_table(
        "record", {**scores["by_record"], "all": scores}
    )
