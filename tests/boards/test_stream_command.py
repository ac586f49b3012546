import os
import signal
import subprocess
import time

import pytest

from boards import frames
from boards.rig import as_lines, full_pipe, joined, running, wait_until
from edgeseg.sources.files import FileOptions, open_file
from support import edgeseg, parse_events, refusal, simulated_ecg


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Thirty seconds of text, and its events when read from a file."""
    text = b"I,II\n" + b"".join(as_lines(simulated_ecg(30, 360, 2)[0]))
    path = tmp_path_factory.mktemp("text") / "ecg.csv"
    path.write_bytes(text)
    events = edgeseg("stream", "--file", path, "--fs", 360).stdout
    assert len(parse_events(events, "beat")) > 60
    return text, events


@pytest.mark.parametrize("ending", ["hang-up", "duration"])
def test_a_port_gives_the_events_of_a_file(board, tmp_path, recording, ending):
    text, events = recording
    limit = ["--duration", 30] if ending == "duration" else []
    with running(tmp_path, "stream", "--port", board.path, "--fs", 360, *limit) as command:
        board.send(text)
        if ending == "hang-up":
            board.hang_up()
        assert command.finish().stdout == events


def test_a_real_recording_written_before_the_port_is_opened(data_root, tmp_path):
    record = data_root / "mitdb" / "101"
    with open_file(record, FileOptions()) as source:
        text = b"MLII,V1\n" + b"".join(as_lines(joined(list(source.blocks()))[: 60 * 360]))
    master, slave = os.openpty()  # as a script would leave it: echoing, and in line mode
    with os.fdopen(master, "wb") as board, os.fdopen(slave):
        board.write(text[:2000])
        board.flush()
        with running(
            tmp_path, "stream", "--port", os.ttyname(slave), "--fs", 360, "--duration", 60
        ) as command:
            board.write(text[2000:])
            board.flush()
            command.finish()
    assert command.stdout == edgeseg("stream", "--file", record, "--duration", 60).stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_with_all_that_had_arrived_and_stops_the_board(board, tmp_path, number):
    with running(tmp_path, "stream", "--port", board.path) as command:
        board.send(b"".join(frames.ramp("qzfm", 400)[0]))
        command.first_line()
        board.drain(lambda: False)
        assert command.finish(signal=number).events("end")[0]["samples"] == 400
    assert board.expect(b"8") == b"8"


def test_a_closed_pipe_ends_quietly_and_stops_the_board(board, tmp_path):
    with running(tmp_path, "stream", "--port", board.path, stdout=subprocess.PIPE) as command:
        command.process.stdout.close()
        board.send(b"".join(frames.ramp("qzfm", 400)[0]))
        assert "error" not in command.finish().stderr.lower()
    assert board.expect(b"8") == b"8"


@pytest.mark.parametrize("blocked", [["stdout"], ["stdout", "stderr"]])
def test_a_blocked_consumer_stalls_neither_the_port_nor_the_exit(board, tmp_path, blocked):
    line = b",".join([b"1"] * 64) + b"\n"
    with full_pipe() as (_, pipe):
        outputs = dict.fromkeys(blocked, pipe)
        with running(tmp_path, "stream", "--port", board.path, "--fs", 1000, **outputs) as command:
            board.send(line * 50_000)
            before = command.peak_megabytes()
            board.send(line * 50_000)  # another 25 MB of samples
            assert command.peak_megabytes() < before + 8
            command.finish(signal=signal.SIGTERM)
    assert "stderr" in blocked or "dropping samples" in command.stderr


def test_a_signal_ends_a_blocked_demo(tmp_path):
    with full_pipe() as (_, pipe), running(tmp_path, "stream", "--demo", stdout=pipe) as command:
        wait_until(lambda: "simulated" in command.stderr)
        assert "last events are lost" in command.finish(signal=signal.SIGINT).stderr


def test_an_endless_line_is_refused_in_bounded_memory(board, tmp_path):
    with running(tmp_path, "stream", "--port", board.path, "--fs", 250) as command:
        board.send(b"".join(frames.ramp("text", 300)[0]))
        command.first_line()
        before = command.peak_megabytes()
        board.send(b"7" * 16_000_000)
        assert command.peak_megabytes() < before + 8
        board.send(b"\n" + b"".join(frames.ramp("text", 300)[0]))
        board.hang_up()
        assert "a line is longer than" in command.finish().stderr
    assert command.events("end")[0] | {"beats": 0} == {
        "type": "end",
        "samples": 600,
        "beats": 0,
        "bad_frames": 1,
        "lost_samples": 0,
    }


def test_a_silent_port_is_reported_and_costs_little(board, tmp_path):
    with running(tmp_path, "stream", "--port", board.path) as command:
        wait_until(lambda: "is silent" in command.stderr)
        for _ in range(10):  # the model may still be loading on a busy machine
            before = command.cpu_seconds()
            time.sleep(2)
            if (share := (command.cpu_seconds() - before) / 2) < 0.02:
                break
        assert share < 0.02
        assert command.finish(signal=signal.SIGINT).stdout == ""


def test_a_rate_that_cannot_be_measured_is_asked_for(board, tmp_path):
    with running(tmp_path, "stream", "--port", board.path) as command:
        board.send(b"".join(frames.ramp("text", 500)[0]))
        board.hang_up()
        (line,) = command.finish(code=2).stderr.splitlines()
    assert "--fs" in line and command.stdout == ""


def test_a_bad_model_does_not_wait_for_the_board(board):
    assert "nowhere" in refusal("stream", "--port", board.path, "--model", "nowhere")


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["--port", "missing"], "edgeseg ports"),
        (["--port", os.devnull], "not a serial port"),
        (["--port", "nonsense://here"], "check the URL"),
        (["--port", "loop://", "--protocol", "morse"], "cyton"),
        (["--port", "loop://", "--protocol", "raw"], "--raw-type"),
        (["--port", "loop://", "--fs", "5"], "50 to 20000"),
        (["--port", "loop://", "--baud", "0"], "115200"),
        (["--demo", "--baud", "9600"], "--port"),
        (["--demo", "--duration", "0"], "positive"),
        (["--demo", "--file", "x"], "one source"),
    ],
)
def test_refusals(tmp_path, arguments, advice):
    assert advice in refusal("stream", *arguments, cwd=tmp_path)


def test_the_demo_is_named_as_simulated():
    result = edgeseg("stream", "--demo", "--duration", 3)
    start, *_, end = parse_events(result.stdout)
    assert "simulated" in result.stderr and all("simulated" in name for name in start["channels"])
    assert end["samples"] == 750 and end["beats"] > 0


def test_with_the_leads_off_it_says_so_waits_and_still_ends_properly(board, tmp_path):
    with running(tmp_path, "stream", "--port", board.path) as command:
        while "the leads are off" not in command.stderr:
            assert command.process.poll() is None
            board.play([b"!\r\n"] * 160, 320)
        command.finish(signal=signal.SIGTERM)
    assert [gap["reason"] for gap in command.events("gap")] == ["lead_off"]
    assert command.events()[-1]["type"] == "end" and "assumed" not in command.stderr


def test_a_board_that_shows_no_heart_is_doubted_once_while_it_runs(board, tmp_path):
    with running(tmp_path, "stream", "--port", board.path, "--fs", 250) as command:
        board.send(b"512\n513\n" * 3000)
        wait_until(lambda: "no heartbeat" in command.stderr)
        command.finish(signal=signal.SIGINT)
    assert command.stderr.count("no heartbeat") == 1 and "250 Hz, from --fs" in command.stderr
