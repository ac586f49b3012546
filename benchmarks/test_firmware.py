"""The firmware's size and instructions in emulators, and its accuracy, for which the same C runs natively."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from edgeseg.models import INCREMENTAL_MODELS, SEGMENTERS, shipped_path
from edgeseg.stream import Settings
from edgeseg_export.c.native import compile_c
from edgeseg_firmware.build import PROGRAM, Options, link_image
from edgeseg_firmware.cpus import REFERENCE
from edgeseg_firmware.emulator import qemu_command
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.scoring.databases import pipeline, recordings, score_waves
from firmware.chips import (
    BUDGETS,
    HERE,
    Chip,
    beat_agreement,
    f1,
    feed,
    instructions_a_second,
    on_host,
    with_hum_and_gaps,
)
from hard_cases import f1_of
from tables import row

CHIPS = Path(__file__).with_name("chips")
RP2040JS = "rp2040js@1.4.3"


@pytest.fixture(scope="module")
def chip_of(emulator, tmp_path_factory):
    return cache(lambda name: Chip(shipped_path(name, ".int8.tflite"), tmp_path_factory.mktemp(name)))


def lead_at(data_root, fs, seconds=20):
    return resample_poly(DATABASES["mitdb"].load(data_root / "mitdb/100").signal[: 360 * seconds, 0], fs, 360)


@pytest.mark.parametrize("name", SEGMENTERS)
def test_size_and_instructions(chip_of, data_root, cpu, name):
    chip, rates = chip_of(name), (250, 500) if name in INCREMENTAL_MODELS else (250,)
    image = chip.image(cpu=cpu)
    loads = [
        feed(chip.emulated(cpu=cpu), with_hum_and_gaps(lead_at(data_root, fs), fs), fs)[1] for fs in rates
    ]
    sizes = image.flash_bytes / 1024, image.ram_bytes / 1024
    millions = (instructions_a_second(chip, load) / 1e6 for load in loads)
    row(name, cpu, "KB", *sizes, "M a second", *millions, "busiest step", loads[0].busiest_window_ns / 1e6)
    assert cpu != "cortex-m4" or np.less_equal((*sizes, loads[0].busiest_window_ns), BUDGETS[name]).all()


@pytest.mark.parametrize("name", INCREMENTAL_MODELS)
def test_cycles_on_an_rp2040(chip_of, data_root, tmp_path, monkeypatch, name):
    if not shutil.which("npm"):
        pytest.skip("needs Node.js and npm")
    subprocess.run(["npm", "install", "--silent", "--prefix", tmp_path, RP2040JS], check=True)
    monkeypatch.setitem(os.environ, "NODE_PATH", str(tmp_path / "node_modules"))
    chip, signal = chip_of(name), with_hum_and_gaps(lead_at(data_root, 250), 250)
    image = chip.image(cpu="cortex-m0plus", board=CHIPS / "board_rp2040js.c")
    events, load = feed(["node", CHIPS / "rp2040.js", image.elf.with_suffix(".bin")], signal, 250)
    row(
        name,
        "M cycles a second",
        instructions_a_second(chip, load) / 1e6,
        "busiest step",
        load.busiest_window_ns / 1e6,
    )
    assert f1(beat_agreement(events, on_host(name, signal, 250))) == 100


def test_pan_tompkins_instructions(chip_of, data_root, tmp_path, cpu):
    chip, program = chip_of("pico"), [*PROGRAM, CHIPS / "pan_tompkins.c"]
    image = link_image(
        tmp_path, program, Options(cpu=cpu), tmp_path / "firmware.elf", ("-I", chip.library / "src")
    )
    events, load = feed(qemu_command(image.elf, True, cpu=cpu), lead_at(data_root, 250), 250)
    row("Pan–Tompkins", cpu, f"{instructions_a_second(chip, load) / 1e6:.3f}M a second")
    assert events[-1].beats > 20


def test_pan_tompkins_accuracy(chip_of, data_root, tmp_path):
    includes = "-I", chip_of("pico").library / "src", "-I", REFERENCE
    sources = *PROGRAM, CHIPS / "pan_tompkins.c", HERE / "board_posix.c"
    compile_c("cc", tmp_path, ["-O2", *Options().defines(), *includes, *sources, "-o", tmp_path / "baseline"])

    def run(signal, _fs):
        return feed([tmp_path / "baseline"], resample_poly(signal, 250, 360, padtype="line"), 250)[0]

    score = f1_of(run, recordings(DATABASES["mitdb"], data_root, "test"))
    row("Pan–Tompkins", "beat F1", score)
    assert score > 97


@pytest.mark.parametrize("name", SEGMENTERS)
def test_agreement_with_the_host(chip_of, data_root, name):
    command = chip_of(name).native()
    leads = [each.signal[: 360 * 300, 0] for each in recordings(DATABASES["mitdb"], data_root, "test")]
    signal = np.column_stack(leads)
    agreement = f1(beat_agreement(feed(command, signal, 360)[0], on_host(name, signal, 360)))
    own = score_waves(lambda signal, fs: feed(command, signal, fs)[0], data_root, "test")
    host = score_waves(pipeline(Settings(name)), data_root, "test")
    row(name, "beat agreement", agreement, "LUDB mean F1", own["mean_f1"], "on the host", host["mean_f1"])
    assert agreement >= 99.5 and abs(own["mean_f1"] - host["mean_f1"]) <= 0.5
