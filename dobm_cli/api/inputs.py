"""The arguments of the Python functions, as the series that the commands would have read."""

import re
import sys
import warnings
from dataclasses import replace
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dobm_cli.api.public import warn
from dobm_cli.core.model import Floats
from dobm_cli.core.regression import checked_request
from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.remarks import Remarks
from dobm_cli.io.series import Series, Spread, parsed_weight, time_label
from dobm_cli.io.series.clock import dated_step, differences, mean_step
from dobm_cli.io.series.zones import checked_zone, local_offsets
from dobm_cli.run.horizon import YEAR, Horizon, Timeline
from dobm_cli.wording.python import Argument, Keyword

if TYPE_CHECKING:
    import pandas as pd


Span = float | timedelta | np.timedelta64
Steps = ArrayLike | timedelta | Literal["index"] | None
When = Span | str | date | np.datetime64
Weight = float | Literal["fit"] | None

_ORIGIN = "_dobm_origin"
_ISO_DATE = re.compile(r"\d{4}-\d\d")
_OFFSET = r"(:[\d:.]+) ?(?:Z|[-+][\d:]+)$"
_ANY_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|[A-Za-z]{3,9} \d{1,2},? \d{4}")


def _one_level(index: "pd.Index[Any]") -> "pd.Index[Any]":
    """The index without the levels that only name the series, as after a groupby."""
    if index.nlevels == 1:
        return index
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    varying = [level for level in levels if level.nunique() > 1]
    if len(varying) > 1 and varying[0].name == "series":
        raise DataError(Argument.SEVERAL_SERIES(count=varying[0].nunique(), first=varying[0][0]))
    return varying[0] if len(varying) == 1 else index


class _Stamps(NamedTuple):
    """Times as a Series holds them: in UTC with their offsets, if they have a zone."""

    times: NDArray[Any] | None = None
    offsets: NDArray[np.int16] | None = None
    zone: str | None = None


def _index_times(values: Any, numbers_too: bool) -> _Stamps:
    """The index of a pandas Series, if it is of times. Numbers may be mere labels."""
    if "pandas" not in sys.modules:  # which is loaded only if the caller has loaded it
        return _Stamps()
    import pandas as pd

    if not isinstance(values, pd.Series) or not len(values):
        return _Stamps()
    index = _one_level(values.index)
    if isinstance(index.dtype, pd.ArrowDtype):
        import pyarrow as pa

        index = pd.Index(pa.array(index.array).to_pandas(date_as_object=False))
    kind = index.inferred_type
    if isinstance(index, pd.PeriodIndex):
        return stamps(index.to_timestamp())
    if index.dtype.kind in ("Mmiuf" if numbers_too else "Mm"):
        return stamps(index)
    if kind in ("date", "datetime") or (kind == "string" and _ISO_DATE.match(str(index[0]))):
        zoned = bool(re.search(_OFFSET, str(index[0])))
        try:
            found = pd.to_datetime(index, format="ISO8601", utc=zoned)
            # One index cannot hold offsets that change, so the clock is read apart from them.
            text = index.astype(str).str.replace(_OFFSET, r"\1", regex=True) if zoned else None
            local = None if text is None else pd.to_datetime(text, format="ISO8601")
        except ValueError:
            return _Stamps()
        return stamps(found, local)
    return _Stamps()


def stamps(index: Any, local: Any = None) -> _Stamps:
    """`local` has the times by their own clock, if that is not the index's."""
    if index.hasnans:
        raise DataError(Argument.MISSING_TIME())
    if getattr(index, "tz", None) is None:
        return _Stamps(index.to_numpy())
    times = index.tz_convert(None).to_numpy()
    zone, local = (str(index.tz), index.tz_localize(None)) if local is None else (None, local)
    ahead = (local.to_numpy() - times) // np.timedelta64(1, "m")
    return _Stamps(times, ahead.astype(np.int16), zone)


def _time_order(times: NDArray[Any]) -> NDArray[np.intp] | None:
    """The rows in time order, or None if they are. Newest first holds among equal times too."""
    if (times[1:] >= times[:-1]).all():
        return None
    if (times[1:] <= times[:-1]).all():
        return np.arange(len(times))[::-1]
    return np.argsort(times, kind="stable")


