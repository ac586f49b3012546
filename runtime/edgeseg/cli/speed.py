"""Measures a model on this device, on the simulated heart."""

import multiprocessing
import re
import signal
import time
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from edgeseg.backends import Backend, BackendName, is_installed, load_model, runtimes_for
from edgeseg.backends.incremental import IncrementalBackend
from edgeseg.simulate.heart import Dipole, Heart
from edgeseg.sinks.jsonl import line_writer
from edgeseg.sources.source import numbered_channels
from edgeseg.stream import Settings

USUAL_CHANNELS, _MANY_CHANNELS = 12, 48

_WINDOWS, _BUDGET_S = 2000, 1.0
_SIGNAL_S = 30


class Speed(NamedTuple):
    model: str
    backend: str
    p50_ms: float
    p99_ms: float
    memory_mb: float | None
    load_percent: float
    channels: int


def installed_backends(model: str) -> list[BackendName]:
    """With none, `auto` runs a checkpoint or says what to install."""
    return [runtime for runtime in runtimes_for(model) if is_installed(runtime)] or ["auto"]


def _window_times(backend: Backend) -> list[float]:
    """Of one window, or of an incremental model's block."""
    description = backend.description
    shape = 1, description.window, description.features
    window = np.random.default_rng(0).uniform(-1, 1, shape).astype(np.float32)
    run = cast(IncrementalBackend, backend).start(1) if description.is_incremental else backend.run
    run(window)
    times: list[float] = []
    deadline = time.perf_counter() + _BUDGET_S
    while len(times) < _WINDOWS and (started := time.perf_counter()) < deadline:
        run(window)
        times.append(1000 * (time.perf_counter() - started))
    return times


def _load(backend: Backend, fs: float, channels: int) -> float:
    """The share of a core that it takes, from samples to lines of JSON."""
    rng, heart = np.random.default_rng(0), Dipole(Heart(), fs)
    engine, leads = Settings(backend).engine(fs, channels), rng.normal(size=(3, channels))
    lines, busy, samples = line_writer(numbered_channels(channels)), 0.0, 0
    while busy < _BUDGET_S and samples < _SIGNAL_S * fs:
        _, moment = heart.render(round(fs / 2))
        block = moment @ leads + rng.normal(0, 0.01, (len(moment), channels))
        started = time.process_time()
        lines(engine.push(block, "missing"))
        busy += time.process_time() - started
        samples += len(block)
    return busy * fs / samples


def _peak_memory_mb() -> float | None:
    """Only Linux tells it for this process alone."""
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return round(int(peak[1]) / 1024, 1) if peak else None


def _measure(model: str, runtime: BackendName, fs: float) -> Speed:
    backend = load_model(model, "segment", runtime)
    p50, p99 = np.percentile(_window_times(backend), [50, 99]).round(3).tolist()
    usual, memory = _load(backend, fs, USUAL_CHANNELS), _peak_memory_mb()
    channels = USUAL_CHANNELS / usual if usual > 0.5 else _MANY_CHANNELS / _load(backend, fs, _MANY_CHANNELS)
    return Speed(
        backend.description.name, backend.name, p50, p99, memory, round(100 * usual, 2), int(channels)
    )


def measure_apart(model: str, runtime: BackendName, fs: float) -> Speed:
    """In a new process, so that one backend's memory does not count against the next."""
    with multiprocessing.get_context("spawn").Pool(1, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        return pool.apply(_measure, (model, runtime, fs))
