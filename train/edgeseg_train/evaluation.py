"""One evaluation as the command line sees it: which scores, where they are written, and what is printed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from edgeseg.atomic import write_json
from edgeseg.backends import Backend
from edgeseg.classify.models import classifiers_of
from edgeseg.cli.messages import note
from edgeseg.errors import InputError
from edgeseg.events import Beat, Wave
from edgeseg.models.description import WAVE_CLASSES
from edgeseg.stream import Settings
from edgeseg_train.datasets.own import OWN_RECORDINGS
from edgeseg_train.datasets.physionet import DATABASES, Database, Split
from edgeseg_train.scoring.beats import BeatScores
from edgeseg_train.scoring.classes import score_beat_classes, score_rhythms
from edgeseg_train.scoring.databases import by_channel, pipeline, recordings, score_beats, score_waves
from edgeseg_train.scoring.episodes import score_episodes
from edgeseg_train.scoring.plots import plot_confusion, plot_waves
from edgeseg_train.scoring.tables import beats_text, classes_text, episodes_text, waves_text

FORMAT_VERSION = 1

_WAVE_DATABASES = {"ludb": DATABASES["ludb"], "qtdb": DATABASES["qtdb"], "own": OWN_RECORDINGS}
_DEFAULT_DATABASES = ("ludb", "mitdb")
_PLOTTED_RECORDS = 4
_CLASSIFIER_SCORES = {
    "beat": ("mitdb", score_beat_classes, classes_text),
    "rhythm": ("cinc2017", score_rhythms, classes_text),
    "episode": ("vfdb", score_episodes, episodes_text),
}


@dataclass(frozen=True)
class Evaluation:
    settings: Settings
    root: Path
    split: Split
    out: Path

    def segmenter(self, databases: Sequence[str], snrs: Sequence[float]) -> None:
        """Score a segmenter."""
        loaded = replace(self, settings=self.settings.loaded())
        backend = loaded.settings.backend()
        names = databases or [name for name in _DEFAULT_DATABASES if (self.root / name).is_dir()] or ["own"]
        for name in names:
            if name not in (*_WAVE_DATABASES, "mitdb"):
                raise InputError(f"no database {name}; choose from {', '.join(_WAVE_DATABASES)}, mitdb")
            if not _WAVE_DATABASES.get(name, DATABASES["mitdb"]).records(self.root, self.split):
                raise InputError(f"{name} in {self.root} has no {self.split} records; choose another --split")
        self.out.mkdir(parents=True, exist_ok=True)
        scores = {
            "waves": {name: loaded._waves(_WAVE_DATABASES[name]) for name in names if name != "mitdb"},
            "beats": {name: loaded._beats(None) for name in names if name == "mitdb"},
            "noise_stress": {f"{snr:g} dB": loaded._beats(snr) for snr in snrs},
        }
        if "own" in names and (own := loaded._own_beats()):
            scores["beats"]["own"] = own
        self._write(backend, scores)

    def classifier(self, backend: Backend) -> None:
        """Score a classifier on the beats of the segmenter in the settings."""
        name, score, text = _CLASSIFIER_SCORES[backend.description.task]
        scores = score(
            pipeline(replace(self.settings, classify=classifiers_of(backend))), self.root, self.split
        )
        self._show(name, scores, text(scores))
        self.out.mkdir(parents=True, exist_ok=True)
        title = f"{scores['records']} {name} records"
        plot_confusion(scores["confusion"], scores["names"], title, self.out / f"{name}-confusion.png")
        self._write(backend, {"classes": {name: scores}})

    def _write(self, backend: Backend, scores: dict[str, Any]) -> None:
        results = {
            "format_version": FORMAT_VERSION,
            "model": backend.description.name,
            "backend": backend.name,
            "mode": "offline" if self.settings.latency is None else "live",
            "latency": self.settings.latency,
            "split": self.split,
        }
        write_json(self.out / "evaluation.json", results | scores)
        note(f"wrote the scores and plots to {self.out}")

    def _show(self, name: str, scores: dict[str, Any], text: str) -> None:
        print(f"{name}, {scores['records']} {self.split} records: {text}\n", flush=True)

    def _waves(self, database: Database) -> dict[str, Any]:
        run = pipeline(self.settings)
        scores = score_waves(run, self.root, self.split, database)
        self._show(database.name, scores, waves_text(scores))
        title = f"Samples of {scores['records']} {database.name} records"
        plot_confusion(scores["confusion"], WAVE_CLASSES, title, self.out / f"{database.name}-confusion.png")
        for recording in map(database.load, database.records(self.root, self.split)[:_PLOTTED_RECORDS]):
            if any(recording.waves):
                waves = by_channel(run(recording.signal, recording.fs), Wave)
                plot_waves(recording, waves, self.out / f"{database.name}-{recording.name}.png")
        return scores

    def _own_beats(self) -> dict[str, Any] | None:
        """Only reviewed recordings have beats, and each has a rate of its own."""
        run, scores = pipeline(self.settings), BeatScores()
        for recording in recordings(OWN_RECORDINGS, self.root, self.split):
            if recording.beats:
                scores.add(recording, by_channel(run(recording.signal, recording.fs), Beat)[0])
        return self._shown_beats("own", scores.report()) if scores.report()["records"] else None

    def _beats(self, snr_db: float | None) -> dict[str, Any]:
        scores = score_beats(pipeline(self.settings), self.root, self.split, snr_db)
        return self._shown_beats("mitdb" if snr_db is None else f"mitdb at {snr_db:g} dB", scores)

    def _shown_beats(self, name: str, scores: dict[str, Any]) -> dict[str, Any]:
        live = self.settings.latency is not None
        self._show(name, scores, beats_text(scores, live))
        if not live:
            del scores["delay_ms"]
        return scores
