"""EDF and BDF, with or without the "+". The patient and recording fields are never read.

edfio loads a BDF whole and maps an EDF whole, so it is handed a few data records at a time, each batch as a
file of its own.
"""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import edfio
import numpy as np

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.channels import PREVIEW_S
from edgeseg.sources.columns import Column
from edgeseg.sources.files.base import NO_SAMPLES, FileSource
from edgeseg.sources.files.libraries import quietly
from edgeseg.sources.names import listed
from edgeseg.sources.source import Block, sliced

Signal = edfio.EdfSignal | edfio.BdfSignal

_FIXED_HEADER_BYTES = _SIGNAL_HEADER_BYTES = 256
_HEADER_SIZE, _KIND, _RECORDS, _SIGNALS = slice(184, 192), slice(192, 197), slice(236, 244), slice(252, 256)
_DURATION = slice(244, 252)
_LABEL_BYTES, _BYTES_BEFORE_COUNT = 16, 216
_SIGNAL_FIELDS = (_LABEL_BYTES, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_NUMBER_FIELDS = (3, 4, 5, 6, 8)
_BATCH_BYTES, _LARGEST_PREVIEW, _LARGEST_RECORD = 2**20, 2**25, 2**27
_ONSET = re.compile(rb"([-+]\d{1,12}(?:\.\d{1,30})?)\x14")
_FORMAT = "an EDF or BDF file"


def _mended(field: bytes, is_number: bool = True) -> bytes:
    """Some writers end a field with a NUL, as in C, or write numbers with a decimal comma."""
    text = field.partition(b"\0")[0].ljust(len(field))
    return text.replace(b",", b".") if is_number else text


def _mended_signal_fields(fields: bytes, count: int) -> bytes:
    mended = bytearray()
    for place, width in enumerate(_SIGNAL_FIELDS):
        for _ in range(count):
            mended += _mended(fields[len(mended) : len(mended) + width], place in _NUMBER_FIELDS)
    return bytes(mended)


def _is_calibrated(signal: Signal) -> bool:
    """edfio gives the counts of a signal that has no valid range."""
    with suppress(ValueError):
        return signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
    return False


class EdfSource(FileSource):
    def _open(self) -> None:
        self._file = self._resources.enter_context(self._path.open("rb"))
        with quietly(_FORMAT):
            self._read_header()
            signals = self._load(b"")
            calibrated = list(map(_is_calibrated, signals))
            columns = [
                Column(
                    signal.label,
                    signal.physical_dimension if has_unit else "",
                    rate=signal.sampling_frequency,
                )
                for signal, has_unit in zip(signals, calibrated, strict=True)
            ]
            stated = int(self._header[_RECORDS].strip() or -1)
            if not all(0 <= column.rate < 1e9 for column in columns):
                raise ValueError("no valid record duration")
        self.format_name = "BDF" if self._is_bdf else "EDF"
        self._records = (self._path.stat().st_size - len(self._header)) // self._record_bytes
        self._first_signals: Sequence[Signal] = ()
        self._chosen = self._choose_channels(columns, self._preview)
        self._first_signals = ()
        self._own_rate = columns[self._chosen[0]].rate
        self._per_record = signals[self._chosen[0]].samples_per_data_record
        if not self._per_record:
            raise InputError(NO_SAMPLES)
        self._set_rate(self._own_rate)
        if in_counts := [
            name for name, at in zip(self.channels, self._chosen, strict=True) if not calibrated[at]
        ]:
            self._note(f"warning: no valid range is stated for {listed(in_counts)}; amplitudes are in counts")
        if self._records < stated:
            self._note(
                f"warning: it is cut short; reading the {self._records} of {stated} data records there"
            )
        if not self._records or not self._onsets:
            self.length = self._records * self._per_record

    def _read_header(self) -> None:
        fixed = bytearray(self._file.read(_FIXED_HEADER_BYTES))
        for field in (_RECORDS, _DURATION, _SIGNALS):
            fixed[field] = _mended(bytes(fixed[field]))
        count = int(fixed[_SIGNALS])
        if not fixed.startswith((b"0", b"\xffBIOSEMI")) or count < 1:
            raise ValueError("no signature")
        fields = _mended_signal_fields(self._file.read(_SIGNAL_HEADER_BYTES * count), count)
        self._header = fixed + fields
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

    def _load(self, records: bytes) -> Sequence[Signal]:
        header = self._header.copy()
        header[_RECORDS] = b"%-8d" % (len(records) // self._record_bytes)
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(bytes(header) + records, header_encoding="latin-1").signals

    def _samples(self, records: bytes, chosen: Sequence[int]) -> Floats:
        with quietly(_FORMAT):
            signals = self._load(records)
            return np.column_stack([signals[at].data for at in chosen])

    def _preview(self, signal: int) -> Floats:
        """One loading serves every signal that is in doubt."""
        if not self._records:
            return np.empty(0)
        with quietly(_FORMAT):
            if not self._first_signals:
                wanted = math.ceil(PREVIEW_S / float(self._header[_DURATION]))
                self._file.seek(len(self._header))
                count = min(wanted, self._records, max(_LARGEST_PREVIEW // self._record_bytes, 1))
                self._first_signals = self._load(self._file.read(count * self._record_bytes))
            return np.asarray(self._first_signals[signal].data, np.float64)

    def _read(self) -> Iterator[Block]:
        batch = max(_BATCH_BYTES // self._record_bytes, 1)
        self._file.seek(len(self._header))
        origin, position = None, 0
        for first in range(0, self._records, batch):
            count = min(batch, self._records - first)
            records = self._file.read(count * self._record_bytes)
            self.share_read = (first + count) / self._records
            samples, lost = self._samples(records, self._chosen), {}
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
