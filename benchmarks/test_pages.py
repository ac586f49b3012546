"""What the two pages cost, and how soon they answer, in real Chromium. Prints the figures of docs/web.md."""

import os
import threading
import time
from bisect import bisect_left
from pathlib import Path

import numpy as np
import pytest

from boards.rig import Board, as_lines, wait_until
from support import simulated_ecg
from tables import row
from test_report_size import a_day
from web.driver import Browser, wait_for
from web.serving import serving

FS, CHANNELS = 1000, 64
SETTLING_S, MEASURED_S = 6, 20

TIMED_DRAWING = """
void (drawTraces = ((draw) => () => {
  draw();
  const time = latest.time;
  requestAnimationFrame(() => (window.drawn ??= []).push([time, Date.now() / 1000]));
})(drawTraces))
"""


@pytest.fixture(scope="module")
def browser():
    browser = Browser()
    yield browser
    browser.close()


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def play(board, lines, sent):
    wait_until(lambda: board.has_reader)
    began = time.time()
    for first in range(0, len(lines), 5):
        time.sleep(max(began + first / FS - time.time(), 0))
        sent.append(time.time())
        board.write(b"".join(lines[first : first + 5]), lambda: not board.has_reader)


def test_64_channels_at_1_khz_with_one_viewer(browser):
    signal = np.tile(simulated_ecg(3 * (SETTLING_S + MEASURED_S) + 12, FS)[0], CHANNELS)
    lines, sent, loads, delays = as_lines(signal), [], [], []
    with Board() as board:
        threading.Thread(target=play, args=(board, lines, sent), daemon=True).start()
        with serving("stream", "--port", board.path, "--fs", FS, "--web", 0) as server:
            for traces in (0, 1, 8):
                if traces:
                    browser.open(server.link)
                    browser.value(f"chooseChannels({list(range(traces))}, false)")
                time.sleep(SETTLING_S - 2)
                if traces:
                    browser.value(TIMED_DRAWING.strip())
                before = cpu_seconds(server.process)
                time.sleep(MEASURED_S)
                loads.append(100 * (cpu_seconds(server.process) - before) / MEASURED_S)
                if traces:
                    newest, shown = zip(*browser.value("drawn"), strict=True)
                    firsts = range(round(newest[0] * FS / 5) + 1, round(newest[-1] * FS / 5) - 1)
                    waits = [
                        1000 * (shown[bisect_left(newest, (at + 1) * 5 / FS)] - sent[at]) for at in firsts
                    ]
                    delays.append(np.percentile(waits, [50, 99]))
    row("per cent of a core: with no viewer; one with 1 trace; with 8", *loads)
    row("ms from the port to the screen, median and p99: 1 trace; 8", *np.ravel(delays).tolist())
    assert max(loads[1:]) - loads[0] <= 10 and np.max(delays) <= 200


def test_a_day_in_the_editor(data_root, tmp_path, browser):
    path = a_day(data_root, tmp_path)
    began = time.perf_counter()
    with serving("review", path) as server:
        browser.open(server.link)
        opening = time.perf_counter() - began

        def milliseconds(action):
            timed = f"({action}, await queue, redraw(), performance.now() - began)"
            time.sleep(0.1)
            return browser.value(f"(async (began) => {timed})(performance.now())")

        loaded = (
            "Promise.all(tilesOver(view.channel, view.start, view.start + 8)[1].map((tile) => tile.loaded))"
        )
        jumps = [milliseconds(f"chooseTime({start}), await {loaded}") for start in range(500, 86_000, 3000)]
        pans = [milliseconds("press('PageUp', {})") for _ in range(60)]
        assert browser.value("editors.trace.shown.values.some((each) => each)")
        edits = [milliseconds("press('Enter', {})") for _ in range(30)]
        wait_for(lambda: browser.value("server.about.stretches.length"))
    row(
        "s to open; median ms to pan, to jump, and to check a stretch and find the next doubt",
        opening,
        *map(np.median, (pans, jumps, edits)),
    )
    assert np.median(pans) < 50 and np.median(jumps) < 200
