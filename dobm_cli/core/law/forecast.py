"""The law of the series at a horizon, from the transition and first-passage laws."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from dobm_cli.core.answers.subject import optional
from dobm_cli.core.law import touch, transition
from dobm_cli.core.law.passage import first_passage_probability
from dobm_cli.core.model import (
    SIGN,
    Model,
    check_number,
    to_file_units,
    to_model_units,
)
from dobm_cli.core.path import Steps
from dobm_cli.errors import UsageError

QUANTILES = (0.05, 0.5, 0.95)

_FURTHEST_TAIL = 1e-6
_LONGEST_TRAVEL = 4000.0  # in standard deviations; the inversion needs terms in proportion
_PARAMETERS_KNOWN = (
    "The parameters are taken as known: parameter uncertainty is not included, so the true "
    "spread is wider."
)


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


class _Law:
    """The law of ξ − threshold after `time`."""

    def __init__(self, model: Model, start: float, time: float) -> None:
        self.model, self.start = replace(model, threshold=0.0), start - model.threshold
        self.time, root = time, math.sqrt(time)
        side = int(self.start < 0)
        pushes = [-pull for pull in model.pull(time)]
        way_back = min(abs(self.start) / (model.volatility[side] * root), -pushes[side])
        if max(*pushes, way_back) > _LONGEST_TRAVEL or model.step_drift(time) > 1e12:
            raise UsageError(
                "Over this horizon the drift dwarfs the noise too far for an accurate forecast. "
                "Shorten --horizon."
            )

    def _steps(self, *ends: float) -> Steps:
        return Steps(np.full(len(ends), self.start), np.array(ends), self.time)

    def score(self, level: float) -> float:
        return float(transition.normal_scores(self._steps(level), self.model)[0])

    def quantile(self, p: float) -> float:
        from scipy.optimize import brentq

        goal = float(special.ndtri(p))
        reach = scale = min(self.model.volatility) * math.sqrt(self.time)
        while not self.score(self.start - reach) < goal < self.score(self.start + reach):
            reach *= 2
        bracket = self.start - reach, self.start + reach
        tolerance = 1e-11 * scale / (1 + self.model.step_drift(self.time))
        return float(brentq(lambda y: self.score(y) - goal, *bracket, xtol=tolerance, maxiter=500))

    def mean(self, log: bool) -> float:
        """E ξ, or E e^ξ: over each side, the paths that touched and those that stayed."""
        mean = 0.0
        for side, _, group in touch.groups(self._steps(0.0, -5e-324), self.model):
            unit = SIGN[side] * self.model.volatility[side] * math.sqrt(self.time)
            part = touch.beyond(group, tilt=unit) if log else touch.beyond(group, power=1)
            if not group.crossed:
                free, image = transition.staying_beyond(group, unit if log else 0.0)
                if not np.isfinite(free[0]):
                    return math.inf
                mu = group.mu_end
                part += free - image if log else (mu + group.u) * free - (mu - group.u) * image
            mean += float(part[0]) * (1 if log else unit)
        return mean


def forecast(model: Model, x0: float, question: Question, log: bool = False) -> Forecast:
    """Forecast from x0. With `log` the model is that of the logarithm; all else is not."""
    start = to_model_units("--x0", x0, log)
    law = _Law(model, start, question.horizon)
    origin = to_file_units(model.threshold, log)
    mean = optional(origin * law.mean(log) if log else origin + law.mean(log))
    levels = quantiles_at(model, start, question.horizon, question.quantiles)
    quantiles = {
        p: optional(to_file_units(level, log))
        for p, level in zip(question.quantiles, levels, strict=True)
    }
    p_target = None
    if question.target is not None:
        target = to_model_units("--target", question.target, log)
        p_target = first_passage_probability(model, start, target, question.horizon)
    warnings = [_PARAMETERS_KNOWN]
    if mean is None or None in quantiles.values():
        warnings.append("The mean or a quantile is too large for a double: shorten --horizon.")
    p_above = float(special.ndtr(-law.score(0.0)))
    return Forecast(
        question.horizon, x0, mean, quantiles, p_above, question.target, p_target, tuple(warnings)
    )


def quantiles_at(model: Model, start: float, time: float, levels: Sequence[float]) -> list[float]:
    """Quantiles after `time`, in the model's units."""
    law = _Law(model, start, time)
    return [model.threshold + law.quantile(p) for p in levels]


def fit_cautions(fit: Mapping[str, Any], overridden: Container[str]) -> list[str]:
    """What the fields of an estimate say against a forecast that leans on it."""

    def p_values(*names: str) -> list[float]:
        return [fit[name] for name in names if isinstance(fit.get(name), float)]

    out, drifts = [], [name for name in ("b_plus", "b_minus") if name not in overridden]
    if any(p > 0.05 for p in p_values(*(f"{name}_p_value" for name in drifts))):
        out.append(
            "The forecast uses a fitted drift that is not significant. To see it without, give "
            "--b-plus 0 or --b-minus 0."
        )
    if any(p < 0.05 for p in p_values("normality_p_value", "clustering_p_value")):
        out.append(
            "The steps have heavy tails or volatility clusters, so do not trust extreme "
            "quantiles or small chances."
        )
    return out
