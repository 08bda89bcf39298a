"""The times at which a file can have rows, inferred from its dates.

A calendar's times are by the local clock. Days count from 1970, and a week starts on Monday.
NumPy does the work, so that a forecast from a saved fit need not load pandas.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Days = NDArray[np.int64]
Dates = NDArray[np.datetime64]
Mask = NDArray[np.bool_]

DAY = 86_400
_SECOND = np.timedelta64(1, "s")
_LAST_DAY = 2_932_896  # of the year 9999

# All chosen. Working hours change over the years, so they are taken from the newest rows.
_LEAST_ROWS, _RECENT_ROWS, _MOST_ROWS = 8, 300, 1 << 21
_RECENT = np.timedelta64(56, "D")
_RARE = 0.4  # of the days on which a time could have had a row, under which it counts as closed
_BINS = 60 * np.array([15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440])
_MOST_SESSIONS = 3  # in a day; more are the chance gaps of thin data
_BY_CHANCE = 1e-5  # under which rows that are always missing at the same times mark a closure
_LEAST_MISSING = 0.03  # the chance that a row is missing, as on a holiday
_LEAST_MISSES = 3  # of the newest rows, that show a change of pattern rather than a holiday


def _days(times: Any) -> Days:
    return np.asarray(times).astype("M8[D]").view(np.int64)


def _weekdays(days: Days) -> Days:
    return (days + 3) % 7


def _months(days: Days) -> tuple[Days, Days]:
    """The months since 1970, and the day of each."""
    months = days.astype("M8[D]").astype("M8[M]")
    return months.view(np.int64), days - _days(months) + 1


@dataclass(frozen=True)
class Calendar:
    """Slots `step` seconds apart while it is open, of which one in `spacing` has a row."""

    step: float
    hours: tuple[tuple[float, float], ...] = ()
    """The first and last slot of each session, in seconds from Monday; none if always open."""
    closed: tuple[tuple[int, int], ...] = ()
    """Ranges of dates that have a row in no year, such as (1225, 1226) for Christmas."""
    monthday: int | None = None
    """For one slot a month: the first open day from this one on, or with −1 the last."""
    spacing: float = 1.0

    @classmethod
    def saved(cls, fields: Mapping[str, Any]) -> "Calendar":
        """It raises KeyError, TypeError or ValueError for what `infer` could not have given."""
        hours = tuple((float(first), float(last)) for first, last in fields["hours"])
        closed = tuple((int(first), int(last)) for first, last in fields["closed"])
        step = float(fields["step"])
        spacing = float(fields["spacing"])
        monthday = fields["monthday"]
        bounds = [0, *(time for session in hours for time in session), 7 * DAY - 1e-9]
        if not (0 < step <= DAY and 0 < spacing < math.inf and (np.diff(bounds) >= 0).all()):
            raise ValueError("no calendar")
        return cls(step, hours, closed, None if monthday is None else int(monthday), spacing)

    @property
    def fields(self) -> dict[str, Any]:
        """As a record holds it."""
        return vars(self) | {key: [*map(list, vars(self)[key])] for key in ("hours", "closed")}

    @property
    def shortest_break(self) -> float:
        """In seconds: the shortest night, lunch or weekend of rows less than a day apart."""
        firsts, lasts = np.reshape(self.hours, (-1, 2)).T
        gaps = np.r_[firsts[1:], firsts[:1] + 7 * DAY] - lasts
        breaks = gaps[gaps > max(1.5 * self.step * self.spacing, _BINS[0])]
        return float(breaks.min()) if len(breaks) and self.step < DAY else math.inf

    @property
    def hours_a_day(self) -> float:
        firsts, lasts = np.transpose(self.hours)
        each = np.bincount((firsts // DAY).astype(int), lasts - firsts + self.step)
        return round(min(float(np.median(each[each > 0])) / 3600, 24), 2)

    def _dates(self, days: Days) -> Days:
        """As `closed` has them. With one slot a month, only the month counts."""
        months, monthdays = _months(days)
        return 100 * (months % 12 + 1) + (1 if self.monthday else monthdays)

    def _is_closed(self, days: Days) -> Mask:
        table = np.zeros(1232, dtype=bool)
        for first, last in self.closed:
            table[first : last + 1] = True
        return np.asarray(table[self._dates(days)])

    def _open_days(self, first: int, last: int) -> Days:
        days = np.arange(first - 31, last + 32)  # so that months are whole
        working = np.isin(_weekdays(days), [start // DAY for start, _ in self.hours])
        days = days[working & ~self._is_closed(days)]
        if self.monthday:
            days = days[_months(days)[1] >= self.monthday]
            months = _months(days)[0]
            ends = np.diff(months, append=-1) if self.monthday < 0 else np.diff(months, prepend=-1)
            days = days[ends != 0]
        return days[(first <= days) & (days <= last)]

    def _sessions(self, origin: np.datetime64, days: int) -> tuple[Floats, Floats]:
        """Both ends of each later session, in seconds from `origin` and in slots."""
        today = int(_days(origin))
        now = (origin - np.datetime64(today, "D")) / _SECOND if self.step < DAY else 0
        open_days = self._open_days(today, min(today + days, _LAST_DAY))
        hours = np.array(self.hours)
        day, session = np.nonzero(_weekdays(open_days)[:, None] == hours[:, 0] // DAY)
        first, last = (DAY * (open_days[day] - today) - now) + hours[session].T % DAY
        first += self.step * np.maximum(np.floor(1.25 - first / self.step), 0)
        counts = np.floor((last - first) / self.step + 1.25)
        first, counts = first[counts > 0], counts[counts > 0]
        seconds = np.c_[first, first + (counts - 1) * self.step]
        slots = np.c_[counts.cumsum() - counts + 1, counts.cumsum()]
        return np.r_[0, seconds.ravel()], np.r_[0, slots.ravel()]

    def slots(self, origin: np.datetime64, times: Dates) -> Floats:
        """The number of slots after `origin` up to each time, in proportion between two."""
        seconds = (times - origin) / _SECOND
        if not self.hours:
            return np.asarray(seconds / self.step)
        days = _days(times) - _days(origin)
        if self.step == DAY:  # a row stands for its whole day
            seconds = np.where(days, DAY * days, seconds)
        return np.interp(seconds, *self._sessions(origin, int(days.max()) + 370))

    def times(self, origin: np.datetime64, slots: Floats) -> Dates:
        """The inverse of `slots`. It raises OverflowError beyond the year 9999."""
        seconds, left = slots * self.step, _LAST_DAY - int(_days(origin))
        days = 370
        while self.hours:
            ends, numbers = self._sessions(origin, days)
            seconds = np.interp(slots, numbers, ends, right=math.inf)
            if numbers[-1] >= slots.max() or days > left:
                break
            days *= 4
        if seconds.max() > DAY * left:
            raise OverflowError
        return np.asarray(origin + (seconds * 1e6).round().astype("m8[us]"))

    def rows_ahead(self, origin: np.datetime64, rows: Floats) -> Dates:
        """The times of later rows. A slot is skipped only once one is likely to lack its row."""
        slots = np.floor(rows.round() * self.spacing + 0.2)
        return self.times(origin, np.maximum(slots, rows > 0.5))

    def rows_until(self, origin: np.datetime64, times: Dates) -> Floats:
        """The rows that are expected up to each time: a whole number, if that has a slot."""
        slots = self.slots(origin, times)
        rows, whole = slots / self.spacing, np.abs(slots - slots.round()) < 1e-6
        return np.where(whole & (rows > 0.5), rows.round(), rows)

    def nearest(self, origin: np.datetime64, time: np.datetime64) -> tuple[np.datetime64, bool]:
        """The later row that stands for a time, and whether that time is closed.

        For rows within the day it is the next, so that a date alone leads to a row of that date.
        """
        slot = self.slots(origin, np.array([time]))[0].round(6)
        chosen = max(math.ceil(slot) if self.step < DAY else round(slot), 1)
        before, after, row = self.times(origin, np.array([slot // 1, math.ceil(slot), chosen]))
        return row, bool((after - before) / _SECOND > max(1.5 * self.step, _BINS[0]))

    def errors(self, times: Dates) -> Floats:
        """In seconds: by how much it misses each row, given the one before."""
        slots, ahead = self.slots(times[0], times)[:-1], max(math.floor(self.spacing + 0.2), 1)
        steps = self.times(times[0], slots + ahead) - self.times(times[0], slots)
        return np.asarray(np.abs((steps - np.diff(times)) / _SECOND))

    def elapsed(self, origin: np.datetime64, times: Dates) -> Floats:
        """The time that a trend runs in. Were nights to count, a drift would leave a sawtooth."""
        if self.shortest_break < math.inf:
            return self.slots(origin, times)
        return np.asarray((times - origin) / _SECOND)

    def has_seen(self, cycle: str, time: np.datetime64) -> bool:
        """Whether the file has rows at this phase of the daily, weekly or yearly cycle."""
        day = _days(time)
        if cycle == "yearly":  # which is smooth enough to bridge a holiday
            before, then, after = self._is_closed(day + np.array([-10, 0, 10]))
            return not (then and (before or after))
        if cycle not in ("daily", "weekly") or not self.hours:
            return True
        hours, clock = np.array(self.hours), (time - day.astype("M8[D]")) / _SECOND
        first, last = hours[hours[:, 0] // DAY == _weekdays(day)].T % DAY
        return bool(((first <= clock) & ((clock <= last) | (last + self.step >= DAY))).any())


def infer(times: NDArray[Any] | None, utc_offsets: NDArray[np.int16] | None) -> Calendar | None:
    """The calendar of sorted times. There is none without dates, or if they are evenly spaced."""
    if times is None or times.dtype.kind != "M" or len(times) < _LEAST_ROWS:
        return None
    ticks = times.view(np.int64)
    steps = np.diff(ticks[-_RECENT_ROWS:])
    if not np.ptp(steps) and int(ticks[-1]) - int(ticks[0]) == int(steps[0]) * (len(ticks) - 1):
        return None

    def local(rows: slice) -> bytes:
        ahead = 0 if utc_offsets is None else utc_offsets[rows].astype("m8[m]")
        return np.asarray(times[rows].astype("M8[us]") + ahead).tobytes()

    weeks = len(times) - np.searchsorted(times, (times[-1] - _RECENT).astype(times.dtype))
    recent = slice(-int(np.clip(weeks, _RECENT_ROWS, _MOST_ROWS)), None)
    return _inferred(local(recent), local(slice(None, None, 1 + len(times) // 100_000)))


@lru_cache(maxsize=1)  # the series of a screen mostly share their dates
def _inferred(newest: bytes, throughout: bytes) -> Calendar | None:
    recent, days = np.frombuffer(newest, "M8[us]"), _days(np.frombuffer(throughout, "M8[us]"))
    if (calendar := _fitted(recent, days)) is None:
        return None
    # Chance patterns, such as some of the dates that half months skip, lose to the mean step.
    steps, errors = np.diff(recent) / _SECOND, calendar.errors(recent)
    if errors.mean() > 1.5 * np.abs(steps - steps.mean()).mean() + 1e-6:
        return None
    # The days or hours may have changed lately, as they do in UTC when summer time ends.
    latest = recent[_days(recent) > _days(recent[-1]) - (7 if calendar.step < DAY else 28)]
    slack = max(calendar.step / 2, _BINS[0])
    misses = np.sum(errors[len(recent) - len(latest) :] > slack) - _LEAST_MISSES
    if misses >= 0 and len(latest) >= _LEAST_ROWS and (changed := _fitted(latest, days)):
        return changed if 2 * np.sum(changed.errors(latest) > slack) <= misses else calendar
    return calendar


def _fitted(recent: Dates, days: Days) -> Calendar | None:
    """The week of the `recent` times, and the closed dates of all the `days`."""
    steps = np.diff(recent) / _SECOND
    if np.mean(steps > 0) < 0.75:  # times that repeat do not place the rows
        return None
    steps = steps[steps > 0]
    step = float(np.median(steps[steps <= 1.5 * np.quantile(steps, 0.25)]))
    regular = np.mean(np.abs(steps / step - 1) < 0.12) > 1 / 3
    if step < 0.8 * DAY:
        calendar = Calendar(step, _hours(recent, step if regular else 20 * step))
    elif step > 25 * DAY and (monthly := _monthly(_days(recent))):
        if len(monthly.hours) == 7 and not np.ptp(np.diff(_months(days)[0])):
            return None
        calendar = monthly
    else:
        calendar = Calendar(DAY, _whole_days(_working(_days(recent), weekends=True)))
    calendar = replace(calendar, closed=_closed_dates(calendar, days))
    if calendar.monthday or len(calendar.hours) == 1:
        last = int(_days(recent[-1]))
        if not len(calendar._open_days(last, last)):  # an unfinished week or month is no row of it
            return None
    every_day = len({first // DAY for first, _ in calendar.hours}) == 7
    if every_day and not calendar.closed and calendar.shortest_break == math.inf:
        if not regular:  # the mean step says all that there is to say
            return None
        calendar = calendar if calendar.step == DAY else Calendar(step)
    apart = np.diff(calendar.slots(recent[0], recent))
    low, high = np.quantile(apart, [0.25, 0.75])
    spacing = apart[apart <= 2.5 * high + 20 * (high - low)].mean()  # which leaves out long gaps
    return replace(calendar, spacing=round(float(spacing), 4) or 1.0)


def _whole_days(weekdays: Mask) -> tuple[tuple[float, float], ...]:
    return tuple((start, start) for start in (float(DAY) * np.flatnonzero(weekdays)).tolist())


def _working(days: Days, weekends: bool) -> Mask:
    """The weekdays that have rows. One day's absence from Monday to Friday is a holiday.

    A weekend that the dates do not reach is open if `weekends` is true.
    """
    seen = np.bincount(_weekdays(np.unique(days)), minlength=7)
    passed = np.bincount(_weekdays(np.arange(days[0], days[-1] + 1)), minlength=7)
    assumed = np.where(np.arange(7) < 5, passed < 2, weekends & (passed == 0))
    return np.asarray(assumed | (seen > 0.3 * seen.max()))


def _monthly(days: Days) -> Calendar | None:
    """For rows at one day of their months, at the nearest working day, or such as third Fridays."""
    monthdays, weekdays = _months(days)[1], _weekdays(days)
    usual, weekday = int(np.bincount(monthdays).argmax()), np.bincount(weekdays).argmax()
    for first in (-1, 1, 8, 15, 22):
        in_week = _months(days + 7)[1] <= 7 if first < 0 else (monthdays - first) // 7 == 0
        if np.mean(in_week & (weekdays == weekday)) >= 0.9:
            return Calendar(DAY, _whole_days(np.arange(7) == weekday), monthday=first)
    if np.mean(_months(days + 4)[1] <= 4) >= 0.8 and (usual > 28 or np.ptp(monthdays)):
        monthday, exact = -1, _months(days + 1)[1] == 1
    elif np.mean(np.abs(monthdays - usual) <= 3) >= 0.8:
        monthday, exact = usual, monthdays == usual
    else:
        return None
    weekends = exact.all() or (weekdays >= 5).any()
    return Calendar(DAY, _whole_days(weekends | (np.arange(7) < 5)), monthday=monthday)


def _open_parts(filled: Floats, passed: Floats, weekdays: Days) -> Mask:
    """By weekday and part of the day, from a table of the days; all, if there is no pattern."""
    # A weekday that has come round only once or twice borrows its hours from the others.
    own, missed = weekdays == np.arange(7)[:, None], passed - filled
    pooled = (filled.sum(axis=0) + 1e-9) / (passed.sum(axis=0) + 1e-9)
    shares = (own @ filled + 1.5 * pooled) / (own @ passed + 1.5)
    if not (is_open := shares >= _RARE).any():
        return np.asarray(~is_open)
    chance, stretch = max(1 - shares[is_open].mean(), _LEAST_MISSING), is_open.cumsum()
    misses = np.where(pooled < _RARE, missed.sum(axis=0), own @ missed) * ~is_open
    is_open |= (chance ** np.bincount(stretch, misses.ravel()) > _BY_CHANCE)[stretch].reshape(7, -1)
    sessions = (np.diff(is_open.astype(int), prepend=0) > 0).sum(axis=1).max()
    return np.asarray(is_open | (sessions > _MOST_SESSIONS or chance > 0.3))


def _hours(times: Dates, least_bin: float) -> tuple[tuple[float, float], ...]:
    """The sessions of the week, from the parts of each day that have rows."""
    width = int(_BINS[np.searchsorted(_BINS[:-1], least_bin)])
    clock, bins = (times - times.astype("M8[D]")) / _SECOND, DAY // width
    days, day = np.unique(_days(times), return_inverse=True)
    part = (clock // width).astype(int)
    filled, passed = np.zeros((len(days), bins)), np.ones((len(days), bins))
    passed[0, : part[0]] = passed[-1, part[-1] + 1 :] = 0
    filled[day, part] = passed[day, part] = 1
    is_open = _open_parts(filled, passed, _weekdays(days))
    is_open |= times[-1] - times[0] <= DAY * _SECOND
    is_open &= _working(days, weekends=bool(is_open.all()))[:, None]
    # A session runs from the earliest time in its first part to the latest in its last.
    earliest, latest = np.full(bins, np.inf), np.full(bins, -np.inf)
    np.minimum.at(earliest, part, clock)
    np.maximum.at(latest, part, clock)
    unseen, edges = np.isinf(earliest), width * np.arange(bins)
    earliest[unseen], latest[unseen] = edges[unseen], edges[unseen] + width - 1
    weekday, turns = np.nonzero(np.diff(is_open, prepend=False, append=False))
    firsts, lasts = earliest[turns[::2]], latest[turns[1::2] - 1]
    return tuple(map(tuple, (DAY * weekday[::2, None] + np.c_[firsts, lasts]).tolist()))


def _closed_dates(calendar: Calendar, days: Days) -> tuple[tuple[int, int], ...]:
    """The stretches of the year that passed twice with no row, and not by chance."""
    if days[-1] - days[0] < 366:
        return ()
    expected = calendar._open_days(int(days[0]), int(days[-1]))
    seen, missed = np.unique(calendar._dates(days)), expected[~np.isin(expected, days)]
    chance = max(len(missed) / max(len(expected), 1), _LEAST_MISSING)
    dates = calendar._dates(missed)
    stretches = np.where(np.isin(dates, seen), -1, np.searchsorted(seen, dates) % len(seen))
    out = []
    for stretch in np.unique(stretches[stretches >= 0]).tolist():
        own = missed[stretches == stretch]
        if np.ptp(own) > 360 and (calendar.monthday or chance ** len(own) < _BY_CHANCE):
            first, last = int(seen[stretch - 1]) + 1, int(seen[stretch]) - 1
            out += [(first, last)] if stretch else [(101, last), (first, 1231)]
    return tuple(sorted((first, last) for first, last in out if first <= last))
