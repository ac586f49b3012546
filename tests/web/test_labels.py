"""What the corrections do, once they are made."""

import json
import shutil

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from edgeseg import InputError, segment
from edgeseg.labels.edits import Editor
from edgeseg.labels.file import labels_path, load_labels, save_labels
from edgeseg.labels.marks import Corrections, Mark, between
from edgeseg_train.datasets.own import OWN_RECORDINGS
from support import edgeseg, parse_events, refusal, simulated_ecg
from web.serving import serving

ECG, BEATS = simulated_ecg(100, channels=2)
MODEL = sorted(Mark.of(event) for event in segment(ECG[:1500, 0], 250) if event.type in ("beat", "wave"))


@pytest.fixture(scope="module")
def _reviewed(tmp_path_factory):
    """Beat 10 is deleted, one is added after beat 20, 30–35 s is unusable and 40–90 s is checked."""
    path = tmp_path_factory.mktemp("reviewed") / "ecg.edf"
    edfio.Edf(
        [edfio.EdfSignal(lead, 250, label=name) for lead, name in zip(ECG.T, ("I", "II"), strict=True)]
    ).write(path)
    with serving("review", path) as server:
        beat = [mark for mark in server.get("tile", channel=0, index=0)["marks"] if mark[2] == "R"][10]
        t_wave = server.get("channel", channel=1)["average"]["marks"][-1]
        added = round(BEATS[20] + 0.5, 3)
        results = [
            server.edit("delete", mark=beat),
            server.edit("add", mark=[added, added, "R", "person"]),
            server.edit("stretch", start=30, end=35, state="unusable", everyChannel=True),
            server.edit("stretch", start=40, end=90, state="checked"),
            server.edit("move", 1, average=True, mark=t_wave, to=[t_wave[0], 0.4]),
        ]
        assert [status for status, _ in results] == [200] * 5
    return path


@pytest.fixture
def reviewed(_reviewed, tmp_path):
    """A copy, in which the labels still hold."""
    return shutil.copytree(_reviewed.parent, tmp_path / "data", copy_function=shutil.copyfile) / "ecg.edf"


def test_analyze_measures_with_the_corrections_and_writes_them_as_wfdb(reviewed, tmp_path):
    edgeseg(
        "analyze",
        reviewed.parent,
        "--labels",
        "--measure",
        "--format",
        "wfdb",
        "--model",
        "nano",
        "--out",
        tmp_path,
    )
    text = (tmp_path / "ecg.jsonl").read_text()
    beats = [beat for beat in parse_events(text, "beat") if beat["channel"] == "I"]
    wanted = np.sort([*np.delete(BEATS, 10), BEATS[20] + 0.5])
    wanted = wanted[(wanted < 30) | (wanted > 35)]
    for events in (beats, parse_events(text, "consensus")):
        assert [event["time"] for event in events] == pytest.approx(wanted, abs=0.012)
    intervals = np.where(np.diff(wanted) > 4, None, np.diff(wanted))
    assert [beat["rr"] for beat in beats[1:]] == [
        each and pytest.approx(each, abs=0.012) for each in intervals
    ]
    assert [beat["time"] for beat in beats if beat.get("corrected")] == [round(BEATS[20] + 0.5, 3)]
    assert parse_events(text, "gap") == [{"type": "gap", "start": 30, "end": 35, "reason": "unusable"}]
    onsets = [wave["onset"] for wave in parse_events(text, "wave") if wave["channel"] == "I"]
    assert onsets == sorted(onsets) and parse_events(text, "end")[0]["beats"] == len(
        parse_events(text, "beat")
    )

    summary = json.loads((tmp_path / "ecg.summary.json").read_text())
    assert (
        summary["beats"] == len(wanted) and summary["rr_ms"]["min"] < 400 and summary["rr_ms"]["max"] > 1500
    )
    first, second = summary["average_beats"]
    assert "corrected" not in first and second["corrected"] and second["waves"]["T"][1] == 0.4
    marks = wfdb.rdann(str(tmp_path / "ecg"), "seg")
    written = [
        sample
        for sample, symbol, lead in zip(marks.sample, marks.symbol, marks.chan, strict=True)
        if (symbol, lead) == ("N", 0)
    ]
    assert written == [beat["sample"] for beat in beats]


