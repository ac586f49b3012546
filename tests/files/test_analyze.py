"""The `analyze` command."""

import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from edgeseg import segment
from edgeseg.batch.job import Request, attempt
from edgeseg.batch.plan import find_recordings, plan, unique_stems
from edgeseg.batch.receipts import describe, is_finished, write_receipt
from edgeseg.sources.files import FileOptions
from files.reading import table
from support import EDGESEG, edgeseg, parse_events, refusal, simulated_ecg

ECG = simulated_ecg(20)[0].round(4)
TEXT = table(np.arange(len(ECG)) * 4, ECG, header="time_ms,ecg")
ALL_FORMATS = ("--format", "csv", "--format", "wfdb")


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    for at, name in enumerate(["a/x.csv", "b/x.csv", "y.txt"]):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(TEXT[: len(TEXT) // (at + 1)].rpartition("\n")[0])
    (folder / "bad.edf").write_text("not a recording")
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def serial(archive, tmp_path_factory):
    out = tmp_path_factory.mktemp("serial")
    return edgeseg("analyze", archive, "--out", out, *ALL_FORMATS, code=2).stderr, contents(out)


def test_events_equal_those_of_segment_from_a_file_and_a_pipe(saved, tmp_path):
    result = edgeseg("analyze", saved(TEXT), "-", "--out", tmp_path, input=TEXT)
    expected = [event.to_dict() for event in segment(ECG, 250, channels=["ecg"])]
    for stem in ("signal", "stdin"):
        assert parse_events((tmp_path / f"{stem}.jsonl").read_text()) == expected
    assert result.stdout == ""


def test_one_bad_file_does_not_stop_the_rest(serial):
    messages, outputs = serial
    assert "bad.edf: it is damaged" in messages and "3 of 4" in messages
    stems, suffixes = ("a-x", "b-x", "y"), (".jsonl", ".events.csv", ".seg")
    assert {name for name in outputs if name[0] != "."} == {stem + end for stem in stems for end in suffixes}
    assert outputs["a-x.jsonl"] != outputs["b-x.jsonl"]


def test_processes_give_the_serial_result(archive, serial, tmp_path):
    result = edgeseg("analyze", archive, "--out", tmp_path, *ALL_FORMATS, "--jobs", 2, code=2)
    assert contents(tmp_path) == serial[1] and "bad.edf: it is damaged" in result.stderr


def test_a_dask_cluster_gives_the_serial_result(archive, serial, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    workers = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", scheduler_port=0, **workers) as cluster:
        arguments = (archive, "--out", "out", *ALL_FORMATS, "--scheduler", cluster.scheduler_address)
        result = edgeseg("analyze", *arguments, code=2, cwd=tmp_path)
    assert contents(tmp_path / "out") == serial[1]
    assert "bad.edf: it is damaged" in result.stderr and "measured a sample rate" in result.stderr


def test_a_bad_scheduler_address_is_one_line(archive, tmp_path):
    pytest.importorskip("distributed", reason="needs the dask extra")
    assert "tcp://HOST:PORT" in refusal("analyze", archive, "--out", tmp_path, "--scheduler", "what://")


def test_resume_skips_only_what_is_whole_and_current(saved, tmp_path):
    paths, out = [saved(TEXT, f"{name}.csv") for name in ("kept", "changed", "cut", "lost")], tmp_path / "out"

    def redone(*flags):
        messages = edgeseg("analyze", *paths, "--out", out, *flags).stderr
        return {path.stem for path in paths if f"{path.stem}.jsonl" in messages}

    assert len(redone()) == 4
    whole = (out / "cut.jsonl").read_bytes()
    saved(TEXT + "20000,0.0\n", "changed.csv")
    (out / "cut.jsonl").write_bytes(whole[:500])
    (out / "lost.jsonl").rename(out / ".partial-1-lost.jsonl")
    assert redone("--resume") == {"changed", "cut", "lost"}
    assert (out / "cut.jsonl").read_bytes() == whole and not list(out.glob(".partial*"))
    assert len(redone("--resume", "--mains", "off")) == 4


def segmented_record(saved, header_name):
    """A layout, two segments around a gap, and a second signal file in the last segment."""
    signal = "{} 16 200/mV 16 0 0 0 0 {}\n".format
    for name in ("one.dat", "two.dat", "two_ii.dat"):
        saved((ECG[:1000] * 200).astype("<i2").tobytes(), f"record/{name}")
    saved("layout 2 250 0\n" + signal("~", "I") + signal("~", "II"), "record/layout.hea")
    saved("one 1 250 1000\n" + signal("one.dat", "I"), "record/one.hea")
    saved("two 2 250 1000\n" + signal("two.dat", "I") + signal("two_ii.dat", "II"), "record/two.hea")
    return saved("rec/4 2 250 2100\nlayout 0\none 1000\n~ 100\ntwo 1000\n", f"record/{header_name}").parent


@pytest.mark.parametrize(
    ("header", "named"),
    [
        ("rec.hea", "rec.hea"),
        ("rec.hea", "rec"),
        ("rec.hea", "rec.atr"),
        ("rec.hea", "."),
        ("rec.HEA", "rec.HEA"),
        ("rec.HEA", "."),
    ],
)
def test_a_receipt_covers_every_file_of_a_record_however_it_is_named(saved, tmp_path, header, named):
    folder = segmented_record(saved, header)
    files = list(folder.iterdir())
    saved(b"\0\0", "record/rec.atr")
    (job,) = plan([folder / named], tmp_path, Request(FileOptions(), "edge"))
    assert attempt(job).exit_code == 0
    for file in files:
        write_receipt(job, describe(job))
        assert is_finished(job)
        file.write_bytes(file.read_bytes() + b"\n\n")
        assert not is_finished(job), file.name


def test_resume_notices_new_samples_in_a_segment(saved, tmp_path):
    command = ["analyze", segmented_record(saved, "rec.hea") / "rec", "--out", tmp_path, "--resume"]
    edgeseg(*command)
    before = parse_events((tmp_path / "rec.jsonl").read_text(), "beat")
    assert "skipping 1 of 1" in edgeseg(*command).stderr
    saved(bytes(2000), "record/one.dat")
    edgeseg(*command)
    assert len(parse_events((tmp_path / "rec.jsonl").read_text(), "beat")) < len(before)


@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, 1), (signal.SIGTERM, 1), (signal.SIGINT, 2)])
def test_an_interruption_leaves_no_unfinished_output(tmp_path, number, jobs):
    np.save(tmp_path / "a.npy", np.tile(ECG.astype("f4"), (400, 4)))
    os.link(tmp_path / "a.npy", tmp_path / "b.npy")
    command = [EDGESEG, "analyze", ".", "--fs", "100", "--out", "out", "--jobs", str(jobs)]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, process_group=0) as run:
        while not list(tmp_path.glob("out/.partial*")) and run.poll() is None:
            time.sleep(0.02)
        os.killpg(run.pid, number)
        messages = run.stderr.read()
    assert (run.returncode, messages.count("\n")) == (130, 1) and "--resume" in messages
    assert not contents(tmp_path / "out")


