"""The rates, channel counts and subjects that edgeseg accepts."""

from typing import Any, Literal

from edgeseg.errors import InputError, shown

MIN_RATE, MAX_RATE = 50.0, 20_000.0
MAX_CHANNELS = 512
MIN_LATENCY, DEFAULT_LATENCY, MAX_LATENCY = 0.15, 0.25, 0.6

LOWEST_MEASURED_RATE = 0.92 * MIN_RATE
"""A sketch that waits 20 ms in each loop, and then prints, runs a little under the nominal limit."""
COARSE_BELOW = 98.0
"""Under 100 Hz, with the same allowance, beats are still found but wave bounds are coarse."""
RATE_TOLERANCE = 0.02
"""Two rates of one signal that differ by more than this share get a warning."""
LARGEST_SAMPLE = 1e30
"""Beyond this a value is a marker or a fault, and would overflow float32."""

Subject = Literal["human", "rabbit", "rat", "mouse"]
TIME_SCALES: dict[Subject, int] = {"human": 1, "rabbit": 3, "rat": 5, "mouse": 7}
"""How many times the pipeline slows a signal down, to bring its heart near the human pace that models know.

The pipeline's own rates and durations are in that slowed time, and what it reports is in true time again. The
scales are whole, so that a true second is a whole number of slowed ones, and in the C enumeration's order.
"""


def checked_rate(fs: Any, subject: Subject = "human") -> float:
    try:
        if isinstance(fs, bool | complex):
            raise TypeError
        rate = float(fs)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the sample rate is {shown(fs)}; give a number of hertz") from None
    if subject != "human" and rate / TIME_SCALES[subject] < LOWEST_MEASURED_RATE:
        raise InputError(
            f"a sample rate of {rate:g} Hz is too low for a {subject}'s heart; "
            f"record at {MIN_RATE * TIME_SCALES[subject]:g} Hz or more, or check --fs and --subject"
        )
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
