"""BIOPAC's AcqKnowledge files, loaded whole. The journal and the markers are not used."""

import math
import re
import zlib
from collections.abc import Sequence
from typing import IO, Any

import bioread
import numpy as np
from bioread.data_reader import DataReader

from edgeseg.arrays import Floats
from edgeseg.sources.columns import Column
from edgeseg.sources.files.libraries import check_loaded, quietly
from edgeseg.sources.files.signals import SignalsSource
from edgeseg.sources.names import is_heart

_LONGEST_PATTERN = 2**22
_UNASSIGNED = re.compile(r"(?:CH\d+|Analog|Digital) input", re.IGNORECASE)
"""What AcqKnowledge calls an input that was given no sensor."""


class AcqSource(SignalsSource):
    format_name = "BIOPAC AcqKnowledge"

    def _open(self) -> None:
        with self._path.open("rb") as file, quietly("a BIOPAC .acq file", "bioread"):
            reader = bioread.reader_for_streaming(file)
            self._signals = signals = reader.datafile.channels
            if not all(signal.point_count >= 0 and signal.frequency_divider > 0 for signal in signals):
                raise ValueError("no valid channel header")
            check_loaded(sum(signal.data_length for signal in signals))
            if reader.is_compressed:
                self._load_compressed(file, reader)
            else:
                self._load_interleaved(file, reader)
        has_heart = any(is_heart(signal.name) for signal in signals)
        columns = [
            Column(
                signal.name,
                signal.units,
                auxiliary=has_heart and bool(_UNASSIGNED.fullmatch(signal.name)),
                rate=signal.samples_per_second,
            )
            for signal in signals
        ]
        self._open_signals(columns, [len(signal.raw_data) for signal in signals])

    def _load_compressed(self, file: IO[bytes], reader: Any) -> None:
        """Unpacked here, since bioread would not stop at the size that the header states."""
        for signal, header in zip(self._signals, reader.channel_compression_headers, strict=True):
            file.seek(header.compressed_data_offset)
            inflater = zlib.decompressobj()
            data = inflater.decompress(file.read(header.compressed_data_len), signal.data_length + 2**16)
            if not inflater.eof:
                raise ValueError("a channel does not end")
            signal.raw_data = np.frombuffer(data, signal.dtype)

    def _load_interleaved(self, file: IO[bytes], reader: Any) -> None:
        # Channels at fractions of the base rate take turns, in a pattern that repeats.
        ticks = math.lcm(*(signal.frequency_divider for signal in self._signals))
        if ticks * len(self._signals) > _LONGEST_PATTERN:
            raise ValueError("no valid rates")
        held = self._path.stat().st_size - reader.data_start_offset
        if held < reader.data_length:
            self._note("warning: it is cut short; reading the samples there")
            pattern = sum(ticks // signal.frequency_divider * signal.sample_size for signal in self._signals)
            for signal in self._signals:
                signal.point_count = min(
                    signal.point_count, held // pattern * ticks // signal.frequency_divider
                )
        DataReader(file, reader.datafile, reader.data_start_offset).read_data()

    def _samples(self, signals: Sequence[int], start: int, count: int) -> Floats:
        samples = np.full((count, len(signals)), np.nan)
        for column, signal in enumerate(self._signals[at] for at in signals):
            raw = signal.raw_data[start : start + count].astype(np.float64)
            samples[: len(raw), column] = raw * signal.raw_scale_factor + signal.raw_offset
        return samples
