"""WAV. A sound card's rates, above those that edgeseg accepts, are brought down to about 1 kHz."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edgeseg.arrays import Floats
from edgeseg.limits import MAX_RATE
from edgeseg.sources.columns import Column
from edgeseg.sources.files.base import library_errors
from edgeseg.sources.files.signals import SignalsSource
from edgeseg.sources.files.sound import import_soundfile, soundfile_name

_FORMAT = "a WAV file"
_REDUCED_RATE, _FASTEST = 1000, 768_000
_REACH = 10
"""How far the low-pass filter reaches each way, in samples at the reduced rate."""
_CUTOFF, _KAISER_BETA = 0.37, 8.0
_UNKNOWN_SIZE = 2**31 - 2**16
"""A recorder that writes to a pipe states a size beyond this."""


def _decimation(rate: int) -> int:
    """A factor that leaves a whole number of hertz, if there is one."""
    if not MAX_RATE < rate <= _FASTEST:
        return 1
    most = rate // _REDUCED_RATE
    return next((factor for factor in range(most, most // 2, -1) if rate % factor == 0), most)


def _low_pass(factor: int) -> Floats:
    """A windowed sinc, cut into rows of `factor` taps."""
    offsets = np.arange(-_REACH * factor, _REACH * factor + 1) / factor
    taps = np.sinc(2 * _CUTOFF * offsets) * np.kaiser(len(offsets), _KAISER_BETA)
    return np.pad(taps / taps.sum(), (0, factor - 1)).reshape(-1, factor)


class WavSource(SignalsSource):
    format_name = "WAV"

    def _open(self) -> None:
        soundfile = import_soundfile("reading WAV")
        with self._path.open("rb") as file:
            start = file.read(12)
        with library_errors(_FORMAT):
            if start[8:] != b"WAVE":  # libsndfile would try every audio format
                raise ValueError("no signature")
            self._sound = self._resources.enter_context(soundfile.SoundFile(soundfile_name(self._path)))
        if start.startswith(b"RIFF") and (
            self._path.stat().st_size < int.from_bytes(start[4:8], "little") < _UNKNOWN_SIZE
        ):
            self._note("warning: it is cut short; reading the samples there")
        rate = self._sound.samplerate
        if self._options.fs == rate:
            self._options = replace(self._options, fs=None)
        # Any other --fs says that the header is wrong, as when samples were saved at a default audio rate.
        self._factor = _decimation(rate) if self._options.fs is None else 1
        if self._factor > 1:
            self._note(f"filtered and reduced from {rate} Hz to {rate / self._factor:.6g} Hz")
        count, length = self._sound.channels, -(-self._sound.frames // self._factor)
        self._open_signals([Column(rate=rate / self._factor)] * count, [length] * count)
        self._step = max(self._step // self._factor, 8 * _REACH)

    def _frames(self, start: int, count: int) -> Floats:
        """Beyond the file's ends, its first and last frames are held."""
        first, end = max(start, 0), min(start + count, self._sound.frames)
        with library_errors(_FORMAT):
            self._sound.seek(first)
            frames = self._sound.read(end - first, always_2d=True).reshape(end - first, self._sound.channels)
        return np.pad(frames, [(first - start, start + count - end), (0, 0)], "edge")

    def _samples(self, signals: Sequence[int], start: int, count: int) -> Floats:
        factor = self._factor
        if factor == 1:
            return self._frames(start, count)[:, signals]
        frames = self._frames((start - _REACH) * factor, (count + 2 * _REACH) * factor)[:, signals]
        by_output = frames.T.reshape(len(signals), -1, factor)
        parts = [by_output[:, at : at + count] @ taps for at, taps in enumerate(_low_pass(factor))]
        return np.asarray(np.sum(parts, axis=0).T)
