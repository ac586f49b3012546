"""The heart rate of the fused beats, where they can be trusted."""

from collections import deque

INTERVALS = 4
"""The heart rate is of this many intervals."""
LONGEST_INTERVAL_S = 4.0
MOST_DOUBT = 0.03
"""The mean lack of confidence of its beats from which some are likely false, or others missed."""
MOST_DOUBT_IF_STEADY, STEADY_RATIO = 0.2, 1.25
"""The same if its longest interval is within this ratio of its shortest, which chance seldom gives."""
LEAST_QUALITY = 0.2
"""Below this score, much of the signal is unexplained, and even sure beats may be only some of the beats."""


class HeartRate:
    def __init__(self, fs: float, time_scale: int) -> None:
        self._fs, self._longest = fs, LONGEST_INTERVAL_S * fs / time_scale
        self._intervals: deque[int] = deque(maxlen=INTERVALS)
        self._doubts: deque[float] = deque(maxlen=INTERVALS + 1)
        self._follows_silence = False

    def after(self, interval: int | None, confidence: float, quality: float) -> float | None:
        """In beats a minute, with a beat that comes `interval` samples after the last; None after a gap.

        `quality` is the score of the last second, which is 0 if that had no heartbeat to judge by.
        """
        intervals, doubts = self._intervals, self._doubts
        if interval is None or interval > self._longest:
            intervals.clear()
            doubts.clear()
            self._follows_silence = interval is not None
        else:
            intervals.append(interval)
        doubts.append(1 - confidence)
        if not intervals or 0 < quality < LEAST_QUALITY:
            return None
        # Scattered beats come between silences, and two of them always look steady.
        is_enough = len(intervals) == INTERVALS or not self._follows_silence
        is_steady = is_enough and max(intervals) < STEADY_RATIO * min(intervals)
        if sum(doubts) / len(doubts) >= (MOST_DOUBT_IF_STEADY if is_steady else MOST_DOUBT):
            return None
        return round(60 * self._fs * len(intervals) / sum(intervals), 1)
