"""Drift and volatility on each side of a known threshold, by the closed form or the exact law."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.fitting.closed_form import Tally, residual_squares, tally
from dobm_cli.core.fitting.likelihood import Likelihood
from dobm_cli.core.model import SMALLEST, Edges, Floats, Model, place
from dobm_cli.core.path import Path, total
from dobm_cli.errors import DataError

Method = Literal["exact", "qmle"]
Objective = Callable[[Floats], tuple[float, Floats]]

UNKNOWN = (math.nan, math.nan)
"""No value held fixed, in any zone."""

_MOST_ITERATIONS = 100
_CONVERGED = 1e-8  # the squared distance left to the maximum, in standard errors
_FORGETFUL = 3.5  # an inward |b|√Δt/σ under which a step keeps almost no trace of its start


class NoConvergence(DataError):
    """The exact likelihood has no maximum that can be found."""

    def __init__(self, why: str, fix: str = "Try another --threshold") -> None:
        super().__init__(
            f"The exact fit did not converge: {why}. {fix}, or --method qmle for the closed form."
        )


@dataclass(frozen=True)
class Fit:
    """Estimates on each side. NaN marks what the path cannot tell."""

    tally: Tally
    model: Model
    """The estimates as a whole model: a side that has none borrows the other's."""
    drift_se: Floats
    volatility_se: Floats
    log_likelihood: float = math.nan
    information: Floats | None = None
    """Of an exact fit: minus the Hessian in b₊, b₋, log σ₊ and log σ₋."""

    @property
    def drift(self) -> Floats:
        return np.where(self.tally.steps > 0, self.model.drift, np.nan)

    @property
    def volatility(self) -> Floats:
        return np.where(self.tally.volatility > SMALLEST, self.model.volatility, np.nan)


def by_zone(values: Sequence[float], sums: Tally) -> Floats:
    """One value for each zone; NaN for an inside that `values` leave out."""
    return np.array([*values, math.nan][: len(sums.steps)], dtype=np.float64)


def _whole_model(sums: Tally) -> Model:
    """The closed form; a zone without a value borrows that of the zone with the most steps."""
    drift, volatility = sums.drift, sums.volatility
    if not (moves := volatility > SMALLEST).any():
        raise DataError("The series does not move enough to measure a volatility: rescale it.")
    drift = np.where(np.isnan(drift), drift[sums.steps.argmax()], drift)
    volatility = np.where(moves, volatility, volatility[(sums.steps * moves).argmax()])
    return Model.of(drift, volatility, sums.edges)


def fit_closed_form(path: Path, edges: Edges) -> Fit:
    """The paper's estimator, with standard errors σ/√Q."""
    sums = tally(path, edges)
    drift_se, volatility_se = np.where(sums.usable, [sums.drift_se, sums.volatility_se], np.nan)
    return Fit(sums, _whole_model(sums), drift_se, volatility_se)


def gaussian_log_likelihood(path: Path, fitted: Fit) -> float:
    """The likelihood that the closed form stands on: each step Gaussian by its starting side."""
    model, sigma = fitted.model, np.array(fitted.model.volatility)
    squares = residual_squares(path, model.edges, np.array(model.drift))
    by_side = squares / sigma**2 + fitted.tally.steps * np.log(2 * math.pi * sigma**2)
    return -(float(by_side.sum()) + total(np.log(path.dt), path.n_steps)) / 2


def _climb(objective: Objective, longest: Floats, slack: float) -> tuple[Floats, float, Floats]:
    """BFGS from the origin, in coordinates where the Hessian is near minus the identity.

    It takes a handful of steps there; importing scipy.optimize would take longer than all of them.
    """
    point, inverse = np.zeros(len(longest)), np.eye(len(longest))
    value, gradient = objective(point)
    for _ in range(_MOST_ITERATIONS):
        step = inverse @ gradient
        if gradient @ step < _CONVERGED:
            return point, value, gradient
        step /= max(1.0, float((np.abs(step) / longest).max()))
        for _ in range(30):
            new_value, new_gradient = objective(point + step)
            if new_value >= value + 1e-4 * (gradient @ step) - slack:
                break
            step /= 2
        else:
            raise NoConvergence("no step raises the likelihood")
        change = gradient - new_gradient
        if (curvature := step @ change) > 0:
            left = np.eye(len(step)) - np.outer(step, change) / curvature
            inverse = left @ inverse @ left.T + np.outer(step, step) / curvature
        else:
            inverse *= 4  # the slope is not yet flattening, so stride further
        point, value, gradient = point + step, new_value, new_gradient
    raise NoConvergence(f"the likelihood still rises after {_MOST_ITERATIONS} steps")


