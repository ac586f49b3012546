"""Files are read in bounded memory, and a live pipe as it arrives."""

import gzip
import os
import threading
import time
import tracemalloc

import edfio
import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from edgeseg.sources.files import FileOptions, open_file
from edgeseg.sources.files.recording_format import header_text
from files.reading import counts, table

LOT = counts(100_000).ravel()


def write_wfdb(path, lots):
    np.tile(LOT, lots).astype("<i2").tofile(path.with_suffix(".dat"))
    path.write_text("long 1 250\nlong.dat 16\n")


def write_tdms(path, lots):
    with TdmsWriter(path) as writer:
        for _ in range(lots):
            writer.write_segment([ChannelObject("run", "x", LOT)])


WRITERS = {
    "hea": write_wfdb,
    "bdf": lambda path, lots: edfio.Bdf([edfio.BdfSignal(np.tile(LOT, lots) * 1.0, 250)]).write(path),
    "tdms": write_tdms,
    "npy": lambda path, lots: np.save(path, np.tile(LOT, lots)),
    "mat": lambda path, lots: savemat(path, {"x": np.tile(LOT, lots).astype("i2")}, do_compression=True),
    "csv.gz": lambda path, lots: path.write_bytes(gzip.compress(table(LOT).encode(), 1) * lots),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_memory_does_not_grow_with_length(tmp_path, suffix):
    peaks = []
    for lots in (8, 24):
        WRITERS[suffix](path := tmp_path / f"long.{suffix}", lots)
        tracemalloc.start()
        with open_file(path, FileOptions(250)) as source:
            assert sum(len(block.samples) for block in source.blocks()) == lots * len(LOT)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 2e6  # the added samples are 3.2 MB at the least


@pytest.mark.parametrize(
    "text",
    [
        table(LOT[:300]),
        table(np.arange(300) * 4, LOT[:300], header="ms,ecg"),
        header_text(250, "a") + table(LOT[:300]),
    ],
    ids=["plain", "timed", "recording"],
)
def test_a_live_pipe_gives_its_samples_and_then_empty_blocks(tmp_path, text):
    os.mkfifo(path := tmp_path / "pipe")
    done = threading.Event()

    def feed():
        with path.open("w", buffering=1) as pipe:
            for line in text.splitlines(keepends=True):
                pipe.write(line)
                time.sleep(0.001)
            done.wait(60)

    (feeder := threading.Thread(target=feed)).start()
    with open_file(path, FileOptions(250)) as source:
        blocks, values = source.blocks(), []
        # With a time column, the last few rows wait for the next.
        while len(samples := next(blocks).samples) or len(values) < 290:
            values += samples[:, 0].tolist()
        assert feeder.is_alive()
        done.set()
        values += [value for block in blocks for value in block.samples[:, 0]]
    feeder.join()
    assert values == LOT[:300].tolist()
