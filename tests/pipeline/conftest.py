from functools import partial

import numpy as np
import pytest

from edgeseg import segment
from edgeseg.models import INCREMENTAL_MODELS
from edgeseg_train.datasets.physionet import DATABASES
from support import simulated_ecg, stream_events


@pytest.fixture(params=["stream", "segment", "flow", "pico"])
def events_of(request):
    """The live and the offline path, and the incremental models, as a function of a signal and its rate."""
    if request.param == "segment":
        return lambda signal, fs, **options: segment(signal, fs, **options).events
    return stream_events if request.param == "stream" else partial(stream_events, model=request.param)


@pytest.fixture
def settling_s(request, events_of):
    """An incremental model cannot look ahead, so it may lose the beats before it has found strong hum."""
    return 3.5 * (request.node.callspec.params["events_of"] in INCREMENTAL_MODELS)


@pytest.fixture(scope="session")
def real_ecg(data_root):
    """30 s of a real lead at 360 Hz, with a QRS of 1 from peak to peak, and its labelled beats."""
    recording = DATABASES["mitdb"].load(data_root / "mitdb" / "101")
    first, last = 360 * 20, 360 * 50
    lead = recording.signal[first:last, 0]
    beats = recording.beats.samples
    return lead / np.ptp(lead), (beats[(beats >= first) & (beats < last)] - first) / 360


@pytest.fixture(params=["simulated", "real"])
def ecg(request):
    """One channel at 360 Hz, and its true beats."""
    if request.param == "real":
        return request.getfixturevalue("real_ecg")
    signal, beats = simulated_ecg(30, 360)
    return signal[:, 0], beats
