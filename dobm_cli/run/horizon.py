"""A horizon as a user states it, and the model time and the date that it means for a series."""

import re
from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from dobm_cli.core.model import Floats, check_number
from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.series import Series, time_label
from dobm_cli.io.series.calendar import Calendar, Dates
from dobm_cli.io.write.records import Record
from dobm_cli.wording.forecasts import Ahead, Saved

YEAR = timedelta(days=365.25)

_MONTH, _DAY, _MICROSECOND = YEAR / 12, timedelta(days=1), timedelta(microseconds=1)
_SPANS = {"day": _DAY, "week": 7 * _DAY, "month": _MONTH, "year": YEAR}
_TIME_UNITS = _SPANS | {
    name: timedelta(**{f"{name}s": 1})
    for name in ("hour", "minute", "second", "millisecond", "microsecond")
}
_SPAN = re.compile(r"([-+]?[\d.]+) ?(?:([dwmy])|(day|week|month|year|row)s?)", re.IGNORECASE)
_CHANGES = 2  # the newest changes of offset, which are a year's, tell the rule in force
_INITIALS = {name[0]: name for name in _SPANS}
_UNEVEN_MONTHS = 0.04  # the mean of any two months in a row is nearer than this to 1/12 year


def _number(value: Any) -> float | None:
    """A field of a record, which may have been edited by hand, if it is a number."""
    return float(value) if isinstance(value, int | float) else None


def _date(value: Any) -> datetime | None:
    try:
        return datetime.fromisoformat(value)
    except (TypeError, ValueError):
        return None


def local(time: datetime) -> np.datetime64:
    """A time as its own clock shows it."""
    return np.datetime64(time.replace(tzinfo=None), "us")


def _calendar(fields: Record) -> Calendar | None:
    try:
        return None if fields.get("calendar") is None else Calendar.saved(fields["calendar"])
    except (KeyError, TypeError, ValueError):
        raise DataError(Saved.DAMAGED(field="calendar")) from None


def _months_after(start: datetime, months: float) -> datetime:
    """The same day of a later month; the end of a month leads to the end of one."""
    year, month = divmod(start.year * 12 + start.month - 1 + int(months), 12)
    days = monthrange(year, month + 1)[1]
    day = days if (start + _DAY).day == 1 else min(start.day, days)
    return start.replace(year, month + 1, day) + months % 1 * _MONTH


