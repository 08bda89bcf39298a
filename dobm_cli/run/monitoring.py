"""New rows scored against a saved fit, with nothing fitted again; for the command and Python."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np

from dobm_cli.core.model import WHERE, Floats, Indices, check_number, zone_of
from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.series import Series, time_label
from dobm_cli.io.series.windows import Span
from dobm_cli.io.write.records import Record, Remarked, frozen, record
from dobm_cli.report import monitoring as report
from dobm_cli.report import numbers
from dobm_cli.run.horizon import YEAR
from dobm_cli.run.preparing import row_times
from dobm_cli.run.results import Backed, Result, brief, summary_of
from dobm_cli.run.saved_fit import SavedFit
from dobm_cli.wording import kind_of
from dobm_cli.wording.forecasts import Saved
from dobm_cli.wording.monitoring import Alert, Request, Unchecked, Watching
from dobm_cli.wording.reading import Cell, Layout, Steps

_PAST_ROWS = 60
_MOST_AHEAD = timedelta(hours=36) / YEAR
"""A row may be this far in the future by its time zone, or as a day-ahead price."""
_SAVED = ("log", "long_run_mean", "long_run_sd", "threshold", "band_lower", "band_upper", "removed")


@dataclass(frozen=True)
class Rules:
    """What raises an alert. Levels are in the file's units, and the age is in years."""

    beyond: float | None = None
    above: float | None = None
    below: float | None = None
    max_age: float | None = None

    def __post_init__(self) -> None:
        for name, limit in self.given.items():
            check_number(f"{{--{name}}}", limit, positive=name in ("beyond", "max-age"))
        if self.above is not None and self.below is not None and self.above < self.below:
            raise UsageError(Request.ALWAYS(above=self.above, below=self.below))

    @property
    def given(self) -> dict[str, float]:
        return {name.replace("_", "-"): x for name, x in vars(self).items() if x is not None}


def years_in(text: str) -> float:
    """Of a span such as 3d."""
    try:
        span = Span.parse("max_age", text)
    except UsageError:
        span = None
    if span is None or span.rows:
        raise UsageError(Request.NO_SPAN(text=text))
    return span.months / 12 + span.seconds / YEAR.total_seconds()


def _kind(time: str | float) -> tuple[bool, bool]:
    """Whether a time is a date, and whether it has a zone."""
    return isinstance(time, str), isinstance(time, str) and bool(re.search(r"T.*[-+]", time))


def _age(time: str | float | None) -> float | None:
    """In years. A time without a zone is on this machine's clock."""
    if not isinstance(time, str):
        return None
    then = datetime.fromisoformat(time)
    return (datetime.now(then.tzinfo) - then) / YEAR


def _same(found: Any, fitted: float) -> Any:
    """But for the digits that another export may drop."""
    return np.isclose(found, fitted, rtol=1e-6, atol=1e-12)


def _lasting(years: float) -> str:
    return " ".join(numbers.duration(years, "year"))


