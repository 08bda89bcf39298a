"""Rolling windows over a series, of so many values or of a span of its calendar."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.limits import MIN_VALUES
from dobm_cli.io.remarks import Remarks, counted
from dobm_cli.io.series import Series
from dobm_cli.io.series.calendar import Calendar, infer
from dobm_cli.io.series.clock import step_lengths
from dobm_cli.text import source_label
from dobm_cli.wording import Flag, kind_of, phrase
from dobm_cli.wording.reading import Steps

_DAY, _MONTH = 86_400, 2_629_800
_SECONDS = {
    **{"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "minute": 60},
    **{"hour": 3600, "day": _DAY, "week": 7 * _DAY, "month": _MONTH, "year": 12 * _MONTH},
}
_SHORT = {"min": "minute", "h": "hour", "d": "day", "w": "week", "m": "month", "y": "year"}


@dataclass(frozen=True)
class Span:
    """A number of rows, or else months of the calendar and seconds."""

    text: str
    rows: int = 0
    months: int = 0
    seconds: float = 0.0

    @classmethod
    def parse(cls, flag: str, text: str, least_rows: int = 1) -> "Span":
        if found := re.fullmatch(r"\+?([0-9]{1,15}) ?(rows?)?", typed := text.strip().lower()):
            if int(found[1]) < least_rows:
                raise UsageError("{} must be at least {}; got {!r}.", Flag(flag), least_rows, text)
            return cls(text, rows=int(found[1]))
        found = re.fullmatch(r"([0-9]{1,5}(?:\.[0-9]*)?|\.[0-9]+) ?([a-z]+?)s?", typed)
        unit = found and _SHORT.get(found[2] * (not typed.endswith("ms")), found[2])
        if not (found and unit in _SECONDS and (seconds := float(found[1]) * _SECONDS[unit])):
            raise UsageError(
                "{} takes a number of values, or a span such as 5y, 3m, 2w, 10d, 6h or 30min; got "
                "{!r}.",
                Flag(flag),
                text,
            )
        months = int(seconds / _MONTH) if unit in ("month", "year") else 0
        return cls(text, months=months, seconds=seconds - months * _MONTH)


def windows(
    series: Series, size: Span, step: Span, align: Literal["start", "end"] = "start"
) -> Iterator[Series]:
    """Views of the series, oldest first, each starting `step` after the one before.

    If the series has missing values, a window's own count of them is unknown. The first
    window starts at the first value, or under `align="end"` the last ends at the last.
    """
    n, remarks = len(series.values), Remarks()
    if size.rows and step.rows:
        starts = np.arange(0, n - size.rows + 1, step.rows)
        bounds = np.column_stack([starts, starts + size.rows])
    else:
        bounds = np.unique(_by_calendar(series, size, step, 1 if align == "start" else -1), axis=0)
    if short := int((few := np.diff(bounds)[:, 0] < MIN_VALUES).sum()):
        remarks.note("{} of fewer than {} values left out", counted(short, "window"), MIN_VALUES)
    if few.all():
        cause = phrase("the series has {} values, fewer than {--window:{}}", n, size.text)
        if not size.rows:
            cause = phrase(
                "no whole {--window:{}} of the series holds {} values", size.text, MIN_VALUES
            )
        raise DataError("{}: {}.", source_label(series.source), cause)
    if align == "start" and (spare := n - bounds[-1, 1]):
        left = "the newest value is" if spare == 1 else f"the newest {spare:,} values are"
        remarks.note(
            "{} in no window; {--align:end} makes the last window end at the last value", left
        )
    if series.n_missing:
        remarks.note("the whole series lacks {:,} values, not counted by window", series.n_missing)
    whole = replace(
        series, notes=(*series.notes, *remarks.notes), n_missing=None if series.n_missing else 0
    )
    bounds = bounds[~few] if align == "start" else n - bounds[~few][::-1, ::-1]
    calendar = infer(series.times, series.utc_offsets)
    parts = (_window(whole, k, *rows) for k, rows in enumerate(bounds.tolist(), 1))
    return (_with_own_steps(part, calendar) for part in parts)


def _window(series: Series, number: int, start: int, stop: int) -> Series:
    dt = series.dt
    if not isinstance(dt, int | float):
        steps = dt[start : stop - 1]
        dt = float(steps[0]) if steps.min() == steps.max() else steps
    return replace(series.at(slice(start, stop), dt), window=number)


def _with_own_steps(window: Series, calendar: Calendar | None) -> Series:
    """The Δt and the gaps that --since and --until would give, whatever lies outside them."""
    import pandas as pd

    from dobm_cli.io.series.track import Track

    times, reading, remarks = window.times, window.reading, Remarks()
    if times is None or reading is None or (times[1:] < times[:-1]).any():  # a clock set back
        return window
    no_lines = pd.Index(np.zeros(len(times), int), dtype=int)
    track = Track(no_lines, window.values, times=times, offsets=window.utc_offsets)
    dt, _ = step_lengths(track, window.time_unit, reading, remarks, calendar)
    others = [text for text in window.warnings if kind_of(text) not in set(Steps)]
    by_rows = (reading.clock or ("rows" if times.dtype.kind == "M" else "elapsed")) == "rows"
    return replace(window, dt=dt if by_rows else window.dt, warnings=(*others, *remarks.warnings))


def _by_calendar(series: Series, size: Span, step: Span, sign: int) -> NDArray[np.intp]:
    """The first row of each whole window, and the row after its last.

    With `sign` -1, rows and times are counted back from the last value.
    """
    times = _times(series, by_clock=not (size.seconds % _DAY or step.seconds % _DAY))[::sign]
    elapsed = sign * _seconds(times, times[0])
    gaps = np.diff(elapsed)

    def reached(origin: Any, months: Any, seconds: Any) -> NDArray[np.float64]:
        return np.asarray(sign * _seconds(_moved(origin, sign * months), times[0]) + seconds)

    def rows_before(edges: NDArray[np.float64]) -> NDArray[np.intp]:
        # Numbers such as 1990.083 are rounded, and may fall just short of their edge.
        slack = 5e-7 if times.dtype.kind == "M" else np.median(gaps) / 50
        return np.searchsorted(elapsed, edges - slack)

    if step.rows:
        starts = np.arange(0, len(times), step.rows)
        ends = reached(times[starts], size.months, size.seconds)
    else:
        count = int(elapsed[-1] / (step.months * _MONTH + step.seconds)) + 2
        if count > 10**6 + 10 * len(times):
            raise DataError(
                "{--step:{}} is far shorter than the rows. Give a longer one.", step.text
            )
        months, seconds = step.months * np.arange(count), step.seconds * np.arange(count)
        starts = rows_before(reached(times[0], months, seconds))
        ends = reached(times[0], months + size.months, seconds + size.seconds)
    stops = starts + size.rows if size.rows else rows_before(ends)
    if size.rows:
        return np.column_stack([starts, stops])[stops <= len(times)]
    # A window is whole if no more of it follows the last row than is usually without rows.
    idle = (ends - elapsed[stops - 1])[stops < len(times)]
    usual = max(np.quantile(gaps, 0.9), np.median(idle) if len(idle) else 0)
    return np.column_stack([starts, stops]).compress(ends - elapsed[-1] <= 1.02 * usual, axis=0)


def _times(series: Series, by_clock: bool) -> NDArray[Any]:
    """Dates, or else seconds, that never go back."""
    if (times := series.times) is not None and times.dtype.kind == "M":
        return np.maximum.accumulate((series.local() if by_clock else times).astype("M8[us]"))
    if times is None or series.time_unit not in _SECONDS:
        raise DataError(
            "{}: a span of time needs dates, or times in a known unit. Give {--window} and "
            "{--step} as numbers of values.",
            source_label(series.source),
        )
    return np.asarray(times * _SECONDS[series.time_unit])


def _seconds(times: Any, origin: Any) -> Any:
    return (times - origin) / np.timedelta64(1, "s") if times.dtype.kind == "M" else times - origin


def _moved(times: Any, months: Any) -> Any:
    """The same day of another month; the end of a month leads to the end of one."""
    if times.dtype.kind != "M":
        return times + months * _MONTH
    day, month = times.astype("M8[D]"), times.astype("M8[M]")
    first, last = (month + months).astype("M8[D]"), (month + months + 1).astype("M8[D]") - 1
    at_end = (day + 1).astype("M8[M]") > month
    return np.where(at_end, last, np.minimum(first + (day - month), last)) + (times - day)
