"""A user's own labelled recordings: WFDB records with wave annotations, or one CSV for each lead."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edgeseg.errors import InputError
from edgeseg.models.description import NONE, RATE, T
from edgeseg_train.datasets.physionet import DATABASES, Database, Split, train_or_validation
from edgeseg_train.datasets.recording import LabelledWave, Recording, read_signal, read_waves

WAVE_EXTENSION = "wave"
_CSV_COLUMNS = ("time", "train_label", "wave_form")


def _load_wfdb(record: Path) -> Recording:
    """Annotations are `<record>.<lead>` as in LUDB, or `<record>.wave` with the lead in `chan`."""
    fs, signal, leads = read_signal(record)
    shared = Path(f"{record}.{WAVE_EXTENSION}").exists()
    waves = []
    for index, lead in enumerate(leads):
        if Path(f"{record}.{lead}").exists():
            waves.append(read_waves(record, lead))
        else:
            waves.append(read_waves(record, WAVE_EXTENSION, index) if shared else [])
    if not any(waves):
        raise InputError(
            f"{record} has no wave annotations; save them as {record.name}.{WAVE_EXTENSION} "
            f"or {record.name}.<lead>, or move the record away"
        )
    return Recording(record.name, fs, signal, leads, waves)


def _load_csv(path: Path) -> Recording:
    try:
        with path.open(newline="", encoding="utf-8-sig") as lines:
            table = np.array([[float(row[name]) for name in _CSV_COLUMNS] for row in csv.DictReader(lines)])
        times, labels, signal = table.T
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is not a labelled lead; it needs numbers under the columns {', '.join(_CSV_COLUMNS)}"
        ) from error
    if not np.isin(labels, range(T + 1)).all():
        raise InputError(f"{path} has a train_label outside 0 (none), 1 (P), 2 (QRS) and 3 (T); correct it")
    period = (times[-1] - times[0]) / max(len(times) - 1, 1)
    if not 1 / 20_000 <= period <= 1 / 99:
        raise InputError(f"{path} steps by {period:g} in its time column; give seconds, as in {1 / RATE}")
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    stops = np.append(starts[1:], len(labels)) - 1
    waves = [
        LabelledWave(int(labels[start]), int(start), int(start + stop) // 2, int(stop))
        for start, stop in zip(starts, stops, strict=True)
        if labels[start] != NONE
    ]
    return Recording(path.stem, round(1 / period, 3), signal[:, None], [path.stem], [waves])


def _patient(record: Path) -> Path:
    """Files named `<patient>_<anything>` are one patient's, and stay on one side of the split."""
    return record.with_name(
        record.stem.split("_")[0] if record.suffix == ".csv" else record.name.split("_")[0]
    )


@dataclass(frozen=True)
class _OwnRecordings(Database):
    def folder(self, root: Path) -> Path:
        return root / self.name if (root / self.name).is_dir() else root

    def records(self, root: Path, split: Split) -> list[Path]:
        """There is no test side: asking for it gives every recording, for scoring a separate folder."""
        folder = self.folder(root)
        found = sorted([*(header.with_suffix("") for header in folder.glob("*.hea")), *folder.glob("*.csv")])
        if not found:
            raise InputError(
                f"no labelled recordings (*.hea or *.csv) in {folder}; put them there, "
                f"or use a recipe for the databases {', '.join(DATABASES)}"
            )
        if split == "test":
            return found
        patients = set(train_or_validation(sorted({_patient(record) for record in found}), split))
        return [record for record in found if _patient(record) in patients]


OWN_RECORDINGS = _OwnRecordings(
    "own",
    "",
    lambda _: False,
    lambda record: _load_csv(record) if record.suffix == ".csv" else _load_wfdb(record),
)
