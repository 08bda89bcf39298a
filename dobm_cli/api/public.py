"""What every public function shares: checked keywords, and messages that name them."""

import inspect
import textwrap
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from dobm_cli.errors import UsageError, keyword_errors
from dobm_cli.io.write.records import Remarked
from dobm_cli.stopping import interruptible
from dobm_cli.wording import worded
from dobm_cli.wording.python import Argument

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _members(annotation: Any) -> set[Any]:
    origin: Any = get_origin(annotation)
    return set(get_args(annotation)) if origin in (Union, UnionType) else {annotation}


def _checked(name: str, value: Any, kinds: set[Any]) -> Any:
    """The value of a keyword that is declared as one of `kinds`. A count may be written as 1e3."""
    words = {kind for kind in kinds if get_origin(kind) is Literal}
    numeric = kinds - words - {NoneType}
    if (
        numeric not in ({int}, {float})
        or type(value) in kinds
        or (words and isinstance(value, str))
    ):
        return value
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, str):
            if numeric == {float}:
                return float(value)
            if int(value) == value:
                return int(value)
    kind = "whole number" if numeric == {int} else "number"
    raise UsageError(Argument.WRONG_KIND(name=name, kind=kind, value=repr(value)[:40]))


def published(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function with keywords, not flags, in its errors and in its result's warnings.

    Keywords that are declared as numbers are checked, as the command line's parser does for flags.
    """
    kinds = {name: _members(declared) for name, declared in function.__annotations__.items()}

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        checked: Any = {k: _checked(k, v, kinds.get(k, set())) for k, v in keywords.items()}
        given = {k: v for k, v in checked.items() if v is not None and v is not False}
        with keyword_errors(given), interruptible():
            result = function(*arguments, **checked)
        for one in result if isinstance(result, list) else [result]:
            if isinstance(one, Remarked):
                vars(one)["warnings"] = tuple(worded(text, given, True) for text in one.warnings)
                vars(one)["error"] = one.error and worded(one.error, given, True)
        return result

    call.__doc__ = documented(function)
    call.__module__ = "dobm_cli.api"  # where pickle finds it
    return call


def warn(text: str) -> None:
    """A Python warning, at the line that called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("dobm_cli."):
        frame, level = frame.f_back, level + 1
    warnings.warn(worded(text, {}, keywords=True), stacklevel=level)


# What `help()` says of each argument of the public functions, written once for all of them.


_SHARED = {
    "values": "Finite numbers in time order, or a pandas Series with a time index in any order.",
    "dt": "The time between values: one number or timedelta, one for each step, or "
    '"index". Dates and timedeltas are in years. Default: 1.',
    "threshold": 'The level at which drift and volatility may switch, or "auto" to estimate it. '
    'Default: 0 if the series spends time on both sides of it, else "auto".',
    "band": 'Two thresholds (low, high) in place of one, or "auto" to estimate and test them.',
    "log": "Model the logarithm. Levels stay in the series' own units.",
    "remove": '"season", "trend" or both: analyse the residual of a regression on them.',
    "period": "The length of the season in rows, if it is not the calendar's.",
    "subtract": "A second series on the same rows, whose multiple is subtracted.",
    "weight": 'That multiple, or "fit" for the least-squares hedge ratio. Default: 1.',
    "timezone": 'The local clock, such as "Europe/Berlin", for times in UTC or with an offset.',
    "drop_spikes": "Leave isolated outliers, such as bad prints, out of the fit.",
    "method": '"exact" (maximum likelihood), "robust" (valid under changing volatility, heavy '
    'tails and bid-ask bounce), "qmle" (the paper\'s closed form), or "auto": exact if the '
    "model's checks pass, else robust.",
    "level": "The confidence level. Tests reject at 1 minus it.",
    "interval": '"fixed", or "anytime" for intervals that hold over repeated looks at a growing '
    "series, which need a given threshold or band.",
    "local_time": '"overshoot", "covariation" or "crossings": the paper\'s L, L† or L×.',
    "draws": "The number of bootstrap paths. Default: until each decision is settled.",
    "seed": "The seed of the bootstrap.",
    "b_plus": "The drift at or above the threshold, under the null hypothesis.",
    "b_minus": "The same below it.",
    "b_inside": "The same inside a band. Default: 0.",
    "sigma_plus": "The volatility at or above the threshold, only if it is known.",
    "sigma_minus": "The same below it.",
    "sigma_inside": "The same inside a band.",
    "statistic": '"wilks" for the likelihood ratio, or "quasi" for the quasi-likelihood\'s.',
}
_OWN = {
    "regime": {"values": _SHARED["values"] + " Or a Fit, or a Model, and then no other argument."},
    "simulate": {
        "model": "A Model, or a Fit from `estimate`.",
        "dt": "The time of a step, as a number or a timedelta. Default: the fit's.",
        "steps": "The number of steps in a path.",
        "x0": "The first value. Default: the fit's last, or the threshold or the band's middle.",
        "paths": "The number of paths.",
        "seed": "The random seed. Default: a fresh one.",
        "scheme": '"exact", or "euler" for one Euler step a row.',
        "log": "The Model is of the logarithm, so that prices are returned. A fit has its own.",
    },
    "forecast": {
        "source": "A Fit from `estimate`, or a Model.",
        "x0": "The present value. Default: the fit's last.",
        "horizon": 'A number in the unit of `dt`; for a fit also "3m", "20rows", a date or a '
        "timedelta.",
        "quantiles": "The probabilities whose quantiles are wanted.",
        "target": "A level, for the chance of touching it by the horizon.",
        "log": "The Model is of the logarithm. A fit has its own.",
        "backtest": "Also refit at past dates, and score those forecasts against a random walk's.",
        "model": '"auto" for the simplest model that the data do not reject, from the present '
        'volatility; "fitted" for the threshold model with its parameters taken as known. A Fit '
        "or a Model given here is the source.",
        "seed": "The seed of the simulation. Default: the fit's.",
    },
    "monitor": {
        "values": "The series, whole or only its new rows, with any season and trend still in; or "
        "the path of a file, which is read as the fit's was.",
        "fit": "A Fit from `estimate`, or the path of a file of saved fits.",
        "subtract": "The second leg of a spread, on the same rows. Its weight is the fit's.",
        "beyond": "Alert if the value is over this many long-run deviations from the fit's mean.",
        "above": "Alert if the value is above this level.",
        "below": "Alert if the value is below this level.",
        "max_age": 'Alert if the newest row is older than a timedelta, or a span such as "3d".',
        "all_rows": "Give a list, with a result for each row after the fit's last.",
    },
    "read": {
        "path": "A CSV or other delimited file, which may be compressed.",
        "column": "The values, by name or by position from 1; or several.",
        "since": 'The first time to keep, such as "2010-06".',
        "until": "The last time to keep, to the end of the period that it names.",
        "every": 'Keep the last value of each "day", "week", "month", "quarter" or "year", or '
        "every N-th row.",
        "subtract": "A column whose multiple is subtracted.",
        "divide_by": "A column to divide by.",
        "log": "Make `subtract` and `remove` act on logarithms, for a fit with log=True. The "
        "values returned are not logarithms.",
        "by": "A column of labels, or several: one series for each label.",
        "all_columns": "One series for each numeric column.",
        "pairs": "One series for each pair of the columns, with a fitted weight unless `weight` "
        "gives one.",
        "time_column": 'The times, by name or position, or "none". Default: detected.',
        "delimiter": "The field separator. Default: detected.",
        "decimal": "The decimal mark. Default: detected.",
        "encoding": 'Such as "cp1252". Default: detected.',
        "date_format": 'Such as "%d/%m/%Y". Default: detected.',
        "na_value": "A mark of missing values, or several.",
    },
}


def documented(function: Callable[..., Any]) -> str:
    """The function's docstring, with its parameters listed after the first paragraph."""
    texts = _SHARED | _OWN.get(function.__name__, {})
    entries = (
        f"{name}\n" + textwrap.indent(textwrap.fill(texts[name], 72), "    ")
        for name in inspect.signature(function).parameters
    )
    summary, _, rest = (inspect.getdoc(function) or "").partition("\n\n")
    return "\n".join([summary, "", "Parameters", "----------", *entries, "", rest])