@dataclass(frozen=True)
class Watch:
    """A series beside its fit. A spread has its weight applied; season and trend are still in.

    The fit took one row in `stride`.
    """

    fit: SavedFit
    series: Series
    rules: Rules
    stride: int = 1

    def time(self, row: int) -> Any:
        return time_label(self.series.times, self.series.utc_offsets, row)

    @cached_property
    def _elapsed(self) -> Any:
        """Of each row since the fit's last, in years or the file's unit; None without times."""
        times, fitted, found = self.series.times, self.fit.read.last_time, self.series.last_time
        if times is None or fitted is None or found is None:
            return None
        if _kind(fitted) != _kind(found):
            ends = {"fitted": numbers.moment(fitted), "found": numbers.moment(found)}
            raise DataError(Unchecked.OTHER_TIMES(**ends))
        if not isinstance(fitted, str):
            return times - fitted
        if not isinstance(last := self.fit.timeline.last, datetime):
            raise DataError(Saved.DAMAGED(field="last_time"))
        last = last.astimezone(UTC).replace(tzinfo=None) if last.tzinfo else last
        return (times.astype("M8[us]") - np.datetime64(last)) / np.timedelta64(YEAR)

    @cached_property
    def _last_fitted(self) -> float:
        value, baseline = self.fit.summary.last_value, self.fit.baseline
        return baseline.added(value) if baseline else value

    @cached_property
    def start(self) -> int:
        """The first row after the fit's last, which without times is known by its value."""
        if self._elapsed is not None:
            return int(np.searchsorted(self._elapsed, 0, "right"))
        values, read = self.series.values, self.fit.read
        steps = ((read.n or 1) - 1) * self.stride
        firsts = np.flatnonzero(_same(values[steps:], self._last_fitted))
        if self.fit.baseline and len(values) > steps and not len(firsts):
            raise DataError(Unchecked.LOST_PLACE(fitted=self._last_fitted))
        whole = firsts[_same(values[firsts], read.first_value or 0)]
        return int([*whole, *firsts][0]) + steps + 1 if len(firsts) else 0

    @property
    def _overlaps(self) -> bool:
        return self.start > 0 and (self._elapsed is None or not self._elapsed[self.start - 1])

    @cached_property
    def new(self) -> Indices:
        """The rows after the fit's last. The newest counts, though its step be unfinished."""
        count = len(self.series.values)
        rows = np.arange(self.start + self.stride - 1, count + self.stride - 1, self.stride)
        return np.minimum(rows, count - 1)

    def _ahead(self, rows: Indices) -> Floats:
        """The model's time since the fit's last row. It does not depend on other rows' presence."""
        line, dt = self.fit.timeline, self.fit.summary.dt
        if self._elapsed is None or line.pace is None:
            return np.asarray((rows + 1 - self.start) * dt / self.stride)
        ahead = self._elapsed[rows] * line.pace
        for k in np.flatnonzero(ahead > 0) if line.by_rows else ():
            ahead[k] = line.until(datetime.fromisoformat(self.time(rows[k]))) or ahead[k]
        return np.asarray(ahead)

    def baseline(self, rows: Indices) -> Floats:
        """The saved season and trend at these rows, in the model's units."""
        if (baseline := self.fit.baseline) is None:
            return np.zeros(len(rows))
        line, removal = self.fit.timeline, baseline.removal
        if self._in_rows and self._overlaps and self.fit.read.equal_steps:
            times, row = row_times(replace(self.series, period=1))
            counts = (times[rows] - times[self.start - 1]) / row / self.stride
            return removal.at(counts * self.fit.summary.dt)
        if self._in_rows or self._elapsed is None or not isinstance(line.last, datetime):
            return baseline(self._ahead(rows))
        newest = datetime.fromisoformat(self.time(-1))
        clocks = {newest.astimezone(zone).utcoffset() for zone in line.zones}
        if removal.cycles and clocks and newest.utcoffset() not in clocks:
            raise DataError(Unchecked.OTHER_CLOCK(fitted=line.last, found=newest))
        return baseline.on(self._elapsed[rows] * line.pace, self.series.local(rows))

    @property
    def _in_rows(self) -> bool:
        """Whether the season is one of --period."""
        baseline = self.fit.baseline
        return baseline is not None and any(c.unit == "time" for c in baseline.removal.cycles)

    def _unseen(self, row: int) -> str | None:
        """Why the season is not known at a row, such as a Sunday after a fit of working days."""
        baseline, calendar = self.fit.baseline, self.fit.timeline.calendar
        if baseline and calendar and self._elapsed is not None:
            if self._in_rows and calendar.spacing != 1 and not self._overlaps:
                return Unchecked.UNCOUNTED()
            for cycle in baseline.removal.cycles:
                if not calendar.has_seen(cycle.name, self.series.local(np.array([row]))[0]):
                    return Unchecked.NO_SEASON(cycle=cycle.name)
        return None

    def _hidden(self) -> Iterator[str]:
        """Why the row that is scored as the newest may not be."""
        series, read = self.series, self.fit.read
        ends = [Layout.DAMAGED_LAST_ROW, Layout.LAST_LINE_CUT, Cell.CUT_OFF]
        ends = [Layout.DAMAGED_FIRST_ROW] if series.newest_first else ends
        if Layout.SECOND_TABLE not in map(kind_of, self.fit.summary.warnings):
            ends.append(Layout.SECOND_TABLE)  # as when a feed goes on with other columns
        for text in series.warnings:
            if kind_of(text) in (*ends, Cell.BLANK_END):
                yield Unchecked.LEFT_OUT(cause=text)
        if (age := _age(series.last_time) or 0) < -_MOST_AHEAD:
            # A fit in the future is of a simulation, unless it is only its last date that is wrong.
            fitted = _age(read.last_time if len(self.new) else read.first_time) or 0
            if self.rules.max_age or fitted >= -_MOST_AHEAD:
                yield Unchecked.FUTURE(time=numbers.moment(self.time(-1)), age=_lasting(-age))

    def _warnings(self) -> Iterator[str]:
        """The reader's, but for those about Δt, which is the fit's; then those of the overlap."""
        yield from (text for text in self.series.warnings if kind_of(text) not in set(Steps))
        if self._overlaps:
            found, fitted = self.series.values[self.start - 1], self._last_fitted
            if not _same(found, fitted):
                yield Watching.REVISED(found=found, fitted=fitted)
        elif self._elapsed is None:
            yield Watching.UNPLACED()
        if self.rules.max_age and -_MOST_AHEAD <= (age := _age(self.series.last_time) or 0) < 0:
            yield Watching.AHEAD(age=_lasting(-age))

    def _checked(self, row: int, z: float | None) -> Iterator[str]:
        """Each rule that a row breaks, or that cannot be checked."""
        rules, value, summary = self.rules, float(self.series.values[row]), self.fit.summary
        shown = numbers.number(value, 9 if self.series.spread is None else 6)
        if rules.beyond and z is None:
            lacking = summary.reverts is None or summary.long_run_mean is not None
            why = Unchecked.NO_DEVIATION() if lacking else Unchecked.NOT_REVERTING()
            yield self._unseen(row) or why
        elif rules.beyond and z and abs(z) > rules.beyond:
            yield Alert.BEYOND(value=shown, distance=report.distance(z), limit=rules.beyond)
        for kind, limit, sign in ((Alert.ABOVE, rules.above, 1), (Alert.BELOW, rules.below, -1)):
            if limit is not None and (excess := sign * (value - limit)) > 0:
                yield kind(value=shown, limit=limit, excess=numbers.number(excess))
        if row == len(self.series.values) - 1:
            if rules.max_age and (age := _age(self.series.last_time)) is None:
                yield Unchecked.NO_DATES()
            elif rules.max_age and age and age > rules.max_age:
                yield Alert.STALE(age=_lasting(age), limit=_lasting(rules.max_age))
            if rules.given:
                yield from self._hidden()
            if not (len(self.new) or self._overlaps):
                yield Unchecked.BEHIND(fitted=numbers.moment(self.fit.read.last_time or 0))

    def _percentiles(self, rows: Indices, residuals: Floats) -> list[float | None]:
        if not len(self.new):
            return [None]
        with np.errstate(divide="ignore"):
            found = replace(self.fit, baseline=None).percentiles(self._ahead(rows), residuals)
        return [*np.clip(found, 0, 1).tolist()]

    def results(self, all_rows: bool) -> Iterator["MonitorResult"]:
        """That of the newest row, or of each new one; the remarks go with the newest."""
        fit, series, summary, log = self.fit, self.series, self.fit.summary, self.fit.summary.log
        newest, warnings = len(series.values) - 1, [*self._warnings()]
        rows = self.new if all_rows and len(self.new) else np.array([newest])
        values, bases = series.values[rows], self.baseline(rows)
        if len(lost := rows[~np.isfinite(values)]):
            place = numbers.moment(self.time(lost[0]) or f"row {lost[0] + 1}")
            raise DataError(Unchecked.NO_VALUE(row=place))
        # A value with no logarithm is as far below the mean as any can be.
        bases = np.exp(bases) if log else bases
        residuals = np.maximum(values / bases, 1e-300) if log else values - bases
        try:
            percentiles = self._percentiles(rows, residuals)
        except DataError:
            percentiles, warnings = [None] * len(rows), [*warnings, Watching.NO_PERCENTILE()]
        mean, sd = summary.long_run_mean, summary.long_run_sd
        edges: Any = summary.band or (summary.threshold,)
        saved = {name: getattr(summary, name) for name in _SAVED} | {
            "source": series.source,
            "series": fit.read.series,
            "column": fit.read.column,
            "rules": [*self.rules.given],
            "fit_last_time": fit.read.last_time,
        }
        for k, row in enumerate(rows.tolist()):
            z, left, own = None, float(residuals[k]), dict[str, Any]()
            if not self._unseen(row):
                if mean is not None and sd:
                    z = (math.log(left / mean) if log else left - mean) / sd
                    z = -math.inf if log and values[k] <= 0 else z
                own["z_score"] = z if z is not None and math.isfinite(z) else None
                own["zone"], own["percentile"] = WHERE[int(zone_of(left, edges))], percentiles[k]
                own["last_baseline"] = float(bases[k]) if fit.baseline else None
            said = [*self._checked(row, z)]
            alerts = {kind.name.lower(): s for s in said if isinstance(kind := kind_of(s), Alert)}
            own |= {
                "last_time": self.time(row),
                "last_value": float(values[k]),
                "n_new": len(self.new) - (len(rows) - 1 - k),
                "alerts": [*alerts],
                "message": " ".join(alerts.values()) or None,
                "error": next((text for text in said if text not in alerts.values()), None),
            }
            if (unseen := self._unseen(row)) and row == newest and unseen != own["error"]:
                warnings.append(unseen)
            remarks = {"notes": series.notes, "warnings": warnings} if row == newest else {}
            yield MonitorResult(**frozen(record(saved, own, remarks)))._backed(self)

    def trace(self) -> report.Trace:
        """The new rows for a plot, after some of the fit's."""
        past = max(self.start - self.stride * max(_PAST_ROWS, len(self.new)), 0)
        rows = np.arange(past, len(self.series.values))
        return report.Trace(self.series, rows, self.start, self.baseline(rows), self.rules.given)


