"""Times that are periods: in several columns, as ranges, of several frequencies, in local time."""

import numpy as np
import pytest

HOUR = 1 / 365.25 / 24


def table(header, rows):
    return header + "".join(f"\n{row},{k * k % 11}.5" for k, row in enumerate(rows)) + "\n"


@pytest.mark.parametrize(
    ("header", "row", "count", "last"),
    [
        ("year,quarter", lambda k: f"{2001 + k // 4}.0,{k % 4 + 1}.0", 9, "2003-01-01"),
        ("Year,Qtr", lambda k: f"{2001 + k // 4},Q{k % 4 + 1}", 10, "2003-04-01"),
        ("year,month,#days", lambda k: f"2011,{k + 1},{-1 if k < 3 else 20 + k}", 9, "2011-09-01"),
        ("year,month,days", lambda k: f"2011,{k + 1},{20 + k % 4}", 9, "2011-09-01"),
        ("year,month,day", lambda k: f"2011,{k + 1},15", 9, "2011-09-15"),
    ],
)
def test_a_year_and_its_parts(read, header, row, count, last):
    series = read(table(header + ",x", map(row, range(count))))
    assert (series.last_time[:10], len(series.values), series.warnings) == (last, count, ())


@pytest.mark.parametrize(
    ("header", "template", "first"),
    [
        ("date,Hour Ending", "05/{d}/2022,{e}", "01"),
        ("date,HE", "05/{d}/2022,{e:02}:00", "01"),
        ("date,hour", "2022-05-{d},{h}", "00"),
        ("date,Hours", "{d}-05-2022,{h:02} - {e:02}", "00"),
        ("date,slot", "2022-05-{d},{h}-{e}", "00"),
        ("date,time", "2022-05-{d},{h:02}:00-{e:02}:00", "00"),
        ("date,period", "2022-05-{d},{h:02}:00 – {e:02}:00", "00"),
        ("when", "2022-05-{d} {h:02}", "00"),
        ("when", "2022-05-{d} {h:02}:00-{e:02}:00", "00"),
        ("when", "{d}.05.2022 {h:02}:00 - {d}.05.2022 {e:02}:00", "00"),
        ("when", "2022-05-{d}T{h:02}:00/2022-05-{d}T{e:02}:00", "00"),
    ],
)
def test_a_date_and_its_hours(read, header, template, first):
    rows = (template.format(d=16 + k // 24, h=k % 24, e=k % 24 + 1) for k in range(30))
    series = read(table(header + ",x", rows), clock="elapsed")
    assert (series.first_time, len(series.values)) == (f"2022-05-16T{first}:00:00", 30)
    assert (series.dt, series.warnings) == (pytest.approx(HOUR), ())


def test_a_range_of_days_is_its_start(read):
    series = read(table("week,x", (f"{d}.03.2024 - {d + 6}.03.2024" for d in (11, 18, 25))))
    assert series.last_time == "2024-03-25T00:00:00"


def test_a_year_and_a_month_without_names(read, advised):
    text = "".join(f"{2011 + k // 12};{k % 12 + 1:02};{k * k % 7}.5\n" for k in range(30))
    warning = read(text, columns=("3",)).warnings[0]
    series = read(text, columns=("3",), **advised(warning))
    assert (series.first_time[:10], series.last_time[:10]) == ("2011-01-01", "2013-06-01")


def local_times(start, minutes, count):
    """Stamps of a clock that goes back from 03:00 to 02:00."""
    start = np.datetime64(f"{start}T00:00")
    return [start + k * minutes - 60 * (k * minutes >= 180) for k in range(count)]


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("direction", [1, -1])
def test_the_hour_repeated_as_summer_time_ends(read, minutes, direction):
    times = local_times("2022-10-30", minutes, 24)
    rows = [f"{time},{k}\n" for k, time in enumerate(times)][::direction]
    series = read("time,x\n" + "".join(rows), clock="elapsed")
    assert series.values.tolist() == list(range(24))
    assert series.dt == pytest.approx(HOUR * minutes / 60)
    assert series.last_time == f"{times[-1]}:00"
    assert "summer time" in series.warnings[0]


def test_an_hour_repeated_on_another_night_is_a_clash(refusal):
    assert "different values" in refusal(table("time,x", local_times("2022-07-13", 15, 24)))


@pytest.mark.parametrize("direction", [1, -1])
def test_each_frequency_of_a_mixture_can_be_picked(read, refusal, advised, direction):
    years = range(2011, 2015)
    rows = [*years, *(f"{y} Q{q}" for y in years for q in (1, 2, 3, 4))]
    rows += [f"{y} {month}" for y in years for month in ("JAN", "FEB", "MAR", "APR", "MAY")]
    text = table("Title,Rate\nUnit,%", rows[::direction])
    choices = refusal(text).split(", or ")
    found = [read(text, **advised(choice)) for choice in choices]
    assert sorted((len(s.values), s.last_time[:7]) for s in found) == [
        (4, "2014-01"),
        (16, "2014-10"),
        (20, "2014-05"),
    ]
    assert all("another frequency left out" in " ".join(s.notes) for s in found)


def test_a_gap_says_what_it_does_to_the_estimates(read, advised):
    days = np.datetime64("2001-01-01") + np.r_[0:51, 200:250]
    text = table("date,x", days)
    (warning,) = read(text).warnings
    assert (
        "multiplies Δt and the half-life by 2.49" in warning and "volatilities by 1.58" in warning
    )
    after = read(text, since=advised(warning)["since"])
    assert (len(after.values), after.dt) == (50, pytest.approx(24 * HOUR))
