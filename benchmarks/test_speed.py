"""Speed and memory on one core, beside the peers. Run it on an idle machine."""

import json
import subprocess
import sys
import threading
import time
from functools import partial
from statistics import median

import numpy as np
import pytest

import peers
from boards.rig import Board, as_lines, wait_until
from commands import command
from edgeseg import compiled
from edgeseg.backends import load_model
from edgeseg.backends.core import CoreBackend
from edgeseg.models import WINDOWED_MODELS, shipped_path
from edgeseg.stream import Settings, as_samples
from edgeseg_train.datasets.physionet import DATABASES
from peers import PEERS, runner
from support import EDGESEG
from tables import row


def leads(root, channels, seconds, fs):
    """Real leads of the training patients, end to end if need be, as a 16-bit converter gives them."""
    records = DATABASES["mitdb"].records(root, "train")[: -(-channels // 2)]
    pool = np.column_stack([DATABASES["mitdb"].load(record).signal for record in records])
    places = np.arange(round(seconds * fs)) * 360 / fs % len(pool)
    columns = (np.interp(places, np.arange(len(pool)), pool[:, at % pool.shape[1]]) for at in range(channels))
    return np.column_stack([(200 * column).astype(np.int16) for column in columns])


@pytest.fixture
def saved(data_root, tmp_path):
    def save(channels, seconds, fs):
        np.save(path := tmp_path / f"{channels}-{seconds}.npy", leads(data_root, channels, seconds, fs))
        return path

    return save


def backend_of(model, runtime):
    if runtime in ("onnxruntime", "litert"):
        return load_model(model, backend=runtime)
    return CoreBackend(shipped_path(model, ".int8.tflite"), runtime)


@pytest.mark.parametrize("model", WINDOWED_MODELS)
def test_backends(data_root, model):
    """Microseconds of CPU for each window, from samples to events, at the least of five turns."""
    runtimes = [*compiled.core.usable_kernels(), "plain", "onnxruntime", "litert"]
    cases = [(1, 0.25, 20), (12, 0.25, 5), (1, None, 600)]  # channels, latency, seconds
    signals = [
        as_samples(leads(data_root, channels, seconds, 360), channels) for channels, _, seconds in cases
    ]
    least = {runtime: np.full(len(cases), np.inf) for runtime in runtimes}
    for runtime in runtimes * 5:
        backend = backend_of(model, runtime)
        for index, (channels, latency, seconds) in enumerate(cases):
            engine = Settings(backend, latency).engine(360, channels)
            taken = cpu_seconds(engine.push, signals[index], "missing") + cpu_seconds(engine.flush)
            windows = channels * seconds / (0.1 if latency else 1.5)
            least[runtime][index] = min(least[runtime][index], 1e6 * taken / windows)
    for runtime, times in least.items():
        row(model, runtime, *(f"{each:.0f}" for each in times))
    if load_model(model).name == "core":
        assert (least[runtimes[0]] < np.minimum(least["onnxruntime"], least["litert"])).all()


def cpu_seconds(work, *arguments):
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def test_beside_the_peers(data_root, tmp_path):
    """Ours are whole commands, from start-up to files; theirs is the computation alone.

    They take turns, so that a slow spell of the machine falls on all.
    """
    records = DATABASES["mitdb"].records(data_root, "test")
    signals = [DATABASES["mitdb"].load(record).signal[:, :1] for record in records]
    rounds = {name: [] for name in ("analyze", "stream", *PEERS)}
    for turn in range(5):
        out = tmp_path / f"results-{turn}"
        rounds["analyze"].append(command("analyze", "--channels", 0, "--out", out, *records)[1])
        rounds["stream"].append(
            sum(command("stream", "--channels", 0, "--file", each)[1] for each in records)
        )
        for peer in PEERS:
            runner(peer)(signals[0][:7200], 360)
            rounds[peer].append(sum(cpu_seconds(runner(peer), each, 360) for each in signals))
    seconds = {name: median(times) for name, times in rounds.items()}
    for name, taken in seconds.items():
        pace = f"{sum(map(len, signals)) / 360 / taken:,.0f}×"
        row(name, taken, pace, taken / seconds["analyze"], taken / seconds["stream"])
    assert seconds["openecg"] >= 25 * seconds["analyze"]
    assert seconds["neurokit2"] >= 6 * seconds["analyze"]
    assert seconds["openecg"] >= 2 * seconds["stream"]


@pytest.mark.parametrize("tool", ["edgeseg", *PEERS])
def test_a_command_for_one_record(benchmark, data_root, tmp_path, tool):
    """Everyone pays for start-up and for reading the record."""
    record = DATABASES["mitdb"].records(data_root, "test")[0]
    ours = [EDGESEG, "analyze", "--channels", "0", "--out", tmp_path, record]
    arguments = ours if tool == "edgeseg" else [sys.executable, peers.__file__, tool, record]
    benchmark.pedantic(partial(subprocess.run, arguments, capture_output=True, check=True), rounds=7)
    assert tool != "edgeseg" or benchmark.stats["median"] <= 1800 / 3000


def test_64_channels_at_1_khz(data_root, saved):
    _, from_file, _ = command("stream", "--file", saved(64, 120, 1000), "--fs", 1000)
    lines = as_lines(leads(data_root, 64, 30, 1000))
    with Board() as board:
        threading.Thread(target=board.play, args=(lines, 1000), daemon=True).start()
        _, from_port, _ = command("stream", "--port", board.path, "--fs", 1000, "--duration", 29)
    row(
        "per cent of a core, with start-up: from a file",
        100 * from_file / 120,
        "as text",
        100 * from_port / 29,
    )
    assert max(from_file / 120, from_port / 29) <= 0.07


@pytest.mark.parametrize(("channels", "fs"), [(12, 500), (64, 1000)])
def test_from_the_last_byte_to_the_beat(data_root, channels, fs):
    lines, sent, delays = as_lines(leads(data_root, channels, 40, fs)), [], []

    def play(board):
        wait_until(lambda: board.has_reader)
        began = time.perf_counter()
        for index, line in enumerate(lines):
            time.sleep(max(began + index / fs - time.perf_counter(), 0))
            sent.append(time.perf_counter())
            board.write(line, lambda: False)

    with Board() as board:
        threading.Thread(target=play, args=(board,), daemon=True).start()
        arguments = [EDGESEG, "stream", "--port", board.path, "--fs", str(fs), "--duration", "39"]
        with subprocess.Popen(arguments, stdout=subprocess.PIPE) as process:
            for line in process.stdout:
                now, event = time.perf_counter(), json.loads(line)
                if event["type"] == "beat" and 2 < event["emitted"] < 38:
                    delays.append(1000 * (now - sent[round(fs * event["emitted"]) - 1]))
    row(channels, f"{len(delays)} beats, p50 and p99 in ms", *np.percentile(delays, [50, 99]))
    assert np.percentile(delays, 99) <= 20


def test_start_up(benchmark, data_root):
    """Until `start` is printed, for which the port must have been read and the model loaded."""
    lines = b"".join(as_lines(leads(data_root, 12, 1, 500)))

    def start():
        with Board() as board:
            arguments = [EDGESEG, "stream", "--port", board.path, "--fs", "500"]
            with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
                board.send(lines)
                assert b'"start"' in process.stdout.readline()
                process.kill()

    benchmark.pedantic(start, rounds=7)
    assert benchmark.stats["median"] <= 1


def test_memory_over_a_day(saved):
    hour, day = (
        command("stream", "--file", saved(12, 3600 * hours, 125), "--fs", 125)[2] for hours in (1, 24)
    )
    row("peak MB of 12 channels: an hour", hour, "a day", day)
    assert day <= min(120, 1.05 * hour)


@pytest.mark.parametrize("verb", ["stream", "analyze"])
def test_ten_times_the_length_or_the_channels(saved, tmp_path, verb):
    seconds, rest = (120, ["--file"]) if verb == "stream" else (1800, ["--out", tmp_path])
    base, longer, wider = (
        command(verb, "--fs", 250, *rest, saved(channels, length, 250))
        for channels, length in ((6, seconds), (6, 10 * seconds), (60, seconds))
    )
    row(
        verb,
        "time × for length",
        longer[0] / base[0],
        "for channels",
        wider[0] / base[0],
        "MB",
        base[2],
        longer[2],
    )
    assert max(longer[0], wider[0]) <= 11 * base[0] and longer[2] <= 1.1 * base[2]
