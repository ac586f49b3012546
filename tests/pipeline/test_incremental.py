"""What is particular to the incremental models, and their triggers. The other files here try them too."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeseg import InputError, Stream, Trigger, segment
from edgeseg.backends import load_model
from edgeseg.models import INCREMENTAL_MODELS, shipped_path
from edgeseg.simulate.heart import Heart
from heartless import HEARTLESS
from support import (
    assert_same_beats,
    edgeseg,
    of_type,
    parse_events,
    refusal,
    simulated_ecg,
    stream_events,
    times_of,
)


@pytest.fixture(params=INCREMENTAL_MODELS)
def model(request):
    return request.param


def fired(events):
    return np.array([trigger.emitted for trigger in of_type(events, "trigger")])


@settings(max_examples=25)
@given(
    fs=st.sampled_from([50, 100, 250, 256.3, 1000]),
    cuts=st.lists(st.floats(0, 1), max_size=12),
    hole=st.tuples(st.floats(0, 1), st.integers(0, 200)),
    backend=st.sampled_from(["core", "core", "onnxruntime"]),
    triggers=st.booleans(),
)
def test_blocks_change_no_event(fs, cuts, hole, backend, triggers):
    signal, _ = simulated_ecg(3, fs, channels=2)
    signal[round(hole[0] * len(signal)) :][: hole[1], 1] = np.nan
    options = {"model": "pico", "backend": backend, "triggers": triggers}
    stream, blocks = (
        Stream(fs, 2, **options),
        np.split(signal, sorted(round(cut * len(signal)) for cut in cuts)),
    )
    events = [event for block in blocks for event in stream.push(block)] + stream.flush()
    assert events == stream_events(signal, fs, **options)


@pytest.mark.parametrize("backend", ["core", "onnxruntime", "litert"])
@pytest.mark.parametrize("fs", [50, 360])
def test_each_trigger_and_beat_comes_with_the_sample_that_it_names(backend, fs):
    signal, true = simulated_ecg(5, fs)
    stream, events = Stream(fs, model="pico", backend=backend, triggers=True), []
    for count, sample in enumerate(signal, start=1):
        fresh = [event for event in stream.push(sample) if event.type in ("beat", "trigger")]
        assert all(event.emitted == round(count / fs, 6) for event in fresh)
        events += fresh
    assert len(fired(events)) >= len(true) - 2


@pytest.mark.parametrize("suffix", [".int8.onnx", ".int8.tflite", ".ckpt"])
def test_a_signal_in_steps_gives_the_outputs_of_the_whole(suffix):
    backend = load_model(shipped_path("pico", suffix))
    inputs = np.random.default_rng(0).uniform(-1, 1, (2, 256, 2)).astype(np.float32)
    session, parts = backend.start(2), np.split(inputs, [4, 8, 44, 64, 68, 200], axis=1)
    in_steps = np.concatenate([session(part) for part in parts], axis=1)
    np.testing.assert_allclose(in_steps, backend.run(inputs), atol=1e-3)


def test_an_inverted_lead_gives_the_very_same_events(model, ecg):
    signal, _ = ecg
    assert stream_events(-signal, 360, model=model, triggers=True) == stream_events(
        signal, 360, model=model, triggers=True
    )


@pytest.mark.parametrize("fault", ["spike", "step", "noise", "gain", "hum on", "hum off"])
@pytest.mark.parametrize("size", [20, 1e6])
def test_it_recovers_within_three_seconds(model, ecg, fault, size):
    (signal, true), end = ecg, 10 * 360
    before, rng = np.arange(len(signal)) < end, np.random.default_rng(0)
    hum = min(size, 100) * np.sin(2 * np.pi * 50.1 * np.arange(len(signal)) / 360)
    added = {
        "spike": size * (np.arange(len(signal)) == end),
        "step": size * before,
        "noise": size * before * rng.normal(size=len(signal)),
        "gain": size * before * signal,
        "hum on": hum * ~before,
        "hum off": hum * before,
    }
    found = times_of(stream_events(signal + added[fault], 360, model=model))
    assert_same_beats(found[found < 29.9], true[true < 29.9], after=13)


@pytest.mark.parametrize("fs", [100, 128, 200, 250, 1000])
@pytest.mark.parametrize("hertz", [50.05, 60])
def test_hum_is_cancelled_where_sampling_folds_it(model, fs, hertz):
    signal, true = simulated_ecg(12, fs)
    phase = 2 * np.pi * hertz * np.arange(len(signal)) / fs
    humming = signal[:, 0] + 5 * np.sin(phase + 1) + 1.5 * np.sin(2 * phase + 2) + np.sin(3 * phase + 3)
    found = times_of(stream_events(humming, fs, model=model))
    assert_same_beats(found[found < 11.9], true, after=3)


@pytest.mark.parametrize("fs", [125, 360, 2000])
@pytest.mark.parametrize("latency", [0.25, 0.5])
def test_clear_beats_come_within_the_latency(model, fs, latency):
    signal, true = simulated_ecg(20, fs)
    beats = of_type(stream_events(signal, fs, model=model, latency=latency), "beat")
    assert len(beats) == len(true)
    assert np.percentile([beat.emitted - beat.time for beat in beats], 90) <= latency


def test_offline_it_gives_every_wave_and_the_classifiers_follow(model):
    signal, true = simulated_ecg(40, heart=Heart(ectopic_every=5))
    events = segment(signal, 250, model=model, classify=True).events
    assert_same_beats(times_of(events, "beat_class"), true)
    assert [each.label for each in of_type(events, "beat_class")].count("V") >= len(true) // 5 - 1
    assert [wave.wave for wave in of_type(events, "wave")].count("T") >= len(true) - 1
    assert of_type(events, "rhythm")


@pytest.mark.parametrize("rate", [30, 70, 200])
def test_each_beat_but_the_first_has_one_trigger_within_60_ms(model, rate):
    signal, true = simulated_ecg(20, 360, heart=Heart(rate=rate))
    events = stream_events(signal, 360, model=model, triggers=True)
    assert_same_beats(fired(events), true[true < 19.95], tolerance=0.06, after=true[0] + 0.7)
    assert [event for event in events if not isinstance(event, Trigger)] == stream_events(
        signal, 360, model=model
    )


@pytest.mark.parametrize("kind", HEARTLESS)
def test_no_heart_gives_no_trigger(model, kind):
    signal = HEARTLESS[kind](np.random.default_rng(7), (90 * 360, 4))
    assert not len(fired(stream_events(signal, 360, model=model, triggers=True)))


def test_no_trigger_comes_in_a_gap_or_after_the_heart_has_stopped(model):
    signal, true = simulated_ecg(20)
    signal[1250:1500], signal[2500:] = np.nan, np.random.default_rng(0).normal(0, 0.01, (2500, 1))
    expected = true[(true < 5) | ((true > 6) & (true < 10))]
    assert_same_beats(fired(stream_events(signal, 250, model=model, triggers=True)), expected, after=1)


def test_a_windowed_model_names_those_that_have_triggers():
    with pytest.raises(InputError, match="flow or pico"):
        Stream(250, triggers=True)
    with pytest.raises(InputError, match="True or False"):
        Stream(250, model="flow", triggers="yes")
    assert "flow or pico" in refusal("stream", "--demo", "--triggers")


def test_the_command_prints_them_in_every_format():
    arguments = "stream", "--demo", "--duration", 3, "--model", "pico", "--triggers", "--format"
    triggers = parse_events(edgeseg(*arguments, "jsonl").stdout, "trigger")
    assert len(triggers) >= 4 and list(triggers[0]) == ["type", "channel", "emitted", "confidence"]
    for output in ("csv", "table"):
        assert edgeseg(*arguments, output).stdout.count("trigger") == len(triggers)
