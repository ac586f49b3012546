"""What the formats that MNE reads have in common."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from edgeseg.arrays import Floats
from edgeseg.errors import needs_extra
from edgeseg.sources.files.libraries import quietly
from edgeseg.sources.files.signals import SignalsSource


class MneSource(SignalsSource):
    """A reader sets `_raw`. MNE is imported late, so that finding a recording's files does not need it."""

    _raw: Any

    def _import_mne(self) -> Any:
        with needs_extra("formats", f"reading {self.format_name}"):
            import mne
        return mne

    def _quietly(self) -> AbstractContextManager[list[int]]:
        return quietly(f"a {self.format_name} recording", "mne")

    def _samples(self, signals: Sequence[int], start: int, count: int) -> Floats:
        with self._quietly():
            samples: Floats = self._raw.get_data(list(signals), start, start + count).T
        return samples
