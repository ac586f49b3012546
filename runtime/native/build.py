"""The build hook that compiles `edgeseg._native`. If it cannot, edgeseg is installed without."""

import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_SOURCES = Path(__file__).parent
# Contraction is off so that `rounded` sees the very product it checks.
_FLAGS = ["-std=c++17", "-O3", "-g0", "-fvisibility=hidden", "-ffp-contract=off"]
_VECTORISING = ["-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"]


def _compile(folder: str) -> Path | None:
    try:
        import pybind11
        from setuptools import Distribution, Extension
    except ImportError:  # a build without isolation
        return None
    extension = Extension(
        "_native",
        [str(_SOURCES / "module.cpp")],
        include_dirs=[pybind11.get_include()],
        extra_compile_args=["/std:c++17", "/utf-8"] if sys.platform == "win32" else _FLAGS + _VECTORISING,
        language="c++",
        optional=True,
    )
    command: Any = Distribution({"ext_modules": [extension]}).get_command_obj("build_ext")
    command.build_lib = command.build_temp = folder
    command.ensure_finalized()
    command.run()
    built = Path(command.get_ext_fullpath("_native"))
    return built if built.exists() else None


class NativeHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.mkdtemp()
        if not (built := _compile(self._folder)):
            self.app.display_warning("edgeseg's core could not be compiled; it will run more slowly")
        elif version == "editable":
            target = Path(self.root, "runtime/edgeseg", built.name)
            target.unlink(missing_ok=True)  # a running program may have the old one mapped
            shutil.copy(built, target)
        else:
            build_data["force_include"][os.fspath(built)] = f"edgeseg/{built.name}"
            build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._folder)
