"""The law of the series at a horizon, from the transition and first-passage laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dobm_cli.core.checks import optional
from dobm_cli.core.law import moments, transition
from dobm_cli.core.law.passage import first_passage_probability
from dobm_cli.core.model import Floats, Model, check_number, to_file_units, to_model_units
from dobm_cli.core.path import Steps
from dobm_cli.core.special import normal_cdf, normal_quantile
from dobm_cli.errors import UsageError
from dobm_cli.wording.laws import Forecasting

QUANTILES = (0.05, 0.5, 0.95)

_FURTHEST_TAIL = 1e-6
_LONGEST_TRAVEL = 4000.0  # in standard deviations; the inversion needs terms in proportion
# Where to look around a secant's guess, as shares of the way to each end of its bracket.
_PROBES = np.array([0.5, 2.0**-4, 2.0**-8, 2.0**-13, 2.0**-19])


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

    def scores(self, levels: Floats) -> Floats:
        steps = Steps(np.full(levels.size, self.start), levels.ravel(), self.time)
        return transition.normal_scores(steps, self.model).reshape(levels.shape)

    def quantiles(self, chances: Sequence[float]) -> Floats:
        """By brackets that close in on all at once, since a call costs more than its levels do."""
        goal, rows = normal_quantile(chances)[:, None], np.arange(len(chances))[:, None]
        scale = min(self.model.volatility) * math.sqrt(self.time)
        reach = scale * 2.0 ** np.arange(-1, 3)
        while True:
            levels = self.start + np.concatenate([-reach[::-1], reach])
            scores = self.scores(levels)
            if (scores[0] < goal).all() and (goal < scores[-1]).all():
                break
            reach *= 4
        levels, scores = (np.tile(row, (len(rows), 1)) for row in (levels, scores))
        tolerance = 1e-11 * scale / (1 + self.model.step_drift(self.time))
        while True:
            bracket = (scores >= goal).argmax(axis=1)[:, None] + [-1, 0]
            levels, scores = levels[rows, bracket], scores[rows, bracket]
            low, high, gap = levels[:, :1], levels[:, 1:], np.diff(scores)
            guess: Floats = low + (high - low) * (goal - scores[:, :1]) / gap
            if ((gap < 1e-9) | (high - low < tolerance + 1e-15 * np.abs(guess))).all():
                return guess[:, 0]
            inner = guess + np.hstack([(low - guess) * _PROBES, (high - guess) * _PROBES[::-1]])
            levels = np.hstack([low, inner, high])
            scores = np.hstack([scores[:, :1], self.scores(inner), scores[:, 1:]])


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
    beyond = normal_cdf(-law.scores(np.array(law.model.edges))).tolist()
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
    quantiles: list[float] = (model.edges[0] + _Law(model, start, time).quantiles(levels)).tolist()
    return quantiles
