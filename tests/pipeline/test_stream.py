"""The stream's promises: block independence, both ends of a signal, delay, bounded memory, and its API."""

import json
import pickle
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import edgeseg
from edgeseg import InputError, Stream, segment
from edgeseg.backends import load_model
from edgeseg.models.weights import DEFAULT_WEIGHTS
from edgeseg.pipeline.resample import Resampler
from edgeseg.pipeline.waves import SHORTEST, WaveFinder
from edgeseg.simulate.heart import Heart
from edgeseg.sinks.jsonl import line_writer
from edgeseg_export.measure import CallableBackend
from support import assert_same_beats, of_type, simulated_ecg, stream_events, times_of


@given(
    fs=st.sampled_from([100, 250, 256.3, 1000]),
    cuts=st.lists(st.floats(0, 1), max_size=12),
    hole=st.tuples(st.floats(0, 1), st.integers(0, 200)),
)
def test_blocks_change_no_event(fs, cuts, hole):
    signal, _ = simulated_ecg(4, fs, channels=2)
    signal[round(hole[0] * len(signal)) :][: hole[1], 1] = np.nan
    stream = Stream(fs, 2)
    blocks = np.split(signal, sorted(round(cut * len(signal)) for cut in cuts))
    assert [e for block in blocks for e in stream.push(block)] + stream.flush() == stream_events(signal, fs)


def test_single_samples_give_the_same_events_each_when_it_says():
    signal, _ = simulated_ecg(6, 360)
    stream, events = Stream(360), []
    for count, sample in enumerate(signal, start=1):
        fresh = stream.push(sample)
        assert all(beat.emitted == round(count / 360, 6) for beat in of_type(fresh, "beat"))
        events += fresh
    assert len(of_type(events, "beat")) > 5
    assert events + stream.flush() == stream_events(signal, 360)


def test_a_channel_is_not_changed_by_the_others(events_of):
    signal, _ = simulated_ecg(8, channels=3)
    signal[:, 1] = 1e6 * np.random.default_rng(0).normal(size=len(signal))
    together, alone = events_of(signal, 250), events_of(signal[:, 0], 250)
    assert times_of(together, channel="ch0") == pytest.approx(times_of(alone), abs=1e-9)


def test_beats_at_both_ends_are_found(events_of, real_ecg):
    signal, true = real_ecg
    start, stop = true[2] - 0.12, true[9] + 0.12
    assert_same_beats(
        times_of(events_of(signal[round(360 * start) : round(360 * stop)], 360)), true[2:10] - start
    )


@pytest.mark.parametrize("beats", [1, 2])
def test_a_recording_shorter_than_a_window(events_of, real_ecg, beats):
    signal, true = real_ecg
    start, stop = true[3] - 0.35, true[2 + beats] + 0.5
    events = events_of(signal[round(360 * start) : round(360 * stop)], 360)
    assert_same_beats(times_of(events), true[3 : 3 + beats] - start)
    assert [wave.wave for wave in of_type(events, "wave")] == ["P", "QRS", "T"] * beats


@pytest.mark.parametrize("length", [0, 1, 7])
def test_next_to_no_signal_gives_start_and_end(length):
    events = segment(np.arange(length), 250).events
    assert [event.type for event in events] == ["start", "end"] and events[-1].samples == length


@pytest.mark.parametrize("fs", [100, 360, 2000])
@pytest.mark.parametrize("latency", [0.2, 0.25, 0.5])
def test_clear_beats_come_within_the_latency(fs, latency):
    signal, true = simulated_ecg(20, fs)
    beats = of_type(stream_events(signal, fs, latency=latency), "beat")
    assert len(beats) == len(true)
    assert np.percentile([beat.emitted - beat.time for beat in beats], 90) <= latency


def test_waves_are_in_order_and_each_beat_lies_in_a_qrs(events_of, ecg):
    signal, _ = ecg
    events = events_of(signal + np.random.default_rng(0).normal(0, 0.08, len(signal)), 360)
    waves = of_type(events, "wave")
    assert all(before.offset <= after.onset + 1e-9 for before, after in pairwise(waves))
    assert min(wave.offset - wave.onset for wave in waves[:-1]) >= 0.0399
    complexes = [wave for wave in waves if wave.wave == "QRS"]
    assert all(qrs.onset <= time <= qrs.offset for qrs, time in zip(complexes, times_of(events), strict=True))


