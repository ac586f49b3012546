"""What a device installs stands alone, and every command starts without its heavy libraries."""

import ast
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support import edgeseg

ROOT = Path(__file__).parents[2]
COMMANDS = [
    "stream",
    "analyze",
    "report",
    "ports",
    "bench",
    "train",
    "evaluate",
    "tune",
    "export",
    "simulate",
]
COMMANDS += ["data fetch", "data list", "firmware build", "firmware run"]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").split(".")[0]


def test_the_runtime_imports_none_of_the_other_packages():
    imported = {name for path in (ROOT / "runtime").rglob("*.py") for name in imported_by(path)}
    assert "numpy" in imported
    assert not imported & {"edgeseg_train", "edgeseg_export", "edgeseg_firmware", "torch"}


def test_help_loads_no_heavy_library():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "edgeseg", "--help"], capture_output=True, text=True
    )
    assert "firmware" in result.stdout
    assert not re.findall(
        r"\| +(torch|scipy|wfdb|matplotlib|sklearn|onnxruntime)$", result.stderr, re.MULTILINE
    )


def test_a_stream_starts_no_thread_and_stores_nothing(tmp_path):
    """ONNX Runtime's telemetry would do both, and a pool of threads would spin between windows."""
    script = "import edgeseg, os; stream = edgeseg.Stream(250); print(len(os.listdir('/proc/self/task')))"
    environment = {"HOME": str(tmp_path), "OPENBLAS_NUM_THREADS": "1", "PATH": os.defpath}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment) == b"1\n"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_in_the_manual(command):
    shown = edgeseg(*command.split(), "--help", env={"COLUMNS": "200"}).stdout
    assert "<bool>" not in shown
    flags = set(re.findall(r"--[a-z][a-z-]*", shown)) - {"--help"}
    assert flags <= set(re.findall(r"--[a-z][a-z-]*", (ROOT / "docs/cli.md").read_text()))


def test_links_in_the_docs_lead_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("runtime/edgeseg/models/*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())]
    assert links and not [(page.name, link) for page, link in links if not (page.parent / link).exists()]


def test_bench_reports_each_backend():
    rows = list(map(json.loads, edgeseg("bench", "--model", "nano", "--format", "jsonl").stdout.splitlines()))
    assert [row["backend"] for row in rows] == ["onnxruntime", "litert"]
    assert all(
        0 < row["p50_ms"] <= row["p99_ms"] and row["memory_mb"] > 0 and row["channels"] > 0 for row in rows
    )