def test_a_failure_keeps_the_earlier_output(saved, tmp_path):
    saved("earlier", "signal.jsonl")
    assert "jumps" in refusal("analyze", saved(TEXT + "9e9,0\n9000000004,0\n"), "--out", tmp_path)
    assert contents(tmp_path).keys() == {"signal.csv", "signal.jsonl"}
    assert (tmp_path / "signal.jsonl").read_text() == "earlier"


def test_an_input_is_never_overwritten(saved, tmp_path):
    paths = saved(TEXT, "a.csv"), saved(TEXT, "a.events.csv")
    assert "overwritten" in refusal("analyze", *paths, "--out", tmp_path, "--format", "csv")
    assert paths[1].read_text() == TEXT


def test_bad_usage_is_one_line(saved, tmp_path):
    path = saved(TEXT)
    assert "no such file" in refusal("analyze", tmp_path / "none.csv", "--out", tmp_path)
    assert "give a folder" in refusal("analyze", path, "--out", path)
    assert "no model" in refusal("analyze", path, "other.csv", "--out", tmp_path, "--model", "none")


@pytest.mark.parametrize(
    ("paths", "stems"),
    [
        (["a/x.1.csv.gz", "a/y.hea", "z"], ["x.1", "y", "z"]),
        (["a/day/x.csv", "b/day/x.csv"], ["a-day-x", "b-day-x"]),
        (["x.csv", "x.edf", "x.csv.gz"], ["x-csv", "x-edf", "x-csv-gz"]),
        (["X.csv", "x.csv"], ["X-csv", "x-csv-2"]),
        (["a/x.csv", "b/x.csv", "a-x.csv"], ["a-x-csv", "b-x", "a-x-csv-2"]),
    ],
)
def test_stems_are_unique_whatever_the_order(paths, stems):
    assert unique_stems(list(map(Path, paths))) == stems
    assert unique_stems(list(map(Path, paths[::-1]))) == stems[::-1]


def test_a_record_counts_once(saved, tmp_path):
    header = saved("rec/1 1 360\npart 10\n", "rec.hea")
    others = [saved("", name) for name in ("rec.atr", "part.hea", "part.mat", "rec.events.csv", "notes.pdf")]
    assert find_recordings([tmp_path]) == find_recordings([header, others[0], tmp_path / "rec"]) == [header]
