"""Prepares the signal around one beat of a small animal for averaging.

Its beat spans only a few periods of the mains, so a fit within the beat would bend the waves. The hum is
removed as in the pipeline instead, from a whole window around the beat, at the model's rate.
"""

from typing import cast

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.compiled.preprocessing import Conditioner, resample
from edgeseg.measure.epoch import Epoch
from edgeseg.models.description import RATE, WINDOW, ModelDescription
from edgeseg.pipeline.mains import Mains
from edgeseg.stream import Settings

_BUT_FOR_HUM = ModelDescription("epoch", normalisation="raw")  # its input keeps the baseline and the unit


class SlowedEpoch(Epoch):
    def __init__(self, fs: float, settings: Settings) -> None:
        super().__init__(RATE * settings.time_scale, settings.time_scale)
        self._slowed_fs = fs / settings.time_scale
        self._condition = Conditioner(_BUT_FOR_HUM, fs, cast(Mains, str(settings.mains)), settings.subject)
        self.lead = round(WINDOW / 2 * fs / self.fs)
        self.length = 2 * self.lead + 2
        first = round((self.lead / fs + self.times[0]) * self.fs)
        self._beat = slice(first, first + len(self.times))

    def centred(self, samples: Floats) -> Floats:
        windows = resample(samples, self._slowed_fs)[:, :WINDOW]
        without_hum = np.where(np.isnan(windows), windows, self._condition(windows).inputs[:, :, 0])
        return super().centred(without_hum[:, self._beat].T)