@dataclass(frozen=True)
class Timeline:
    """How the times of a series relate to the model's; None is not known."""

    dt: float | None
    unit: str | None
    duration: float | None
    """Of the whole series, in the model's time."""
    last: datetime | float | None
    pace: float | None
    """The model's time in one unit of the file's, which for dates is a year."""
    daily: bool = False
    """Whether the rows are whole days apart."""
    zones: tuple[tzinfo, ...] = ()
    """Those that the times may be in."""
    first: datetime | None = None
    calendar: Calendar | None = None
    """Evenly spaced rows need none, and older fits have none: both go by the average pace."""
    by_rows: bool = False
    """Whether every row of the calendar is `dt` after the last, though a night lies between."""

    @classmethod
    def of(cls, fields: Record, series: Series | None = None) -> "Timeline":
        """From the fields that say what was read. The series itself tells more of its zone."""
        dt, n, unit = _number(fields.get("dt")), _number(fields.get("n")), fields.get("time_unit")
        duration = dt * (n - 1) if dt and n else None
        ends = fields.get("first_time"), fields.get("last_time")
        (first, last), (low, high) = map(_date, ends), map(_number, ends)
        span, daily = None if low is None or high is None else high - low, False
        zones: tuple[tzinfo, ...] = ()
        if n and first and last and (first.tzinfo is None) == (last.tzinfo is None):
            span = (last - first) / YEAR
            daily = first.time() == last.time() and (last.date() - first.date()).days >= n - 1
            changes = around_changes(series) if series else []
            name = series.zone if series else (fields.get("reading") or {}).get("timezone")
            zones = possible_zones([last, *(changes or [first])], name)
        if not (span and duration and span > 0):
            return cls(dt, unit, duration, None, None)
        # With --dt the model has a clock of its own, and rows are the only link to the file's.
        # Near 1 it is the calendar's all the same: a window's holidays, or --dt 1/252.
        pace = duration / span
        if (last and unit == "year") or abs(pace - 1) < (0.1 if last else 1e-9):
            pace = 1.0
        line = cls(dt, unit, duration, last or high, pace, daily, zones, first)
        if not (first and last and (calendar := _calendar(fields))):
            return line
        return replace(line, calendar=calendar, by_rows=fields.get("equal_steps") is not False)

    def length(self, span: timedelta) -> float | None:
        """A span of the calendar in the model's time, if there is a calendar."""
        if isinstance(self.last, datetime) and self.pace:
            return span / YEAR * self.pace
        unit = _TIME_UNITS.get(str(self.unit))
        return None if unit is None else span / unit

    def until(self, end: datetime) -> float:
        """The model's time from the last row to a later date, of a series that has dates."""
        assert isinstance(self.last, datetime) and self.pace and self.dt
        if not (self.calendar and self.by_rows):
            return (end - self.last) / YEAR * self.pace
        # Working hours follow the local clock, and rows that never stop follow UTC.
        time = local(end if self.calendar.hours else self.last + (end - self.last))
        return self.dt * float(self.calendar.rows_until(local(self.last), np.array([time]))[0])

    def dates(self, lengths: Floats) -> Dates:
        """By the local clock, the time that each model time leads to; on a calendar, the row."""
        assert isinstance(self.last, datetime) and self.pace and self.dt
        origin, calendar = local(self.last), self.calendar
        if calendar and self.by_rows and (calendar.hours or not self.zones):
            return calendar.rows_ahead(origin, lengths / self.dt)
        if self.daily and not calendar:  # or a monthly row might fall in the month before
            lengths = np.round(lengths / self.dt) * self.dt
        if self.daily or self.zones:
            distinct, places = np.unique(lengths, return_inverse=True)
            dates = np.array([local(self._after(one, True)) for one in distinct.tolist()])[places]
        else:
            self._after(float(lengths.max()), True)  # which raises beyond the year 9999
            dates = origin + np.round(lengths / self.pace * (YEAR / _MICROSECOND)).astype("m8[us]")
        if calendar and calendar.hours:
            return calendar.times(origin, calendar.slots(origin, dates).round())
        return dates

    def _months(self, years: float, in_rows: bool) -> int:
        """The whole months in a span of whole rows of monthly data, or in one such as 0.25."""
        assert self.dt and self.pace
        row, months = 12 * self.dt / self.pace, 12 * years
        if round(row) and abs(row / round(row) - 1) < _UNEVEN_MONTHS:
            months *= round(row) / row
        elif in_rows:
            return 0
        whole = (one for one in (12 * years, months) if abs(one - round(one)) < 1e-6)
        return round(next(whole, 0))

    def row(self, rows: float) -> datetime:
        """The time of a later row of the calendar."""
        assert isinstance(self.last, datetime) and self.calendar
        return self.zoned(self.calendar.rows_ahead(local(self.last), np.array([rows]))[0])

    def zoned(self, time: np.datetime64) -> datetime:
        """A time of the calendar, with its offset."""
        assert isinstance(self.last, datetime) and self.calendar
        end = self.last + int((time - local(self.last)) // np.timedelta64(1, "us")) * _MICROSECOND
        return on_the_clock(end, self.zones, bool(self.calendar.hours)) or end

    def _after(self, length: float, in_rows: bool) -> datetime:
        assert isinstance(self.last, datetime) and self.pace and self.dt
        if self.by_rows and length > self.dt / 2:
            return self.row(length / self.dt)
        elapsed = length / self.pace
        if not self.daily:
            seconds = elapsed * YEAR.total_seconds()
            end = self.last + timedelta(seconds=round(seconds, 0 if seconds > 60 else 6))
        elif months := self._months(elapsed, in_rows):
            end = _months_after(self.last, months)
        else:
            end = self.last + (round(elapsed * 365.25) * _DAY or elapsed * YEAR)
        return on_the_clock(end, self.zones, self.daily) or end

    def reached(self, length: float, in_rows: bool = False) -> str | float | None:
        """The time that a model time leads to: on the calendar, or at the file's average pace."""
        if self.last is None or self.pace is None:
            return None
        if not isinstance(self.last, datetime):
            return float(f"{self.last + length / self.pace:.14g}")
        try:
            return self._after(length, in_rows).isoformat()
        except (OverflowError, ValueError):
            return None


@dataclass(frozen=True)
class Reach:
    """A horizon for one series."""

    length: float
    time: str | float | None
    warnings: tuple[str, ...]
    asked: str | None = None
    """The closed time that `time` stands in for, if a warning says so."""


@dataclass(frozen=True)
class Horizon:
    """A date, or an amount of a unit; with no unit, of the model's own time."""

    text: str
    amount: float = 0.0
    unit: str | None = None
    date: datetime | None = None

    @classmethod
    def parse(cls, text: str) -> "Horizon":
        text = text.strip()
        if re.match(r"\d{4}-\d\d-\d\d", text) and (date := _date(text)):
            return cls(text, date=date)
        span = _SPAN.fullmatch(text)
        try:
            amount = float(span[1] if span else text)
        except ValueError:
            raise UsageError(Ahead.UNREADABLE(text=text)) from None
        check_number("{--horizon}", amount, positive=True)
        unit = span and (span[2] or span[3]).lower()
        return cls(text, amount, unit and _INITIALS.get(unit, unit))

    def _end(self, last: datetime) -> datetime:
        if self.date is not None:
            end = self.date
            if end.tzinfo is None or last.tzinfo is None:
                end = end.replace(tzinfo=last.tzinfo)
            if end <= last:
                raise DataError(Ahead.PAST(text=self.text, last=str(last).replace(" 00:00:00", "")))
            return end
        if self.unit in ("month", "year"):
            return _months_after(last, self.amount * (12 if self.unit == "year" else 1))
        return last + self.amount * _SPANS[str(self.unit)]

    def _by_clock(self, line: Timeline) -> bool:
        """Whether it names a time of day, and so depends on summer time."""
        if self.date:
            return self.date.tzinfo is None
        if self.unit in (None, "row"):
            return bool(line.calendar and line.calendar.hours)
        return isinstance(line.last, datetime) and self._end(line.last).time() == line.last.time()

    def _on_calendar(self, line: Timeline) -> tuple[datetime, str | None]:
        """The end, which is no closed time; and any that it notably differs from."""
        assert isinstance(line.last, datetime)
        if self.unit == "row":
            return line.row(self.amount), None
        zoned = on_the_clock(end := self._end(line.last), line.zones, self._by_clock(line))
        if line.calendar and end.tzinfo and not (zoned and line.zones):
            zoned = end.astimezone(line.last.tzinfo)
        end = zoned or end
        if not (line.calendar and line.calendar.hours and line.by_rows):
            return end, None
        row, closed = line.calendar.nearest(local(line.last), local(end))
        moved = line.zoned(row) if closed else end
        # A span such as 3m is not meant to the day.
        near = not self.date and abs(moved - end) <= (end - line.last) / 5
        return moved, end.isoformat() if closed and not near else None

    def reach(self, line: Timeline) -> Reach:
        plain, asked = self.unit is None and self.date is None, None
        length: float | None = self.amount
        time: str | float | None = None
        warnings: list[str] = []
        # Where a weekend has its own length, so has the step to the next row.
        if self.unit == "row" and (line.by_rows or not line.calendar or self.amount < 1):
            length = line.dt and self.amount * line.dt
        elif not plain:
            try:
                if isinstance(line.last, datetime):
                    end, asked = self._on_calendar(line)
                    length, time = line.until(end), end.isoformat()
                else:
                    length = line.length(self.amount * _SPANS[self.unit]) if self.unit else None
            except DataError:
                raise
            except (OverflowError, ValueError):
                raise UsageError(Ahead.TOO_FAR(text=self.text)) from None
        if length is None:
            if line.duration is not None:
                raise DataError(Ahead.NO_CALENDAR(text=self.text))
            lacking = "rows" if self.unit == "row" else "calendar"
            raise UsageError(Ahead.NO_SERIES(text=self.text, lacking=lacking))
        time = time or line.reached(length, self.unit == "row")
        if asked:
            row = str(time).removesuffix("T00:00:00")
            warnings.append(Ahead.CLOSED(text=self.text, row=row))
        on_clock = not line.daily and self._by_clock(line) and _date(time)
        if on_clock and on_the_clock(on_clock, line.zones, True) is None:
            warnings.append(Ahead.SUMMER_TIME(end=time))
        if line.duration and (times := length / line.duration) > 1.1:
            words = Ahead.LONG_IN_YEARS if plain and line.unit == "year" else Ahead.LONG
            warnings.append(words(text=self.text, times=f"{times:,.{int(times < 10)}f}"))
        return Reach(length, time, tuple(warnings), asked)


@cache
def _all_zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in sorted(available_timezones())]