class _Problem:
    """The exact likelihood over the parameters left free, in units of rough standard errors."""

    def __init__(self, path: Path, pilot: Fit, drift: Floats, volatility: Floats) -> None:
        sums, threshold = pilot.tally, pilot.model.edges
        self.free: NDArray[np.bool_] = np.tile(sums.usable, 2) & np.isnan([*drift, *volatility])
        drift = np.where(np.isnan(drift), pilot.model.drift, drift)
        # The closed-form σ counts the drift as noise, and knows nothing of a drift held fixed.
        # Where either matters, the residuals are the better start.
        sigma = np.array(pilot.model.volatility)
        residual = np.sqrt(residual_squares(path, threshold, drift) / np.maximum(sums.steps, 1))
        for side in np.flatnonzero(self.free[2:] & (residual < 1e-9 * sigma)):
            raise NoConvergence(f"{place(side, threshold)} the series is a straight line")
        steep = np.abs(drift) * path.mean_dt**0.5 > sigma / 2
        sigma = np.where(sums.usable & steep, residual, sigma)
        sigma = np.where(np.isnan(volatility), sigma, volatility)
        self._start, self._threshold = np.r_[drift, np.log(sigma)], threshold
        self.unit = np.r_[sigma, 1, 1][self.free] / np.sqrt(
            np.r_[sums.occupation_time, 2 * sums.steps][self.free]
        )
        self._longest = np.r_[sigma / path.mean_dt**0.5, 0.5, 0.5][self.free] / self.unit
        self.likelihood = Likelihood(path, threshold[0], threshold[0])
        self._slack = 1e-10 * path.n_steps  # the rounding of a sum over all steps
        self._dt, self._best = path.mean_dt, -math.inf
        start_pull = np.array(self.model(np.zeros(len(self.unit))).pull(self._dt))
        self._most_pull = np.where(self.free[:2], np.maximum(2 * start_pull, _FORGETFUL), np.inf)

    def climb(self) -> tuple[Floats, float, Floats]:
        """The highest point, with the value and the gradient there."""
        return _climb(self, self._longest, self._slack)

    def model(self, point: Floats) -> Model:
        theta = self._start.copy()
        theta[self.free] += point * self.unit
        if np.abs(theta - self._start)[2:].max() > 10:
            raise NoConvergence("a volatility runs off, as when values stick at the threshold")
        return Model.of(theta[:2], np.exp(theta[2:]), self._threshold)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        model = self.model(point)
        value, gradient = self.likelihood.evaluate(model)
        # Independent values lead up an endless ridge, on which only σ²/b is determined.
        if value > self._best and (model.pull(self._dt) > self._most_pull).any():
            raise NoConvergence(
                "the series forgets its level within one step",
                "Use levels and not returns, or rows closer together",
            )
        self._best = max(self._best, value)
        return value, gradient[self.free] * self.unit


def maximise(
    path: Path, pilot: Fit, drift: Sequence[float], volatility: Sequence[float]
) -> tuple[Model, float]:
    """The best model and its exact log-likelihood, with every value that is not NaN held fixed."""
    problem = _Problem(path, pilot, by_zone(drift, pilot.tally), by_zone(volatility, pilot.tally))
    point, value, _ = problem.climb()
    return problem.model(point), value


def fit_exact(path: Path, edges: Edges) -> Fit:
    """The maximum of the exact likelihood, with sandwich standard errors.

    A side with too few steps keeps its closed-form values, since its likelihood may have no top.
    """
    pilot = fit_closed_form(path, edges)
    if pilot.model.band is not None:
        raise NoConvergence("it does not yet take a band")
    problem = _Problem(path, pilot, np.array(UNKNOWN), np.array(UNKNOWN))
    point, value, gradient = problem.climb()
    model, free, nudge = problem.model(point), problem.free, 1e-3
    se, information = np.full(4, np.nan), np.zeros((4, 4))
    if free.any():
        slopes = np.array([gradient - problem(point + nudge * e)[1] for e in np.eye(len(point))])
        curvature = (slopes + slopes.T) / (2 * nudge)
        if not np.linalg.eigvalsh(curvature)[0] > 1e-6:
            raise NoConvergence("the likelihood is flat where the search stopped")
        units, bread = np.outer(problem.unit, problem.unit), np.linalg.inv(curvature)
        filling = problem.likelihood.score_products(model)[np.ix_(free, free)] * units
        se[free] = np.sqrt(np.abs(np.diag(bread @ filling @ bread))) * problem.unit
        information[np.ix_(free, free)] = curvature / units
    return Fit(pilot.tally, model, se[:2], se[2:] * model.volatility, value, information)


def fit(path: Path, edges: Edges, method: Method) -> Fit:
    """Fit by the named method."""
    return fit_exact(path, edges) if method == "exact" else fit_closed_form(path, edges)
