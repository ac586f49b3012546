"""A database's recordings as a board with a low sample rate would have taken them."""

from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly


def filtered(signal, fs, rate):
    ratio = Fraction(rate / fs).limit_denominator(2880)
    return resample_poly(signal, ratio.numerator, ratio.denominator, padtype="line")


def unfiltered(signal, fs, rate):
    """The value at each instant, as `analogRead` gives it: all above half the rate folds back."""
    places, known = np.arange(0, len(signal) - 1, fs / rate), np.arange(len(signal))
    return np.column_stack([np.interp(places, known, lead) for lead in signal.T])


def at_rate(run, rate, sampled):
    return lambda signal, fs: run(sampled(signal, fs, rate), rate)
