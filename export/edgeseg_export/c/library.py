"""Assembles the C folder: the core as a chip needs it, and the model."""

import re
import shutil
from importlib.resources import files
from pathlib import Path

from edgeseg import __version__
from edgeseg.backends.int8.graph import Graph
from edgeseg.backends.int8.program import compile_program
from edgeseg_export.c.model_source import Footprint, write_model
from edgeseg_export.c.text import defines, header

_PROJECT = Path(__file__).with_name("project")
_PACKAGE = Path(str(files("edgeseg")))
# A wheel carries the core's sources inside the package; in a checkout they lie beside it.
CORE = _PACKAGE / "core" if (_PACKAGE / "core").is_dir() else _PACKAGE.with_name("core")
STRICT = ("-std=c99", "-Wall", "-Wextra", "-Werror")
_CHIP_KERNELS = (
    *(f"edgeseg_kernels_{name}.c" for name in ("plain", "portable", "dsp", "helium")),
    "edgeseg_dsp_scaling.h",
)
# A library is often written over an older one, where a file that had changed its name would stay and clash.
_FIRST_NAMES = {"edgeseg_kernels_plain.c": "edgeseg_kernels.c", "edgeseg_timeline.c": "edgeseg_stitch.c"}


def _version_header() -> str:
    numbers = dict(zip(("MAJOR", "MINOR", "PATCH"), re.findall(r"\d+", __version__), strict=False))
    values = {
        "VERSION": f'"{__version__}"',
        **{f"VERSION_{part}": number for part, number in numbers.items()},
    }
    return header("version", "The release of edgeseg that this library is from.", defines(values))


def write_library(graph: Graph, folder: Path) -> Footprint:
    program = compile_program(graph)
    # By name, so that a file in chip/ takes the place of the host's.
    core = [
        *CORE.glob("*.[ch]"),
        *(CORE / "kernels" / name for name in _CHIP_KERNELS),
        *CORE.glob("chip/*.[ch]"),
    ]
    sources = {folder / "src" / _FIRST_NAMES.get(source.name, source.name): source for source in core}
    sources |= {
        folder / source.relative_to(_PROJECT): source for source in _PROJECT.rglob("*") if source.is_file()
    }
    # Only the contents are copied, since an installed package may be read-only.
    for target, source in sources.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    manifest = folder / "library.properties"
    manifest.write_text(manifest.read_text().replace("$version", __version__))
    (folder / "src/edgeseg_version.h").write_text(_version_header())
    return write_model(graph, program, folder / "src")
