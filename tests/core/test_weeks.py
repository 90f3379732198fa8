from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

import endvalue as ev
from endvalue.weeks import to_weeks
from samples import CURVE, pair


def noon(day):
    return pd.Timestamp(f"{day} 12:00")


@pytest.mark.parametrize("kind", [str, date.fromisoformat, np.datetime64, noon])
@pytest.mark.parametrize(
    ("day", "first_year", "week"),
    [
        ("2026-12-31", 2026, 52),  # a Thursday, so ISO week 53
        ("2027-01-01", 2026, 52),
        ("2027-01-04", 2026, 53),
        ("2027-01-01", 2027, 0),
        ("2024-02-29", 2024, 9),
        ("2024-02-29", 2023, 61),
        ("2024-12-30", 2025, 1),
    ],
)
def test_dates(kind, day, first_year, week):
    end = ev.disaggregate(pair(), CURVE, kind(day), first_year=first_year)
    assert end.week == week


def test_text_and_arrays():
    assert to_weeks("3, 1-2,2026-01-26..2026-02-02", 2026) == (3, 1, 2, 5, 6)
    assert to_weeks(np.array([4.0, 2.0])) == (4, 2)
    assert to_weeks(np.array(4)) == (4,)
    assert to_weeks(datetime(2026, 1, 11, 23), 2026) == (2,)


@pytest.mark.parametrize(
    ("weeks", "first_year", "message"),
    [
        ("2026-12-31", None, "first year"),
        ("2026-02-30", 2026, "expected a date"),
        ([date(2025, 6, 1)], 2026, "before the study's first year"),
        ([pd.NaT], 2026, "expected a date"),
        ("50-3", None, "backwards"),
        ("1,,2", None, "cannot read"),
        ("1.5-3", None, "whole weeks"),
        ([True], None, "a number or a date"),
        ([float("nan")], None, "a number or a date"),
        ([-1], None, "before the study"),
        ([], None, "no weeks"),
        ("1-999999999", None, "past the limit"),
        (range(1, 999_999_999), None, "past the limit"),
    ],
)
def test_bad_weeks(weeks, first_year, message):
    with pytest.raises(ev.InputError, match=message):
        to_weeks(weeks, first_year)
