"""How right and how early triggers are: in signal time, and to the printed line over a pseudo-terminal."""

import json
import subprocess
import threading
import time

import numpy as np
import pytest

from boards.rig import Board, as_lines, running, wait_until
from edgeseg.models import INCREMENTAL_MODELS
from edgeseg.stream import Settings
from edgeseg_train.datasets import scenes
from edgeseg_train.datasets.noise import read_noise
from edgeseg_train.scoring.databases import pipeline
from hard_cases import delays_of, recordings_of, trigger_scores
from heartless import HEARTLESS
from support import of_type
from tables import row

pytestmark = pytest.mark.parametrize("name", INCREMENTAL_MODELS)


def test_in_signal_time(data_root, name):
    run, recordings = pipeline(Settings(name, triggers=True)), recordings_of("mitdb", data_root, "test")
    noise = read_noise(data_root, "em", "test", 360)[:, 0]
    (score, delays), (noisy, _) = (
        trigger_scores(run, own)
        for own in (recordings, [scenes.in_noise(each, noise, 6) for each in recordings])
    )
    row(name, "F1", score, "at 6 dB", noisy, "ms: p5, p50, p95", *np.percentile(1000 * delays, [5, 50, 95]))
    assert score >= 99.5 and np.percentile(delays, 95) <= 0.06


def test_without_a_heart(name):
    run = pipeline(Settings(name, triggers=True))
    signals = (make(np.random.default_rng(100), (600 * 360, 4)) for make in HEARTLESS.values())
    counts = [len(of_type(run(signal, 360), "trigger")) for signal in signals]
    row(
        name,
        "in 40 minutes each",
        *(f"{kind} {count}" for kind, count in zip(HEARTLESS, counts, strict=True)),
    )
    assert not any(counts)


def test_to_the_printed_line(data_root, tmp_path, name):
    """Each sample is written when it is due. A delay runs from the writing of the R-peak's own sample."""
    recording, printed = scenes.excerpt(recordings_of("mitdb", data_root, "test")[0], 0, 60), []
    with Board() as board:
        arguments = (
            "stream",
            "--port",
            board.path,
            "--fs",
            360,
            "--model",
            name,
            "--triggers",
            "--duration",
            59,
        )
        with running(tmp_path, *arguments, stdout=subprocess.PIPE) as command:

            def listen():
                lines = command.process.stdout
                printed.extend(time.monotonic() for line in lines if json.loads(line)["type"] == "trigger")

            listener = threading.Thread(target=listen)
            listener.start()
            wait_until(lambda: board.has_reader)
            began = time.monotonic()
            for index, line in enumerate(as_lines(recording.signal[:, :1])):
                time.sleep(max(began + index / 360 - time.monotonic(), 0))
                board.write(line, lambda: False)
            listener.join()
    # While the port is being recognised, samples wait.
    delays = delays_of(np.array([at - began for at in printed if at - began > 5]), recording)
    row(name, f"{len(delays)} triggers", "ms: p50, p95, most", *np.percentile(1000 * delays, [50, 95, 100]))
    assert len(delays) > 60 and np.percentile(delays, 95) <= 0.06
