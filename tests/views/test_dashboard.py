"""The dashboard through the command: in tmux, and on a bare pseudo-terminal."""

import os
import pty
import re
import select
import shlex
import shutil
import signal
import subprocess
import termios
import time

import pytest

from support import EDGESEG, edgeseg, simulated_ecg
from views.scenes import array_scene, save

DASHBOARD = f"{shlex.quote(EDGESEG)} stream --format dashboard"
TERMINAL = {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8", "NO_COLOR": ""}


class Pane:
    def __init__(self, name):
        self._name = name

    def tmux(self, *arguments):
        command = ["tmux", "-u", "-f", os.devnull, "-L", self._name, *arguments]
        return subprocess.run(command, capture_output=True, text=True, env=os.environ | TERMINAL).stdout

    def start(self, command):
        self.tmux("new", "-d", "-x", "80", "-y", "24", f'echo before; {command}; echo "exit $?"; sleep 120')

    def wait_for(self, pattern):
        deadline = time.monotonic() + 90
        while not re.search(pattern, screen := self.tmux("capture-pane", "-p"), re.DOTALL):
            assert time.monotonic() < deadline, screen
            time.sleep(0.1)
        return screen


@pytest.fixture
def pane():
    if not shutil.which("tmux"):
        pytest.skip("needs tmux")
    pane = Pane(f"edgeseg-test-{os.getpid()}-{time.monotonic_ns()}")
    yield pane
    pane.tmux("kill-server")


def test_the_demo_shows_waves_and_obeys_keys(pane):
    pane.start(f"{DASHBOARD} --demo")
    screen = pane.wait_for(r"[67]\d bpm.*P+ *Q+ *T+.*QT \d+.*good.*delay \d+ ms.*not a diagnosis")
    assert re.search("[\u2801-\u28ff]", screen) and "before" not in screen
    pane.tmux("send-keys", "Down", "-")
    chosen = pane.wait_for(r"simulated_\w+ · .* 4\.8 s wide")
    pane.tmux("send-keys", "Down")
    pane.wait_for(">simulated_II" if ">simulated_V2" in chosen else ">simulated_V2")
    pane.tmux("resize-window", "-x", "120", "-y", "40")
    assert len(pane.wait_for(r"7\.2 s wide.*─{100}.*diagnosis").splitlines()) == 40
    pane.tmux("send-keys", "q")
    pane.wait_for(r"heartbeats in.*exit 0")
    assert pane.tmux("display", "-p", "#{alternate_on} #{cursor_flag} #{wrap_flag}").split() == [
        "0",
        "1",
        "1",
    ]


def test_64_channels_fit_with_samples_on_standard_input(pane, tmp_path):
    scene = array_scene(64, seed=0, seconds=30, fs=100.0)
    pane.start(f"cat {save(tmp_path / 'x.csv', scene.samples, scene.fs)} | {DASHBOARD} --file - --realtime")
    screen = pane.wait_for(r"64 channels.*5 flat.*diagnosis")
    assert sorted(map(int, re.findall(r"(\d+) +[▁-▇][gnfsx?]", screen))) == list(range(64))
    pane.tmux("send-keys", "q")
    assert "heartbeats in 30.0 s" not in pane.wait_for("exit 0")


def test_a_short_file_leaves_its_last_picture(pane, tmp_path):
    pane.start(f"{DASHBOARD} --file {save(tmp_path / 'x.csv', simulated_ecg(10)[0], 250)}")
    pane.wait_for(r"bpm.*P+ *Q+ *T+.*12 heartbeats in 10.0 s.*exit 0")


def read_until(master, ending):
    output = b""
    while ending not in output:
        assert select.select([master], [], [], 90)[0], output[-500:]
        output += os.read(master, 2**16)
    return output


@pytest.fixture
def terminal():
    """Starts the dashboard on a pseudo-terminal that only the test reads."""
    master, slave = pty.openpty()
    processes = []

    def start(*arguments, **environment):
        command = [EDGESEG, "stream", "--format", "dashboard", *map(str, arguments)]
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), slave)
        processes.append(subprocess.Popen(command, env=os.environ | TERMINAL | environment, **streams))
        return processes[-1]

    yield start, master, slave
    for process in processes:
        process.kill()
        process.wait()
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize(("no_color", "ending"), [("", signal.SIGINT), ("1", signal.SIGTERM)])
def test_colour_is_optional_and_a_signal_restores_the_terminal(terminal, no_color, ending):
    start, master, slave = terminal
    before, process = termios.tcgetattr(slave), start("--demo", NO_COLOR=no_color)
    output = read_until(master, b"TT")
    assert termios.tcgetattr(slave) != before
    process.send_signal(ending)
    output += read_until(master, b"heartbeats in")
    assert process.wait(60) == 0
    assert termios.tcgetattr(slave) == before
    assert bool(re.search(rb"\x1b\[[\d;]*[39]\dm", output)) == (not no_color)


def test_a_terminal_that_takes_nothing_does_not_hold_up_the_stream(terminal, tmp_path):
    start, master, slave = terminal
    record = tmp_path / "record.csv"
    start("--demo", "--duration", 5, "--record", record)
    read_until(master, b"diagnosis")
    termios.tcflow(slave, termios.TCOOFF)
    deadline = time.monotonic() + 90
    while not record.exists() or len(record.read_text().splitlines()) < 4 * 250:
        assert time.monotonic() < deadline
        time.sleep(0.2)
    termios.tcflow(slave, termios.TCOON)
    read_until(master, b"heartbeats in 5.0 s")


def test_without_a_terminal_it_says_so_and_shows_a_table():
    result = edgeseg("stream", "--demo", "--duration", 3, "--format", "dashboard")
    assert "needs a terminal" in result.stderr
    assert "R-peak" in result.stdout and "\x1b" not in result.stdout
