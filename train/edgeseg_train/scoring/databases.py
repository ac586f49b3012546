"""Scores whatever turns a signal into events, be it the stream, a C build or a chip, on a database."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.cli.progress import track
from edgeseg.events import Beat, BeatClass, Event, Quality, Rhythm, Start, Wave
from edgeseg.segmentation import run_array
from edgeseg.stream import Settings
from edgeseg_train.datasets.noise import read_noise
from edgeseg_train.datasets.physionet import DATABASES, Database, Split
from edgeseg_train.datasets.recording import Recording
from edgeseg_train.datasets.scenes import in_noise
from edgeseg_train.scoring.beats import BeatScores
from edgeseg_train.scoring.waves import WaveScores

Run = Callable[[Floats, float], Iterable[Event]]
"""From samples × channels and their rate to events, beginning with `Start`."""

Kind = TypeVar("Kind", Beat, Wave, Quality, BeatClass, Rhythm)

_TOGETHER = 16


def pipeline(settings: Settings) -> Run:
    loaded = settings.loaded()
    return lambda signal, fs: run_array(signal, fs, None, loaded)


def by_channel(events: Iterable[Event], kind: type[Kind]) -> list[list[Kind]]:
    channels: list[str] = []
    found = defaultdict(list)
    for event in events:
        if isinstance(event, Start):
            channels = event.channels
        elif isinstance(event, kind):
            found[event.channel].append(event)
    return [found[channel] for channel in channels]


def recordings(database: Database, root: Path, split: Split) -> Iterator[Recording]:
    return map(database.load, track(database.records(root, split), f"Scoring {database.name}"))


def score_waves(run: Run, root: Path, split: Split, database: Database = DATABASES["ludb"]) -> dict[str, Any]:
    """Boundary and per-sample scores; the headline is `mean_f1`."""
    scores = WaveScores()
    for recording in recordings(database, root, split):
        scores.add(recording, by_channel(run(recording.signal, recording.fs), Wave))
    return scores.report()


def score_beats(
    run: Run, root: Path, split: Split, snr_db: float | None = None, database: Database = DATABASES["mitdb"]
) -> dict[str, Any]:
    """Beat scores on the first lead, with electrode-motion noise if `snr_db` is given; the headline is `f1`.

    Channels do not affect each other, so records run side by side as the channels of one signal.
    """
    scores = BeatScores()
    labelled = [database.load(record) for record in database.records(root, split)]
    labelled = [recording for recording in labelled if recording.beats]
    for first in track(range(0, len(labelled), _TOGETHER), f"Scoring {database.name}"):
        group = labelled[first : first + _TOGETHER]
        fs = group[0].fs
        noise = None if snr_db is None else read_noise(root, "em", split, fs)[:, 0]
        signal = np.full((max(len(recording.signal) for recording in group), len(group)), np.nan)
        for column, recording in zip(signal.T, group, strict=True):
            lead = (recording if noise is None else in_noise(recording, noise, snr_db or 0)).signal[:, 0]
            column[: len(lead)] = lead
        for recording, beats in zip(group, by_channel(run(signal, fs), Beat), strict=True):
            scores.add(recording, beats)
    return scores.report()
