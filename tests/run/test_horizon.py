import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from dobm_cli import DobmError
from dobm_cli.api.inputs import series_of
from dobm_cli.core.answers.removal import removal_fields
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.simulation.sampler import stream
from dobm_cli.io.write.records import series_fields
from dobm_cli.run.baseline import Baseline
from dobm_cli.run.horizon import Horizon, Timeline
from dobm_cli.run.preparing import prepare_series
from dobm_cli.wording.forecasts import Ahead

YEAR = 365.25
MINUTE = 1 / (365.25 * 1440)
DAYS = pd.date_range("2016-01-01", "2022-12-31")
HOURS = pd.date_range("2023-01-02", "2023-04-30", freq="h")
MINUTES = pd.date_range("2023-01-02", "2023-01-28", freq="min")
MONTHS = pd.date_range("2010-01-01", periods=96, freq="MS")
WEEKDAYS = DAYS[DAYS.day_of_week < 5]
SHOP = HOURS[HOURS.indexer_between_time("08:00", "19:00")]
MARKET = MINUTES[MINUTES.day_of_week < 5]
MARKET = MARKET[MARKET.indexer_between_time("09:30", "15:59")]
SUMMERS = DAYS[DAYS.month.isin([6, 7, 8])]


def line(first="2020-01-31T00:00:00", last="2024-01-31T00:00:00", dt=0.004, unit="year", n=1001):
    """By default four years of 250 rows."""
    fields = {"first_time": first, "last_time": last, "dt": dt, "time_unit": unit, "n": n}
    return Timeline.of(fields)


@pytest.mark.parametrize(
    ("text", "days", "date"),
    [
        ("63d", 63, "2024-04-03"),
        ("2w", 14, "2024-02-14"),
        ("1m", 29, "2024-02-29"),
        ("3 Months", 90, "2024-04-30"),
        ("1y", 366, "2025-01-31"),
        ("20rows", 0.08 * YEAR, "2024-02-29"),
        ("2024-06-30", 151, "2024-06-30"),
        ("2", 2 * YEAR, "2026-01-31"),
    ],
)
def test_a_horizon_is_years_and_a_date(text, days, date):
    reach = Horizon.parse(text).reach(line())
    assert reach.length == pytest.approx(days / YEAR, rel=1e-12)
    assert (reach.time, reach.warnings) == (f"{date}T00:00:00", ())


def test_with_a_clock_of_its_own_the_calendar_is_counted_in_rows():
    rows = line(dt=1.0, unit="time unit")
    assert Horizon.parse("1y").reach(rows).length == pytest.approx(250 * 366 / YEAR)
    assert Horizon.parse("250").reach(rows).time == "2025-01-31T00:00:00"


def test_a_date_is_in_the_zone_of_the_series():
    zoned = line("2024-01-01T09:00:00+09:00", "2024-01-11T09:00:00+09:00", 1 / 24 / YEAR, n=241)
    reach = Horizon.parse("2024-01-12").reach(zoned)
    assert reach.length * YEAR * 24 == pytest.approx(15)
    assert Horizon.parse("3rows").reach(zoned).time == "2024-01-11T12:00:00+09:00"


def test_numbers_have_a_calendar_only_if_their_unit_is_known():
    reach = Horizon.parse("2w").reach(line(0.0, 1000.0, 1.0, "day"))
    assert (reach.length, reach.time) == (14, 1014)
    with pytest.raises(DobmError, match="needs dates"):
        Horizon.parse("2w").reach(line(0.0, 1000.0, 1.0, "time unit"))


def test_a_plain_63_is_still_years_but_says_so():
    reach = Horizon.parse("63").reach(line())
    assert reach.length == 63
    assert "means 63 years, 16 times as long as the data. For days give 63d" in reach.warnings[0]
    assert Horizon.parse("1e9").reach(line()).time is None


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("soon", "a span such as 63d"),
        ("2024-02-30", "a date such as"),
        ("-3m", "positive"),
        ("nan", "positive"),
        ("2024-01-31", "not after the last value, of 2024-01-31"),
        ("9000y", "9999"),
    ],
)
def test_a_wrong_horizon_is_refused(text, words):
    with pytest.raises(DobmError, match=words):
        Horizon.parse(text).reach(line())


def timeline(times):
    """That of a pandas index, with the series behind it."""
    series = series_of(pd.Series(np.arange(len(times), dtype=float), times), "index")
    return Timeline.of(series_fields(series, False), series)


