"""Plain CSV."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from edgeseg.sources.files.base import FileSource
from edgeseg.sources.files.channels import select, unique_names
from edgeseg.sources.source import Block


class TextSource(FileSource):
    def _open(self) -> None:
        self._file = self._resources.enter_context(self._path.open())
        rate = None
        while (line := self._file.readline()).startswith(("#", "%")):
            if "Sample Rate = " in line:
                rate = float(line.split()[-2])
        cells = line.strip().split(",")
        if not cells[0][:1].isalpha():
            cells = [""] * len(cells)
            self._file.seek(0)
        names = unique_names(cells)
        self._chosen = select(names, self._options.channels)
        self._set_rate(rate)
        self._set_channels(names, self._chosen)

    def _read(self) -> Iterator[Block]:
        while lines := list(islice(self._file, self._block_rows)):
            yield Block(np.loadtxt(lines, delimiter=",", usecols=self._chosen, ndmin=2))
