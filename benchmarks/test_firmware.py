"""The firmware's size and instructions in QEMU, and its accuracy, for which the same C runs natively."""

import numpy as np
import pytest

from edgeseg.models import SEGMENTERS, shipped_path
from edgeseg.stream import Settings
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.scoring.databases import pipeline, recordings, score_waves
from firmware.chips import BUDGETS, PROBE, Chip, beat_agreement, f1, feed, on_host
from tables import row


@pytest.fixture(scope="module", params=SEGMENTERS)
def chip(request, emulator, tmp_path_factory):
    return Chip(shipped_path(request.param, ".int8.tflite"), tmp_path_factory.mktemp(request.param))


def test_size_and_instructions(chip, data_root):
    name, image, window = chip.graph.description.name, chip.image(), np.zeros((1, 512, 1), np.int8)
    _, load = feed(chip.emulated(), DATABASES["mitdb"].load(data_root / "mitdb/100").signal[:7200, 0], 360)
    row(
        name,
        "flash KB",
        image.flash_bytes / 1024,
        "RAM KB",
        image.ram_bytes / 1024,
        "stack used",
        load.stack_bytes,
    )
    row(
        "M instructions a window: mean",
        load.total_ns / load.windows / 1e6,
        "most",
        load.busiest_window_ns / 1e6,
    )
    for dsp, live_end in ((False, False), (True, False), (True, True)):
        count = chip.probe(chip.emulated(PROBE, dsp=dsp), window, live_end)[1]
        row(f"network alone: DSP kernels {dsp}, live end only {live_end}", count / 1e6)
    assert np.less_equal(
        (image.flash_bytes / 1024, image.ram_bytes / 1024, load.busiest_window_ns), BUDGETS[name]
    ).all()


def test_agreement_with_the_host(chip, data_root):
    name, command = chip.graph.description.name, chip.native()
    leads = [each.signal[: 360 * 300, 0] for each in recordings(DATABASES["mitdb"], data_root, "test")]
    signal = np.column_stack(leads)
    agreement = f1(beat_agreement(feed(command, signal, 360)[0], on_host(name, signal, 360)))
    own = score_waves(lambda signal, fs: feed(command, signal, fs)[0], data_root, "test")
    host = score_waves(pipeline(Settings(name)), data_root, "test")
    row(name, "beat agreement", agreement, "LUDB mean F1", own["mean_f1"], "on the host", host["mean_f1"])
    row("mean errors in ms", *(boundary["error_mean_ms"] for boundary in own["boundaries"].values()))
    assert agreement >= 99.5 and abs(own["mean_f1"] - host["mean_f1"]) <= 0.5
