"""Frames laid out as in ProtoCentral's sketches, with a simulated heart."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from boards.frames import envelope
from edgeseg.sources.ports.protocols.protocentral import ProtoCentralDecoder
from support import simulated_ecg

LEADS = (4000 * simulated_ecg(2, 125, channels=3)[0]).astype(int)


def frames_of(layout, rows):
    return [envelope(2, struct.pack(layout, *row)) for row in rows]


def decoded(frames, step):
    decoder, data = ProtoCentralDecoder(), b"".join(frames)
    blocks = [block for at in range(0, len(data), step) for block in decoder.feed(data[at : at + step])]
    reasons = {block.missing for block in blocks if np.isnan(block.samples).any()}
    return decoder.layout, np.concatenate([block.samples for block in blocks]), reasons


@pytest.fixture(params=[1, 2**16], ids=["by the byte", "at once"])
def step(request):
    return request.param


@pytest.mark.parametrize(
    "leads",
    [LEADS, LEADS + 20_000, LEADS + 6_000_000, LEADS * [1, 0, 0] + [0, -(2**23), 0]],
    ids=["about zero", "small and positive", "about mid-scale", "one at a rail"],
)
def test_an_ads1293_has_three_leads_and_a_rate_to_be_measured(leads, step):
    layout, samples, _ = decoded(frames_of("<3i", leads), step)
    assert (layout.channels, layout.fs) == (("ecg", "ecg2", "ecg3"), None)
    assert_array_equal(samples, leads)


def test_a_damaged_ads1293_frame_is_lost_on_every_lead(step):
    frames = frames_of("<3i", LEADS)
    frames[50] = frames[50][:-3]
    _, samples, reasons = decoded(frames, step)
    assert reasons == {"dropped"} and np.isnan(samples[50]).all()
    assert_array_equal(samples[51:], LEADS[51:])


@pytest.mark.parametrize("first_beat", [0, 1, 2, 3, 100])
def test_a_max30003_has_one_lead_whenever_its_heart_rate_changes(first_beat, step):
    rows = [(ecg << 8, *((833, 72) if at >= first_beat else (0, 0))) for at, ecg in enumerate(LEADS[:, 0])]
    layout, samples, _ = decoded(frames_of("<iII", rows), step)
    assert layout.channels == ("ecg",)
    assert_array_equal(samples, LEADS[:, :1] << 8)


def test_a_max86150_gives_its_ecg_and_not_its_light(step):
    layout, samples, _ = decoded(frames_of("<hHH", [(ecg, 40_000, 50_000) for ecg in LEADS[:, 0]]), step)
    assert (layout.channels, layout.fs) == (("ecg",), None)
    assert_array_equal(samples, LEADS[:, :1])


def test_a_healthypi_4_says_when_a_lead_is_off(step):
    rows = [(5, 0), (0, 0), (0, 0x80), (-5, 0), (0, 0x04), (0, 0x18), (7, 0)]
    _, samples, reasons = decoded(frames_of("<h17xB", rows), step)
    assert reasons == {"lead_off"}
    assert_array_equal(samples[:, 0], [5, 0, 0, -5, np.nan, np.nan, 7])
