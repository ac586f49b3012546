"""CSV, WFDB annotations, pandas and NeuroKit2 say what the events say."""

import csv
import io
from dataclasses import fields
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb

import edgeseg
from edgeseg import Beat, BeatClass, End, Episode, Event, InputError, Quality, Rhythm, Segmentation, Wave
from edgeseg.sinks.annotations import AnnotationSink
from edgeseg.sinks.csv import COLUMNS, CsvSink
from support import simulated_ecg

FS = 256.5


@pytest.fixture(scope="module")
def result():
    return edgeseg.segment(simulated_ecg(200, FS, 2)[0], FS, channels=["=I()", 'a,"b"'])


def beat(time):
    return Beat("a", round(time * 100), time, None, 1.0, time)


def annotations(folder, events, fs, channels):
    with (folder / "rec.seg").open("w") as out:
        sink = AnnotationSink(out, SimpleNamespace(fs=fs, channels=channels))
        for event in events:
            sink.write(None, [event])
    return wfdb.rdann(str(folder / "rec"), "seg")


def test_csv_has_a_column_for_every_field():
    assert {field.name for kind in Event.__subclasses__() for field in fields(kind)} <= set(COLUMNS)


def test_csv_rows_are_the_events_and_names_stay_text(result):
    out = io.StringIO()
    CsvSink(out, None).write(None, result.events)
    rows = list(csv.DictReader(io.StringIO(out.getvalue())))
    assert [row["type"] for row in rows] == [event.type for event in result]
    beats = [row for row in rows if row["type"] == "beat"]
    assert [float(row["time"]) for row in beats] == [beat.time for beat in result.beats]
    assert {row["channel"] for row in beats} == {"'=I()", 'a,"b"'} and beats[0]["rr"] == ""


def test_rdann_reads_beats_and_waves_back_in_order(result, tmp_path):
    read = annotations(tmp_path, result, FS, result.channels)
    assert read.fs == FS and (np.diff(read.sample) >= 0).all()
    for index, name in enumerate(result.channels):
        symbols, own = np.array(read.symbol), read.chan == index
        assert read.sample[own & (symbols == "N")].tolist() == [
            b.sample for b in result.beats if b.channel == name
        ]
        for number, kind in enumerate(["P", "QRS", "T"]):
            onsets = [round(w.onset * FS) for w in result.waves if (w.channel, w.wave) == (name, kind)]
            assert read.sample[own & (symbols == "(") & (read.num == number)].tolist() == onsets
        assert "(p)(N)(t)(p)" in "".join(symbols[own])


def test_annotations_at_one_time_are_ordered_by_num_and_then_chan(tmp_path):
    lead = simulated_ecg(30)[0]
    result = edgeseg.segment(np.hstack([lead, lead, np.roll(lead, 10)]), 250)
    read = annotations(tmp_path, result, 250, result.channels)
    marks = list(zip(read.sample, read.num, read.chan, strict=True))
    assert len(set(read.sample)) < len(marks) and marks == sorted(marks)


def test_rdann_reads_classes_rhythms_and_long_pauses(tmp_path):
    events = [beat(0.0), beat(1.0), BeatClass("a", 1.0, "V", 1.0), Rhythm("a", 0.5, 30.0, "af", 1.0)]
    events += [Quality("a", 500.0, 1, 1, "good"), beat(3e7), End(0, 0, 0, 0)]
    read = annotations(tmp_path, events, 100, ["a"])
    assert (read.sample.tolist(), read.symbol) == ([0, 50, 100, 3 * 10**9], ["N", "+", "V", "N"])
    assert read.aux_note[1] == "(AFIB"


def test_the_parts_of_an_episode_share_one_pair_of_brackets(tmp_path):
    events = [Episode("a", start, end, "ventricular", 1.0) for start, end in ((1, 6), (6, 9), (20, 25))]
    read = annotations(tmp_path, [*events, End(0, 0, 0, 0)], 100, ["a"])
    assert (read.sample.tolist(), "".join(read.symbol)) == ([100, 899, 2000, 2499], "[][]")


def test_annotations_refuse_more_channels_than_they_can_number(tmp_path):
    with pytest.raises(InputError, match="256"):
        annotations(tmp_path, [], 100, list(map(str, range(257))))


def test_to_pandas(result):
    beats = result.to_pandas()
    assert beats["sample"].tolist() == [beat.sample for beat in result.beats]
    assert beats["rr"].dtype == float and beats["rr"].isna().sum() == 2
    assert len(result.to_pandas("wave")) == len(result.waves)
    assert result.to_pandas("gap").columns.tolist() == ["start", "end", "reason", "channel"]
    with pytest.raises(InputError, match="quality"):
        result.to_pandas("waves")


def test_to_neurokit_keeps_waves_in_step_with_their_beats():
    bounds = [("T", 0.0, 0.1), ("QRS", 0.95, 1.05), ("T", 1.2, 1.4), ("P", 1.55, 1.65), ("P", 1.8, 1.9)]
    events = [beat(1.0), beat(2.0), *(Wave("a", *wave, 1.0) for wave in bounds)]
    np.testing.assert_equal(
        Segmentation(100.0, ["a"], events).to_neurokit(),
        {
            "ECG_R_Peaks": [100, 200],
            "ECG_P_Onsets": [np.nan, 180],
            "ECG_P_Offsets": [np.nan, 190],
            "ECG_R_Onsets": [95, np.nan],
            "ECG_R_Offsets": [105, np.nan],
            "ECG_T_Onsets": [120, np.nan],
            "ECG_T_Offsets": [140, np.nan],
            **{f"ECG_{letter}_Peaks": [np.nan, np.nan] for letter in "PQST"},
            "sampling_rate": 100,
        },
    )


def test_to_neurokit_needs_one_channel(result):
    np.testing.assert_equal(result.to_neurokit(1), result.to_neurokit('a,"b"'))
    for channel in (None, 2, "c"):
        with pytest.raises(InputError):
            result.to_neurokit(channel)
