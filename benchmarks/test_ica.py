"""The SNR gain of ICA cleaning, and its harm to a clean signal. Prints the tables of docs/multichannel.md."""

import numpy as np

from edgeseg.array.excerpt import take_excerpt
from edgeseg.array.ica import fit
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


def shared_interference(root):
    """Scenes by kind. None shares a seed, a patient or its noise with those that the rule was chosen on."""
    seeds, side = range(100, 105), "test"
    mitdb, ludb = (DATABASES[name].records(root, side) for name in ("mitdb", "ludb"))
    return {
        "simulated array, 48 channels": [array_scene(48, seed) for seed in seeds],
        "simulated array, 16 channels": [array_scene(16, seed) for seed in seeds],
        "MIT-BIH, 8 mixes": [mitdb_scene(root, record, side) for record in mitdb],
        "LUDB, 8 leads": [ludb_scene(root, record, side, INDEPENDENT_LEADS) for record in ludb],
    }


def cleaning(scene):
    return fit(take_excerpt(scene.source()), SETTINGS).projection


def show(kind, gains):
    enough = np.mean(np.array(gains) >= 10)
    print(f"\n| {kind} | {len(gains)} | {np.mean(gains):.1f} | {min(gains):.1f} | {enough:.0%} |", end="")


def test_gain_where_interference_is_shared(data_root):
    print("\nOn the test side: recordings, mean and least gain in dB, share with 10 dB or more", end="")
    for kind, scenes in shared_interference(data_root).items():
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
    assert max(changes) <= 5
