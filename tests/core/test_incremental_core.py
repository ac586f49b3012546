"""For an incremental model too, the C core gives what the Python reference and TensorFlow Lite Micro give."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.comparing import Comparison, in_python, troubled_hearts, with_faults
from edgeseg.backends.core import CoreBackend
from edgeseg.backends.int8.graph import read_graph
from edgeseg.compiled.preprocessing import filter_signals, resample
from edgeseg.errors import InputError
from edgeseg.limits import TIME_SCALES
from edgeseg.models import INCREMENTAL_MODELS, shipped_path
from edgeseg.models.description import BLOCK
from edgeseg.simulate.heart import Heart
from edgeseg_export.tflite.micro import micro_on_floats
from edgeseg_train.datasets.physionet import DATABASES
from small_animals import hum
from support import of_type, simulated_ecg

seeds = st.integers(0, 2**32)


@pytest.mark.parametrize(("latency", "triggers"), [(0.25, True), (0.25, False), (0.6, False), (None, False)])
def test_arrhythmia_noise_gaps_and_clipping(latency, triggers):
    comparison = Comparison(troubled_hearts(), 250, "pico", latency=latency, triggers=triggers)
    comparison.check()
    assert (
        of_type(comparison.events, "gap") and (len(of_type(comparison.events, "trigger")) > 100) == triggers
    )


@settings(max_examples=10)
@given(
    seed=seeds,
    fs=st.sampled_from([50, 62.5, 100, 256.3, 640]),
    rate=st.integers(25, 220),
    unit=st.sampled_from([1e-12, 1, 1e9]),
    latency=st.sampled_from([0.15, 0.25, 0.6]),
)
def test_simulated_faults(seed, fs, rate, unit, latency):
    signal, _ = simulated_ecg(15, fs, 2, Heart(rate=rate, seed=seed), noise=0.05)
    signal = unit * with_faults(signal, fs, np.random.default_rng(seed))
    Comparison(signal, fs, "pico", latency=latency, triggers=True).check()


@pytest.mark.parametrize("latency", [0.25, None])
def test_the_classifiers_see_the_same_timeline(latency):
    signal, _ = simulated_ecg(35, heart=Heart(ectopic_every=4))
    comparison = Comparison(signal, 250, "pico", latency=latency, classify=True)
    comparison.check()
    assert of_type(comparison.events, "beat_class") and of_type(comparison.events, "rhythm")


@pytest.mark.parametrize("mains", ["auto", "50", "off"])
@pytest.mark.parametrize(("fs", "subject"), [(62.5, "human"), (128, "human"), (360, "human"), (1000, "rat")])
def test_the_filters_under_hum(fs, subject, mains):
    slowed_fs = fs / TIME_SCALES[subject]
    signal, _ = simulated_ecg(12, slowed_fs, channels=2)
    signal += hum(len(signal), fs, 50.1) * [1, 5]
    signal[300:303] = signal[500:560, 1] = np.nan
    samples = resample(signal, slowed_fs)
    ours, theirs = (
        filter_signals(samples, fs, mains, subject),
        in_python(lambda: filter_signals(samples, fs, mains, subject)),
    )
    np.testing.assert_allclose(ours.inputs, theirs.inputs, atol=2e-3)
    np.testing.assert_allclose(ours.trace, theirs.trace, atol=2e-3)
    assert np.array_equal(ours.missing, theirs.missing) and ours.missing.any()
    assert (ours.trace[:, -250:].std(axis=1) < 0.4).all() == (mains != "off")


@pytest.mark.parametrize("name", INCREMENTAL_MODELS)
def test_it_is_bit_exact_with_tflite_micro_over_a_whole_recording(data_root, name):
    path, recording = shipped_path(name, ".int8.tflite"), DATABASES["mitdb"].load(data_root / "mitdb/203")
    inputs = filter_signals(resample(recording.signal[:, :1], recording.fs)).inputs
    graph = read_graph(path)
    before = graph.input.quantisation
    inputs = before.to_float(before.to_int8(inputs[:, : inputs.shape[1] // BLOCK * BLOCK]))
    assert np.array_equal(CoreBackend(path).run(inputs), micro_on_floats(graph, path.read_bytes())(inputs))


@settings(max_examples=60)
@given(seed=seeds)
def test_a_damaged_file_is_refused_or_runs_within_its_memory(tmp_path_factory, seed):
    data, rng = bytearray(shipped_path("pico", ".int8.tflite").read_bytes()), np.random.default_rng(seed)
    for place in rng.integers(len(data) // 2, len(data), 3) // 4 * 4:  # among the operators and the shapes
        data[place] = rng.choice([0, 1, 2, 3, 4, 8, 255])
    path = tmp_path_factory.getbasetemp() / "damaged.tflite"
    path.write_bytes(data)
    try:
        backend = CoreBackend(path)
    except InputError:
        return
    assert backend.run(np.ones((1, 2048, 2), np.float32)).shape == (1, 2048, 6)
