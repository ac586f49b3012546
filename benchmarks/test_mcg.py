"""Real hearts under simulated magnetometer noise, beside the peers. Prints the figures of docs/mcg.md."""

from functools import cache

import numpy as np
import pytest

from edgeseg.stream import Settings
from edgeseg_train.datasets.magnetometer import NUISANCES, rig_noise
from edgeseg_train.scoring.beats import beat_counts
from edgeseg_train.scoring.counts import rates
from edgeseg_train.scoring.databases import pipeline
from mcg.rigs import qrs_change, rejection_db, with_references
from peers import PEERS, runner
from support import times_of
from tables import row
from weak_hearts import buried, hearts, tracked_events, with_pause

SNRS_DB = (-2, 0, 2, 4, 8)
FIRST_SEED = 1000
AIMS = {"edge analyze": {4: 85}, "edge stream": {4: 85}, "--weak": {2: 97, 0: 90}}
hearts = cache(hearts)


def tool(name):
    if name in PEERS:
        return runner(name)
    if name == "--weak":
        settings = Settings(latency=None).loaded()
        return lambda signal, fs: tracked_events(signal, fs, settings)
    model, mode = name.split()
    return pipeline(Settings(model, 0.25 if mode == "stream" else None))


def beats_of(run, recording):
    return times_of(list(run(recording.signal, recording.fs)))


def f1_of(run, recordings, snr_db, nuisances=None):
    counts = [
        beat_counts(each, beats_of(run, buried(each, snr_db, seed, nuisances)))
        for seed, each in enumerate(recordings, FIRST_SEED)
    ]
    return rates(*np.sum(counts, axis=0).tolist())["f1"]


@pytest.mark.parametrize("name", [*AIMS, "nano stream", "flow stream", "pico stream", *PEERS])
def test_f1_against_snr(data_root, name):
    run = tool(name)
    scores = {snr_db: f1_of(run, hearts(data_root, "test"), snr_db) for snr_db in SNRS_DB}
    row(name, *(f"{score:.1f}" for score in scores.values()))
    assert scores[8] > scores[-2] and all(scores[snr_db] >= aim for snr_db, aim in AIMS.get(name, {}).items())


def test_each_kind_of_noise_alone(data_root):
    run, kinds = tool("edge stream"), [(), *([name] for name in NUISANCES)]
    scores = [f1_of(run, hearts(data_root, "test"), 4, kind) for kind in kinds]
    row("1/f alone; with " + ", ".join(NUISANCES), *(f"{score:.1f}" for score in scores))
    assert min(scores) >= 85


def test_weak_reports_nothing_without_a_heart_or_with_one_too_deep(data_root):
    run, rng = tool("--weak"), np.random.default_rng(FIRST_SEED)
    lengths = [(20, 1), (60, 1), (90, 1), (60, 8)] * 75
    empty = (
        np.array([rig_noise(rng, 250 * seconds, 250).total for _ in range(count)]).T
        for seconds, count in lengths
    )
    with_beats = [len(times_of(run(signal, 250))) > 0 for signal in empty]
    deep = [buried(each, -15, seed) for seed, each in enumerate(3 * hearts(data_root, "test"), FIRST_SEED)]
    counts = [beat_counts(each, beats_of(run, each)) for each in deep]
    deep_with_beats = [hits + false > 0 for hits, false, _ in counts]
    row("recordings with beats", *(f"{sum(each)} of {len(each)}" for each in (with_beats, deep_with_beats)))
    row("their true, false and missed beats", *(str(each) for each in counts if each[0] + each[1]))
    assert max(np.mean(with_beats), np.mean(deep_with_beats)) <= 0.01


@pytest.mark.parametrize("snr_db", [0, 2, 4])
def test_weak_fills_no_pause(data_root, snr_db):
    run, longest_steps, strays = tool("--weak"), [], []
    for seed, recording in enumerate(hearts(data_root, "test"), FIRST_SEED):
        recording, first = with_pause(recording, 30)
        recording, second = with_pause(recording, 60)
        times = beats_of(run, buried(recording, snr_db, seed))
        for start, end in (first, second):
            inside = times[(times > start + 0.2) & (times < end - 0.2)]
            longest_steps.append(np.diff([start, *inside, end]).max())
            strays.append(len(inside) > 0)
    filled = sum(step < 1.5 for step in longest_steps)
    row(
        f"{snr_db} dB",
        f"{len(strays)} pauses",
        f"{sum(strays)} with any beat",
        f"{filled} with no 1.5 s left",
    )
    assert not any(strays)


@pytest.mark.parametrize("is_live", [False, True])
def test_reference_sensors(is_live):
    runs = [with_references(48, seed, is_live) for seed in range(100, 105)]
    gains, changes = (
        np.concatenate([measure(each) for each in runs]) for measure in (rejection_db, qrs_change)
    )
    row(
        "live" if is_live else "offline",
        f"{np.median(gains):.1f}",
        f"{gains.min():.1f}",
        f"{changes.max():.1%}",
    )
    assert np.median(gains) >= 20 and changes.max() <= 0.05
