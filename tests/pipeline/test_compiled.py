"""Each part of the compiled core gives what its Python twin gives."""

import ctypes
import gc
import re
import subprocess
import sys
import sysconfig
from importlib import import_module
from pathlib import Path

import numpy as np
import pybind11
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from edgeseg import Beat, Consensus, Gap, Start, Stream, compiled, segment
from edgeseg.backends import load_model
from edgeseg.models.description import WINDOW, ModelDescription
from edgeseg.pipeline.condition import Conditioner
from edgeseg.pipeline.decoder import Decoder
from edgeseg.pipeline.levels import extremes
from edgeseg.pipeline.resample import resample
from edgeseg.pipeline.schedule import live_schedule, offline_schedule
from edgeseg.pipeline.stitch import Timeline
from edgeseg.simulate.heart import Heart
from edgeseg.sinks.jsonl import line_writer, plain_lines
from edgeseg_train.datasets.noise import read_noise
from edgeseg_train.datasets.physionet import DATABASES
from support import assert_same_beats, of_type, simulated_ecg, times_of

pytestmark = pytest.mark.skipif(not compiled.core, reason="edgeseg was installed without a C++ compiler")

SOURCES = Path(__file__).parents[2] / "runtime/native"
DESCRIPTION = ModelDescription("any")
seeds = st.integers(0, 2**32)


def in_python(work):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "core", None)
        return work()


def assert_decoded_alike(events_of, signal, fs, **options):
    """From the same timeline. Sums in another order may round the last digit the other way."""
    fast = events_of(signal, fs, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled.core, "Decoder", Decoder)
        plain = events_of(signal, fs, **options)
    assert len(fast) == len(plain)
    unequal = [(ours, twin) for ours, twin in zip(fast, plain, strict=True) if repr(ours) != repr(twin)]
    assert len(unequal) <= 1 + len(fast) / 200
    for ours, twin in unequal:
        assert ours.to_dict() == pytest.approx(twin.to_dict(), abs=0.0011)
    return fast


def with_faults(signal, fs, rng):
    for _ in range(round(len(signal) / fs / 2)):
        channels = slice(None) if rng.random() < 0.1 else rng.integers(signal.shape[1])
        part = signal[rng.integers(len(signal)) :][: round(fs * rng.choice([0.02, 0.3, 2, 9]))]
        own, noise = part[:, channels], rng.normal(size=part[:, channels].shape)
        faults = [np.nan, 0.0, np.minimum(own, 0.1), 20 * own, -own, own + 0.3 * noise, noise, own + 50]
        part[:, channels] = faults[rng.integers(len(faults))]
    return signal


@pytest.mark.parametrize("record", ["106", "107", "203", "207"])
def test_the_decoder_on_hard_records_in_noise(events_of, data_root, record):
    leads = DATABASES["mitdb"].load(data_root / "mitdb" / record).signal[: 360 * 120]
    noise = read_noise(data_root, "em", "train", 360)[: len(leads)]
    signal = np.column_stack([leads, leads + 0.3 * noise / noise.std()])
    events = assert_decoded_alike(
        events_of, with_faults(signal, 360, np.random.default_rng(int(record))), 360
    )
    assert len(of_type(events, "consensus")) > 50 and of_type(events, "gap")
    assert {"good", "noisy"} < {event.status for event in of_type(events, "quality")}


@settings(max_examples=12)
@given(
    seed=seeds,
    fs=st.sampled_from([100, 256.3, 640]),
    rate=st.integers(25, 220),
    channels=st.integers(1, 3),
    unit=st.sampled_from([1e-12, 1, 1e9]),
)
def test_the_decoder_on_simulated_faults(events_of, seed, fs, rate, channels, unit):
    signal, _ = simulated_ecg(25, fs, channels, Heart(rate=rate, seed=seed), noise=0.05)
    signal = unit * with_faults(signal, fs, np.random.default_rng(seed))
    assert_decoded_alike(events_of, signal, fs, classify=channels == 1)


def hummed_windows(rng, fs):
    signal, _ = simulated_ecg(3, fs, channels=3)
    phase = 2 * np.pi * np.arange(len(signal))[:, None] / fs * rng.choice([49.8, 50, 60.1], 3)
    signal += rng.choice([0, 0.5, 5], 3) * (np.sin(phase) + 0.2 * np.sin(3 * phase)) + rng.choice(
        [0, 2**23], 3
    )
    windows = np.vstack([resample(signal, fs)[:, 100 : 100 + WINDOW], np.full((1, WINDOW), 7.0)])
    windows[0, rng.integers(WINDOW) :][: rng.choice([0, 5, 200])] = np.nan
    return windows * rng.choice([1e-12, 1])