def _has_text_dates(values: Any) -> bool:
    """Whether the index looks like dates whose day and month only the user can tell apart."""
    first = next(iter(values.index), None) if hasattr(values, "iloc") else None
    return isinstance(first, str) and bool(_ANY_DATE.match(first))


def in_years(spans: Any) -> Floats | None:
    """One timedelta or many in years; None for anything else."""
    array = np.asarray(spans)
    if array.dtype == object and all(isinstance(span, timedelta) for span in array.flat):
        # pandas' own conversion keeps the nanoseconds that NumPy's would drop.
        exact = [getattr(span, "asm8", None) or np.timedelta64(span) for span in array.flat]
        array = np.reshape(exact, array.shape)
    if array.dtype.kind != "m":
        return None
    if np.datetime_data(array.dtype)[0] in ("Y", "M"):
        array = array.astype("timedelta64[s]")
    return np.asarray(array / np.timedelta64(1, "s") / YEAR.total_seconds())


def number_of(span: Span) -> float:
    if isinstance(span, str) or np.ndim(span):  # type: ignore[arg-type]
        raise UsageError(Argument.NOT_A_STEP(dt=span))
    return float(_given_steps(span)[0])


def horizon_of(when: When, line: Timeline) -> Horizon:
    """A timedelta is years, unless the series has a clock of its own to measure it by."""
    if (years := in_years(when)) is None:
        return Horizon.parse(str(when))
    days = Horizon.parse(f"{np.format_float_positional(float(years) * 365.25, trim='-')}d")
    if line.unit == "step" or line.length(YEAR) is not None:
        return days
    return Horizon(days.text, float(years))


def _steps_of(times: NDArray[Any], offsets: NDArray[np.int16] | None) -> tuple[float | Floats, str]:
    """As for a file: dates are equal steps in years, and numbers each their own length."""
    if len(times) == 1:  # as of a new row, whose step means nothing
        return 1.0, "year" if times.dtype.kind in "Mm" else "time unit"
    if (repeats := np.flatnonzero(times[1:] == times[:-1])).size:
        raise DataError(Argument.REPEATED_TIME(time=times[repeats[0]]))
    if times.dtype.kind in "Mm":
        return dated_step(times, offsets) if times.dtype.kind == "M" else mean_step(times), "year"
    steps = differences(times)
    return mean_step(times) if np.ptp(steps) <= 1e-6 * steps[0] else steps, "time unit"


def _given_steps(dt: Any) -> tuple[float | Floats, str]:
    if dt is None:
        return 1.0, "step"
    years = in_years(dt)
    if years is None and any(isinstance(one, date | np.datetime64) for one in np.ravel(dt)[:1]):
        raise UsageError(Argument.UNKNOWN_DT(dt="dates"))
    try:
        steps = np.array(dt, dtype=np.float64) if years is None else years
    except (TypeError, ValueError):
        raise UsageError(Argument.UNKNOWN_DT(dt=repr(dt)[:40])) from None
    return steps if steps.ndim else float(steps), "time unit" if years is None else "year"


