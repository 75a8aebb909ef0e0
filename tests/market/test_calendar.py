from datetime import UTC, date, datetime

import pytest

from market import deadlines, parameters
from market.calendar import hour_ending, hours_of, spans
from market.errors import InputError
from market.settings import Amendment, Settings


def test_spring_has_no_hour_ending_3():
    assert [hour_ending(start)[0] for start in hours_of(date(2025, 3, 9))] == [1, 2, *range(4, 25)]


def test_autumn_has_hour_ending_2_twice():
    names = [hour_ending(start) for start in hours_of(date(2025, 11, 2))]
    assert names[:4] == [(1, False), (2, False), (2, True), (3, False)]
    assert len(names) == 25


@pytest.mark.parametrize(
    ("day", "close"),
    [
        ("2016-03-31", "2016-03-30T16:00"),
        ("2016-04-01", "2016-03-31T14:30"),
        ("2018-12-31", "2018-12-30T15:30"),
        ("2019-01-01", "2018-12-31T16:00"),
        ("2025-03-09", "2025-03-08T16:00"),
        ("2025-03-10", "2025-03-09T15:00"),
    ],
)
def test_bids_close_at_the_time_in_force(day, close):
    expected = datetime.fromisoformat(close).replace(tzinfo=UTC)
    assert deadlines.bid_close(date.fromisoformat(day), Settings()) == expected


@pytest.mark.parametrize(("day", "utc_hour"), [(date(2025, 11, 3), 20), (date(2025, 11, 4), 21)])
def test_the_posting_is_at_four_eastern_on_both_sides_of_a_clock_change(day, utc_hour):
    assert deadlines.posting_time(day, Settings()) == datetime(2025, 11, day.day - 2, utc_hour, tzinfo=UTC)


def test_a_day_with_no_value_in_force_is_an_error():
    assert parameters.WINDOW_DAYS.on(date(2011, 1, 1)).value == 7
    with pytest.raises(InputError, match="No value of window_days"):
        parameters.WINDOW_DAYS.on(date(2010, 12, 31))


def test_an_amendment_counts_from_its_day():
    settings = Settings(parameters=(Amendment("limit_adder_mw", date(2025, 6, 1), 5, "A filing"),))
    values = [settings.value(parameters.LIMIT_ADDER_MW, day) for day in (date(2025, 5, 31), date(2025, 6, 1))]
    assert values == [10, 5]


def test_spans_break_at_gaps():
    first, second, fourth = (date(2025, 1, number) for number in (1, 2, 4))
    assert spans([fourth, first, second]) == [(first, second), (fourth, fourth)]
