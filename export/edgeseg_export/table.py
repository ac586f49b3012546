"""The report as a table for the terminal."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from edgeseg.cli.messages import printable
from edgeseg_export.checks import TITLES

_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "size_bytes": ("size KB", lambda size: f"{size / 1024:.1f}"),
    "ram_bytes": ("RAM KB", lambda size: f"{size / 1024:.1f}"),
    "latency_ms": ("latency ms", "{:.2f}".format),
    "label_agreement": ("same label %", "{:.2f}".format),
    "probability_error": ("prob. error", "{:.2g}".format),
    "ludb_mean_f1": ("LUDB F1", "{:.2f}".format),
    "mitdb_beat_f1": ("beat F1", "{:.2f}".format),
}


def report_table(report: dict[str, Any], out: Path) -> str:
    entries = list(report["outputs"].values())
    if report["float"]:
        entries.append({"path": "float checkpoint", **report["float"]})
    shown = {key: column for key, column in _COLUMNS.items() if any(key in entry for entry in entries)}
    rows = [["output", *(title for title, _ in shown.values())]]
    for entry in entries:
        cells = [show(entry[key]) if key in entry else "-" for key, (_, show) in shown.items()]
        rows.append([entry["path"], *cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    run = "block of 128 ms" if report["incremental"] else "window"
    lines = [
        f"{report['model']}, {report['precision']}: {report['parameters']:,} parameters, "
        f"{report['multiply_adds'] / 1e6:.2f}M multiply-adds a {run}",
        *(_aligned(row, widths) for row in rows),
        *_check_lines(report["checks"]),
        f"Tolerance: a probability error of {report['tolerance']['probability_error']:g}. "
        f"Written to {out}, with report.json.",
    ]
    return "\n".join(map(printable, lines))


def _aligned(row: list[str], widths: list[int]) -> str:
    name = row[0].ljust(widths[0])
    figures = map(str.rjust, row[1:], widths[1:])
    return "  ".join([name, *figures])


def _check_lines(checks: list[dict[str, Any]]) -> list[str]:
    """A line for each check and outcome, naming the outputs that share it. Those that ran come first."""
    outputs = defaultdict(list)
    for check in checks:
        outputs[check["check"], check["reason"]].append(check["output"])
    passed, skipped = [], []
    for (name, reason), names in outputs.items():
        subject = f"{TITLES[name]} ({', '.join(names)})"
        if reason is None:
            passed.append(f"Passed: {subject}")
        else:
            skipped.append(f"Not run: {subject}: {reason}")
    return passed + skipped
