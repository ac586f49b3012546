"""A user's own labelled recordings: reviewed ones, WFDB with wave annotations, or a CSV for each lead."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edgeseg.errors import InputError
from edgeseg.labels.file import recording_path
from edgeseg.labels.marks import SUFFIX
from edgeseg.models.description import NONE, RATE, T
from edgeseg_train.datasets.physionet import DATABASES, Database, Split, train_or_validation
from edgeseg_train.datasets.recording import LabelledWave, Recording, read_signal, read_waves
from edgeseg_train.datasets.reviewed import load_piece, records_of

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


def _is_reviewed(record: Path) -> bool:
    return record.parent.name.endswith(SUFFIX)


def _has_labels_of_its_own(record: Path) -> bool:
    if record.suffix != ".csv":
        return any(Path(f"{record}.{extension}").exists() for extension in (WAVE_EXTENSION, "i", "ii"))
    with record.open("rb") as file:
        return b"train_label" in file.readline(1000)


def _patient(record: Path) -> Path:
    """Files named `<patient>_<anything>` are one patient's, and stay on one side of the split."""
    if _is_reviewed(record):
        record = recording_path(record.parent).with_suffix("")
    return record.with_name(
        record.stem.split("_")[0] if record.suffix == ".csv" else record.name.split("_")[0]
    )


def _load(record: Path) -> Recording:
    if _is_reviewed(record):
        return load_piece(record)
    return _load_csv(record) if record.suffix == ".csv" else _load_wfdb(record)


@dataclass(frozen=True)
class _OwnRecordings(Database):
    def folder(self, root: Path) -> Path:
        return root / self.name if (root / self.name).is_dir() else root

    def records(self, root: Path, split: Split) -> list[Path]:
        """There is no test side: asking for it gives every recording, for scoring a separate folder."""
        folder = self.folder(root)
        found = sorted([*(header.with_suffix("") for header in folder.glob("*.hea")), *folder.glob("*.csv")])
        labels = sorted(folder.rglob(f"[!.]*{SUFFIX}"))
        pieces = {record: span for path in labels for record, span in records_of(path).items()}
        if labels:  # reviewed recordings lie among others that nobody has labelled
            found = [*filter(_has_labels_of_its_own, found), *pieces]
        if labels and not found:
            raise InputError(
                f"nothing in {folder} is marked as checked; check some stretches in `edgeseg review`"
            )
        if not found:
            raise InputError(
                f"no labelled recordings (*{SUFFIX}, *.hea or *.csv) in {folder}; put them there, "
                f"or use a recipe for the databases {', '.join(DATABASES)}"
            )
        if split == "test":
            return found
        groups = {record: _patient(record) for record in found}
        if pieces and len(set(groups.values())) == 1:  # one patient can only be split by time
            groups = {record: record.parent / f"{pieces.get(record, 0):06}" for record in found}
            if len(set(groups.values())) == 1:
                return found
        chosen = set(train_or_validation(sorted(set(groups.values())), split))
        return [record for record in found if groups[record] in chosen]


OWN_RECORDINGS = _OwnRecordings("own", "", lambda _: False, _load)
