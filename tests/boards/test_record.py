import resource
import signal

import numpy as np
import pytest

from boards.rig import as_lines, full_pipe, joined, running, wait_until
from edgeseg.sources.files import FileOptions, open_file
from support import edgeseg, refusal, simulated_ecg


def saved_samples(path):
    with open_file(path, FileOptions()) as source:
        return joined(list(source.blocks()))


@pytest.mark.parametrize("channels", [1, 2])
def test_a_recording_with_faults_replays_to_the_same_events(board, tmp_path, channels):
    lines = as_lines(simulated_ecg(12, 257.3, channels)[0] * 1e-12)
    lines[500:1100] = [b"!\r\n"] * 600
    lines[1100] = lines[2000] = b"\xff" + lines[2000]
    lines[2500] = b",".join([b"nan"] * channels) + b"\n"
    path = tmp_path / "session.csv"
    arguments = ["--port", board.path, "--fs", 257.3, "--record", path, "--duration", 11]
    with running(tmp_path, "stream", *arguments) as command:
        board.send(b"".join(lines))
        command.finish()
    assert [gap["reason"] for gap in command.events("gap")] == ["lead_off", "dropped", "dropped", "missing"]
    assert edgeseg("stream", "--file", path).stdout == command.stdout


def test_an_interrupted_recording_replays_to_the_same_events(tmp_path):
    path = tmp_path / "demo.csv"
    with running(tmp_path, "stream", "--demo", "--duration", 1e6, "--record", path) as command:
        wait_until(lambda: '"beat"' in command.stdout)
        command.finish(signal=signal.SIGTERM)
    assert edgeseg("stream", "--file", path).stdout == command.stdout


def test_a_kill_loses_nothing_that_was_read_even_behind_a_blocked_consumer(board, tmp_path):
    samples, path = simulated_ecg(5, 250, 2)[0], tmp_path / "killed.csv"
    arguments = ["--port", board.path, "--fs", 250, "--record", path]
    with full_pipe() as (_, pipe), running(tmp_path, "stream", *arguments, stdout=pipe) as command:
        board.send(b"".join(as_lines(samples)))
        wait_until(lambda: path.read_text().count("\n") == 3 + len(samples))
        command.finish(code=-signal.SIGKILL, signal=signal.SIGKILL)
    assert np.array_equal(saved_samples(path), samples)
    assert np.array_equal(np.loadtxt(path, delimiter=",", skiprows=3), samples)


def test_a_full_disk_leaves_whole_rows_and_one_error(board, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    samples, path = simulated_ecg(8, 250, 2)[0], tmp_path / "full.csv"
    arguments = ["--port", board.path, "--fs", 250, "--record", path]
    with running(tmp_path, "stream", *arguments, preexec_fn=small_disk) as command:
        board.send(b"".join(as_lines(samples)))
        assert "cannot write to" in command.finish(code=1).stderr
    saved = saved_samples(path)
    assert path.stat().st_size > 29_900 and np.array_equal(saved, samples[: len(saved)])
    assert command.events()[-1]["type"] == "end"


def test_an_existing_file_is_never_overwritten(tmp_path):
    path = tmp_path / "precious.csv"
    path.write_text("precious")
    assert "already exists" in refusal("stream", "--demo", "--record", path)
    assert path.read_text() == "precious"


def test_a_refusal_leaves_no_file(tmp_path):
    assert "is CSV" in refusal("stream", "--demo", "--record", tmp_path / "ecg.edf")
    assert "no port" in refusal("stream", "--port", tmp_path / "missing", "--record", tmp_path / "ecg.csv")
    assert not list(tmp_path.iterdir())
