import time

import numpy as np
import pytest

from boards.rig import joined, missing, wait_until
from edgeseg.errors import EdgesegError
from edgeseg.sources.buffered import BufferedSource
from edgeseg.sources.source import Block, Source


class Counting(Source):
    """Two hundred seconds as fast as they are taken; each sample is its own index."""

    fs, channels, sent, failure = 100.0, ("index",), 0, None

    def blocks(self):
        while self.sent < 20_000:
            self.sent += 100
            yield Block(np.arange(self.sent - 100.0, self.sent)[:, None])
        if self.failure:
            raise self.failure


def test_a_sender_ahead_of_real_time_waits_for_a_working_consumer():
    with BufferedSource(Counting(), capacity=5000) as source:
        blocks = [block for block in source.blocks() if not time.sleep(0.001)]
    assert joined(blocks)[:, 0].tolist() == list(range(20_000))


def test_a_stuck_consumer_costs_samples_but_not_time():
    inner, notes = Counting(), []
    with BufferedSource(inner, report=notes.append, capacity=5000) as source:
        wait_until(lambda: inner.sent == 20_000)
        blocks = list(source.blocks())
    samples, lost = joined(blocks)[:, 0], missing(blocks, "overflow")
    assert len(samples) == 20_000 and lost > 19_000
    assert ((samples == np.arange(20_000)) | np.isnan(samples)).all()
    assert f"{lost} samples were lost" in notes[-1]


def test_a_failure_comes_after_the_samples_before_it():
    inner, blocks = Counting(), []
    inner.failure = EdgesegError("the disk is full")
    with BufferedSource(inner) as source, pytest.raises(EdgesegError):
        blocks.extend(source.blocks())
    assert len(joined(blocks)) == 20_000
