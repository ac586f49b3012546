"""Assembles the C folder: the hand-written library, its constants and the model."""

import shutil
from importlib.resources import files
from pathlib import Path

from edgeseg import __version__
from edgeseg.backends.int8.graph import Graph
from edgeseg.backends.int8.layers import lower
from edgeseg_export.c.constants import write_constants
from edgeseg_export.c.model_source import Footprint, write_model

_PROJECT = Path(__file__).with_name("project")
_PACKAGE = Path(str(files("edgeseg")))
# A wheel carries the core's sources inside the package; in a checkout they lie beside it.
CORE = _PACKAGE / "core" if (_PACKAGE / "core").is_dir() else _PACKAGE.with_name("core")
STRICT = ("-std=c99", "-Wall", "-Wextra", "-Werror")


def write_library(graph: Graph, folder: Path) -> Footprint:
    layers = lower(graph)
    # Only the contents are copied, since an installed package may be read-only.
    targets = {source: folder / source.relative_to(_PROJECT) for source in _PROJECT.rglob("*.*")}
    targets |= {source: folder / "src" / source.name for source in CORE.glob("*.[ch]")}
    for source, target in targets.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    manifest = folder / "library.properties"
    manifest.write_text(manifest.read_text().replace("$version", __version__))
    write_constants(folder / "src")
    return write_model(graph, layers, folder / "src")
