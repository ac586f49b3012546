"""Interval errors against LUDB's labels. Run with -s to see the table."""

from collections import defaultdict

import numpy as np
import pytest

from edgeseg.events import Wave
from edgeseg.measure.average import average_beats
from edgeseg.measure.complexes import Complexes, Durations, combined
from edgeseg.measure.meter import BeatMeter
from edgeseg.models.description import WAVE_CLASSES
from edgeseg.segmentation import run_array
from edgeseg.stream import Settings
from edgeseg_train.datasets.physionet import DATABASES
from edgeseg_train.scoring.matching import match
from views.scenes import Samples

TARGETS_MS = {"pr": (10, 10), "qrs": (10, 10), "qt": (25, 30)}


def complexes_of(waves):
    complexes = Complexes()
    for wave in waves:
        complexes.add(wave)
    return complexes


def labelled(waves, fs):
    whole = (wave for wave in waves if None not in (wave.onset, wave.offset))
    return complexes_of(Wave("", WAVE_CLASSES[w.kind], w.onset / fs, w.offset / fs, 1.0) for w in whole)


def middles(complexes):
    return np.array([(each.qrs.onset + each.qrs.offset) / 2 for each in complexes.found])


def each_lead(truths, found):
    for truth, name in zip(truths, found.channels, strict=True):
        own = complexes_of(wave for wave in found.waves if wave.channel == name)
        for true, guess in zip(*match(middles(truth), middles(own)), strict=True):
            yield truth.found[true].durations(), own.found[guess].durations()


def all_leads(truths, table):
    """The labels are combined as the waves are: the median over the leads."""
    for index, time in enumerate(table.time):
        if views := [each.durations() for truth in truths if (each := truth.at(time))]:
            yield combined(views), [table.measures[f"{name}_ms"][index] / 1000 for name in Durations._fields]


def average_beat(truths, averages):
    for truth, beat in zip(truths, averages.channels, strict=True):
        if truth.found:
            true = combined([each.durations() for each in truth.found])
            yield true, beat.waves.durations() if beat.waves else Durations()


def label_scatter(truths):
    """How much the labels of one lead vary from beat to beat, for scale."""
    for truth in truths:
        views = [each.durations() for each in truth.found]
        yield from ((view, combined(views)) for view in views)


def measure(root, split):
    """For each way of measuring: pairs × (labelled, measured) × intervals, in ms."""
    settings, pairs = Settings(Settings().backend(), latency=None), defaultdict(list)
    records = DATABASES["ludb"].records(root, split)
    for recording in map(DATABASES["ludb"].load, records):
        truths = [labelled(waves, recording.fs) for waves in recording.waves]
        found, meter = run_array(recording.signal, recording.fs, None, settings), BeatMeter()
        meter.add(found)
        source = Samples(recording.signal, recording.fs)
        pairs["each lead, each beat"] += each_lead(truths, found)
        pairs["all leads, each beat"] += all_leads(truths, meter.table)
        pairs["each lead, average beat"] += average_beat(
            truths, average_beats(lambda source=source: source, meter.table, settings)
        )
        pairs["for scale: labels against their lead's median"] += label_scatter(truths)
    print(f"\nLUDB, {len(records)} {split} patients: mean ± SD in ms (share of the labelled ones measured)")
    return {way: 1000 * np.array(values) for way, values in pairs.items()}


@pytest.mark.parametrize("split", ["validation", "test"])
def test_interval_errors(data_root, split):
    errors = {}
    for way, pairs in measure(data_root, split).items():
        cells = []
        for name, (true, measured) in zip(Durations._fields, pairs.T, strict=True):
            error = errors[way, name] = (measured - true)[~np.isnan(measured - true)]
            cells.append(
                f"{error.mean():+.1f} ± {error.std():.1f} ({len(error) / np.isfinite(true).sum():.0%})"
            )
        print(f"| {way} | {len(pairs):,} | {' | '.join(cells)} |")
    for name, (mean, deviation) in TARGETS_MS.items():
        error = errors["all leads, each beat", name]
        assert abs(error.mean()) <= mean and error.std() <= deviation, name