@pytest.mark.parametrize(
    ("frequency", "periods", "rows"),
    [("h", 241, 13), ("D", 400, 61), ("D", 400, 487), ("W", 99, 13), ("MS", 25, 40), ("QE", 9, 7)],
)
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_rows_lead_to_the_time_of_that_row(frequency, periods, rows, zone):
    times = pd.date_range("2022-01-01", periods=periods + rows, freq=frequency, tz=zone)
    reach = Horizon.parse(f"{rows}rows").reach(timeline(times[:periods]))
    assert reach.time[:19] == times[-1].isoformat()[:19]


@pytest.mark.parametrize(
    ("text", "hours", "end"),
    [
        ("1w", 167, "2024-04-04T12:00:00+02:00"),
        ("2024-04-04T12:00", 167, "2024-04-04T12:00:00+02:00"),
        ("2024-04-04T12:00+01:00", 168, "2024-04-04T13:00:00+02:00"),
        ("168rows", 168, "2024-04-04T13:00:00+02:00"),
    ],
)
def test_a_horizon_across_the_start_of_summer_time(text, hours, end):
    times = pd.date_range("2023-01-01", "2024-03-28 12:00", freq="h", tz="Europe/Berlin")
    reach = Horizon.parse(text).reach(timeline(times))
    assert reach.length * YEAR * 24 == pytest.approx(hours)
    assert (reach.time, reach.warnings) == (end, ())


def test_offsets_that_leave_summer_time_open_get_a_warning():
    winter = line("2024-01-01T12:00:00+01:00", "2024-03-28T12:00:00+01:00", 1 / 24 / YEAR, n=2089)
    assert "taken as 2024-04-04T12:00:00+01:00" in Horizon.parse("1w").reach(winter).warnings[0]
    assert Horizon.parse("1d").reach(winter).warnings == ()


def test_a_pandas_index_names_its_zone():
    winter = pd.date_range("2024-03-01", "2024-03-28 12:00", freq="h", tz="Europe/Berlin")
    reach = Horizon.parse("1w").reach(timeline(winter))
    assert (reach.time, reach.warnings) == ("2024-04-04T12:00:00+02:00", ())


def saved(times, values=None, remove=()):
    """The record of a series, as it comes back from JSON."""
    values = np.arange(len(times), dtype=float) if values is None else np.asarray(values)
    series = replace(series_of(pd.Series(values, times), "index"), remove=remove)
    fields = series_fields(series, False)
    if remove:
        prepared = prepare_series(series, Settings(threshold=0))
        fields |= removal_fields(prepared.regressors, prepared.removal)
    return json.loads(json.dumps(fields))


def baseline(record, horizon):
    """The season and the trend at a horizon."""
    line = Timeline.of(record)
    reach = Horizon.parse(horizon).reach(line)
    return Baseline.of(record, line).until(reach).at(reach.length)


def week_hours(first, last):
    hours = 24 * HOURS.day_of_week + HOURS.hour
    return HOURS[(hours <= last) | (hours >= first)]


