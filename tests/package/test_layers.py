"""What a device installs stands alone, and every command starts without its heavy libraries."""

import ast
import json
import os
import re
import subprocess
import sys
from importlib.util import resolve_name
from itertools import combinations
from pathlib import Path

import pytest

from support import edgeseg

ROOT = Path(__file__).parents[2]
COMMANDS = [
    "stream",
    "analyze",
    "info",
    "report",
    "review",
    "ports",
    "bench",
    "train",
    "evaluate",
    "tune",
    "export",
    "simulate",
]
COMMANDS += ["data fetch", "data list", "firmware build", "firmware run"]


LAYERS = {
    "edgeseg": ROOT / "runtime/edgeseg",
    "edgeseg_train": ROOT / "train/edgeseg_train",
    "edgeseg_export": ROOT / "export/edgeseg_export",
    "edgeseg_firmware": ROOT / "firmware_host/edgeseg_firmware",
}
"""Each may use those before it."""


def references(source, package):
    """The dotted names that code imports, or spells in a string as `files` and `import_module` take them."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield from re.findall(r"\bedgeseg\w*(?:\.\w+)*", node.value)


def users_of(module, folder):
    """The files under `folder` that refer to `module`, or to anything in it."""
    found = set()
    for path in folder.rglob("*.py"):
        package = ".".join(path.relative_to(ROOT).parts[1:-1])
        if any(f"{name}.".startswith(f"{module}.") for name in references(path.read_text(), package)):
            found.add(path)
    return found


@pytest.mark.parametrize(
    "source",
    [
        "import edgeseg_export.c",
        "def late(): from edgeseg_export import c",
        "from .. import c",
        "files('edgeseg_export.c') / 'project'",
        "import_module(f'edgeseg_export.c.{name}')",
    ],
)
def test_every_kind_of_reference_is_seen(source):
    assert "edgeseg_export.c" in references(source, "edgeseg_export.tflite")


@pytest.mark.parametrize(("lower", "upper"), list(combinations(LAYERS, 2)))
def test_imports_run_one_way(lower, upper):
    assert users_of("edgeseg", LAYERS[lower])
    assert not users_of(upper, LAYERS[lower])


def test_the_runtime_imports_no_library_of_the_other_packages():
    assert users_of("numpy", LAYERS["edgeseg"])
    assert not [name for name in ("torch", "wfdb") if users_of(name, LAYERS["edgeseg"])]
    assert {path.name for path in users_of("matplotlib", LAYERS["edgeseg"])} == {
        "plotting.py",
        "segmentation.py",
    }


def test_among_the_sources_only_the_ports_know_the_wire_protocols():
    sources = LAYERS["edgeseg"] / "sources"
    users = users_of("edgeseg.sources.ports.protocols", sources)
    assert users and not [path for path in users if not path.is_relative_to(sources / "ports")]


def test_help_loads_no_heavy_library():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "edgeseg", "--help"], capture_output=True, text=True
    )
    assert "firmware" in result.stdout
    assert not re.findall(
        r"\| +(torch|scipy|wfdb|matplotlib|sklearn|onnxruntime|aiohttp)$", result.stderr, re.MULTILINE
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


def test_bench_reports_each_backend():
    rows = list(map(json.loads, edgeseg("bench", "--model", "nano", "--format", "jsonl").stdout.splitlines()))
    assert [row["backend"] for row in rows] == ["core", "onnxruntime", "litert"]
    assert all(
        0 < row["p50_ms"] <= row["p99_ms"] and row["memory_mb"] > 0 and row["channels"] > 0 for row in rows
    )