def around_changes(series: Series) -> list[datetime]:
    """The times on both sides of the series' newest changes of offset."""
    if series.utc_offsets is None:
        return []
    before = np.flatnonzero(np.diff(series.utc_offsets))[-_CHANGES:].tolist()
    labels = (time_label(series.times, series.utc_offsets, i + k) for i in before for k in (0, 1))
    return [datetime.fromisoformat(str(label)) for label in labels]


def possible_zones(times: Iterable[datetime], name: str | None = None) -> tuple[tzinfo, ...]:
    """The zones whose clocks showed these times, from which to tell summer time after them.

    Offsets that are all 0 are taken as UTC.
    """
    if name and (named := [zone for zone in _all_zones() if zone.key == name]):
        return tuple(named)
    offsets = {time: time.utcoffset() for time in times}
    if not any(offsets.values()):
        return ()
    try:
        return tuple(
            zone
            for zone in _all_zones()
            if all(time.astimezone(zone).utcoffset() == offset for time, offset in offsets.items())
        )
    except OverflowError:  # within a day of the calendar's ends
        return ()


def on_the_clock(end: datetime, zones: Iterable[tzinfo], by_clock: bool) -> datetime | None:
    """A time with the offset that all the zones then have; None if they differ.

    `by_clock` keeps the time of day, as for a week later; otherwise the instant is kept.
    """
    times = (end.replace(tzinfo=zone) if by_clock else end.astimezone(zone) for zone in zones)
    # Python subtracts times of one zone by their clocks, so only the offset is kept.
    labels = {time.isoformat() for time in times} or {end.isoformat()}
    return datetime.fromisoformat(labels.pop()) if len(labels) == 1 else None
