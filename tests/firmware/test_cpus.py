"""Each processor, compiler and set of kernels, in QEMU."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from edgeseg_export.c.library import STRICT
from edgeseg_firmware.build import Options, link_image
from edgeseg_firmware.cpus import CPUS
from edgeseg_firmware.emulator import qemu_command
from edgeseg_train.datasets.physionet import DATABASES
from firmware.chips import (
    PLAIN_KERNELS,
    PROBE,
    beat_agreement,
    behind_a_port,
    f1,
    feed,
    instructions_a_second,
    on_host,
    with_hum_and_gaps,
)
from support import edgeseg, parse_events, refusal, simulated_ecg

pytestmark = pytest.mark.usefixtures("emulator")

MOST_INSTRUCTIONS = {
    "flow": {"cortex-m0plus": 25e6, "cortex-m4": 4.5e6, "cortex-m55": 3e6, "rv32imc": 25e6},
    "pico": {"cortex-m0plus": 10e6, "cortex-m4": 1.5e6, "cortex-m55": 1.5e6, "rv32imc": 10e6},
}
"""A second, from samples to events, at the firmware's default rate."""


@pytest.mark.parametrize("name", ["nano", "pico"])
def test_its_kernels_are_bit_exact(chip_of, cpu, name):
    assert chip_of(name).is_bit_exact(chip_of(name).emulated(PROBE, cpu=cpu))


@pytest.mark.parametrize("name", MOST_INSTRUCTIONS)
def test_it_finds_the_hosts_beats_within_its_budget(chip_of, data_root, cpu, name):
    chip, lead = chip_of(name), DATABASES["mitdb"].load(data_root / "mitdb/101").signal[: 360 * 12, 0]
    signal = with_hum_and_gaps(np.interp(np.arange(0, len(lead), 1.44), np.arange(len(lead)), lead), 250)
    events, load = feed(chip.emulated(cpu=cpu), signal, 250)
    agreement = beat_agreement(events, on_host(name, signal, 250))
    assert f1(agreement) == 100 and agreement[0] > 10
    assert 0.3 < instructions_a_second(chip, load) / MOST_INSTRUCTIONS[name][cpu] <= 1
    assert load.stack_bytes < Options(cpu=cpu).stack_bytes - 160  # an interrupt may come on top


def test_run_takes_a_windowed_model_to_it(cpu, tmp_path):
    np.save(tmp_path / "ecg.npy", simulated_ecg(3)[0])
    arguments = "--file", tmp_path / "ecg.npy", "--fs", 250, "--model", "nano"
    chip, host = edgeseg("firmware", "run", "--cpu", cpu, *arguments), edgeseg("stream", *arguments)
    times = [[beat["time"] for beat in parse_events(each.stdout, "beat")] for each in (chip, host)]
    assert CPUS[cpu].title in chip.stderr and len(times[0]) > 2 and times[0] == times[1]


def test_its_board_analyses_its_own_input(cpu, tmp_path):
    edgeseg("firmware", "build", "--model", "pico", "--triggers", "--cpu", cpu, "--out", tmp_path)
    with behind_a_port(qemu_command(tmp_path / "firmware.elf", True, "pty", cpu)) as port:
        output = edgeseg("firmware", "run", "--port", port, "--duration", 3, "--triggers").stdout
    intervals = [beat["rr"] for beat in parse_events(output, "beat")[1:]]
    assert len(intervals) >= 2 and intervals == pytest.approx([0.8] * len(intervals), abs=0.01)
    assert len(parse_events(output, "trigger")) >= 2


@pytest.mark.parametrize("name", ["nano", "pico"])
@pytest.mark.parametrize(
    "flags", [("-O0", "-fno-lto"), ("-O3",), ("-mno-unaligned-access",), PLAIN_KERNELS], ids=" ".join
)
def test_other_flags_give_the_same_bits(chip_of, name, flags):
    assert chip_of(name).is_bit_exact(chip_of(name).emulated(PROBE, flags=flags))


@pytest.mark.parametrize("cpu", ["cortex-m0plus", "cortex-m55", "rv32imc"], indirect=True)
def test_a_debug_build_links(chip_of, cpu):
    assert chip_of("pico").image(flags=("-O0", "-fno-lto"), cpu=cpu).flash_bytes > 50_000


@pytest.mark.parametrize("name", ["nano", "pico"])
@pytest.mark.parametrize(
    ("cpu", "level"), [("cortex-m4", "-O0"), ("cortex-m4", "-O2"), ("cortex-m55", "-O2")]
)
def test_clang_gives_the_same_bits(chip_of, clang, tmp_path, name, cpu, level):
    chip, gcc = chip_of(name), CPUS[cpu].toolchain.tool("gcc")
    libc = subprocess.check_output([gcc, "-print-file-name=libc.a"], text=True).strip()
    headers = next(
        path for path in (Path(libc).parents[1] / "include", Path("/usr/include/newlib")) if path.is_dir()
    )
    target = [
        "--target=arm-none-eabi",
        *CPUS[cpu].flags,
        "-fshort-enums",
        "-ffunction-sections",
        "-isystem",
        headers,
    ]
    sources = sorted((chip.library / "src").glob("*.c"))
    subprocess.run(["clang", *STRICT, *target, level, "-c", *sources], cwd=tmp_path, check=True)
    program, flags = [*PROBE, *tmp_path.glob("*.o")], ("-I", chip.library / "src", "-Wl,-z,noexecstack")
    image = link_image(tmp_path, program, Options(cpu=cpu), tmp_path / "probe.elf", flags)
    assert chip.is_bit_exact(qemu_command(image.elf, cpu=cpu))


def test_refusals(tmp_path):
    assert "firmware build" in refusal("firmware", "run", "--port", "/dev/null", "--cpu", "rv32imc")
    building = "firmware", "build", "--out", tmp_path / "out"
    assert "drop --cpu" in refusal(*building, "--board", "stm32f405", "--cpu", "rv32imc")
    assert "gcc-riscv64-unknown-elf" in refusal(*building, "--cpu", "rv32imc", env={"PATH": str(tmp_path)})
