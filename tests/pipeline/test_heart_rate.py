import pytest

from edgeseg.pipeline.heart_rate import HeartRate


def rates(intervals, confidence, quality=1):
    meter = HeartRate(100, time_scale=1)
    return [meter.after(interval, confidence, quality) for interval in [None, *intervals]]


def test_sure_beats_have_a_rate_however_irregular():
    assert rates([50, 100, 30, 120], 0.999) == [None, 120, 80, 100, 80]


def test_doubtful_beats_have_a_rate_only_while_they_are_steady():
    assert rates([100, 100, 100, 100, 200], 0.9) == [None, 60, 60, 60, 60, None]
    assert rates([100] * 4, 0.7) == [None] * 5


def test_sure_beats_have_none_in_a_signal_that_is_mostly_something_else():
    assert rates([100] * 4, 0.999, quality=0.1) == [None] * 5
    assert rates([100] * 4, 0.999, quality=0) == [None, 60, 60, 60, 60]  # no second has been judged yet


def test_a_few_doubtful_beats_after_a_silence_have_none():
    assert rates([500, 100, 100, 100, 100], 0.9) == [None] * 5 + [60]


def test_a_rate_returns_when_a_doubtful_beat_has_left_its_intervals():
    meter = HeartRate(100, time_scale=1)
    beats = [(None, 1), (100, 1), (40, 0.6), (60, 1), *[(100, 1)] * 4]
    assert [meter.after(*beat, quality=1) for beat in beats][2:] == [None] * 5 + [pytest.approx(60)]
