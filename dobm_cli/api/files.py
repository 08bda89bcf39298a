"""`dobm read` as a function."""

import os
import warnings
from collections.abc import Sequence
from datetime import date, timedelta, timezone
from typing import TYPE_CHECKING, Any

from dobm_cli.errors import DataError
from dobm_cli.io.series import ReadOptions, Series, Unreadable

if TYPE_CHECKING:
    import pandas as pd

Column = str | int


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _texts(values: Column | Sequence[Column]) -> tuple[str, ...]:
    return tuple(map(str, [values] if isinstance(values, str | int) else values))


def _as_pandas(series: Series) -> "pd.Series[float]":
    import pandas as pd

    index: Any = None if series.times is None else pd.Index(series.times, name="time")
    if (offsets := series.utc_offsets) is not None:
        minutes = int(offsets[0]) if offsets.min() == offsets.max() else 0
        index = index.tz_localize("UTC").tz_convert(timezone(timedelta(minutes=minutes)))
    return pd.Series(series.values, index, name=series.column, copy=True)


def read(
    path: str | os.PathLike[str],
    column: Column | Sequence[Column] = (),
    *,
    since: str | float | date | None = None,
    until: str | float | date | None = None,
    every: str | int | None = None,
    subtract: Column | None = None,
    weight: float | None = None,
    divide_by: Column | None = None,
    log: bool = False,
    by: Column | Sequence[Column] = (),
    all_columns: bool = False,
    time_column: Column | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    na_value: str | Sequence[str] = (),
) -> "pd.Series[float]":
    """What the commands would analyse, by time. Several series are indexed by (series, time).

    No logarithm is taken: `log` only makes `subtract` act on logarithms, for a fit with `log`.
    """
    import pandas as pd

    from dobm_cli.io.read import read_series

    options = ReadOptions(
        columns=_texts(column),
        all_columns=all_columns,
        by=_texts(by),
        time_column=_text(time_column),
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        date_format=date_format,
        na_values=_texts(na_value),
        log=log,
        since=_text(since),
        until=_text(until),
        every=_text(every),
        subtract=_text(subtract),
        weight=weight,
        divide_by=_text(divide_by),
    )
    found = read_series(os.fspath(path), options)
    sound = [one for one in found if not isinstance(one, Unreadable)]
    errors = [one.error for one in found if isinstance(one, Unreadable)]
    if not sound:
        raise DataError(errors[0])
    for text in dict.fromkeys([*errors, *(text for one in sound for text in one.warnings)]):
        warnings.warn(text, stacklevel=2)
    if options.by or all_columns or len(options.columns) > 1:
        names = [one.name or one.column for one in sound]
        out = pd.concat(map(_as_pandas, sound), keys=names, names=["series", "time"])
    else:
        out = _as_pandas(sound[0])
    out.attrs["notes"] = tuple(dict.fromkeys(note for one in sound for note in one.notes))
    return out
