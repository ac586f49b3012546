"""The SNR gain of ICA cleaning, and the comparison behind its score and threshold. Run with -s for tables."""

from collections import defaultdict

import numpy as np

from edgeseg.array.components import separate
from edgeseg.array.excerpt import take_excerpt
from edgeseg.array.heart_likeness import heart_shares, mean_quality
from edgeseg.array.ica import THRESHOLD, fit
from edgeseg.array.projection import Projection
from edgeseg.models.description import RATE
from edgeseg.segmentation import run_array
from edgeseg.stream import Settings
from edgeseg_train.datasets.physionet import DATABASES
from views.scenes import (
    INDEPENDENT_LEADS,
    Scene,
    array_scene,
    ludb_scene,
    mitdb_scene,
    real_leads,
    real_noise,
)

SETTINGS = Settings(Settings().backend(), latency=None)
THRESHOLDS = {"heart share": (0.1, 0.2, 0.3, 0.5), "score": (0.2, 0.4, 0.6), "heartbeat_score": (0.8, 0.85)}


def shared_interference(root, choosing):
    """Scenes by kind. Those for choosing share no seed, patient or stretch of noise with the others."""
    seeds, side = (range(3), "train") if choosing else (range(100, 105), "test")
    mitdb = DATABASES["mitdb"].records(root, side)
    ludb = DATABASES["ludb"].records(root, "validation" if choosing else side)
    return {
        "simulated array, 48 channels": [array_scene(48, seed) for seed in seeds],
        "simulated array, 16 channels": [array_scene(16, seed) for seed in seeds],
        "MIT-BIH, 8 mixes": [mitdb_scene(root, record, side) for record in mitdb],
        "LUDB, 8 leads": [ludb_scene(root, record, side, INDEPENDENT_LEADS) for record in ludb],
    }


def scores(signals):
    found = run_array(signals, RATE, None, SETTINGS)
    published = np.reshape([each.heartbeat_score for each in found.quality], (-1, signals.shape[1]))
    values = (heart_shares(signals, SETTINGS), mean_quality(found), published.mean(axis=0))
    return dict(zip(THRESHOLDS, values, strict=True))


def gains_by_rule(scene):
    excerpt = take_excerpt(scene.source())
    found = separate(excerpt)
    live = np.array(excerpt.channels)[found.live].tolist()
    for name, score in scores(found.signals).items():
        for threshold in THRESHOLDS[name]:
            kept = score >= threshold
            projection = Projection(live, found.mean, found.mixing, kept, [])
            yield (name, threshold), scene.gain_db(projection) if kept.any() else 0.0


def test_the_chosen_rule_is_within_a_decibel_of_the_best(data_root):
    gains = defaultdict(lambda: defaultdict(list))
    for kind, scenes in shared_interference(data_root, choosing=True).items():
        for scene in scenes:
            for rule, gain in gains_by_rule(scene):
                gains[rule][kind].append(gain)
    means = {rule: [np.mean(each) for each in kinds.values()] for rule, kinds in gains.items()}
    print("\nMean gain in dB, on training and validation data:", *gains["heart share", THRESHOLD], sep="\n  ")
    for (name, threshold), row in means.items():
        print(f"| {name} ≥ {threshold} |", *(f"{gain:.1f} |" for gain in (*row, np.mean(row))))
    assert np.mean(means["heart share", THRESHOLD]) > max(map(np.mean, means.values())) - 1


def cleaning(scene):
    return fit(take_excerpt(scene.source()), SETTINGS).projection


def show(kind, gains):
    enough = np.mean(np.array(gains) >= 10)
    print(f"\n| {kind} | {len(gains)} | {np.mean(gains):.1f} | {min(gains):.1f} | {enough:.0%} |", end="")


def test_gain_where_interference_is_shared(data_root):
    print("\nOn the test side: recordings, mean and least gain in dB, share with 10 dB or more", end="")
    for kind, scenes in shared_interference(data_root, choosing=False).items():
        gains = [scene.gain_db(cleaning(scene)) for scene in scenes]
        show(kind, gains)
        assert np.mean(gains) >= 10


def test_gain_where_each_channel_has_its_own_noise(data_root):
    gains = []
    for record in DATABASES["mitdb"].records(data_root, "test"):
        fs, heart, _ = mitdb_scene(data_root, record, "test")
        noise = real_noise(data_root, "test", ["em", "ma"] * 4, fs, len(heart), np.random.default_rng(0))
        scene = Scene(fs, heart, noise * heart.std(axis=0))
        gains.append(scene.gain_db(cleaning(scene)))
    show("MIT-BIH, 8 mixes, nothing shared", gains)
    assert np.mean(gains) > 0


def test_harm_to_a_clean_recording(data_root):
    changes = []
    for record in DATABASES["ludb"].records(data_root, "test"):
        fs, leads = real_leads("ludb", record)
        scene = Scene(fs, leads, np.zeros_like(leads))
        # Each lead has unit variance, and cleaning does not keep its offset.
        changes.append(100 * np.sqrt(scene.error(cleaning(scene)).var(axis=0).mean()))
    print(
        f"\nClean LUDB: {np.count_nonzero(changes)} of {len(changes)} change, by up to {max(changes):.0f} %"
    )
    assert np.mean(changes) <= 5
