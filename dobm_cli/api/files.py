"""`dobm read` as a function."""

import os
from collections.abc import Sequence
from datetime import date, timedelta
from datetime import timezone as fixed_zone
from typing import TYPE_CHECKING, Any

import numpy as np

from dobm_cli.api.inputs import Weight, remember, stamps
from dobm_cli.api.public import warn
from dobm_cli.errors import DataError
from dobm_cli.io.series import Series, Unreadable
from dobm_cli.run.horizon import around_changes, possible_zones
from dobm_cli.run.preparing import residual_series
from dobm_cli.run.request import read_options

if TYPE_CHECKING:
    import pandas as pd

Column = str | int


def _index(series: Series) -> "pd.Index[Any] | None":
    """The times as the file has them, each with its own date, time of day and offset.

    A pandas index has one zone, so offsets that change get any zone with the same changes. If there
    is none, each time is an object with its offset.
    """
    import pandas as pd

    if series.times is None or (offsets := series.utc_offsets) is None:
        return None if series.times is None else pd.Index(series.times, name="time")
    instants = pd.DatetimeIndex(series.times, name="time").tz_localize("UTC")
    if series.zone:
        return instants.tz_convert(series.zone)
    fixed = {k: fixed_zone(timedelta(minutes=k)) for k in np.unique(offsets).tolist()}
    for zone in fixed.values() if len(fixed) == 1 else possible_zones(around_changes(series)):
        if np.array_equal(stamps(index := instants.tz_convert(zone))[1], offsets):  # type: ignore[arg-type]
            return index
    own = (time.tz_convert(fixed[k]) for time, k in zip(instants, offsets.tolist(), strict=True))
    return pd.Index(own, dtype=object, name="time")


def _as_pandas(series: Series) -> "pd.Series[float]":
    import pandas as pd

    return pd.Series(series.values, _index(series), name=series.column, copy=True)


def read(
    path: str | os.PathLike[str],
    column: Column | Sequence[Column] = (),
    *,
    since: str | float | date | None = None,
    until: str | float | date | None = None,
    every: str | int | None = None,
    subtract: Column | None = None,
    weight: Weight = None,
    divide_by: Column | None = None,
    remove: str | Sequence[str] = (),
    period: float | None = None,
    log: bool = False,
    by: Column | Sequence[Column] = (),
    all_columns: bool = False,
    pairs: bool = False,
    time_column: Column | None = None,
    timezone: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    na_value: str | Sequence[str] = (),
) -> "pd.Series[float]":
    """Read the series that the commands would analyse.

    Returns
    -------
    pandas.Series
        Indexed by time, or by (series, time) if there may be several. `attrs["notes"]` says what
        was detected.
    """
    options = read_options(locals())
    import pandas as pd

    from dobm_cli.io.read import read_series

    as_read = read_series(os.fspath(path), options)
    found = [residual_series(one, log) for one in as_read]
    sound = [one for one in found if not isinstance(one, Unreadable)]
    errors = [one.error for one in found if isinstance(one, Unreadable)]
    if not sound:
        raise DataError("{}", errors[0])
    for text in dict.fromkeys([*errors, *(text for one in sound for text in one.warnings)]):
        warn(text)
    if options.by or all_columns or pairs or len(options.columns) > 1:
        names = [one.name or one.column for one in sound]
        out = pd.concat(map(_as_pandas, sound), keys=names, names=["series", "time"])
    else:
        out = _as_pandas(sound[0])
    if options.remove or options.weight == "fit" or (pairs and weight is None):
        out.attrs["residual"] = True
        if out.index.nlevels == 1:
            remember(out, next(iter(as_read)), log)
    out.attrs["notes"] = tuple(dict.fromkeys(str(note) for one in sound for note in one.notes))
    return out
