"""What a model or a fit leads to: paths and forecasts."""

from collections.abc import Sequence
from typing import Literal, cast

import numpy as np

from dobm_cli.api.inputs import Span, When, horizon_of, in_years, number_of
from dobm_cli.api.public import warn
from dobm_cli.core.forecasting.fit import Stated
from dobm_cli.core.forecasting.forecast import QUANTILES
from dobm_cli.core.model import Floats, Model
from dobm_cli.core.simulation.sampler import Scheme, fresh_seed, gather
from dobm_cli.errors import UsageError
from dobm_cli.run import forecasting
from dobm_cli.run.analyses import Fit
from dobm_cli.run.forecasting import ForecastResult, Request
from dobm_cli.run.horizon import YEAR, Timeline
from dobm_cli.wording.forecasts import Scenario
from dobm_cli.wording.python import Argument


def _stated(function: str, model: object, x0: float | None, log: bool | None) -> Stated:
    """All of a model; of a fit, only the start."""
    if isinstance(model, Model):
        threshold = model.threshold if model.band is None else None
        return Stated(model.parameters, threshold, model.band, x0, bool(log))
    if not isinstance(model, Fit):
        raise UsageError(Argument.NOT_A_MODEL(function=function, kind=type(model).__name__))
    if log not in (None, model.log):
        raise UsageError(Argument.OTHER_SCALE(log=model.log))
    return Stated(x0=x0, log=model.log)


def _step(dt: Span, line: Timeline) -> float:
    """A step in the model's time. A timedelta is years, unless a fit has another unit."""
    length = number_of(dt)
    if in_years(dt) is None or line.dt is None:
        return length
    if (year := line.length(YEAR)) is not None:
        return length * year
    if line.unit == "step":
        raise UsageError(Scenario.NO_CALENDAR())
    warn(Scenario.IN_YEARS(years=length, dt=line.dt))
    return length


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
    """Draw paths of a model, or continue a fit with any removed season and trend added back.

    Returns
    -------
    numpy.ndarray
        The steps + 1 values of a path; with `paths`, one row for each.
    """
    stated, saved = _stated("simulate", model, x0, log), None
    if isinstance(model, Fit):
        saved, dt = forecasting.as_saved(model), model.dt if dt is None else dt
        stated = _stated("simulate", model.model, x0, model.log)
    if dt is None:
        raise UsageError(Argument.NEEDS(function="simulate", name="dt"))
    step = _step(dt, saved.timeline) if saved else number_of(dt)
    count = 1 if paths is None else paths
    seed = fresh_seed() if seed is None else seed
    drawn = forecasting.simulate(saved, stated, step, steps, count, seed, scheme)
    out = np.empty((count, steps + 1))
    for path, row in zip(drawn, out, strict=True):
        gather(path, row)
    return out[0] if paths is None else out


def forecast(
    source: Model | Fit | None = None,
    /,
    *,
    x0: float | None = None,
    horizon: When,
    quantiles: Sequence[float] = QUANTILES,
    target: float | None = None,
    log: bool | None = None,
    backtest: bool = False,
    model: Literal["auto", "fitted"] | Model | Fit = "auto",
    seed: int | None = None,
) -> ForecastResult:
    """Give the distribution of a series at a horizon.

    Returns
    -------
    ForecastResult
        The fields of `dobm forecast`, such as `mean`, `p_above` and `forecast_model`, with
        `quantiles` as a dictionary. It also has `summary()` and `plot()`.
    """
    if source is None and not isinstance(model, str):
        source, model = model, "auto"
    stated = _stated("forecast", source, x0, log)
    fit = source if isinstance(source, Fit) else None
    if fit is None and x0 is None:
        raise UsageError(Argument.NEEDS(function="forecast", name="x0"))
    if seed is None:
        seed = fit._working.fitted.prepared.settings.seed if fit else 0
    when = horizon_of(horizon, Timeline.of(vars(fit) if fit else {}))
    choice = cast(Literal["auto", "fitted"], model)  # which the request checks
    request = Request(
        when, np.atleast_1d(quantiles).tolist(), target, stated, choice, seed, backtest
    )
    return forecasting.forecast(fit, request)
