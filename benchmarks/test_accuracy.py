"""Accuracy on the test patients, beside the peers. Prints the tables of docs/accuracy.md."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from edgeseg import Quality
from edgeseg.models import SEGMENTERS
from edgeseg.stream import Settings
from edgeseg_train.datasets.noise import read_noise
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.scoring.counts import rates
from edgeseg_train.scoring.databases import by_channel, pipeline, recordings, score_beats, score_waves
from edgeseg_train.scoring.fusion import fusion_counts
from heartless import HEARTLESS
from peers import PEERS, runner
from slow_boards import at_rate, filtered, unfiltered
from support import of_type
from tables import row

LATENCIES = {"analyze": None, "stream": 0.25}
OURS = [f"{model} {mode}" for model in SEGMENTERS for mode in LATENCIES]
LEAST = {
    "edge analyze": (99.13, 99.95, 99.4, 97.05),
    "edge stream": (99.03, 99.94, 99.35, 97.05),
    "nano analyze": (98.98, 99.94, 99.15, 95.3),
    "nano stream": (98.8, 99.93, 99.05, 95.4),
    "flow analyze": (99.07, 99.95, 99.25, 96.5),
    "flow stream": (99.05, 99.95, 99.25, 96.5),
    "pico analyze": (98.82, 99.93, 99.05, 95.0),
    "pico stream": (98.85, 99.94, 99.05, 95.1),
}
"""Just under what is shipped: F1 of the waves, the beats, and the beats at 6 and at 0 dB."""


def run_of(tool):
    if tool in PEERS:
        return runner(tool)
    model, mode = tool.split()
    return pipeline(Settings(model, LATENCIES[mode]))


@pytest.mark.parametrize("tool", [*OURS, "openecg", "neurokit2"])
def test_waves(data_root, tool):
    scores = score_waves(run_of(tool), data_root, "test")
    cells = (
        "{f1:.2f} / {error_mean_ms:+.1f} ± {error_sd_ms:.1f}".format(**b)
        for b in scores["boundaries"].values()
    )
    row(tool, scores["mean_f1"], *cells)
    assert scores["mean_f1"] >= LEAST[tool][0] if tool in OURS else scores["mean_f1"] > 85


@pytest.mark.parametrize("tool", [*OURS, *PEERS])
def test_beats(data_root, tool):
    clean, *noisy = (score_beats(run_of(tool), data_root, "test", snr) for snr in (None, 6, 0))
    row(tool, clean["se"], clean["ppv"], clean["f1"], *(scores["f1"] for scores in noisy))
    medians = (np.median([each["f1"] for each in scores["by_record"].values()]) for scores in (clean, *noisy))
    row(f"{tool}, median by record", *medians)
    print({name: (each["fp"], each["fn"]) for name, each in clean["by_record"].items()}, clean["delay_ms"])
    least = LEAST[tool][1:] if tool in OURS else (90, 85, 70)
    assert all(scores["f1"] >= floor for scores, floor in zip((clean, *noisy), least, strict=True))


@pytest.mark.parametrize("latency", [0.15, 0.2, 0.25, 0.35, 0.6])
def test_latency_curve(data_root, latency):
    clean, noisy = (
        score_beats(pipeline(Settings("edge", latency)), data_root, "test", snr) for snr in (None, 0)
    )
    delays = ("{p50:.0f} / {p95:.0f}".format(**scores["delay_ms"]) for scores in (clean, noisy))
    row(latency, clean["f1"], noisy["f1"], *delays)
    assert clean["delay_ms"]["p50"] <= 1000 * latency


@pytest.mark.parametrize("sampled", [filtered, unfiltered])
@pytest.mark.parametrize("rate", [80, 62.5, 50])
def test_low_rates(data_root, rate, sampled):
    runs = [at_rate(run_of(f"edge {mode}"), rate, sampled) for mode in LATENCIES]
    beats = [score_beats(run, data_root, "test") for run in runs]
    waves = [score_waves(run, data_root, "test") for run in runs]
    qrs = waves[0]["boundaries"]
    errors = (
        "{error_mean_ms:+.0f} ± {error_sd_ms:.0f}".format(**qrs[f"QRS_{side}"])
        for side in ("onset", "offset")
    )
    row(
        f"{rate:g} Hz, {sampled.__name__}",
        "{:.2f}, {:.2f}".format(*(scores["f1"] for scores in beats)),
        "{:.2f}, {:.2f}".format(*(scores["mean_f1"] for scores in waves)),
        ", ".join(errors),
        "{p50:.0f}, {p95:.0f}".format(**beats[1]["delay_ms"]),
    )
    assert min(scores["f1"] for scores in beats) >= (99.5 if rate > 50 else 99)


@pytest.mark.parametrize("tool", OURS)
def test_false_beats_a_minute(tool):
    minutes, channels = 10, 4
    signals = (
        make(np.random.default_rng(100), (minutes * 60 * 360, channels)) for make in HEARTLESS.values()
    )
    counts = [len(of_type(run_of(tool)(signal, 360), "beat")) / minutes / channels for signal in signals]
    row(tool, *(f"{kind} {count:.2f}" for kind, count in zip(HEARTLESS, counts, strict=True)))
    assert max(counts) <= 1


def test_quality_separates_noisy_recordings(data_root):
    run, is_usable, means = run_of("edge analyze"), [], []
    for recording in recordings(DATABASES["cinc2017"], data_root, "test"):
        (qualities,) = by_channel(run(recording.signal, recording.fs), Quality)
        is_usable.append(recording.rhythm != "noisy")
        means.append(np.mean([(quality.score, quality.heartbeat_score) for quality in qualities], axis=0))
    score, published = (roc_auc_score(is_usable, column) for column in np.transpose(means))
    row(f"{len(means)} recordings", f"AUC of score {score:.3f}", f"of heartbeat_score {published:.3f}")
    assert score >= 0.975


def test_consensus(data_root):
    run, noise = run_of("edge stream"), read_noise(data_root, "em", "test", 360)
    results = [fusion_counts(run, each, noise) for each in recordings(DATABASES["mitdb"], data_root, "test")]
    fused, single = (
        rates(*np.sum([r[key] for r in results], axis=0))["f1"] for key in ("consensus", "best_single")
    )
    switches = np.mean([result["switches"] for result in results]) / 30
    row(
        "consensus",
        fused,
        "best channel of each record",
        single,
        "changes of best channel a minute",
        switches,
    )
    assert fused >= max(99.5, single)
