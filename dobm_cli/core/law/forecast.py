"""The law of the series at a horizon, from the transition and first-passage laws."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dobm_cli.core.checks import optional
from dobm_cli.core.law import moments, transition
from dobm_cli.core.law.passage import first_passage_probability
from dobm_cli.core.model import Model, check_number, to_file_units, to_model_units
from dobm_cli.core.path import Steps
from dobm_cli.core.special import normal_cdf, normal_quantile
from dobm_cli.errors import UsageError
from dobm_cli.wording.laws import Forecasting

QUANTILES = (0.05, 0.5, 0.95)

_FURTHEST_TAIL = 1e-6
_LONGEST_TRAVEL = 4000.0  # in standard deviations; the inversion needs terms in proportion


@dataclass(frozen=True)
class Question:
    """What to forecast. The target is in the file's units."""

    horizon: float
    quantiles: Sequence[float] = QUANTILES
    target: float | None = None

    def __post_init__(self) -> None:
        check_number("--horizon", self.horizon, positive=True)
        if self.target is not None:
            check_number("--target", self.target)
        for p in self.quantiles:
            if not _FURTHEST_TAIL <= p <= 1 - _FURTHEST_TAIL:
                raise UsageError(f"--quantile must be from 0.000001 to 0.999999, not {p:g}.")


@dataclass(frozen=True)
class Forecast:
    """The fields of `dobm forecast`, in the file's units. None is too large for a double."""

    horizon: float
    x0: float
    mean: float | None
    quantiles: dict[float, float | None]
    p_above: float
    target: float | None
    p_target: float | None
    warnings: tuple[str, ...]
    p_inside: float | None = None
    """With a band, the chance of ending inside it; `p_above` is then that of ending above it."""


class _Law:
    """The law of ξ less the lowest edge after `time`."""

    def __init__(self, model: Model, start: float, time: float) -> None:
        self.model = model.at(tuple(edge - model.edges[0] for edge in model.edges))
        self.start, self.time = start - model.edges[0], time
        root, width = math.sqrt(time), self.model.edges[-1]
        side = int(self.start < 0)
        pushes = [-pull for pull in model.pull(time)]
        away = max(-self.start, self.start - width)
        way_back = min(away / (model.volatility[side] * root), -pushes[side])
        across = min(width / root, abs(model.b_inside) * root) / model.sigma_inside
        if max(*pushes, way_back, across) > _LONGEST_TRAVEL or model.step_drift(time) > 1e12:
            raise UsageError(Forecasting.TOO_FAR())

    def score(self, level: float) -> float:
        step = Steps(np.array([self.start]), np.array([level]), self.time)
        return float(transition.normal_scores(step, self.model)[0])

    def quantile(self, p: float) -> float:
        from scipy.optimize import brentq

        goal = float(normal_quantile(p))
        reach = scale = min(self.model.volatility) * math.sqrt(self.time)
        while not self.score(self.start - reach) < goal < self.score(self.start + reach):
            reach *= 2
        bracket = self.start - reach, self.start + reach
        tolerance = 1e-11 * scale / (1 + self.model.step_drift(self.time))
        return float(brentq(lambda y: self.score(y) - goal, *bracket, xtol=tolerance, maxiter=500))


def forecast(model: Model, x0: float, question: Question, log: bool = False) -> Forecast:
    """Forecast from x0. With `log` the model is that of the logarithm; all else is not."""
    start = to_model_units("--x0", x0, log)
    law = _Law(model, start, question.horizon)
    origin = to_file_units(model.edges[0], log)
    moment = moments.mean(law.model, law.start, law.time, log)
    mean = optional(origin * moment if log else origin + moment)
    levels = quantiles_at(model, start, question.horizon, question.quantiles)
    quantiles = {
        p: optional(to_file_units(level, log))
        for p, level in zip(question.quantiles, levels, strict=True)
    }
    p_target = None
    if question.target is not None:
        target = to_model_units("--target", question.target, log)
        p_target = first_passage_probability(model, start, target, question.horizon)
    warnings = [Forecasting.PARAMETERS_KNOWN()]
    if mean is None or None in quantiles.values():
        warnings.append(Forecasting.TOO_LARGE())
    beyond = normal_cdf([-law.score(edge) for edge in law.model.edges]).tolist()
    return Forecast(
        question.horizon,
        x0,
        mean,
        quantiles,
        beyond[-1],
        question.target,
        p_target,
        tuple(warnings),
        None if model.band is None else max(beyond[0] - beyond[1], 0.0),
    )


def quantiles_at(model: Model, start: float, time: float, levels: Sequence[float]) -> list[float]:
    """Quantiles after `time`, in the model's units."""
    law = _Law(model, start, time)
    return [model.edges[0] + law.quantile(p) for p in levels]


def fit_cautions(fit: Mapping[str, Any], overridden: Container[str]) -> list[str]:
    """What the fields of an estimate say against a forecast that leans on it."""

    def p_values(*names: str) -> list[float]:
        return [fit[name] for name in names if isinstance(fit.get(name), float)]

    out, drifts = [], [name for name in ("b_plus", "b_minus") if name not in overridden]
    if any(p > 0.05 for p in p_values(*(f"{name}_p_value" for name in drifts))):
        out.append(Forecasting.WEAK_DRIFT())
    if any(p < 0.05 for p in p_values("normality_p_value", "clustering_p_value")):
        out.append(Forecasting.HEAVY_TAILS())
    return out
