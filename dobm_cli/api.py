"""The commands as functions on arrays. Arguments are named and mean as the flags do."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from dobm_cli.core.answers import estimation
from dobm_cli.core.answers.drift_test import DriftTest, Null, Statistic, drift_test
from dobm_cli.core.answers.estimation import Estimate
from dobm_cli.core.answers.observed_regime import observed_regime
from dobm_cli.core.answers.subject import Settings, prepare
from dobm_cli.core.fitting.closed_form import LocalTime
from dobm_cli.core.fitting.fit import Method
from dobm_cli.core.fitting.intervals import Interval
from dobm_cli.core.law.forecast import QUANTILES, Forecast, Question
from dobm_cli.core.law.forecast import forecast as forecast_model
from dobm_cli.core.law.regimes import Regime, classify
from dobm_cli.core.model import Floats, Model, to_model_units
from dobm_cli.core.simulation.sampler import Scheme, Simulation, fresh_seed, gather

Threshold = float | Literal["auto"] | None


def _modelled(model: Model, log: bool) -> Model:
    return replace(model, threshold=to_model_units("the threshold", model.threshold, log))


def simulate(
    model: Model,
    *,
    dt: float,
    steps: int,
    x0: float | None = None,
    paths: int | None = None,
    seed: int | None = None,
    scheme: Scheme = "exact",
    log: bool = False,
) -> Floats:
    """The steps + 1 values of a path from x0 (the threshold); with `paths`, one row for each."""
    start = model.threshold if x0 is None else x0
    seed = fresh_seed() if seed is None else seed
    count = 1 if paths is None else paths
    simulation = Simulation(_modelled(model, log), start, dt, steps, count, seed, scheme, log)
    out = np.empty((count, steps + 1))
    for index, row in enumerate(out):
        gather(simulation.path(index), row)
    return out[0] if paths is None else out


def estimate(
    values: ArrayLike,
    dt: ArrayLike = 1.0,
    *,
    threshold: Threshold = None,
    log: bool = False,
    method: Method = "exact",
    level: float = 0.95,
    interval: Interval = "fixed",
    local_time: LocalTime = "overshoot",
    draws: int = 499,
    seed: int = 0,
) -> Estimate:
    """Fit values in time order; `dt` is one number, or the length of each step."""
    subject = prepare(values, dt, Settings(threshold, log, method, level, draws, seed))
    return estimation.estimate(subject, interval, local_time).estimate


def test_drift(
    values: ArrayLike,
    dt: ArrayLike = 1.0,
    *,
    b_plus: float = 0.0,
    b_minus: float = 0.0,
    sigma_plus: float | None = None,
    sigma_minus: float | None = None,
    statistic: Statistic = "wilks",
    threshold: Threshold = None,
    log: bool = False,
    method: Method = "exact",
    level: float = 0.95,
    draws: int = 499,
    seed: int = 0,
) -> DriftTest:
    """Test that the drifts are `b_plus` and `b_minus`; give a σ only if it is known."""
    null = Null(b_plus, b_minus, sigma_plus, sigma_minus, statistic)
    return drift_test(
        prepare(values, dt, Settings(threshold, log, method, level, draws, seed)), null
    )


# Keeps pytest from collecting the function in a test module that imports it.
test_drift.__test__ = False  # type: ignore[attr-defined]


def regime(
    values: ArrayLike | Model,
    dt: ArrayLike = 1.0,
    *,
    threshold: Threshold = None,
    log: bool = False,
    method: Method = "exact",
    level: float = 0.95,
    draws: int = 499,
    seed: int = 0,
) -> Regime:
    """The regime of a model; or that which a series shows, with the others `compatible` with it."""
    if isinstance(values, Model):
        return classify(values)
    return observed_regime(
        prepare(values, dt, Settings(threshold, log, method, level, draws, seed))
    )


def forecast(
    model: Model,
    *,
    x0: float,
    horizon: float,
    quantiles: Sequence[float] = QUANTILES,
    target: float | None = None,
    log: bool = False,
) -> Forecast:
    """The law of the series a horizon after x0, with the model's parameters taken as known."""
    return forecast_model(_modelled(model, log), x0, Question(horizon, quantiles, target), log)