def _numbers(values: Any) -> Floats:
    """A copy as floats, with NaN for what pandas calls missing."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cMm":  # NumPy would make real numbers of these
            raise TypeError(f"these are {array.dtype}")
        if array.dtype == object and "pandas" in sys.modules:
            array = np.where(sys.modules["pandas"].isna(array), np.nan, array)
        return array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise DataError(Argument.NOT_NUMBERS(reason=str(error).partition(". ")[0])) from None


def series_of(values: ArrayLike, dt: Steps, timezone: str | None = None) -> Series:
    """The values in time order, with their steps. The values are a copy, which a fit may keep."""
    for keyword, given in (("values", values), ("dt", dt)):
        if np.ma.is_masked(given):
            raise DataError(Argument.MASKED(name=keyword))
    by_index = isinstance(dt, str) and dt == "index"
    array, remarks = _numbers(values), Remarks()
    times, offsets, zone = _index_times(values, by_index)
    if times is not None and (order := _time_order(times)) is not None:
        if np.ndim(dt):  # type: ignore[arg-type]
            raise UsageError(Argument.STEPS_OUT_OF_ORDER())
        array, times = array[order], times[order]
        offsets = None if offsets is None else offsets[order]
        remarks.note("put in time order")
    if timezone is not None:
        timezone = checked_zone(str(timezone))
        label = str(getattr(getattr(values, "index", None), "name", ""))
        if (
            local := local_offsets(times, offsets is not None, timezone, label, remarks)
        ) is not None:
            offsets, zone = local, timezone
    if by_index and times is None:
        raise UsageError(Argument.NO_INDEX())
    steps, unit = _steps_of(times, offsets) if by_index and times is not None else _given_steps(dt)
    if times is not None and dt is None:
        remarks.warn(Argument.STEP_OF_ONE())
    elif times is None and _has_text_dates(values):
        remarks.warn(Argument.TEXT_DATES())
    for text in remarks.warnings:
        warn(text)
    if times is not None and times.dtype.kind == "m":
        times = in_years(times) if unit == "year" else None
    name = getattr(values, "name", None)
    return Series(
        source="memory",
        name=None,
        column="value" if name is None else str(name),
        values=array,
        dt=steps,
        times=times,
        first_time=time_label(times, offsets, 0),
        last_time=time_label(times, offsets, -1),
        time_unit=unit,
        n_missing=0,
        notes=tuple(remarks.notes),
        warnings=tuple(remarks.warnings),
        utc_offsets=offsets,
        zone=zone,
    )


def remember(residual: Any, series: object, log: bool) -> None:
    """Let the pandas Series that `read` gives stand for the series that it was left of.

    Its copies and slices keep only `attrs`, from which an analysis can at least warn.
    """
    object.__setattr__(residual, _ORIGIN, (series, log, residual.to_numpy(copy=True)))


def _restored(values: Any, series: Series, log: bool) -> Series:
    """The series before `read` removed anything, so that the tests can allow for that."""
    origin, was_log, residual = getattr(values, _ORIGIN, (None, log, ()))
    if origin is None or not np.array_equal(residual, series.values):
        warn(Keyword.LOST_REMOVAL())
        return replace(series, warnings=(*series.warnings, Keyword.LOST_REMOVAL()))
    if log != was_log:
        raise UsageError(Keyword.OTHER_SCALE(log=was_log))
    names = ("column", "values", "spread", "remove", "period", "rows")
    return replace(series, **{name: getattr(origin, name) for name in names})


def _second_leg(values: Any, other: Any, dt: Steps) -> Floats:
    """In the order that the values are put in."""
    indexed = hasattr(values, "iloc")
    if np.shape(other) != np.shape(values) or (
        indexed and hasattr(other, "iloc") and not other.index.equals(values.index)
    ):
        raise DataError(Keyword.OTHER_ROWS())
    with warnings.catch_warnings(action="ignore"):  # those of the index have been given
        return series_of(type(values)(other, values.index) if indexed else other, dt).values


def _less(series: Series, leg: Floats, pair: Spread, log: bool) -> Series:
    if not np.isfinite(leg).all() or (log and leg.min() <= 0):
        raise DataError(Keyword.BAD_LEG())
    if pair.weight is None:
        return replace(series, column=pair.formula(log), spread=replace(pair, leg=leg))
    values = series.values / leg**pair.weight if log else series.values - pair.weight * leg
    return replace(series, column=pair.formula(log), spread=pair, values=values)


def series_to_analyse(values: ArrayLike, series: Series, arguments: dict[str, Any]) -> Series:
    """The series under a function's `subtract`, `weight`, `remove` and `period`."""
    log, other, weight = arguments["log"], arguments["subtract"], arguments["weight"]
    if getattr(values, "attrs", {}).get("residual"):
        series = _restored(values, series, log)
    remove, period = arguments["remove"], arguments["period"]
    period = series.period if period is None else period
    remove = [*series.remove, *([remove] if isinstance(remove, str) else remove or ())]
    series = replace(series, remove=checked_request(remove, period), period=period)
    if other is None:
        if weight is not None:
            raise UsageError(Keyword.WEIGHT_ALONE())
        return series
    if series.spread:
        raise UsageError(Keyword.SUBTRACTED())
    weight = parsed_weight(1.0 if weight is None else weight)
    name = getattr(other, "name", None)
    labels = series.column, "subtract" if name is None else str(name)
    pair = Spread(labels, None if weight == "fit" else weight)
    return _less(series, _second_leg(values, other, arguments["dt"]), pair, log)
