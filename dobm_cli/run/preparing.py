"""From a series as it was read to one prepared for analysis, and back."""

from dataclasses import replace
from functools import partial

import numpy as np

from dobm_cli.core import outliers
from dobm_cli.core.answers.prepared import PreparedSeries, prepare
from dobm_cli.core.answers.removal import removal_fields
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.answers.verdict import assess_reversion
from dobm_cli.core.model import Floats
from dobm_cli.core.regression import Regressors
from dobm_cli.errors import DataError
from dobm_cli.io.series import Series, Unreadable, time_label
from dobm_cli.io.series.calendar import infer
from dobm_cli.io.series.clock import differences
from dobm_cli.wording import phrase

_ON_GRID = 0.9
"""The share of usual steps from which the others are gaps. Trading days have 0.8: the rest are
weekends, which a season given in rows does not count."""
_EVEN = 1.25  # the longest step over the shortest, up to which rows are as even as months


def row_times(series: Series) -> tuple[Floats, float]:
    """The time of each row since the first, and the length of a row.

    A trend is a line in the dates, however unevenly the rows lie among them. But a season given in
    rows follows the rows, and must count those that are missing too, or it would fall out of phase.
    """
    if isinstance(series.dt, np.ndarray):
        return np.r_[0, series.dt.cumsum()], float(np.median(series.dt))
    rows = np.arange(len(series.values)) if series.rows is None else series.rows - series.rows[0]
    if series.times is not None:
        steps = differences(series.times)
        if not series.period and steps.max() > _EVEN * steps.min():
            scale = 1 if series.time_unit == "year" else series.dt / steps.mean()
            times = np.r_[0, scale * steps.cumsum()]
            if (calendar := infer(series.times, series.utc_offsets)) and calendar.hours:
                dates = series.local().astype("M8[us]")
                elapsed = calendar.elapsed(dates[0], dates)
                times = elapsed * (times[-1] / elapsed[-1])
            return times, series.dt
        counts = np.round(steps / (np.median(steps) or np.inf))
        if np.mean(counts == 1) >= _ON_GRID:
            rows = np.r_[0, counts.cumsum()]
    return np.asarray(rows * series.dt), series.dt


def _regressors(series: Series, log: bool) -> Regressors:
    dated = series.times is not None and series.times.dtype.kind == "M"
    leg = series.spread.leg if series.spread else None
    regressors = Regressors(
        series.remove,
        stamps=series.times if dated else None,
        utc_offsets=series.utc_offsets,
        leg=np.log(leg) if log and leg is not None else leg,
        labels=series.spread.labels if series.spread else Regressors.labels,
        given_weight=series.spread.weight if series.spread else None,
    )
    if not regressors.removes:
        return regressors
    times, row = row_times(series)
    return replace(regressors, times=times, period=series.period and series.period * row)


def prepare_series(series: Series, settings: Settings) -> PreparedSeries:
    """The series prepared, with any spike named by its time.

    What is removed would absorb a fresh break, so it is then fitted on the rows before that.
    """
    clock = partial(time_label, series.times, series.utc_offsets)
    columns = _regressors(series, settings.log)
    prepared = prepare(series.values, series.dt, settings, clock, columns)
    away = prepared.removal and outliers.departure(prepared.path.values)
    if away and (start := assess_reversion(prepared).break_position):
        return prepare(series.values, series.dt, settings, clock, columns, start)
    return prepared


def as_analysed(series: Series, prepared: PreparedSeries) -> Series:
    """The series without the values that were left out of the analysis, or what was removed.

    It stays in the file's units: distances from what was removed, or in logarithms ratios to it.
    """
    path, log, column = prepared.path, prepared.settings.log, series.column
    if prepared.kept is not None:
        series = series.at(prepared.kept, path.dt)
    if prepared.removal is None:
        return series
    if series.spread and series.spread.weight is None:
        column = replace(series.spread, weight=float(f"{prepared.removal.weight:.6g}")).formula(log)
    values = np.exp(path.values) if log else path.values
    return replace(series, values=values, column=column, spread=None, remove=(), period=None)


def residual_series(series: Series | Unreadable, log: bool) -> Series | Unreadable:
    """What an analysis would be of, with a note of anything that was removed."""
    if isinstance(series, Unreadable) or not _regressors(series, log).removes:
        return series
    from dobm_cli.report.layout import removed_clause  # which loads rich

    try:
        prepared = prepare_series(series, Settings(threshold=1.0, log=log))  # spares the search
    except DataError as error:
        return Unreadable(series.source, series.name, series.column, error.message)
    left, facts = as_analysed(series, prepared), {"log": log, "time_unit": series.time_unit}
    note = removed_clause(facts | removal_fields(prepared.regressors, prepared.removal))
    return replace(left, notes=(*series.notes, phrase("removed {}", note)))
