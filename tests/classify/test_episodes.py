import math
from itertools import pairwise

import numpy as np
import pytest

from edgeseg import Episode, Rhythm, Stream, compiled, segment
from edgeseg.classify.episodes import EpisodeDecoder, overruled
from edgeseg.simulate.heart import Heart
from support import edgeseg, fibrillating, of_type, parse_events, simulated_ecg, stream_events


def offline(signal, fs=250):
    return segment(signal, fs, classify=True).events


def live(signal, fs=250):
    return stream_events(signal, fs, classify=True)


def spans(events, channel=None):
    """With the parts of each episode joined."""
    joined = []
    for episode in of_type(events, "episode", channel):
        start = joined.pop()[0] if joined and joined[-1][1] == episode.start else episode.start
        joined.append((start, episode.end))
    return joined


def decoded(log_odds, sizes=None):
    decoder, seconds = EpisodeDecoder("a", 5), zip(log_odds, sizes or [1] * len(log_odds), strict=True)
    return spans([episode for second in seconds for episode in decoder.add(*second)] + decoder.finish())


def test_an_episode_ends_when_its_signal_has_shrunk_to_a_ripple():
    log_odds = [-8] * 100 + [6] * 20 + [-0.5] * 30
    assert decoded(log_odds) == [(100, 150)]
    assert decoded(log_odds, [1] * 120 + [0.2] * 30) == [(100, 120)]


def test_a_clear_episode_is_found_however_small():
    assert decoded([-8] * 100 + [5] * 20, [1] * 100 + [0.01] * 20) == [(100, 120)]


@pytest.mark.parametrize("run", [offline, live])
def test_an_episode_is_found_on_its_own_channel_and_is_not_normal(run):
    events = run(np.hstack([simulated_ecg(40, 360)[0], fibrillating(40, 12, 24, 360)]), 360)
    assert spans(events, "ch0") == [] and spans(events, "ch1") == [pytest.approx((12, 24), abs=2)]
    assert [of_type(events, "rhythm", name)[0].label == "normal" for name in ("ch0", "ch1")] == [True, False]


def test_live_a_long_episode_is_reported_while_it_lasts():
    stream, signal, heard = Stream(250, classify=True), fibrillating(40, 10, 40), []
    for second in range(40):
        episodes = of_type(stream.push(signal[250 * second : 250 * (second + 1)]), "episode")
        heard += [(episode, second + 1) for episode in episodes]
    assert len(heard) >= 5 and all(now - episode.start <= 8 for episode, now in heard)
    assert all(first.end == second.start for (first, _), (second, _) in pairwise(heard))
    assert of_type(stream.flush(), "episode")[-1].end == 40


def test_a_rhythm_waits_for_an_episode_that_begins_at_its_end():
    events = live(fibrillating(38, 28, 38))
    assert of_type(events, "episode")[0].start < 30 and of_type(events, "rhythm")[0].label != "normal"


def test_blocks_scale_polarity_and_engine_change_nothing(monkeypatch):
    signal = fibrillating(16.7, 6, 17)
    events = live(signal)
    assert stream_events(signal, 250, block=37, classify=True) == events
    assert spans(live(-1e-13 * signal)) == spans(events) == [(pytest.approx(6, abs=2), 16.7)]
    monkeypatch.setattr(compiled, "core", None)
    assert spans(live(signal)) == spans(events)


@pytest.mark.parametrize("run", [offline, live])
def test_a_gap_is_no_part_of_an_episode(run):
    signal = fibrillating(30, 0, 30)
    signal[250 * 12 : 250 * 18] = np.nan
    assert spans(run(signal)) == [pytest.approx((0, 12), abs=1), pytest.approx((18, 30), abs=1)]


def test_fast_hearts_noise_and_tones_are_no_episodes():
    rng, phase = np.random.default_rng(0), 2 * np.pi * np.arange(5000) / 250
    hearts = [simulated_ecg(20, heart=Heart(rate=160))[0], simulated_ecg(20, heart=Heart(ectopic_every=2))[0]]
    noises = [rng.normal(size=5000), rng.normal(size=5000).cumsum(), np.zeros(5000)]
    assert spans(offline(np.column_stack([*hearts, *noises, *np.sin(np.outer([4, 6, 50], phase))]))) == []


@pytest.mark.parametrize(
    ("log_odds", "expected"),
    [
        ([-9] * 10 + [9] * 2 + [-9] * 10, []),
        ([-9] * 10 + [9] * 6 + [-2] + [9] * 6 + [-9] * 10, [(10, 23)]),
        ([9] * 4 + [math.nan] + [9] * 4, [(0, 4), (5, 9)]),
        ([-9] * 60 + [1] * 20, [(60, 80)]),
        ([1] * 80, []),
    ],
)
def test_the_decoder_needs_evidence_to_change_and_dates_the_change_back(log_odds, expected):
    assert decoded(log_odds) == expected


@pytest.mark.parametrize(
    ("label", "start", "expected"),
    [("normal", 29, "other"), ("normal", 30, "normal"), ("af", 25, "af"), ("af", 10, "other")],
)
def test_an_episode_overrules_a_rhythm(label, start, expected):
    episode = Episode("a", start, 40, "ventricular", 0.9)
    assert overruled(Rhythm("a", 0, 30, label, 0.7), [episode]).label == expected


def test_the_commands_write_episodes(tmp_path):
    path = tmp_path / "ecg.npy"
    np.save(path, fibrillating(20, 8, 20))
    edgeseg(
        "analyze", path, "--fs", 250, "--out", tmp_path, "--classify", "--format", "jsonl", "--format", "csv"
    )
    (episode,) = parse_events((tmp_path / "ecg.jsonl").read_text(), "episode")
    assert list(episode) == ["type", "channel", "start", "end", "label", "confidence"]
    assert f"{episode['start']},20.0,,ventricular" in (tmp_path / "ecg.events.csv").read_text()
    edgeseg("report", path, "--fs", 250, "--out", tmp_path, "--classify")
    assert "Ventricular episodes on ch0: 1," in (tmp_path / "ecg.html").read_text()