@dataclass(frozen=True, kw_only=True, repr=False)
class MonitorResult(Backed[Watch], Result, Remarked):
    """The fields of `dobm monitor`, for one row. Those from `fit_last_time` on are the fit's."""

    _kind = "monitor"
    _table = staticmethod(report.table)
    _label = staticmethod(report.label)

    source: str
    series: str | None = None
    column: str | None = None
    last_time: str | float | None = None
    last_value: float | None = None
    """In the file's units, with any season and trend, which come to `last_baseline`."""
    last_baseline: float | None = None
    n_new: int | None = None
    z_score: float | None = None
    zone: str | None = None
    percentile: float | None = None
    rules: tuple[str, ...] = ()
    alerts: tuple[str, ...] = ()
    message: str | None = None
    """The alerts in words."""
    fit_last_time: str | float | None = None
    log: bool | None = None
    long_run_mean: float | None = None
    long_run_sd: float | None = None
    threshold: float | None = None
    band_lower: float | None = None
    band_upper: float | None = None
    removed: tuple[str, ...] = ()

    @property
    def _record(self) -> Record:
        return record(vars(self))

    def summary(self) -> str:
        """The table of `dobm monitor`, and its warnings."""
        return summary_of(self, self._record)

    def plot(self, path: "str | PurePath | None" = None) -> Any:
        """The new rows on the saved levels: on a pyplot figure, or saved as .png, .svg or .pdf."""
        from dobm_cli.run.delivery import plotted

        return plotted(report.drawing([(self._record, self._working.trace())]), path)

    def __repr__(self) -> str:
        figures = ("series", "last_time", "last_value", "z_score", "zone", "percentile", "n_new")
        return brief(self, self.message or self.error or "No alert.", *figures)
