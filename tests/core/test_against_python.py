"""The C core gives what the Python reference gives."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from core.comparing import WEIGHTS, Comparison, in_python, troubled_hearts, with_faults
from edgeseg import Beat, Consensus, Gap, Start, Wave
from edgeseg.compiled import preprocessing
from edgeseg.limits import TIME_SCALES
from edgeseg.models.description import WINDOW, ModelDescription
from edgeseg.pipeline.condition import Conditioner
from edgeseg.pipeline.resample import resample
from edgeseg.simulate.heart import Heart
from edgeseg.sinks.jsonl import line_writer, plain_lines
from edgeseg.sources.ports.protocols.fields import parse, parse_table
from edgeseg_train.datasets.noise import read_noise
from edgeseg_train.datasets.physionet import DATABASES
from small_animals import SPEEDS, hum
from support import assert_same_beats, of_type, simulated_ecg, stream_events, times_of

LATENCIES = [0.25, None]
TERMS = [(decision, term) for decision, part in WEIGHTS._asdict().items() for term in part._fields]
seeds = st.integers(0, 2**32)


def test_the_constants_are_the_pythons():
    files = runpy.run_path(Path(__file__).parents[2] / "runtime/write_constants.py")["generated_files"]()
    assert [path.name for path, text in files.items() if path.read_text() != text] == [], (
        "run: make constants"
    )


@pytest.fixture(scope="module", params=LATENCIES)
def troubled(request):
    return Comparison(troubled_hearts(), 250, latency=request.param)


@pytest.fixture(scope="module")
def troubled_offline():
    return Comparison(troubled_hearts(), 250, latency=None)


def test_arrhythmia_noise_gaps_and_clipping(troubled):
    troubled.check()
    assert {event.status for event in of_type(troubled.events, "quality")} >= {"good", "noisy", "saturated"}
    assert of_type(troubled.events, "gap")


@pytest.mark.parametrize(("decision", "term"), TERMS)
def test_the_comparison_notices_a_missing_term(troubled_offline, decision, term):
    without = getattr(WEIGHTS, decision)._replace(**{term: 0})
    with pytest.raises(AssertionError):
        troubled_offline.check(WEIGHTS._replace(**{decision: without}))


@pytest.mark.parametrize("latency", LATENCIES)
@pytest.mark.parametrize("record", ["106", "107", "203", "207"])
def test_hard_records_in_noise(data_root, record, latency):
    leads = DATABASES["mitdb"].load(data_root / "mitdb" / record).signal[: 360 * 120]
    noise = read_noise(data_root, "em", "train", 360)[: len(leads)]
    signal = np.column_stack([leads, leads + 0.3 * noise / noise.std()])
    comparison = Comparison(
        with_faults(signal, 360, np.random.default_rng(int(record))), 360, latency=latency
    )
    comparison.check()
    assert len(of_type(comparison.events, "consensus")) > 50 and of_type(comparison.events, "gap")


@settings(max_examples=20)
@given(
    seed=seeds,
    fs=st.sampled_from([50, 62.5, 100, 256.3, 640]),
    rate=st.integers(25, 220),
    channels=st.integers(1, 3),
    unit=st.sampled_from([1e-12, 1, 1e9]),
    latency=st.sampled_from([0.15, 0.25, 0.6, None]),
)
def test_simulated_faults(seed, fs, rate, channels, unit, latency):
    signal, _ = simulated_ecg(25, fs, channels, Heart(rate=rate, seed=seed), noise=0.05)
    Comparison(unit * with_faults(signal, fs, np.random.default_rng(seed)), fs, latency=latency).check()


@pytest.mark.parametrize("latency", [0.05, *LATENCIES])
@pytest.mark.parametrize(
    ("subject", "fs", "hum_hz"), [("rabbit", 500, 50), ("rat", 1234.5, 60), ("mouse", 400, 50)]
)
def test_small_animals(subject, fs, hum_hz, latency):
    signal = troubled_hearts(fs / SPEEDS[subject])
    signal[:, 1:] += 0.5 * hum(len(signal), fs, hum_hz)
    comparison = Comparison(signal, fs, latency=latency, subject=subject)
    comparison.check()
    assert len(of_type(comparison.events, "consensus")) > 50 and of_type(comparison.events, "gap")


@pytest.mark.parametrize("latency", LATENCIES)
def test_the_classifiers_see_the_same_timeline(latency):
    signal, _ = simulated_ecg(45, channels=2, heart=Heart(ectopic_every=4))
    ours = Comparison(signal, 250, latency=latency, classify=True)
    theirs = in_python(lambda: Comparison(signal, 250, latency=latency, classify=True).events)
    for kind in ("beat_class", "rhythm"):
        labels = [event.label for event in of_type(ours.events, kind)]
        assert labels and labels == [event.label for event in of_type(theirs, kind)]


@given(seed=seeds, fs=st.sampled_from([46, 62.5, 100, 125, 250, 360, 20_000]) | st.floats(46, 20_000))
def test_resampling(seed, fs):
    rng = np.random.default_rng(seed)
    signal = 2**30 + rng.normal(size=(round(1.3 * fs), 2))
    for length in rng.choice([1, 5, round(fs / 10)], 3):
        signal[rng.integers(len(signal)) :][:length, 0] = np.nan
    np.testing.assert_allclose(preprocessing.resample(signal, fs), resample(signal, fs), rtol=0, atol=1e-4)


def hummed_windows(rng, fs, time_scale=1):
    signal, _ = simulated_ecg(3, fs, channels=3)
    phase = 2 * np.pi * np.arange(len(signal))[:, None] / fs * rng.choice([49.8, 50, 60.1], 3) / time_scale
    signal += rng.choice([0, 0.5, 5], 3) * (np.sin(phase) + 0.2 * np.sin(3 * phase))
    signal += rng.choice([0, 2**23], 3)
    windows = np.vstack([resample(signal, fs)[:, 100 : 100 + WINDOW], np.full((1, WINDOW), 7.0)])
    windows[0, rng.integers(WINDOW) :][: rng.choice([0, 5, 200])] = np.nan
    return windows * rng.choice([1e-12, 1])


@settings(max_examples=100)
@given(
    seed=seeds,
    fs=st.sampled_from([46, 50, 60, 62.5, 80, 100, 128, 250, 1000]),
    mains=st.sampled_from(["auto", "50", "60", "off"]),
    normalisation=st.sampled_from(["compand", "maxabs", "minmax", "zscore", "raw"]),
)
def test_conditioning(seed, fs, mains, normalisation):
    description = ModelDescription(
        "any", normalisation=normalisation, baseline_feature=normalisation != "compand"
    )
    windows = hummed_windows(np.random.default_rng(seed), fs)
    ours = preprocessing.Conditioner(description, fs, mains)(windows)
    theirs = Conditioner(description, fs, mains)(windows)
    # The core turns the hum's phase in float32, which a hum of five times the QRS magnifies.
    np.testing.assert_allclose(ours.inputs, theirs.inputs, atol=2e-3 * np.abs(theirs.inputs).max())
    np.testing.assert_allclose(ours.trace, theirs.trace, atol=1e-2)
    np.testing.assert_allclose(ours.scale, theirs.scale, rtol=1e-3)
    np.testing.assert_array_equal(ours.missing, theirs.missing)


@settings(max_examples=100)
@given(
    seed=seeds,
    slowed_fs=st.sampled_from([49, 62.5, 100, 250, 1000]),
    mains=st.sampled_from(["auto", "50", "60", "off"]),
    subject=st.sampled_from(list(SPEEDS)),
)
def test_conditioning_for_small_animals(seed, slowed_fs, mains, subject):
    fs = slowed_fs * TIME_SCALES[subject]
    windows = hummed_windows(np.random.default_rng(seed), slowed_fs, TIME_SCALES[subject])
    ours = preprocessing.Conditioner(ModelDescription("any"), fs, mains, subject)(windows)
    theirs = Conditioner(ModelDescription("any"), fs, mains, subject)(windows)
    np.testing.assert_allclose(ours.trace, theirs.trace, atol=2e-2)
    np.testing.assert_allclose(ours.scale, theirs.scale, rtol=1e-3)


@settings(max_examples=300)
@given(
    name=st.text(st.characters()),
    count=st.integers(),
    number=st.floats() | st.builds(round, st.floats(0, 1e10) | st.floats(0, 1e-3), st.integers(0, 7)),
)
@example(name='"\ud800µ\n', count=0, number=-0.0)
def test_json_lines(name, count, number):
    events = [
        Start(1, count, [name], name, name),
        Beat(name, count, number, None, np.float64(number), 0.0),
        Wave(f"not {name}", "QRS", number, number, 1.0),
        Consensus(number, number, name, True),
        Gap(number, number, name),
    ]
    assert line_writer([name])(events) == plain_lines(events)


@settings(max_examples=500)
@given(
    line=st.text("0123456789" * 3 + "+-.eE,; \t_nainfx\0", max_size=24).map(str.encode)
    | st.lists(st.floats().map(repr) | st.decimals(places=4).map(str), min_size=1, max_size=3).map(
        lambda texts: ",".join(texts).encode()
    )
)
def test_tables_of_numbers(line):
    fields = parse(line)
    for count in (1, 2, 3):
        table = parse_table([line, line], count)
        assert (table is not None) == (fields is not None and len(fields.values) == count)
        if table is not None:
            assert repr(table.tolist()) == repr([fields.values] * 2)


def test_python_alone_finds_the_same_beats():
    signal, true = simulated_ecg(20, 360)
    plain = in_python(lambda: stream_events(signal, 360, block=97))
    assert plain[0].backend == "onnxruntime"
    assert plain == in_python(lambda: stream_events(signal, 360))
    assert_same_beats(times_of(plain), true)
    assert_same_beats(times_of(plain), times_of(stream_events(signal, 360)), tolerance=0.003)