CALENDARS = {
    "weekdays": (WEEKDAYS, "2021-06-04"),
    "sunday to thursday": (DAYS[~DAYS.day_of_week.isin([4, 5])], "2021-06-02"),
    "closing times": (WEEKDAYS + pd.Timedelta(hours=16), "2021-06-04 16:00"),
    "christmas": (WEEKDAYS[~WEEKDAYS.strftime("%m%d").isin(["1225", "1226"])], "2022-12-22"),
    "a missing year": (DAYS[DAYS.year != 2018], "2021-06-04"),
    "summers": (SUMMERS, "2021-08-29"),
    "fortnights": (DAYS[::14].delete(9), "2021-06-04"),
    "business month ends": (pd.date_range("2010", periods=60, freq="BME"), "2013-06-28"),
    "third Fridays": (pd.date_range("2010", periods=60, freq="WOM-3FRI"), "2013-06-21"),
    "last Thursdays": (
        pd.date_range("2010", periods=60, freq=pd.offsets.LastWeekOfMonth(weekday=3)),
        "2013-06-27",
    ),
    "weekends of late": (WEEKDAYS.union(DAYS[-60:]), "2022-12-16"),
    "weekends no more": (DAYS[:-60].union(WEEKDAYS), "2022-12-16"),
    "an hour earlier in UTC": (
        SHOP.tz_localize("Europe/Berlin").tz_convert(None),
        "2023-04-01 17:00",
    ),
    "a Saturday missed": (SHOP[SHOP.day_of_year != 70], "2023-03-17 19:00"),
    "winter months": (MONTHS[MONTHS.month.isin([12, 1, 2])], "2015-01-01"),
    "shop hours": (SHOP, "2023-03-10 17:00"),
    "one week of minutes": (MARKET, "2023-01-06 15:58"),
    "a lunch break": (MARKET[MARKET.hour != 12], "2023-01-18 11:57"),
    "sunday evening to friday": (week_hours(161, 112), "2023-03-10 15:00"),
    "across summer time": (SHOP.tz_localize("Europe/Berlin"), "2023-03-25 18:00"),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_rows_ahead_are_real_rows(name):
    times, last = CALENDARS[name]
    count = times.searchsorted(pd.Timestamp(last, tz=times.tz), "right")
    record = saved(times[:count])
    line = Timeline.of(record | {"reading": {"timezone": times.tz and str(times.tz)}})
    ahead = times[count : count + 5]
    for rows, time in enumerate(ahead, 1):
        for text in (f"{rows}rows", time.isoformat()):
            reach = Horizon.parse(text).reach(line)
            assert (reach.time, reach.length) == (time.isoformat(), pytest.approx(rows * line.dt))
    assert (line.dates(line.dt * np.arange(1, 6)) == ahead.tz_localize(None)).all()


def test_half_months_go_by_their_mean_step():
    line = Timeline.of(saved(pd.date_range(end="2026-09-30", periods=300, freq="SME")))
    assert Horizon.parse("1rows").reach(line).time == "2026-10-15T00:00:00"


@pytest.mark.parametrize(
    ("times", "text", "time", "rows", "warned"),
    [
        (MARKET, "2023-01-30", "2023-01-30T09:30:00", 1, True),
        (WEEKDAYS, "1d", "2023-01-02T00:00:00", 1, True),
        (CALENDARS["business month ends"][0][:-8], "1m", "2014-05-30T00:00:00", 1, False),
    ],
)
def test_a_horizon_in_closed_time_moves_to_a_row(times, text, time, rows, warned):
    reach = Horizon.parse(text).reach(line := Timeline.of(saved(times)))
    assert (reach.time, reach.length) == (time, pytest.approx(rows * line.dt))
    assert [warning.kind for warning in reach.warnings] == [Ahead.CLOSED] * warned


def test_a_row_after_a_possible_change_of_offset_gets_a_warning():
    line = Timeline.of(saved(SHOP[SHOP < "2023-03-26"].tz_localize("Europe/Berlin")))
    assert Horizon.parse("1rows").reach(line).warnings[0].kind is Ahead.SUMMER_TIME


def test_a_year_ahead_allows_for_holidays_that_move():
    line = Timeline.of(saved(WEEKDAYS[np.arange(len(WEEKDAYS)) % 27 != 3]))
    assert Horizon.parse("1y").reach(line).length / line.dt == pytest.approx(260 * 26 / 27, abs=1.5)


def test_an_unfinished_month_is_a_whole_row_from_the_next():
    times = pd.date_range("2010", periods=60, freq="BME").append(pd.to_datetime(["2015-01-22"]))
    line = Timeline.of(saved(times))
    assert Horizon.parse("1rows").reach(line).time == "2015-02-22T00:00:00"
    assert Horizon.parse("1m").reach(line).length == pytest.approx(line.dt, rel=0.03)


def test_a_weekend_keeps_its_length_on_the_elapsed_clock():
    reach = Horizon.parse("1rows").reach(Timeline.of(saved(WEEKDAYS) | {"equal_steps": False}))
    assert (reach.time, reach.length) == ("2023-01-02T00:00:00", pytest.approx(3 / 365.25))


def test_a_fit_without_a_calendar_goes_by_the_average_pace():
    line = Timeline.of(saved(WEEKDAYS) | {"calendar": None})
    assert Horizon.parse("1rows").reach(line).time == "2022-12-31T00:00:00"


@pytest.mark.parametrize("change", [{"step": 0}, {"hours": [[9, 1]]}, {"spacing": None}])
def test_a_damaged_calendar_is_refused(change):
    record = saved(WEEKDAYS)
    with pytest.raises(DobmError, match="'calendar' is missing or wrong"):
        Timeline.of(record | {"calendar": record["calendar"] | change})


def test_chance_gaps_are_no_closures():
    seconds = stream(1).lognormal(2, 2.5, 3000).cumsum()
    assert saved(HOURS[0] + pd.to_timedelta(seconds, "s"))["calendar"] is None
    for times in (HOURS, DAYS):
        record = saved(times[stream(2).random(len(times)) > 0.2])
        assert (record["trading_hours"], record["calendar"]["closed"]) == (None, [])


@pytest.mark.parametrize(
    ("times", "period", "horizon", "nearest"),
    [
        (SHOP[:900], 12, "2023-03-18T02:00", "2023-03-18T08:00"),
        (SHOP[SHOP.day_of_week < 5][:600], 12, "1d", "2023-03-13T08:00"),
        (WEEKDAYS, 5, "1d", "2023-01-02"),
        (SUMMERS, 92, "2023-05-01", "2023-06-01"),
    ],
)
def test_a_season_is_known_only_where_it_was_seen(times, period, horizon, nearest):
    season = 50 + 5 * np.cos(2 * np.pi * np.arange(len(times) + 1) / period)
    record = saved(times, season[:-1] + stream(3).normal(0, 0.1, len(times)), ("season",))
    with pytest.raises(DobmError, match=f"season is unknown .* --horizon {nearest}[.]"):
        baseline(record, horizon)
    assert baseline(record, nearest) == pytest.approx(season[-1], abs=0.1)


def test_a_yearly_season_is_known_at_a_weekend():
    def season(days):
        return 5 * np.sin(2 * np.pi * days.day_of_year / 365.25)

    values = season(WEEKDAYS) + stream(4).normal(0, 0.1, len(WEEKDAYS))
    found = baseline(saved(WEEKDAYS, values, ("season",)) | {"equal_steps": False}, "2023-02-04")
    assert found == pytest.approx(season(pd.Timestamp("2023-02-04")), abs=0.1)


def test_a_season_of_short_days_is_fitted_whole():
    profile = stream(5).normal(0, 10, 12)
    values = np.resize(profile, len(SHOP)) + stream(6).normal(0, 0.1, len(SHOP))
    record = saved(SHOP, values, ("season",))
    found = [baseline(record, f"{rows}rows") for rows in range(1, 13)]
    assert found == pytest.approx(profile, abs=0.1)


@pytest.mark.parametrize(
    "times", [MONTHS.append(pd.date_range("2018", "2021", freq="W")), DAYS[DAYS.year != 2020]]
)
def test_a_trend_is_a_line_in_the_dates(times):
    def trend(dates):
        return 50 + 2 * (dates - times[0]).days / 365.25

    record = saved(times, trend(times) + stream(7).normal(0, 0.1, len(times)), ("trend",))
    assert record["trend_slope"] == pytest.approx(2, abs=0.01)
    later = pd.Timestamp("2025-01-05")
    assert baseline(record, "2025-01-05") == pytest.approx(trend(later), abs=0.05)


def test_a_drift_in_market_hours_does_not_go_on_at_night():
    values = 0.01 * np.arange(1950) + stream(8).normal(0, 0.1, 1950)
    assert baseline(saved(MARKET[:1950], values, ("trend",)), "1rows") == pytest.approx(19.5, 0.002)


def test_nights_do_not_stretch_a_half_life(dobm, autoregressive):
    series = pd.Series(autoregressive(stream(9), len(MARKET) - 1, 20), MARKET, name="value")
    flags = ["regime", "--threshold", 0, "--draws", 39, "--method", "qmle"]
    record = dobm(*flags, "--format", "json", stdin=series.to_csv()).record
    assert (record["dt"], record["trading_hours"]) == (pytest.approx(MINUTE), 6.5)
    assert record["half_life_low"] < 20 * MINUTE < record["half_life_high"] < 30 * MINUTE
    assert record["schema"] == 4
    assert "trading minutes" in dobm(*flags, stdin=series.to_csv()).out
    assert saved(MARKET)["dt"] == record["dt"]


def test_a_saved_fit_continues_on_its_calendar(dobm, tmp_path):
    means = np.array([60.0, 50, 45, 53, 65])
    values = means[WEEKDAYS[-300:].day_of_week] + stream(10).normal(0, 0.01, 300)
    text, fit = pd.Series(values, WEEKDAYS[-300:], name="value").to_csv(), tmp_path / "fit.json"
    dobm("estimate", "--remove", "season", "--draws", 39, "--method", "qmle", "-o", fit, stdin=text)
    record = dobm("forecast", "--from", fit, "--horizon", "1rows", "--format", "json").record
    assert record["horizon_time"] == "2023-01-02T00:00:00"
    assert record["mean"] == pytest.approx(60, abs=0.1)
    assert "--horizon 2023-01-02" in dobm("forecast", "--from", fit, "--horizon", "1d").err
    rows = dobm("simulate", "--from", fit, "--steps", 10, "--seed", 1).out.splitlines()[2:]
    assert [float(row.split(",")[1]) for row in rows] == pytest.approx([*means] * 2, abs=0.3)