def test_the_report_uses_them_and_nothing_does_unasked(reviewed, tmp_path):
    for options, beats in (((), len(BEATS)), (("--labels",), len(BEATS) - 6)):
        edgeseg("report", reviewed, *options, "--out", tmp_path)
        page = (tmp_path / "ecg.html").read_text()
        assert f"Heartbeats</span><b>{beats} " in page and ("s corrections" in page) == bool(options)


def test_training_and_evaluation_take_the_checked_stretches(reviewed, tmp_path):
    (reviewed.parent / "unlabelled.csv").write_text("1\n2\n")
    train, validation = (OWN_RECORDINGS.records(reviewed.parent, split) for split in ("train", "validation"))
    pieces = list(map(OWN_RECORDINGS.load, train + validation))
    assert [np.diff(piece.checked).item() / 250 for piece in pieces] == [20, 20, 10] and len(validation) == 1
    assert all(piece.signal[piece.beats.samples].min() > 0.7 for piece in pieces)
    edgeseg("evaluate", "--data", reviewed.parent, "--out", tmp_path)
    scores = json.loads((tmp_path / "evaluation.json").read_text())
    assert scores["beats"]["own"]["f1"] > 99 and scores["waves"]["own"]["mean_f1"] > 99


def test_resume_notices_new_corrections(reviewed, tmp_path):
    command = ("analyze", reviewed, "--labels", "--resume", "--out", tmp_path)
    assert ["skipping" in edgeseg(*command).stderr for _ in range(2)] == [False, True]
    save_labels(labels_path(reviewed), load_labels(labels_path(reviewed)))
    assert "skipping" not in edgeseg(*command).stderr


def test_labels_that_do_not_fit_are_refused_and_left_alone(reviewed, tmp_path):
    path, analyze = labels_path(reviewed), ("analyze", reviewed, "--labels", "--out", tmp_path)
    text = path.read_text()
    assert "made at 250 Hz" in refusal(*analyze, "--fs", 251)
    for content, cause in (
        (text[:-40], "damaged"),
        (text.replace('"version": 1', '"version": 2'), "upgrade"),
    ):
        path.write_text(content)
        assert cause in refusal("review", reviewed) and path.read_text() == content
    path.write_text(text)
    reviewed.write_bytes(reviewed.read_bytes()[:-2] + b"\x01\x02")
    assert "has changed since" in refusal(*analyze)
    path.unlink()
    assert "edgeseg review" in refusal(*analyze)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(st.sampled_from("amds"), st.integers(0, 6000), st.integers(1, 600), st.integers(0, 99)),
        max_size=12,
    )
)
def test_any_edits_leave_marks_that_can_all_be_true(edits):
    editor = Editor(Corrections(), lambda start, end: between(MODEL, start, end), (0, 6), 1)
    for action, start, length, choice in edits:
        onset, offset, standing = start / 1000, (start + length) / 1000, editor.standing(0, 6)
        chosen, kind = (
            standing[choice % len(standing)] if standing else MODEL[0],
            ("R", "P", "QRS", "T")[choice % 4],
        )
        try:
            if action == "a":
                editor = editor.add(Mark(onset, onset if kind == "R" else offset, kind))
            elif action == "m":
                editor = editor.move(chosen, onset, offset)
            elif action == "s":
                editor = editor.set_state(onset, 3 * offset, ("checked", "unusable", None)[choice % 3])
            else:
                editor = editor.delete(chosen)
                assert set(editor.standing(0, 6)) < set(standing)
        except InputError:
            continue
        marks = editor.standing(0, 6)
        assert not [
            (one, other) for at, one in enumerate(marks) for other in marks[:at] if one.clashes_with(other, 1)
        ]
        assert all(mark in MODEL for mark in marks if mark.by == "model")
