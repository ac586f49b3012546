"""The build hook that compiles `edgeseg._core`. If it cannot, edgeseg is installed without."""

import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_BINDING = Path(__file__).parent
_CORE = _BINDING.with_name("core")
# Without contraction, every processor rounds alike.
_FLAGS = [
    "-std=c99",
    "-O3",
    "-g0",
    "-fvisibility=hidden",
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-wrapv",
]


def _compile(folder: str) -> Path | None:
    try:
        from setuptools import Distribution, Extension
    except ImportError:  # a build without isolation
        return None
    sources = [path for part in (_BINDING, _CORE, _CORE / "kernels") for path in sorted(part.glob("*.c"))]
    extension = Extension(
        "_core",
        list(map(str, sources)),
        include_dirs=[str(_CORE)],
        extra_compile_args=["/std:c11"] if sys.platform == "win32" else _FLAGS,
        libraries=[] if sys.platform == "win32" else ["m"],
        extra_link_args=["-s"] if sys.platform == "linux" else [],  # the device install has no room to spare
        py_limited_api=True,
        optional=True,
    )
    command: Any = Distribution({"ext_modules": [extension]}).get_command_obj("build_ext")
    command.build_lib = command.build_temp = folder
    command.ensure_finalized()
    command.run()
    built = Path(command.get_ext_fullpath("_core"))
    return built if built.exists() else None


def _abi3_tag() -> str:
    """One wheel serves Python 3.11 and every later one."""
    from packaging.tags import platform_tags

    # The others would promise an older C library than the one it was built with.
    platforms = [tag for tag in platform_tags() if "manylinux" not in tag and "musllinux" not in tag]
    return f"cp311-abi3-{platforms[0]}"


class CoreHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = tempfile.mkdtemp()
        built = _compile(self._folder)
        if not built:
            self.app.display_warning("edgeseg's core could not be compiled; it will run more slowly")
        if version == "editable":
            if built:
                target = Path(self.root, "runtime/edgeseg", built.name)
                target.unlink(missing_ok=True)  # a running program may have the old one mapped
                shutil.copy(built, target)
            return
        build_data["force_include"][os.fspath(_CORE)] = "edgeseg/core"  # `export` copies it to chips
        if built:
            build_data["force_include"][os.fspath(built)] = f"edgeseg/{built.name}"
            build_data.update(pure_python=False, tag=_abi3_tag())

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._folder)
