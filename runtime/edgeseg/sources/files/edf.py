"""EDF and BDF, with or without the "+". The patient and recording fields are never read.

edfio loads a BDF whole and maps an EDF whole, so it is handed a few data records at a time, each batch as a
file of its own.
"""

import re
import warnings
from collections.abc import Iterator
from itertools import pairwise

import edfio
import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.files.base import NO_SAMPLES, FileSource, library_errors
from edgeseg.sources.names import select_one_rate, unique_names
from edgeseg.sources.source import Block, sliced

_FIXED_HEADER_BYTES = _SIGNAL_HEADER_BYTES = 256
_HEADER_SIZE, _KIND, _RECORDS, _SIGNALS = slice(184, 192), slice(192, 197), slice(236, 244), slice(252, 256)
_LABEL_BYTES, _BYTES_BEFORE_COUNT = 16, 216
_BATCH_BYTES, _LARGEST_RECORD = 2**20, 2**27
_ONSET = re.compile(rb"([-+]\d{1,12}(?:\.\d{1,30})?)\x14")
_MOTION_UNIT = re.compile(r"m?g|m/s.*|(?:deg|rad|°)/s.*", re.IGNORECASE)
_FORMAT = "an EDF or BDF file"


class EdfSource(FileSource):
    def _open(self) -> None:
        self._file = self._resources.enter_context(self._path.open("rb"))
        with library_errors(_FORMAT):
            self._read_header()
            signals = self._load(b"")
            names = unique_names([signal.label for signal in signals])
            rates = [signal.sampling_frequency for signal in signals]
            units = [signal.physical_dimension for signal in signals]
            stated = int(self._header[_RECORDS].strip() or -1)
            if not all(0 <= rate < 1e9 for rate in rates):
                raise ValueError("no valid record duration")
        motion = {at for at, unit in enumerate(units) if _MOTION_UNIT.fullmatch(unit)}
        self._chosen = select_one_rate(names, rates, self._options.channels, motion)
        self._own_rate = rates[self._chosen[0]]
        self._per_record = signals[self._chosen[0]].samples_per_data_record
        if not self._per_record:
            raise InputError(NO_SAMPLES)
        self._set_rate(self._own_rate)
        self._set_channels(names, self._chosen, units, motion)
        self._records = (self._path.stat().st_size - len(self._header)) // self._record_bytes
        if self._records < stated:
            self._note(
                f"warning: it is cut short; reading the {self._records} of {stated} data records there"
            )
        if not self._records or not self._onsets:
            self.length = self._records * self._per_record

    def _read_header(self) -> None:
        fixed = self._file.read(_FIXED_HEADER_BYTES)
        count = int(fixed[_SIGNALS])
        if not fixed.startswith((b"0", b"\xffBIOSEMI")) or count < 1:
            raise ValueError("no signature")
        fields = self._file.read(_SIGNAL_HEADER_BYTES * count)
        self._header = bytearray(fixed + fields)
        self._header[_HEADER_SIZE] = b"%-8d" % len(self._header)
        self._is_bdf = fixed.startswith(b"\xff")
        counts = fields[_BYTES_BEFORE_COUNT * count :]
        sample_bytes = 3 if self._is_bdf else 2
        sizes = [int(counts[8 * at : 8 * at + 8]) * sample_bytes for at in range(count)]
        self._record_bytes = sum(sizes)
        is_whole = len(fields) == _SIGNAL_HEADER_BYTES * count
        if not is_whole or min(sizes) < 0 or not 0 < self._record_bytes <= _LARGEST_RECORD:
            raise ValueError("no valid data record")
        # In a discontinuous file, the first annotation of each data record says when that starts.
        labels = [fields[_LABEL_BYTES * at :][:_LABEL_BYTES] for at in range(count)]
        first = next((at for at, label in enumerate(labels) if label[1:15] == b"DF Annotations"), None)
        self._onsets = None
        if fixed[_KIND].endswith(b"+D") and first is not None:
            self._onsets = slice(sum(sizes[:first]), sum(sizes[: first + 1]))

    def _load(self, records: bytes) -> tuple[edfio.EdfSignal, ...] | tuple[edfio.BdfSignal, ...]:
        header = self._header.copy()
        header[_RECORDS] = b"%-8d" % (len(records) // self._record_bytes)
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(bytes(header) + records, header_encoding="latin-1").signals

    def _samples(self, records: bytes) -> Floats:
        # A channel with no range is given in counts, with a warning; amplitude does not matter here.
        with library_errors(_FORMAT), warnings.catch_warnings(action="ignore"):
            signals = self._load(records)
            return np.column_stack([signals[at].data for at in self._chosen])

    def _read(self) -> Iterator[Block]:
        batch = max(_BATCH_BYTES // self._record_bytes, 1)
        self._file.seek(len(self._header))
        origin, position = None, 0
        for first in range(0, self._records, batch):
            count = min(batch, self._records - first)
            records = self._file.read(count * self._record_bytes)
            self.share_read = (first + count) / self._records
            samples, lost = self._samples(records), {}
            for at, onset in enumerate(self._onsets_in(records)):
                origin = onset if origin is None else origin
                skipped = round((onset - origin) * self._own_rate) - position
                lost[at] = skipped if skipped > 1 else 0  # onsets are rounded
                position += lost[at] + self._per_record
            after_gaps = [at for at in lost if at and lost[at]]
            for start, end in pairwise([0, *after_gaps, count]):
                yield from self._gap(lost.get(start, 0))
                run = samples[start * self._per_record : end * self._per_record]
                yield from sliced([Block(run)], self._block_rows)

    def _onsets_in(self, records: bytes) -> Iterator[float]:
        if self._onsets is None:
            return
        for start in range(0, len(records), self._record_bytes):
            match = _ONSET.match(records, start + self._onsets.start, start + self._onsets.stop)
            if not match:
                raise InputError("a data record does not say when it starts, as EDF+D must; export it again")
            yield float(match[1])
