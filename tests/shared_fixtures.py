"""Fixtures that the tests and the benchmarks share."""

import os
import shutil
from pathlib import Path

import pytest

import edgeseg  # noqa: F401 - turns telemetry off before any test imports ONNX Runtime itself
from edgeseg_firmware.cpus import CPUS


@pytest.fixture(scope="session")
def data_root():
    """The folder of real databases and `samples/`."""
    root = os.environ.get("EDGESEG_DATA")
    if not root or not Path(root, "ludb").is_dir():
        pytest.skip("needs the real databases: set EDGESEG_DATA to their folder")
    return Path(root).absolute()


def _needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    if missing:
        pytest.skip(f"needs {', '.join(missing)}")


@pytest.fixture(scope="session")
def c_compiler():
    _needs("cc")


@pytest.fixture(scope="session")
def emulator():
    _needs("arm-none-eabi-gcc", "qemu-system-arm")


@pytest.fixture(params=CPUS)
def cpu(request):
    """Each processor that the firmware is built for."""
    tools = CPUS[request.param].toolchain
    _needs(f"{tools.prefix}gcc", tools.emulator)
    return request.param


@pytest.fixture(scope="session")
def clang():
    _needs("clang")
