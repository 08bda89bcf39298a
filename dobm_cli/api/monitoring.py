"""`dobm monitor` as a function."""

import os
from datetime import timedelta

from numpy.typing import ArrayLike

from dobm_cli.api.inputs import number_of, series_of, series_to_analyse
from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.series import Series
from dobm_cli.run import matching
from dobm_cli.run.analyses import Fit
from dobm_cli.run.delivery import File
from dobm_cli.run.forecasting import as_saved
from dobm_cli.run.monitoring import MonitorResult, Rules, years_in
from dobm_cli.run.saved_fit import FailedFit, SavedFit, load_fits
from dobm_cli.wording.monitoring import Request, Unchecked


def _watched(values: ArrayLike, subtract: ArrayLike | None, fit: SavedFit) -> Series:
    """With any second leg still apart. A spread that `read` has made is known by its name."""
    if getattr(values, "attrs", {}).get("residual"):
        raise UsageError(Request.RESIDUAL())
    numbered = isinstance(fit.read.last_time, float) and hasattr(values, "iloc")
    series = series_of(values, dt := "index" if numbered else 1.0)
    if series.values.ndim != 1 or not len(series.values):
        raise DataError(Request.NO_ROWS())
    if subtract is None:
        if fit.summary.weight is not None and series.column != fit.read.column:
            raise UsageError(Request.NO_LEG(column=fit.read.column))
        return series
    if matching.reading_of(fit).spread != "subtract":
        raise UsageError(Request.NO_SPREAD())
    apart = {"subtract": subtract, "weight": "fit", "remove": (), "period": None, "log": False}
    return series_to_analyse(values, series, apart | {"dt": dt})


def monitor(
    values: ArrayLike | File,
    fit: Fit | File,
    *,
    subtract: ArrayLike | None = None,
    beyond: float | None = None,
    above: float | None = None,
    below: float | None = None,
    max_age: str | timedelta | None = None,
    all_rows: bool = False,
) -> MonitorResult | list[MonitorResult]:
    """Check the newest value against a fit, with nothing fitted again.

    Returns
    -------
    MonitorResult, or a list of them with `all_rows` or for several series
        The fields of `dobm monitor`, such as `alerts`, `z_score`, `zone` and `percentile`. It also
        has `summary()` and `plot()`. A rule that cannot be checked raises an error; among several
        series, it sets the `error` of that one.
    """
    if not isinstance(fit, Fit | str | os.PathLike):
        raise UsageError(Request.NOT_A_FIT(kind=type(fit).__name__))
    span = number_of(max_age) if isinstance(max_age, timedelta) else None
    age = span if span is not None or max_age is None else years_in(str(max_age))
    rules = Rules(beyond, above, below, age)
    fits = [as_saved(fit)] if isinstance(fit, Fit) else load_fits(os.fspath(fit))
    if isinstance(values, str | os.PathLike):
        if subtract is not None:
            raise UsageError(Request.OWN_LEG())
        results = matching.monitor_files([os.fspath(values)], fits, rules, all_rows, {})
    elif len(fits := matching.newest_fits(fits)) > 1:
        raise UsageError(Request.MANY_FITS(path=fit, count=len(fits)))
    elif isinstance(saved := fits[0], FailedFit):
        raise DataError(Unchecked.FAILED(error=saved.error))
    else:
        results = matching.monitor(saved, _watched(values, subtract, saved), rules, all_rows)
    if len({(one.series, one.column) for one in results}) == 1:
        for error in filter(None, (one.error for one in results)):
            raise DataError("{}", error)
    return results if all_rows or results[1:] else results[0]
