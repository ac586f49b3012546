"""Cancels mains hum sample by sample, with no delay.

It listens for a steady tone, segment by segment. While it hears one, an oscillator at each harmonic follows
what is left of the signal (least mean squares) and is subtracted. It works on the signal's slope, in which
drift is slight and hum stands out.
"""

import cmath
import math
from dataclasses import dataclass

from edgeseg.models.description import RATE
from edgeseg.pipeline.condition import LEAST_SCALE
from edgeseg.pipeline.mains import (
    HEART_BAND_HZ,
    LOWEST_HEARD_HZ,
    MOST_OFF_IN_HEART_BAND_HZ,
    NOMINALS,
    SEGMENT,
    Mains,
    tones,
)

MIN_AMPLITUDE, MIN_AMPLITUDE_IN_HEART_BAND = 0.5, 1.1
"""Of a segment's mean slope. A weaker tone is left to the network."""
MOST_SWELL = 2.0
"""From one segment to the next. A tone in the heart's band that swells more is the heart's own."""
MEMORY, MEMORY_IN_HEART_BAND = 6, 30
"""Segments over which steadiness and frequency are averaged. A narrow notch needs a sure frequency."""
STEADY, UNSTEADY = 0.7, 0.45
"""The steadiness at which cancelling starts, and stops."""
GAIN, GAIN_IN_HEART_BAND, FIRST_GAIN = 0.12, 0.022, 0.2
"""The share of the error that an oscillator takes up in a sample. 0.12 makes a notch about 5 Hz wide."""
MOST_TOTAL_GAIN = 1.0
SETTLING = 3
"""Segments for which the first gain holds."""
ERROR_LIMIT, ERROR_RATE = 3.0, 0.04
"""The error is clipped at this many times its moving mean, so that a QRS or a spike sets off no ringing."""
DOMINANT = 4.0
"""Hum that was this many times what is left of the signal has upset the filters after it."""


def _turn(hertz: float, samples: int = 1) -> complex:
    return cmath.exp(2j * math.pi * hertz * samples / RATE)


class _Listener:
    """Measures the tone near one nominal frequency, by Goertzel's recurrence."""

    def __init__(self, nominal: float, fs: float) -> None:
        self.nominal, self.places = nominal, tones(nominal, fs)
        self._hertz = nominal + self.places[0][1]
        self.is_in_heart_band = abs(self._hertz) < HEART_BAND_HZ
        self._twice_cosine = 2 * _turn(self._hertz).real
        self._last = self._before_last = 0.0
        self._direction = self._mean_turn = 0j
        self.size = 0.0

    def add(self, slope: float) -> None:
        self._last, self._before_last = (
            slope + self._twice_cosine * self._last - self._before_last,
            self._last,
        )

    def end_segment(self, length: int, total_slope: float, pairs: int) -> None:
        """Phase alone votes, so that one QRS or pacing spike cannot outweigh steady hum."""
        phasor = (
            (self._last - self._before_last * _turn(-self._hertz)) * 2 / total_slope if total_slope else 0j
        )
        self._last = self._before_last = 0.0
        strength, size_before = abs(phasor), self.size
        self.size = strength * total_slope
        least = MIN_AMPLITUDE_IN_HEART_BAND if self.is_in_heart_band else MIN_AMPLITUDE
        before, self._direction = self._direction, phasor / strength if strength > least else 0j
        if self.is_in_heart_band and max(self.size, size_before) > MOST_SWELL * min(self.size, size_before):
            before = 0j
        if pairs:
            turn = self._direction * before.conjugate() * _turn(-self._hertz, length)
            self._mean_turn += (turn - self._mean_turn) / pairs

    def off_hz(self, length: int) -> float:
        return cmath.phase(self._mean_turn) / (2 * math.pi) * RATE / length

    def steadiness(self, length: int) -> float:
        is_astray = abs(self.off_hz(length)) * length / SEGMENT > MOST_OFF_IN_HEART_BAND_HZ
        return 0.0 if is_astray and self.is_in_heart_band else abs(self._mean_turn)


