"""DICOM waveforms, loaded whole. Nothing outside the Waveform Sequence is used."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pydicom
from pydicom.uid import DeflatedExplicitVRLittleEndian
from pydicom.waveforms.numpy_handler import multiplex_array

from edgeseg.arrays import Floats
from edgeseg.errors import InputError
from edgeseg.sources.columns import Column
from edgeseg.sources.files.formats import by_signature, start_of
from edgeseg.sources.files.groups import choose_group
from edgeseg.sources.files.libraries import check_loaded, quietly
from edgeseg.sources.files.signals import SignalsSource

_LEAD = re.compile(r"(?:Lead[ _]?)?(I{1,3}|-?aV[RLF]|V\dR?|[XYZ])(?: *[(,].*)?", re.IGNORECASE)
_AVERAGED = re.compile(r"median|average|representative", re.IGNORECASE)
_BEST_DEFLATION = 1032


def _code(item: Any, sequence: str, field: str) -> str:
    return str(item.get(sequence)[0].get(field) or "") if item.get(sequence) else ""


def _column(channel: Any, rate: float) -> Column:
    """A standard lead gets its usual name: "Lead I (Einthoven)" is I."""
    source, label = _code(channel, "ChannelSourceSequence", "CodeMeaning"), channel.get("ChannelLabel") or ""
    lead = _LEAD.fullmatch(source) or _LEAD.fullmatch(str(label))
    unit = _code(channel, "ChannelSensitivityUnitsSequence", "CodeValue")
    name = lead[1] if lead else str(label) or source
    return Column(name, unit if channel.get("ChannelSensitivity") else "", rate=rate)


def _rank(group: Any) -> tuple[bool, bool, float]:
    """The best is no averaged beat, has ECG leads, and is the longest."""
    is_averaged = _AVERAGED.search(str(group.get("MultiplexGroupLabel", "")))
    has_leads = any(_LEAD.fullmatch(_column(channel, 0).name) for channel in group.ChannelDefinitionSequence)
    return not is_averaged, has_leads, group.NumberOfWaveformSamples / float(group.SamplingFrequency)


class DicomSource(SignalsSource):
    format_name = "DICOM waveform"

    def _open(self) -> None:
        start = start_of(self._path)
        is_deflated = DeflatedExplicitVRLittleEndian.encode() in start[:1024]
        check_loaded(self._path.stat().st_size * (_BEST_DEFLATION if is_deflated else 1))
        with quietly("a DICOM file", "pydicom"):
            # Old files start at their first element, with no preamble.
            if not by_signature(start) and start[:2] not in (b"\2\0", b"\x08\0"):
                raise ValueError("no signature")
            dataset = pydicom.dcmread(self._path, stop_before_pixels=True, force=True)
            if not dataset.get("WaveformSequence"):
                raise InputError(
                    "it is a DICOM file with no waveform: an image, a report, or one that is cut short; "
                    "export the ECG as a DICOM waveform"
                )
            columns = self._load(dataset, self._choose_group(dataset.WaveformSequence))
        self._open_signals(columns, [len(self._counts)] * len(columns))

    def _choose_group(self, groups: Sequence[Any]) -> int:
        names = [str(group.get("MultiplexGroupLabel") or at) for at, group in enumerate(groups)]
        best = max(range(len(groups)), key=lambda at: _rank(groups[at]))
        return choose_group("waveform", names, [best], self._options.group, self._note)

    def _load(self, dataset: Any, place: int) -> list[Column]:
        group = dataset.WaveformSequence[place]
        if group.WaveformSampleInterpretation in ("MB", "AB"):
            raise InputError("its waveform is companded audio; export the ECG as a DICOM waveform")
        self._counts, channels = multiplex_array(dataset, place), group.ChannelDefinitionSequence
        if len(channels) != self._counts.shape[1]:
            raise ValueError("channels are not all defined")
        if dataset.original_encoding[1] is False:  # pydicom leaves big-endian samples as they are
            self._counts = self._counts.view(self._counts.dtype.newbyteorder(">"))
        padding = group.get("WaveformPaddingValue")
        self._padding = np.frombuffer(padding, self._counts.dtype, 1)[0] if padding else np.nan

        def numbers(keyword: str, default: float) -> Floats:
            return np.array([float(channel.get(keyword) or default) for channel in channels])

        self._scales = numbers("ChannelSensitivity", 1) * numbers("ChannelSensitivityCorrectionFactor", 1)
        self._baselines = numbers("ChannelBaseline", 0)
        return [_column(channel, float(group.SamplingFrequency)) for channel in channels]

    def _samples(self, signals: Sequence[int], start: int, count: int) -> Floats:
        counts = self._counts[start : start + count]
        samples = counts * self._scales + self._baselines
        # Some carts name 0 as the padding, though a signal passes through it all the time.
        return np.where((counts == self._padding) & (counts != 0), np.nan, samples)[:, signals]
