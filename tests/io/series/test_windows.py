from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.series import Reading, Series
from dobm_cli.io.series import windows as rolling
from dobm_cli.wording.reading import Steps

SERIES = Series(
    source="a.csv",
    name=None,
    column="x",
    values=np.array([1.0, 3, 2, 5, 4, 6]),
    dt=np.array([1.0, 1, 2, 1, 3]),
    times=np.array([0.0, 1, 2, 4, 5, 8]),
    first_time=0.0,
    last_time=8.0,
    time_unit="second",
    n_missing=0,
)


def windows(series, size, step, align="start"):
    spans = rolling.Span.parse("window", str(size)), rolling.Span.parse("step", str(step))
    return rolling.windows(series, *spans, align)


def test_windows_are_views_with_their_own_times_and_steps():
    first, second = windows(SERIES, 3, 2)
    assert (first.first_time, first.last_time, first.dt) == (0, 2, 1.0)
    assert (second.first_time, second.last_time, second.dt.tolist()) == (2, 5, [2, 1])
    assert second.values.tolist() == [2, 5, 4]
    assert np.shares_memory(second.values, SERIES.values)


def test_labels_are_in_the_zone_of_the_file():
    times = np.datetime64("2024-10-26T22:00", "us") + np.arange(6) * np.timedelta64(1, "h")
    offsets = np.array([120, 120, 120, 60, 60, 60], np.int16)
    window = list(windows(replace(SERIES, times=times, utc_offsets=offsets, dt=0.5), 3, 1))[1]
    assert window.first_time == "2024-10-27T01:00:00+02:00"
    assert window.last_time == "2024-10-27T02:00:00+01:00"
    assert window.dt == 0.5


def test_without_times():
    (window,) = windows(replace(SERIES, times=None, dt=1.0), 6, 1)
    assert (window.first_time, window.last_time, len(window.values)) == (None, None, 6)


def test_impossible_windows_are_refused_at_the_call():
    with pytest.raises(DataError, match="6 values, fewer than --window 7"):
        windows(SERIES, 7, 1)
    with pytest.raises(UsageError, match="--step"):
        windows(SERIES, 3, 0)


def test_windows_counted_from_either_end():
    from_start, from_end = (list(windows(SERIES, 3, 2, align)) for align in ("start", "end"))
    assert [w.values.tolist() for w in from_end] == [[3, 2, 5], [5, 4, 6]]
    assert from_end[-1].notes == ()
    assert "the newest value is in no window; --align end" in from_start[-1].notes[0]
    assert next(windows(SERIES, 3, 3)).notes == ()


def dated(times):
    return replace(SERIES, values=np.arange(len(times)) ** 2.0, times=np.asarray(times), dt=1.0)


def ends(found):
    return [(one.first_time[:10], one.last_time[:10]) for one in found]


def test_spans_follow_the_calendar():
    series = dated(pd.bdate_range("2021-01-01", "2023-12-29"))
    assert ends(windows(series, "2y", "6m")) == [
        ("2021-01-01", "2022-12-30"),
        ("2021-07-01", "2023-06-30"),
        ("2022-01-03", "2023-12-29"),
    ]
    assert ends(windows(series, "2.5y", "2 weeks", "end"))[-2:] == [
        ("2021-06-16", "2023-12-15"),
        ("2021-06-30", "2023-12-29"),
    ]
    assert ends(windows(series, 5, "1y"))[1] == ("2022-01-03", "2022-01-07")
    assert ends(windows(series, "1m", 21))[1] == ("2021-02-01", "2021-02-26")


@pytest.mark.parametrize("align", ["start", "end"])
@pytest.mark.parametrize("frequency", ["MS", "ME"])
def test_a_year_of_months_has_twelve(align, frequency):
    series = dated(pd.date_range("2019-02-01", periods=41, freq=frequency))
    found = list(windows(series, "1y", "1m", align))
    assert [(one.window, len(one.values)) for one in found] == [(k, 12) for k in range(1, 31)]


def test_days_of_trading_leave_out_the_weekend():
    hours = pd.date_range("2024-01-01", "2024-01-10", freq="h")
    series = dated(hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour < 17)])
    assert [len(one.values) for one in windows(series, "1d", "1d")] == [8] * 7


def test_spans_of_numbers_need_their_unit():
    years = replace(dated((1990 + np.arange(48) / 12).round(3)), time_unit="year")
    assert [len(one.values) for one in windows(years, "1y", "1m")] == [12] * 37
    with pytest.raises(DataError, match="needs dates"):
        windows(replace(years, time_unit="time unit"), "1y", 1)
    with pytest.raises(DataError, match="no whole --window 5y"):
        windows(years, "5y", 1)
    for text in ("5ms", "0y", "-1y", "1.5", "soon"):
        with pytest.raises(UsageError, match="--window"):
            windows(years, text, 1)


def test_a_window_has_its_own_step_and_gaps():
    days = pd.date_range("2010", periods=30).append(pd.date_range("2020", periods=30))
    series = replace(dated(days), reading=Reading(column="x"), warnings=(Steps.GIVEN(), "other"))
    before, across, after = windows(series, 20, 20)
    assert before.dt == after.dt == pytest.approx(1 / 365.25)
    assert before.warnings == after.warnings == ("other",)
    assert (across.dt, across.warnings[1].kind) == (pytest.approx(10 / 19, 0.01), Steps.GAP)
    given = replace(series, reading=Reading(column="x", dt=1.0))
    assert [one.dt for one in windows(given, 20, 20)] == [1, 1, 1]


def test_a_short_window_keeps_to_trading_time():
    hours = pd.date_range("2024-01-01", "2024-01-30", freq="h")
    series = replace(dated(hours[hours.hour // 8 == 1]), reading=Reading(column="x"))
    assert [one.dt * 8766 for one in windows(series, 5, 50)] == pytest.approx([1] * 5)
