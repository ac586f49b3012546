"""The rates and channel counts that edgeseg accepts."""

from typing import Any

from edgeseg.errors import InputError, shown

MIN_RATE, MAX_RATE = 50.0, 20_000.0
MAX_CHANNELS = 512
MIN_LATENCY, DEFAULT_LATENCY, MAX_LATENCY = 0.15, 0.25, 0.6

LOWEST_MEASURED_RATE = 0.92 * MIN_RATE
"""A sketch that waits 20 ms in each loop, and then prints, runs a little under the nominal limit."""
COARSE_BELOW = 98.0
"""Under 100 Hz, with the same allowance, beats are still found but wave bounds are coarse."""
LARGEST_SAMPLE = 1e30
"""Beyond this a value is a marker or a fault, and would overflow float32."""


def checked_rate(fs: Any) -> float:
    try:
        if isinstance(fs, bool | complex):
            raise TypeError
        rate = float(fs)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the sample rate is {shown(fs)}; give a number of hertz") from None
    if not LOWEST_MEASURED_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"a sample rate of {rate:g} Hz is outside {MIN_RATE:g} to {MAX_RATE:g} Hz; "
            "check --fs, or resample the signal"
        )
    return rate


def check_channel_count(count: int) -> None:
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(
            f"{count} channels is outside 1 to {MAX_CHANNELS}; "
            "choose some with --channels, or check that the data is samples × channels"
        )
