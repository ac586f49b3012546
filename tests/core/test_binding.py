"""The extension is a good citizen of the interpreter."""

import ctypes
import gc
import pickle
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from edgeseg import Stream, compiled, segment
from edgeseg.backends import load_model
from edgeseg.simulate.heart import Heart
from edgeseg.sinks.jsonl import line_writer
from support import simulated_ecg, stream_events


def test_it_is_built_for_the_stable_abi():
    assert Path(compiled.core.__file__).name in ("_core.abi3.so", "_core.pyd")


def test_its_events_are_ordinary_ones():
    events = stream_events(simulated_ecg(5)[0], 250)[1:]
    assert pickle.loads(pickle.dumps(events)) == events
    assert len(set(events)) == len(events)


def test_it_releases_the_gil_and_refuses_a_second_thread():
    """The other thread can meet the stream at work only if the GIL is free then."""
    signal, stream, refusals = simulated_ecg(600)[0], Stream(250), []
    worker = threading.Thread(target=stream.push, args=(signal,))
    worker.start()
    while worker.is_alive() and not refusals:
        try:
            stream._engine._stream.beat_positions()
        except RuntimeError as error:
            refusals.append(str(error))
    worker.join()
    assert refusals == ["another thread is using this stream; give each its own"]


def test_threads_can_share_a_model():
    signal, backend, results = simulated_ecg(60, channels=3)[0], load_model("edge"), []
    threads = [
        threading.Thread(target=lambda: results.append(stream_events(signal, 250, model=backend)))
        for _ in range(3)
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results == [stream_events(signal, 250)] * 3


class _Heap(ctypes.Structure):
    _fields_ = [("before", ctypes.c_size_t * 7), ("in_use", ctypes.c_size_t), ("after", ctypes.c_size_t * 2)]


@pytest.mark.skipif(not hasattr(ctypes.pythonapi, "mallinfo2"), reason="needs the GNU C library")
def test_it_leaks_neither_objects_nor_bytes():
    heap = ctypes.CDLL(None).mallinfo2
    heap.restype = _Heap
    signal, _ = simulated_ecg(100, channels=3, heart=Heart(rate=150))
    signal[::250] = np.nan
    stream, lines, held = Stream(250, 3), line_writer(["ch0"]), []
    for _ in range(5):
        assert lines(stream.push(signal) + segment(signal, 250).events)
        gc.collect()
        held.append((sys.getallocatedblocks(), heap().in_use))
    assert held[-1][0] - held[1][0] < 200 and held[-1][1] - held[1][1] < 100_000