@dataclass(slots=True)
class _Oscillator:
    value: complex = 0j
    rotor: complex = 1
    gain: float = 0.0


class HumCanceller:
    def __init__(self, fs: float, mains: Mains, time_scale: int) -> None:
        """`fs` is the source's true rate."""
        heard = [hertz for hertz in NOMINALS[mains] if abs(math.remainder(hertz, fs)) >= LOWEST_HEARD_HZ]
        self._listeners = [_Listener(hertz / time_scale, fs / time_scale) for hertz in heard]
        self._length = SEGMENT * time_scale
        self._filled = self._whole_segments = self._pairs = self._age = 0
        self._is_whole = True
        self._total_slope = self._mean_error = 0.0
        self._followed: _Listener | None = None
        self._oscillators: list[_Oscillator] = []
        self.has_just_settled = False
        """True for one sample, once hum that dominated the signal is gone from it."""

    def clean(self, slope: float) -> float:
        """The next slope, without its hum."""
        for listener in self._listeners:
            listener.add(slope)
        self._total_slope += abs(slope)
        error = slope - sum(oscillator.value.real for oscillator in self._oscillators)
        limit = ERROR_LIMIT * self._mean_error
        clipped = min(max(error, -limit), limit) if self._oscillators and limit else error
        self._mean_error += ERROR_RATE * (abs(clipped) - self._mean_error)
        self._mean_error *= self._mean_error > LEAST_SCALE
        # Half of each correction is taken off at once, which leaves slow waves just as they were.
        cleaned = error - clipped * sum(oscillator.gain for oscillator in self._oscillators) / 2
        self._advance(clipped)
        return cleaned

    def coast(self) -> float:
        """Pass over a slope that is not known, and return the hum that it would have had."""
        expected = sum(oscillator.value.real for oscillator in self._oscillators)
        self._is_whole = False
        self._advance(0.0)
        return expected

    def _advance(self, error: float) -> None:
        for oscillator in self._oscillators:
            oscillator.value = (oscillator.value + oscillator.gain * error) * oscillator.rotor
        self.has_just_settled = False
        self._filled += 1
        if self._filled == self._length:
            self._end_segment()
            self._filled, self._total_slope, self._is_whole = 0, 0.0, True

    def _end_segment(self) -> None:
        self._whole_segments = min(self._whole_segments + 1, 2) if self._is_whole else 0
        is_pair = self._whole_segments == 2
        is_narrow = self._followed and self._followed.is_in_heart_band
        self._pairs = min(self._pairs + is_pair, MEMORY_IN_HEART_BAND if is_narrow else MEMORY)
        for listener in self._listeners:
            listener.end_segment(self._length, self._total_slope, is_pair * self._pairs)
        if not self._followed or self._followed.steadiness(self._length) < UNSTEADY:
            steady = [each for each in self._listeners if each.steadiness(self._length) > STEADY]
            self._followed = max(steady, key=lambda listener: listener.size, default=None)
            self._oscillators = [_Oscillator() for _ in self._followed.places] if self._followed else []
            self._age = 0
        if self._followed:
            self._tune(self._followed)
            is_dominant = self._total_slope > DOMINANT * self._mean_error * self._length
            self.has_just_settled = self._age == SETTLING and is_dominant
            self._age = min(self._age + 1, SETTLING + 1)

    def _tune(self, listener: _Listener) -> None:
        frequency = listener.nominal + listener.off_hz(self._length)
        for oscillator, (harmonic, shift) in zip(self._oscillators, listener.places, strict=True):
            hertz = harmonic * frequency + shift
            gain = GAIN_IN_HEART_BAND if abs(hertz) < HEART_BAND_HZ else GAIN
            if self._age < SETTLING:
                gain = FIRST_GAIN * SEGMENT / self._length
            oscillator.rotor, oscillator.gain = (
                _turn(hertz),
                min(gain, MOST_TOTAL_GAIN / len(listener.places)),
            )
