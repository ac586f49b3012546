"""Dates and UTC offsets in a table's clock times."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from edgeseg.sources.files.text.clock_times import ClockColumn
from files.reading import noise, read, refused, table

ROWS = 2000
SIGNAL = noise(ROWS)
NOON = datetime(2024, 3, 21, 12, tzinfo=UTC).timestamp()
FORMS = ["%Y-%m-%d %T.%f", "%d/%m/%Y %T.%f", "%m/%d/%Y %I:%M:%S.%f %p", "%d.%m.%y %T.%f", "%d %b %Y %T.%f"]


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("12:00:01.5", 43_201.5),
        ("'1:01.250'", 61.25),
        ("12:00:01:500", 43_201.5),
        ("12:00:01 AM", 1),
        ("00:30:00+01:00", 84_600),
        ("2 days 00:00:01.5", 172_801.5),
        ("1 day, 0:00:01", 86_401),
        ("2024-03-21 12:00:00", NOON),
        ("2024-03-21T12:00:00,25Z", NOON + 0.25),
        ("2024-03-21 17:30:00 +0530", NOON),
        ("2024-03-21 07:00:00-05", NOON),
        ("03/21/2024 12:00:00 PM", NOON),
        ("Thu, 21 Mar 2024 12:00:00 GMT", NOON),
        ("Mar 21, 2024 12:00:00", NOON),
        ("21. März 2024 12:00:00", NOON),
        ("[12:00:00.000 21/03/2024]", NOON),
        ("21 kesäkuu 2024 12:00:00", 43_200),
    ],
)
def test_seconds_since_1970_or_since_midnight(cell, seconds):
    assert ClockColumn().seconds(cell) == seconds


@settings(derandomize=True)
@given(
    st.datetimes(datetime(2001, 1, 1), datetime(2068, 1, 1)),
    st.lists(st.sampled_from([0.004, 0.5, 61, 86_400, 172_800]), min_size=1, max_size=6),
    st.sampled_from(FORMS),
)
def test_steps_are_true_in_any_order_of_day_and_month(start, steps, form):
    elapsed, column = np.cumsum([0.0, *steps]), ClockColumn()
    seconds = np.array([column.seconds((start + timedelta(seconds=s)).strftime(form)) for s in elapsed])
    assert seconds - seconds[0] == pytest.approx(elapsed, abs=1e-5)


def stamps(start, form, jump=0):
    seconds = np.arange(ROWS) / 250 + jump * (np.arange(ROWS) >= ROWS // 2)
    return [(start + timedelta(seconds=s)).strftime(form) for s in seconds]


@pytest.mark.parametrize("form", [*FORMS, "%d/%m/%Y,%T.%f"])
def test_midnight_is_no_jump_but_two_days_are(saved, form):
    start = datetime(2024, 3, 1, 23, 59, 58)
    reading = read(saved(table(stamps(start, form), SIGNAL)))
    assert reading.source.fs == 250 and "warning" not in reading.notes
    assert_array_equal(reading.samples, SIGNAL)
    assert "jumps by 48 hours" in refused(saved(table(stamps(start, form, 48 * 3600), SIGNAL)))


def test_summer_time_is_no_gap(saved):
    times = [datetime(2024, 3, 31, 0, 59, 56, tzinfo=UTC) + timedelta(seconds=at / 250) for at in range(ROWS)]
    local = [time.astimezone(timezone(timedelta(hours=1 + time.hour))) for time in times]
    reading = read(saved(table([time.isoformat(" ", "milliseconds") for time in local], SIGNAL)))
    assert reading.source.fs == 250
    assert_array_equal(reading.samples, SIGNAL)