@given(seed=seeds, fs=st.sampled_from([128, 250, 1000]), mains=st.sampled_from(["auto", "50", "60", "off"]))
def test_conditioning(seed, fs, mains):
    windows = hummed_windows(np.random.default_rng(seed), fs)
    fast = Conditioner(DESCRIPTION, fs, mains)(windows)
    plain = in_python(lambda: Conditioner(DESCRIPTION, fs, mains)(windows))
    # Python turns the hum's phase in float32, which a hum of five times the QRS magnifies.
    np.testing.assert_allclose(fast.inputs, plain.inputs, atol=2e-3)
    np.testing.assert_allclose(fast.trace, plain.trace, atol=1e-2)
    np.testing.assert_allclose(fast.scale, plain.scale, rtol=1e-3)
    np.testing.assert_array_equal(fast.missing, plain.missing)


@pytest.mark.parametrize("schedule", [live_schedule(250, 0.25), offline_schedule(2)])
def test_blending(schedule):
    def blended():
        rng, timeline = np.random.default_rng(0), Timeline(2, schedule, sharpness=1.5)
        for _ in range(40):
            windows = hummed_windows(rng, 250)[: 2 * min(schedule.batch, 2)]
            conditioned = in_python(lambda windows=windows: Conditioner(DESCRIPTION, 250)(windows))
            logits = rng.normal(0, 20, (np.count_nonzero(conditioned.scale), WINDOW, 4))
            timeline.add(logits.astype(np.float32), conditioned)
        return timeline.rows

    np.testing.assert_allclose(blended(), in_python(blended), atol=1e-5)


@given(seed=seeds, channels=st.integers(1, 5), lengths=st.lists(st.integers(1, 40), min_size=1, max_size=5))
def test_extremes(seed, channels, lengths):
    edges = np.cumsum([0, *lengths])
    samples = np.random.default_rng(seed).choice([*range(-30, 30), np.nan], (edges[-1], channels))
    np.testing.assert_equal(compiled.core.extremes(samples, edges), extremes(samples, edges))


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
        Consensus(number, number, name, True),
        Gap(number, number, name),
    ]
    assert line_writer()(events) == plain_lines(events)


def test_python_alone_finds_the_same_beats(events_of, real_ecg):
    signal, true = real_ecg
    plain = times_of(in_python(lambda: events_of(signal, 360)))
    assert_same_beats(plain, true)
    assert_same_beats(plain, times_of(events_of(signal, 360)), tolerance=0.003)


def test_a_constant_has_one_value_in_both_languages():
    compared = 0
    for header in SOURCES.glob("*.hpp"):
        if not (SOURCES.parent / f"edgeseg/pipeline/{header.stem}.py").exists():
            continue
        twin = vars(import_module(f"edgeseg.pipeline.{header.stem}"))
        for name, text in re.findall(r"^constexpr \w+ (\w+)[\[\]\d]* = (.+);", header.read_text(), re.M):
            if (value := twin.get(name, twin.get(f"_{name}"))) is not None:
                spelled = text.removesuffix("f").replace("{", "[").replace("}", "]").replace("/", "//")
                names = {"RATE": 250, "WINDOW": WINDOW, "SEGMENT": twin.get("_SEGMENT")}
                assert np.array_equal(eval(spelled, names), value), f"{header.name}: {name}"
                compared += 1
    assert compared > 50


class _Heap(ctypes.Structure):
    _fields_ = [("before", ctypes.c_size_t * 7), ("in_use", ctypes.c_size_t), ("after", ctypes.c_size_t * 2)]


@pytest.mark.skipif(not hasattr(ctypes.pythonapi, "mallinfo2"), reason="needs the GNU C library")
def test_it_leaks_neither_objects_nor_bytes():
    heap = ctypes.CDLL(None).mallinfo2
    heap.restype = _Heap
    signal, _ = simulated_ecg(100, channels=3, heart=Heart(rate=150))
    backend = load_model("edge")
    stream, lines, held = Stream(250, 3), line_writer(), []
    for _ in range(5):
        assert lines(stream.push(signal) + segment(signal, 250, model=backend).events)
        gc.collect()
        held.append((sys.getallocatedblocks(), heap().in_use))
    assert held[-1][0] - held[1][0] < 200 and held[-1][1] - held[1][1] < 100_000


def test_it_compiles_without_a_warning():
    includes = ["-isystem", pybind11.get_include(), "-isystem", sysconfig.get_path("include")]
    flags = [
        "-std=c++17",
        "-fopenmp-simd",
        "-fvisibility=hidden",
        "-fsyntax-only",
        "-Wall",
        "-Wextra",
        "-Werror",
    ]
    subprocess.run(["c++", *flags, *includes, SOURCES / "module.cpp"], check=True)
