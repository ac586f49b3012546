"""The C library as its users meet it: the Arduino example, counts as input, its version and its licence."""

import subprocess

import numpy as np
import pytest

from edgeseg import __version__
from edgeseg.simulate.heart import Heart
from edgeseg_export.c.library import STRICT
from edgeseg_export.c.native import compile_c
from firmware.chips import HERE, SANITIZERS
from support import simulated_ecg


@pytest.fixture(scope="module", params=["nano", "pico"])
def sketch(request, chip_of, tmp_path_factory):
    """Runs HeartRate.ino on a heart at 90 a minute, the board being busy for `busy_us` in each 100 ms."""
    library, folder = chip_of(request.param).library, tmp_path_factory.mktemp("sketch")
    subprocess.run(["cc", *STRICT, "-O1", "-c", *(library / "src").glob("*.c")], cwd=folder, check=True)
    flags = [
        "-std=c++11",
        "-Wall",
        "-Wextra",
        "-Werror",
        f"-I{library}/src",
        "-include",
        HERE / "arduino/Arduino.h",
    ]
    sources = [
        *folder.glob("*.o"),
        HERE / "arduino/board.cpp",
        "-xc++",
        library / "examples/HeartRate/HeartRate.ino",
    ]
    subprocess.run(["c++", *flags, *sources, "-o", folder / "sketch"], check=True)
    signal, _ = simulated_ecg(12, 1000, heart=Heart(rate=90, variability=0))
    counts = "\n".join(map(str, np.round(512 + 200 * signal[:, 0]).astype(int)))
    return lambda busy_us: subprocess.check_output([folder / "sketch", str(busy_us)], input=counts, text=True)


@pytest.mark.parametrize("busy_us", [0, 15_000])
def test_the_sketch_prints_the_heart_rate(sketch, busy_us):
    rates = list(map(float, sketch(busy_us).split()))
    assert len(rates) >= 15 and rates == pytest.approx([90] * len(rates), abs=4)


def test_the_sketch_says_when_the_board_is_too_slow(sketch):
    assert sketch(70_000).count("overloaded") == 1


def test_counts_give_the_events_of_floats(chip_of, tmp_path):
    compile_c("cc", chip_of("pico").library, [*SANITIZERS, HERE / "counts.c", "-o", tmp_path / "counts"])
    counts = np.round(9000 * simulated_ecg(10, channels=2)[0]).astype(np.int16)
    *runs, gap = subprocess.check_output(tmp_path / "counts", input=counts.tobytes()).decode().splitlines()
    assert len(runs) == 3 and len(set(runs)) == 1
    assert runs[0].count("beat") > 20 and runs[0].endswith(__version__) and gap == "gap:1:0:1"


def test_it_carries_the_projects_licence(chip_of):
    assert (chip_of("pico").library / "LICENSE").read_text() == (HERE.parents[1] / "LICENSE").read_text()


def test_an_8_bit_chip_is_told_that_it_will_not_do(chip_of, clang):
    command = ["clang", "--target=avr", "-mmcu=atmega328p", "-ffreestanding", "-fsyntax-only", "-w"]
    result = subprocess.run(
        [*command, chip_of("pico").library / "src/edgeseg.h"], capture_output=True, text=True
    )
    assert result.returncode and "needs a 32-bit chip" in result.stderr
