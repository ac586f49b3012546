"""Joins a source to the pipeline: the one loop behind `stream`, `analyze` and `report`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from edgeseg.events import End, Event
from edgeseg.sources.plausibility import Doubts, coarse_note
from edgeseg.sources.source import Block, Source, sliced
from edgeseg.stream import Settings, as_samples

Revise = Callable[[list[Event]], list[Event]]

_LIVE_SLICE_S = 1.0  # a large block is taken in parts, so that output flows and Ctrl-C is heard


def _keep_freed_memory() -> None:
    """Once it has freed a large array, glibc stops giving back memory that the next step faults in again."""
    np.empty(2**23, np.uint8)


def _revised(events: list[Event], revisions: Sequence[Revise]) -> list[Event]:
    for revise in revisions:
        events = revise(events)
    return events


def run(
    source: Source,
    settings: Settings,
    should_stop: Callable[[], bool] = lambda: False,
    revisions: Sequence[Revise] = (),
) -> Iterator[tuple[Block | None, list[Event]]]:
    """Yield each block with the events it completes; `Start` comes first and `End` last, with no block.

    If the source fails, the events of the samples read so far are still yielded before its error is raised.
    Each of `revisions` in turn may put other events in place of the pipeline's.
    """
    engine = settings.engine(source.fs, source.channels)
    # A source gives this note itself, but knows only what is coarse for a human.
    if settings.time_scale > 1 and (coarse := coarse_note(source.fs, settings.time_scale)):
        source.warn(coarse)
    yield None, engine.push(as_samples([], len(source.channels)), "missing")
    blocks: Iterable[Block] = source.blocks()
    if settings.latency is not None:
        blocks = sliced(blocks, round(_LIVE_SLICE_S * source.fs))
    else:
        _keep_freed_memory()
    failure, doubts = None, Doubts(source)
    iterator = iter(blocks)
    while not should_stop():
        try:
            block = next(iterator)
        except StopIteration:
            break
        except Exception as error:
            failure = error
            break
        block = Block(as_samples(block.samples, len(source.channels)), block.missing)
        events = _revised(engine.push(*block), revisions)
        doubts.watch(block, events)
        yield block, events
    *events, end = _revised(engine.flush(), revisions)
    assert isinstance(end, End)
    yield None, [*events, replace(end, bad_frames=source.bad_frames)]
    if failure:
        raise failure
    doubts.conclude(end)
