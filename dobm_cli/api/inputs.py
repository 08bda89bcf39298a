"""Arrays, pandas objects and timedeltas, to what the commands would have read."""

import re
import sys
import warnings
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dobm_cli.core.model import Floats
from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.series import Series, time_label
from dobm_cli.io.series.clock import differences, mean_step
from dobm_cli.run.horizon import YEAR, Horizon, Timeline
from dobm_cli.wording.python import Argument

if TYPE_CHECKING:
    import pandas as pd

Span = float | timedelta | np.timedelta64
Steps = ArrayLike | timedelta | Literal["index"] | None
When = Span | str | date | np.datetime64

_ISO_DATE = re.compile(r"\d{4}-\d\d")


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
    years = in_years(span)
    return float(span if years is None else years)  # type: ignore[arg-type]


def horizon_of(when: When, line: Timeline) -> Horizon:
    """A timedelta is years, unless the series has a clock of its own to measure it by."""
    if (years := in_years(when)) is None:
        return Horizon.parse(str(when))
    days = Horizon.parse(f"{np.format_float_positional(float(years) * 365.25, trim='-')}d")
    if line.unit == "step" or line.length(YEAR) is not None:
        return days
    return Horizon(days.text, float(years))


def _one_level(index: "pd.Index[Any]") -> "pd.Index[Any]":
    """The index without the levels that only name the series, as after a groupby."""
    if index.nlevels == 1:
        return index
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    varying = [level for level in levels if level.nunique() > 1]
    if len(varying) > 1 and varying[0].name == "series":
        raise DataError(Argument.SEVERAL_SERIES(count=varying[0].nunique(), first=varying[0][0]))
    return varying[0] if len(varying) == 1 else index


def _time_index(values: Any, numbers_too: bool) -> "pd.Index[Any] | None":
    """The index of a pandas Series, if it is of times. Numbers may be mere labels."""
    if "pandas" not in sys.modules:
        return None
    import pandas as pd

    if not isinstance(values, pd.Series) or len(values) < 2:
        return None
    index = _one_level(values.index)
    kind = index.inferred_type
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.dtype.kind in ("Mmiuf" if numbers_too else "Mm"):
        return index
    if kind in ("date", "datetime") or (kind == "string" and _ISO_DATE.match(str(index[0]))):
        zoned = getattr(index[0], "tzinfo", None) or re.search(r":.*[-+Z]", str(index[0]))
        try:
            return pd.to_datetime(index, format="ISO8601", utc=bool(zoned))
        except ValueError:
            return None
    return None


def _stamps(index: Any) -> tuple[NDArray[Any], NDArray[np.int16] | None]:
    """Times as a Series holds them: in UTC with their offsets, if they have a zone."""
    if index.hasnans:
        raise DataError(Argument.MISSING_TIME())
    if getattr(index, "tz", None) is None:
        return index.to_numpy(), None
    times = index.tz_convert(None).to_numpy()
    ahead = (index.tz_localize(None).to_numpy() - times) // np.timedelta64(1, "m")
    return times, ahead.astype(np.int16)


def _order(times: NDArray[Any]) -> NDArray[np.intp] | None:
    """The rows in time order, or None if they are. Newest first holds among equal times too."""
    if (times[1:] >= times[:-1]).all():
        return None
    if (times[1:] <= times[:-1]).all():
        return np.arange(len(times))[::-1]
    return np.argsort(times, kind="stable")


def _steps_of(times: NDArray[Any]) -> tuple[float | Floats, str]:
    """As for a file: dates are equal steps in years, and numbers each their own length."""
    if (repeats := np.flatnonzero(times[1:] == times[:-1])).size:
        raise DataError(Argument.REPEATED_TIME(time=times[repeats[0]]))
    if times.dtype.kind in "Mm":
        return mean_step(times), "year"
    steps = differences(times)
    return mean_step(times) if np.ptp(steps) <= 1e-6 * steps[0] else steps, "time unit"


def series_of(values: ArrayLike, dt: Steps) -> Series:
    """The values in time order, with their steps. The values are a copy, which a fit may keep."""
    by_index = isinstance(dt, str) and dt == "index"
    index, array = _time_index(values, by_index), np.array(values, dtype=np.float64)
    times, offsets = (None, None) if index is None else _stamps(index)
    notes, cautions = [], []
    if times is not None and (order := _order(times)) is not None:
        if np.ndim(dt):  # type: ignore[arg-type]
            raise UsageError(Argument.STEPS_OUT_OF_ORDER())
        array, times = array[order], times[order]
        offsets = None if offsets is None else offsets[order]
        notes.append("put in time order")
    steps: float | Floats
    if by_index:
        if times is None:
            raise UsageError(Argument.NO_INDEX())
        steps, unit = _steps_of(times)
    elif dt is None:
        steps, unit = 1.0, "step"
        if times is not None:
            cautions.append(Argument.STEP_OF_ONE())
            warnings.warn(cautions[0], stacklevel=4)
    else:
        years = in_years(dt)
        try:
            steps = np.array(dt, dtype=np.float64) if years is None else years
        except (TypeError, ValueError):
            raise UsageError(Argument.UNKNOWN_DT(dt=dt)) from None
        steps, unit = (
            steps if steps.ndim else float(steps),
            "time unit" if years is None else "year",
        )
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
        notes=tuple(notes),
        warnings=tuple(cautions),
        utc_offsets=offsets,
    )
