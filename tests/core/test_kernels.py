"""Every toolchain builds the core without a warning, and every set of kernels gives the same bits."""

import platform
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from edgeseg import compiled
from edgeseg.backends.core import CoreBackend
from edgeseg.backends.int8.graph import read_graph
from edgeseg.backends.int8.program import compile_program
from edgeseg.models import WINDOWED_MODELS, shipped_path
from edgeseg_export.c.library import CORE, STRICT
from edgeseg_export.c.model_source import write_model
from edgeseg_export.tflite.micro import micro_network
from firmware.chips import SANITIZERS, WARNINGS

KERNELS = sorted(CORE.glob("kernels/*.c"))
BINDING = sorted(CORE.with_name("binding").glob("*.c"))
RASPBERRY_PI_OS_32 = ("-march=armv6+fp", "-marm")


def needs(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        pytest.skip(f"needs {', '.join(missing)}")


@pytest.fixture(scope="module")
def build_check(tmp_path_factory):
    folder, graph = tmp_path_factory.mktemp("kernels"), read_graph(shipped_path("edge", ".int8.tflite"))
    write_model(graph, compile_program(graph), folder)
    header = folder / "edgeseg_model.h"  # what is a chip's choice there, the host's target decides here
    header.write_text(re.sub(r"#define EDGESEG_(INCREMENTAL|ALL_FIT_FAST) .*", "", header.read_text()))
    sources = [
        Path(__file__).with_name("check_kernels.c"),
        folder / "edgeseg_model.c",
        CORE / "edgeseg_network.c",
    ]

    def build(compiler, *flags):
        needs(compiler)
        options = [*STRICT, *WARNINGS, "-I", CORE, "-I", folder, *flags]
        subprocess.run([compiler, *options, *sources, *KERNELS, "-o", folder / "check"], check=True)
        return folder / "check"

    return build


def kernels_checked_by(*command):
    needs(command[0])
    return subprocess.check_output(command, text=True).split()


@pytest.mark.parametrize("compiler", [("cc", *SANITIZERS), ("clang", "-O2")], ids=["sanitized", "clang"])
def test_this_processors_kernels(build_check, compiler):
    assert kernels_checked_by(build_check(*compiler)) == compiled.core.usable_kernels()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs a compiler for x86-64")
def test_older_x86_processors_get_what_they_can_run(build_check):
    check = build_check("cc", "-O2")
    assert kernels_checked_by("qemu-x86_64", "-cpu", "Haswell,check=off", check) == ["avx2"]
    assert kernels_checked_by("qemu-x86_64", "-cpu", "Nehalem", check) == []


def test_neon_on_64_bit_arm(build_check):
    check = build_check("aarch64-linux-gnu-gcc", "-O3", "-static")
    assert kernels_checked_by("qemu-aarch64", "-cpu", "cortex-a53", check) == ["neon"]


def test_neon_is_found_at_run_time_on_32_bit_arm(build_check):
    check = build_check("arm-linux-gnueabihf-gcc", "-O3", "-static", *RASPBERRY_PI_OS_32)
    assert kernels_checked_by("qemu-arm", "-cpu", "cortex-a7", check) == ["neon"]
    assert kernels_checked_by("qemu-arm", "-cpu", "cortex-r5f", check) == []


@pytest.mark.parametrize("compiler", ["gcc", "clang", "x86_64-w64-mingw32-gcc", "arm-linux-gnueabihf-gcc"])
def test_the_whole_core_compiles_without_a_warning(compiler, tmp_path):
    needs(compiler)
    flags = [*STRICT, *WARNINGS, "-O2", "-fPIC", "-shared", "-I", CORE, "-o", tmp_path / "core.library"]
    subprocess.run([compiler, *flags, *CORE.glob("*.c"), *KERNELS], check=True)


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
def test_the_binding_compiles_without_a_warning(compiler):
    needs(compiler)
    includes = ["-I", CORE, "-isystem", sysconfig.get_path("include")]
    subprocess.run([compiler, *STRICT, "-Wshadow", "-fsyntax-only", *includes, *BINDING], check=True)


@pytest.mark.parametrize("name", WINDOWED_MODELS)
def test_the_installed_core_is_bit_exact_with_tflite_micro(name):
    path = shipped_path(name, ".int8.tflite")
    graph = read_graph(path)
    levels = np.random.default_rng(0).integers(-128, 128, (3, *graph.input.shape[1:]), np.int8)
    expected = graph.output.quantisation.to_float(micro_network(graph, path.read_bytes())(levels))
    for kernels in ("plain", *compiled.core.usable_kernels()):
        assert np.array_equal(
            CoreBackend(path, kernels).run(graph.input.quantisation.to_float(levels)), expected
        )
