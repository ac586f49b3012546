"""The release's commands and flags, on the files that it wrote."""

import base64
import io
import json
import re
import shutil
import subprocess

import numpy as np
import pytest
import wfdb

from released import using
from released.comparing import BEAT_S, assert_keeps_columns, assert_keeps_fields, assert_same_events
from released.using import CHECKPOINT, ECG, FILES, ONNX, events_in, table
from support import EDGESEG, edgeseg, parse_events

COMMANDS = json.loads((FILES / "commands.json").read_text())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_and_choice_is_accepted(command):
    """An unknown flag is refused even beside --help. Values are not checked then, so the help is read."""
    flags = COMMANDS[command]
    given = [flag if choices is None else f"{flag}={(choices or [1])[0]}" for flag, choices in flags.items()]
    rows = using.help_rows(*command.split(), *given)
    assert "--help" in rows
    for flag, choices in flags.items():
        assert set(choices or ()) <= set(re.findall(r"[\w-]+", rows.get(flag, ""))), flag


def test_version_and_exit_code(tmp_path):
    assert re.match(r"edgeseg \d+\.\d+", edgeseg("--version").stdout)
    assert edgeseg("stream", "--file", tmp_path / "absent.csv", code=2).stdout == ""


def test_a_recording_replays_and_records_again(tmp_path):
    again = tmp_path / "again.csv"
    output = edgeseg("stream", "--file", ECG, "--model", ONNX, "--classify", "--record", again).stdout
    assert_same_events(parse_events(output), events_in(FILES / "stream.jsonl"))
    assert table(again).equals(table(ECG))
    assert "# Units = uV,uV" in again.read_text()


def test_a_projection_cleans_an_array():
    files = ("--file", FILES / "array.csv", "--projection", FILES / "array.projection.json", "--model", ONNX)
    logs = parse_events(edgeseg("stream", *files).stdout), events_in(FILES / "array.jsonl")
    # The tiny model is unsure of the waves here, and of the faint channels.
    clear = ("sim01_x", "sim02_x", "sim01_z")
    assert_same_events(*([e for e in log if e["type"] == "beat" and e["channel"] in clear] for log in logs))


def test_ica_writes_the_fields_of_a_projection(tmp_path):
    edgeseg("analyze", FILES / "array.csv", "--ica", "--out", tmp_path)
    assert_keeps_fields(*(json.loads((at / "array.projection.json").read_text()) for at in (tmp_path, FILES)))
    assert table(tmp_path / "array.cleaned.csv").shape == table(FILES / "array.csv").shape


def test_a_virtual_board_streams_as_csv():
    command = [EDGESEG, "simulate", "--file", ECG, "--protocol", "edgeseg", "--speed", 20]
    with using.running(command, stdout=subprocess.PIPE, text=True) as board:
        port = ("--port", board.stdout.readline().strip(), "--baud", 115200, "--channels", 0)
        rows = table(io.StringIO(edgeseg("stream", *port, "--duration", 4, "--format", "csv").stdout))
    assert_keeps_columns(rows, table(FILES / "ecg.events.csv"))
    assert rows["samples"].iloc[-1] == 4 * using.FS and rows["beats"].iloc[-1] >= 4


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Today's results of `analyze`, and the release's."""
    out = tmp_path_factory.mktemp("results")
    edgeseg("analyze", ECG, *using.ANALYSIS, "--out", out)
    return out, FILES


def test_the_event_log(folders):
    assert_same_events(*(events_in(folder / "ecg.jsonl") for folder in folders))


def test_csv_events(folders):
    tables = [table(folder / "ecg.events.csv") for folder in folders]
    assert_keeps_columns(*tables)
    assert_same_events(*([row.dropna().to_dict() for _, row in rows.iterrows()] for rows in tables))


def test_wfdb_annotations(folders):
    new, old = (wfdb.rdann(str(folder / "ecg"), "seg") for folder in folders)

    def marks(annotations, channel, symbols):
        chosen = np.isin(annotations.symbol, list(symbols)) & (annotations.chan == channel)
        return annotations.sample[chosen] / annotations.fs

    for channel in (0, 1):
        assert marks(new, channel, "NSV/") == pytest.approx(marks(old, channel, "NSV/"), abs=BEAT_S)
    pairs = [set(zip(own.symbol, own.num, strict=True)) for own in (new, old)]
    assert pairs[0] >= {pair for pair in pairs[1] if pair[0] in "()pt+"}


def test_the_summary_and_its_tables(folders):
    new, old = (json.loads((folder / "ecg.summary.json").read_text()) for folder in folders)
    assert_keeps_fields(new, old)
    assert all(new[key] == old[key] for key in ("format", "duration_s", "beats"))
    beats, released = (table(folder / "ecg.beats.csv") for folder in folders)
    assert_keeps_columns(beats, released)
    assert list(beats["time_s"]) == pytest.approx(list(released["time_s"]), abs=2 * BEAT_S)
    for measure in set(old) & set(released):
        expected = pytest.approx(old[measure]["median"], abs=3 if measure.endswith("bpm") else 30)
        assert new[measure]["median"] == expected and beats[measure].median() == expected, measure
    average, released = (table(folder / "ecg.average.csv") for folder in folders)
    assert_keeps_columns(average, released)
    assert average["time_s"].equals(released["time_s"])
    assert list(np.ptp(average[list(released)].values, 0)) == pytest.approx(
        np.ptp(released.values, 0), rel=0.1
    )


def test_a_report_embeds_the_same_recording(tmp_path):
    """A stored report carries its own script, so it needs no later release to open."""
    edgeseg("report", ECG, "--model", ONNX, "--out", tmp_path)
    new, old = (using.report_data(folder / "ecg.html") for folder in (tmp_path, FILES))
    assert set(new) >= set(old) and all(new[key] == old[key] for key in ("duration", "channels", "units"))
    today, released = (np.frombuffer(base64.b64decode(data["beats"]["times"]), "<u4") for data in (new, old))
    assert today / 1000 == pytest.approx(released / 1000, abs=2 * BEAT_S)


def test_a_run_resumes_from_its_recipe_and_checkpoint(tmp_path):
    shutil.copy(CHECKPOINT, tmp_path / "last.ckpt")
    edgeseg("train", FILES / "tiny.toml", *using.TRAINING, "--out", tmp_path, "--resume")
    new, old = (table(folder / "metrics.csv") for folder in (tmp_path, FILES))
    assert_keeps_columns(new, old)
    assert new["step"].equals(old["step"]) and new["macro_f1"][:-1].equals(old["macro_f1"][:-1])
    assert new["macro_f1"].iloc[-1] == pytest.approx(old["macro_f1"].iloc[-1], abs=5)
