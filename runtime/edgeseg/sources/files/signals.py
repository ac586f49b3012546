"""A source whose header lists its signals, each evenly sampled and readable at any place."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.channels import PREVIEW_S
from edgeseg.sources.columns import Column
from edgeseg.sources.files.base import BLOCK_VALUES, NO_SAMPLES, FileSource
from edgeseg.sources.files.table import check_column_count
from edgeseg.sources.source import Block


class SignalsSource(FileSource):
    """A reader calls `_open_signals`, and implements `_samples`."""

    @abstractmethod
    def _samples(self, signals: Sequence[int], start: int, count: int) -> Floats:
        """Samples × these signals, which have one rate."""

    def _open_signals(self, columns: Sequence[Column], lengths: Sequence[int]) -> None:
        if not any(lengths):
            raise InputError(NO_SAMPLES)
        check_column_count(len(columns))

        def preview(at: int) -> Floats:
            seconds = PREVIEW_S if columns[at].rate > 0 else 0
            count = int(min(lengths[at], seconds * columns[at].rate, 4 * BLOCK_VALUES))
            return self._finite_samples([at], 0, count)[:, 0] if count else np.empty(0)

        self._chosen = self._choose_channels(columns, preview)
        self._set_rate(columns[self._chosen[0]].rate)
        self.length = self._held = max(lengths[at] for at in self._chosen)
        self._step = max(2 * BLOCK_VALUES // len(columns), 1)

    def _finite_samples(self, signals: Sequence[int], start: int, count: int) -> Floats:
        with np.errstate(all="ignore"):
            samples = self._samples(signals, start, count)
            return np.where(np.isinf(samples), np.nan, samples)

    def _between(self, start: int, end: int) -> Iterator[Block]:
        for first in range(start, end, self._step):
            yield Block(self._finite_samples(self._chosen, first, min(self._step, end - first)))

    def _read(self) -> Iterator[Block]:
        return self._between(0, self._held)
