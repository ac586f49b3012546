"""Signals that are not a resting adult's ECG, on the test side. Prints their table in docs/accuracy.md.

Each asserts its aim, so it fails where that table shows a miss.
"""

from itertools import product

import numpy as np
import pytest

import hard_cases
from edgeseg.stream import Settings
from edgeseg_train.datasets.ventricular import VENTRICULAR
from edgeseg_train.scoring.databases import pipeline
from hard_cases import recordings_of
from support import of_type
from tables import row


@pytest.fixture(
    params=["edge analyze", "edge stream", "nano analyze", "nano stream", "flow stream", "pico stream"]
)
def tool(request):
    return request.param


@pytest.fixture
def run(tool):
    model, mode = tool.split()
    return pipeline(Settings(model, 0.25 if mode == "stream" else None))


@pytest.mark.parametrize("leads", ["all leads", "lead II"])
def test_p_waves_in_noise(data_root, tool, run, leads):
    ludb, lead = recordings_of("ludb", data_root, "test"), 1 if leads == "lead II" else None
    assumed = [
        hard_cases.p_share_in_noise(run, ludb, size, True, lead) for size in (0.005, 0.01, 0.02, 0.05, 0.1)
    ]
    real = hard_cases.p_share_in_noise(run, ludb, 0.02, False, lead)
    row(tool, leads, "drawn over", *assumed, "real", real)
    assert max(assumed) <= 10 and real >= 92


def test_p_waves_in_fibrillation(data_root, tool, run):
    shares = hard_cases.p_share_in_fibrillation(run, recordings_of("mitdb", data_root, "test"))
    row(tool, "P in fibrillation", *shares)
    assert max(shares) <= 3


def test_records_played_faster(data_root, tool, run):
    mitdb = recordings_of("mitdb", data_root, "test")
    scores = [hard_cases.faster_f1(run, mitdb, factor) for factor in (1.5, 2, 2.5)]
    row(tool, "worst record", *(f"{min(each.values()):.2f} ({min(each, key=each.get)})" for each in scores))
    assert min(min(each.values()) for each in scores) >= 99


def test_a_testers_triangles(tool, run):
    wrong = []
    for width, rate in product((0.04, 0.06, 0.08, 0.1, 0.12), (30, 60, 120, 200)):
        signal, peaks = hard_cases.triangles(width, rate)
        if len(of_type(run(signal[:, None], 500), "beat")) != len(peaks):
            wrong.append((width, rate))
    row(tool, f"{len(wrong)} of 20 miscounted", wrong)
    assert not wrong


def test_scenes(data_root, tool, run):
    scores = {
        name: hard_cases.f1_of(run, own) for name, own in hard_cases.scenes_of(data_root, "test").items()
    }
    row(tool, *(f"{name} {f1:.2f}" for name, f1 in scores.items()))
    assert min(scores.values()) >= 98


def test_channels_that_are_no_ecg(data_root, tool, run):
    shares = hard_cases.good_share_of_pulses(run, recordings_of("cinc2015", data_root, "test"))
    row(tool, *(f"{name} {share:.2f}" for name, share in shares.items()))
    assert max(shares.values()) <= 2


def test_heart_rate_in_ventricular_episodes(data_root, tool, run):
    rates, seconds = hard_cases.heart_rates_in(run, recordings_of("vfdb", data_root, "test"), VENTRICULAR)
    plausible = np.count_nonzero(rates < 100)
    row(
        tool,
        f"{seconds} s",
        f"{len(rates)} beats",
        f"{np.isfinite(rates).sum()} rates",
        f"{plausible} under 100",
    )
    assert len(rates) >= seconds  # a tachycardia must not pass for no heartbeat
    assert plausible <= 0.01 * seconds
