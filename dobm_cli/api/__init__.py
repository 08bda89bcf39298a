"""The commands as functions. Arguments are named and mean as the flags do."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dobm_cli.api.files import read
from dobm_cli.api.inputs import Span, Steps, When, horizon_of, number_of, series_of
from dobm_cli.api.results import DriftTestResult, Fit, ForecastResult, ModelRegime, SeriesRegime
from dobm_cli.core.answers import estimation
from dobm_cli.core.answers.backtest import Backtest
from dobm_cli.core.answers.drift_test import Null, Statistic, drift_test
from dobm_cli.core.answers.observed_regime import observed_regime
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.answers.subject import Subject, prepare
from dobm_cli.core.fitting.closed_form import LocalTime
from dobm_cli.core.fitting.fit import Method
from dobm_cli.core.fitting.intervals import Interval
from dobm_cli.core.law.forecast import QUANTILES
from dobm_cli.core.law.regimes import classify
from dobm_cli.core.model import Floats, Model, Pair
from dobm_cli.core.simulation.sampler import Scheme, Simulation, fresh_seed, gather
from dobm_cli.errors import UsageError
from dobm_cli.io.series import Series, time_label
from dobm_cli.io.write.records import SERIES_FIELDS, Record
from dobm_cli.report.numbers import moment
from dobm_cli.run.forecasting import Forecaster, last_kept
from dobm_cli.run.horizon import Timeline
from dobm_cli.wording.python import Argument

__all__ = ["Model", "estimate", "forecast", "read", "regime", "simulate", "test_drift"]

Threshold = float | Literal["auto"] | None
Band = Pair | Literal["auto"] | None


def _prepared(values: ArrayLike, dt: Steps, arguments: dict[str, Any]) -> tuple[Subject, Series]:
    """The series under those of a function's arguments that are settings."""
    settings = Settings(**{k: v for k, v in arguments.items() if k in Settings.__annotations__})
    series = series_of(values, dt)

    def when(row: int) -> str:
        return moment(time_label(series.times, series.utc_offsets, row) or 0.0)

    return prepare(
        series.values, series.dt, settings, None if series.times is None else when
    ), series


def _fields(result: Any, series: Series) -> dict[str, Any]:
    return vars(result) | {"warnings": (*series.warnings, *result.warnings)}


def _defaults(function: str, model: Model | Fit, log: bool | None) -> tuple[Model, Record]:
    """The model, and the `log`, `dt` and `last_value` that come with it."""
    if isinstance(model, Model):
        return model, {"log": bool(log)}
    if not isinstance(model, Fit):
        raise UsageError(Argument.NOT_A_MODEL(function=function, kind=type(model).__name__))
    fit = model._record
    if log not in (None, fit["log"]):
        raise UsageError(Argument.OTHER_SCALE(log=fit["log"]))
    fitted, series = model._working
    return model.model, fit | {"last_value": last_kept(fitted.subject, series)}


def simulate(
    model: Model | Fit,
    *,
    dt: Span | None = None,
    steps: int,
    x0: float | None = None,
    paths: int | None = None,
    seed: int | None = None,
    scheme: Scheme = "exact",
    log: bool | None = None,
) -> Floats:
    """The steps + 1 values of a path; with `paths`, one row for each.

    A Model starts on its threshold, or in the middle of its band. A fit goes on from its last
    value, with its own dt and log.
    """
    model, known = _defaults("simulate", model, log)
    if (dt := known.get("dt") if dt is None else dt) is None:
        raise UsageError(Argument.NEEDS(function="simulate", name="dt"))
    start = known.get("last_value", float(np.mean(model.edges))) if x0 is None else x0
    seed = fresh_seed() if seed is None else seed
    count, modelled = 1 if paths is None else paths, model.in_model_units(known["log"])
    simulation = Simulation(
        modelled, start, number_of(dt), steps, count, seed, scheme, known["log"]
    )
    out = np.empty((count, steps + 1))
    for index, row in enumerate(out):
        gather(simulation.path(index), row)
    return out[0] if paths is None else out