def test_a_run_under_40_ms_joins_its_neighbours_if_they_agree():
    labels = (
        [0] * 20 + [3] * 20 + [1] * (SHORTEST - 1) + [3] * 20 + [0] * 30 + [1] * (SHORTEST - 1) + [0] * 30
    )
    found = WaveFinder(1, DEFAULT_WEIGHTS.p_wave).read(np.eye(4, dtype=np.float32)[labels].T[None])
    assert [(wave.kind, wave.start, wave.stop) for wave in found] == [(3, 20, 59 + SHORTEST)]


def test_what_a_stream_holds_does_not_grow(monkeypatch):
    monkeypatch.setattr("edgeseg.compiled.core", None)  # which cannot be pickled
    signal, _ = simulated_ecg(100, channels=2, heart=Heart(rate=150))
    signal[::400, 1] = np.nan
    stream, sizes = Stream(250, 2), []
    for part in np.split(signal, 5):
        stream.push(part)
        sizes.append(len(pickle.dumps({**vars(stream._engine), "_backend": None})))
    assert max(sizes[2:]) < 1.05 * sizes[1]


def test_512_channels():
    signal, true = simulated_ecg(3)
    events = stream_events(np.tile(signal, 512), 250)
    assert len(of_type(events, "beat")) == 512 * len(true)
    assert_same_beats(times_of(events, "consensus"), true)


def test_json_lines_are_the_events_dictionaries():
    signal, _ = simulated_ecg(5, channels=2)
    signal[500:600] = np.nan
    events = segment(signal, 250, channels=['quo"te', "µ\n"]).events
    assert {event.type for event in events} == {"start", "beat", "wave", "quality", "consensus", "gap", "end"}
    assert list(map(json.loads, line_writer([])(events).splitlines())) == [
        event.to_dict() for event in events
    ]


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: Stream(40), "50 to 20000"),
        (lambda: Stream(None), "number of hertz"),
        (lambda: Stream(float("nan")), "50 to 20000"),
        (lambda: Stream(250, 513), "1 to 512"),
        (lambda: Stream(250, ["a", "a"]), "different"),
        (lambda: Stream(250, latency=5), "0.15 to 0.6"),
        (lambda: Stream(250, mains=55), "auto, 50, 60"),
        (lambda: Stream(250, model="huge"), "edge, nano"),
        (lambda: Stream(250, model="beat"), "is a beat model"),
        (lambda: Stream(250, 2).push(np.zeros((2, 100))), "samples × 2"),
        (lambda: Stream(250).push(["a"]), "real numbers"),
        (lambda: segment(np.zeros((12, 5000)), 500), "samples × channels"),
    ],
)
def test_bad_arguments_name_the_remedy(call, advice):
    with pytest.raises(InputError, match=advice):
        call()


def test_a_flushed_stream_refuses_more():
    stream = Stream(250)
    stream.flush()
    with pytest.raises(InputError, match="new Stream"):
        stream.push([0.0])


def test_every_public_name_exists():
    assert all(getattr(edgeseg, name) for name in edgeseg.__all__)


def test_a_modest_model_is_believed_by_its_sharpness():
    backend = load_model("edge")
    modest = CallableBackend(
        replace(backend.description, sharpness=4.0), lambda inputs: backend.run(inputs) / 4
    )
    signal, _ = simulated_ecg(5)
    assert stream_events(signal, 250, model=modest)[1:] == stream_events(signal, 250)[1:]


@given(fs=st.floats(100, 5000), tiles=st.integers(2, 40), hole=st.integers(0, 30))
def test_resampling_many_tiles_at_once_is_resampling_them_in_turn(fs, tiles, hole):
    signal = np.random.default_rng(0).normal(size=(round(3 * fs), 2))
    signal[len(signal) // 20 :][:hole, 1] = np.nan
    at_once, in_turn = Resampler(fs, 2), Resampler(fs, 2)
    at_once.add(signal)
    in_turn.add(signal)
    np.testing.assert_allclose(
        np.hstack([at_once.take(25 * tiles) for _ in range(2)]),
        np.hstack([in_turn.take(25) for _ in range(2 * tiles)]),
        atol=1e-9,
    )
