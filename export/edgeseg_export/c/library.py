"""Assembles the C folder: the hand-written library, its constants and the model."""

import shutil
from importlib.resources import files
from pathlib import Path

from edgeseg import __version__
from edgeseg_export.c.constants import write_constants
from edgeseg_export.c.layers import lower
from edgeseg_export.c.model_source import Footprint, write_model
from edgeseg_export.tflite.graph import Graph

SOURCES = Path(str(files("edgeseg_firmware")))
STRICT = ("-std=c99", "-Wall", "-Wextra", "-Werror")


def write_library(graph: Graph, folder: Path) -> Footprint:
    layers = lower(graph)
    # Only the contents are copied, since an installed package may be read-only.
    for source in sorted((SOURCES / "library").rglob("*.*")):
        target = folder / source.relative_to(SOURCES / "library")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    manifest = folder / "library.properties"
    manifest.write_text(manifest.read_text().replace("$version", __version__))
    write_constants(folder / "src")
    return write_model(graph, layers, folder / "src")