def estimate(
    values: ArrayLike,
    dt: Steps = None,
    *,
    threshold: Threshold = None,
    band: Band = None,
    log: bool = False,
    drop_spikes: bool = False,
    method: Method = "exact",
    level: float = 0.95,
    interval: Interval = "fixed",
    local_time: LocalTime = "overshoot",
    draws: int | None = None,
    seed: int = 0,
) -> Fit:
    """Fit values in time order, or a pandas Series with a time index in any order.

    `dt` is one step's length, each step's, or "index"; left out, it is 1. Timedeltas are years.
    """
    subject, series = _prepared(values, dt, locals())
    result = estimation.estimate(subject, interval, local_time)
    return Fit(**_fields(result.estimate, series))._backed((result, series))


def test_drift(
    values: ArrayLike,
    dt: Steps = None,
    *,
    b_plus: float = 0.0,
    b_minus: float = 0.0,
    b_inside: float | None = None,
    sigma_plus: float | None = None,
    sigma_minus: float | None = None,
    sigma_inside: float | None = None,
    statistic: Statistic = "wilks",
    threshold: Threshold = None,
    band: Band = None,
    log: bool = False,
    drop_spikes: bool = False,
    method: Method = "exact",
    level: float = 0.95,
    draws: int | None = None,
    seed: int = 0,
) -> DriftTestResult:
    """Test that the drifts are those given; give a σ only if it is known."""
    null = Null(
        b_plus,
        b_minus,
        sigma_plus,
        sigma_minus,
        statistic,
        b_inside=b_inside,
        sigma_inside=sigma_inside,
    )
    subject, series = _prepared(values, dt, locals())
    return DriftTestResult(**_fields(drift_test(subject, null), series))


# Keeps pytest from collecting the function in a test module that imports it.
test_drift.__test__ = False  # type: ignore[attr-defined]


def regime(
    values: ArrayLike | Model | Fit,
    dt: Steps = None,
    *,
    threshold: Threshold = None,
    band: Band = None,
    log: bool = False,
    drop_spikes: bool = False,
    method: Method = "exact",
    level: float = 0.95,
    draws: int | None = None,
    seed: int = 0,
) -> ModelRegime | SeriesRegime:
    """The regime of a model; or that which a series or its fit shows, and what is `compatible`."""
    arguments = dict(locals())
    if isinstance(values, Model):
        return ModelRegime(**vars(classify(values)))
    if isinstance(values, Fit):
        subject, series = values._working[0].subject, values._working[1]
        own = vars(subject.settings)
        changed = ["dt"] * (dt is not None) + [
            name
            for name, default in (regime.__kwdefaults__ or {}).items()
            if arguments[name] not in (default, own[name])
        ]
        if changed:
            raise UsageError(Argument.SETTLED(names=" and ".join(changed)))
    else:
        subject, series = _prepared(values, dt, arguments)
    return SeriesRegime(**_fields(observed_regime(subject), series))


def forecast(
    model: Model | Fit,
    *,
    x0: float | None = None,
    horizon: When,
    quantiles: Sequence[float] = QUANTILES,
    target: float | None = None,
    log: bool | None = None,
    backtest: bool = False,
) -> ForecastResult:
    """The law of the series a horizon after x0, with the model's parameters taken as known.

    A fit goes on from its last value, and also takes a horizon such as "3m", "20rows" or a date.
    """
    stated, known = _defaults("forecast", model, log)
    read = {name: known.get(name) for name in SERIES_FIELDS}
    question = horizon_of(horizon, Timeline.of(read)), quantiles, target
    if isinstance(model, Fit):
        fitted, series = model._working
        forecaster = Forecaster(*question, fitted.subject.settings, {}, x0, backtest)
        outlook = forecaster.outlook(read, known, (fitted.subject, series))
    elif x0 is None:
        raise UsageError(Argument.NEEDS(function="forecast", name="x0"))
    else:
        threshold = stated.threshold if stated.band is None else None
        settings = Settings(threshold=threshold, band=stated.band, log=known["log"])
        outlook = Forecaster(*question, settings, stated.parameters, x0, backtest).outlook(
            read, None
        )
    added = {
        k: outlook.fields[k] for k in (*vars(Backtest()), "horizon_time") if k in outlook.fields
    }
    fields = vars(outlook.result) | added | {"warnings": tuple(added["warnings"])}
    return ForecastResult(**fields)._backed(outlook)
