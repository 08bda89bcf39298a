"""Drift and volatility in each zone between known edges, by the closed form or the exact law."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.fitting.climb import Lost, climb
from dobm_cli.core.fitting.closed_form import Tally, residual_squares, tally
from dobm_cli.core.fitting.failure import NoConvergence as NoConvergence
from dobm_cli.core.fitting.failure import explained
from dobm_cli.core.fitting.likelihood import Likelihood
from dobm_cli.core.model import INSIDE, SMALLEST, Edges, Floats, Model
from dobm_cli.core.path import Path, total
from dobm_cli.errors import DataError
from dobm_cli.wording.fitting import Cause, Unfitted

Method = Literal["exact", "qmle"]

UNKNOWN = (math.nan, math.nan)
"""No value held fixed, in any zone."""

_MOST_ITERATIONS = 100
_FORGETFUL = 3.5  # an inward |b|√Δt/σ under which a step keeps almost no trace of its start


@dataclass(frozen=True)
class Fit:
    """Estimates by zone. NaN marks what the path cannot tell."""

    tally: Tally
    model: Model
    """The estimates as a whole model: a zone that has none borrows another's."""
    drift_se: Floats
    volatility_se: Floats
    log_likelihood: float = math.nan
    information: Floats | None = None
    """Of an exact fit: minus the Hessian in each zone's b, and then in each log σ."""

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
        raise DataError(Unfitted.STILL())
    drift = np.where(np.isnan(drift), drift[sums.steps.argmax()], drift)
    volatility = np.where(moves, volatility, volatility[(sums.steps * moves).argmax()])
    return Model.of(drift, volatility, sums.edges)


def fit_closed_form(path: Path, edges: Edges) -> Fit:
    """The paper's estimator, with standard errors σ/√Q."""
    sums = tally(path, edges)
    drift_se, volatility_se = np.where(sums.usable, [sums.drift_se, sums.volatility_se], np.nan)
    return Fit(sums, _whole_model(sums), drift_se, volatility_se)


def gaussian_log_likelihood(path: Path, fitted: Fit) -> float:
    """The likelihood that the closed form stands on: each step Gaussian by its starting zone."""
    model, sigma = fitted.model, np.array(fitted.model.volatility)
    squares = residual_squares(path, model.edges, np.array(model.drift))
    terms = squares / sigma**2 + fitted.tally.steps * np.log(2 * math.pi * sigma**2)
    return -(float(terms.sum()) + total(np.log(path.dt), path.n_steps)) / 2


class _Problem:
    """The exact likelihood over the parameters left free, in units of rough standard errors."""

    def __init__(
        self, path: Path, pilot: Fit, held: Floats, known: Floats, start: Model | None = None
    ) -> None:
        sums, self._edges, self._zones = pilot.tally, pilot.model.edges, len(held)
        self.free: NDArray[np.bool_] = np.tile(sums.usable, 2) & np.isnan([*held, *known])
        drift = np.where(np.isnan(held), pilot.model.drift, held)
        sigma, self._root_dt = np.array(pilot.model.volatility), path.mean_dt**0.5
        # The closed-form σ counts the drift as noise, and knows nothing of a drift held fixed.
        # Where either matters, the residuals are the better start.
        if (steep := sums.usable & (np.abs(drift) * self._root_dt > sigma / 2)).any():
            squares = residual_squares(path, self._edges, drift)
            residual = np.sqrt(squares / np.maximum(sums.steps, 1))
            for zone in np.flatnonzero(self.free[self._zones :] & (residual < 1e-9 * sigma)):
                raise Lost(Cause.STRAIGHT, int(zone))
            sigma = np.where(steep, residual, sigma)
        self._start = np.r_[drift, np.log(np.where(np.isnan(known), sigma, known))]
        most_pull = np.maximum(2 * self._pulls(self._start), _FORGETFUL)
        self._most_pull = np.where(self.free[: self._zones], most_pull, np.inf)
        if start is not None:
            self._start[self.free] = np.r_[start.drift, np.log(start.volatility)][self.free]
        sigma, ones = np.exp(self._start[self._zones :]), np.ones(self._zones)
        sizes = np.concatenate([sums.occupation_time, 2 * sums.steps])[self.free]
        self.unit = np.concatenate([sigma, ones])[self.free] / np.sqrt(sizes)
        self._longest = np.concatenate([sigma / self._root_dt, ones / 2])[self.free] / self.unit
        self.likelihood = Likelihood(path, self._edges, self._edges)
        self._slack = 1e-10 * path.n_steps  # the rounding of a sum over all steps
        self._best = -math.inf

    def _pulls(self, theta: Floats) -> Floats:
        """How far a step drifts toward an edge in each zone, in standard deviations."""
        mu = theta[: self._zones] * self._root_dt * np.exp(-theta[self._zones :])
        return np.concatenate([mu[:INSIDE] * (-1, 1), np.abs(mu[INSIDE:])])

    def _theta(self, point: Floats) -> Floats:
        theta = self._start.copy()
        theta[self.free] += point * self.unit
        if (moved := np.abs(theta - self._start)[self._zones :]).max() > 10:
            raise Lost(Cause.STICKY, int(moved.argmax()))
        return theta

    def climb(self) -> tuple[Floats, float, Floats]:
        """The highest point, with the value and the gradient there."""
        return climb(self, self._longest, self._slack, _MOST_ITERATIONS)

    def model(self, point: Floats) -> Model:
        theta = self._theta(point)
        return Model.of(theta[: self._zones], np.exp(theta[self._zones :]), self._edges)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self.likelihood.evaluate(self.model(point))
        # Values that forget their start lead up an endless ridge, on which only σ²/b is determined.
        if value > self._best:
            self._best, excess = value, self._pulls(self._theta(point)) / self._most_pull
            if excess.max() > 1:
                raise Lost(Cause.BRIEF_VISITS, int(excess.argmax()))
        return value, gradient[self.free] * self.unit


@contextmanager
def _explaining(path: Path, pilot: Fit) -> Iterator[None]:
    try:
        yield
    except Lost as lost:
        raise explained(lost, path, pilot.model) from None


def maximise(
    path: Path, pilot: Fit, drift: Sequence[float], volatility: Sequence[float]
) -> tuple[Model, float]:
    """The best model and its exact log-likelihood, with every value that is not NaN held fixed."""
    held, known = by_zone(drift, pilot.tally), by_zone(volatility, pilot.tally)
    with _explaining(path, pilot):
        problem = _Problem(path, pilot, held, known)
        point, value, _ = problem.climb()
        return problem.model(point), value


def fit_exact(path: Path, edges: Edges, start: Model | None = None) -> Fit:
    """The maximum of the exact likelihood, with sandwich standard errors.

    A zone with too few steps keeps its closed-form values, since its likelihood may have no top.
    The search begins at the closed form, or at the b and σ of `start`.
    """
    pilot = fit_closed_form(path, edges)
    unknown, zones = by_zone(UNKNOWN, pilot.tally), len(pilot.model.zones)
    se, information = np.full(2 * zones, np.nan), np.zeros((2 * zones, 2 * zones))
    with _explaining(path, pilot):
        problem = _Problem(path, pilot, unknown, unknown, start)
        point, value, gradient = problem.climb()
        model, free, nudge = problem.model(point), problem.free, 1e-3
        if free.any():
            products = problem.likelihood.score_products(model)
            moved = [problem(point + nudge * axis)[1] for axis in np.eye(len(point))]
            slopes = gradient - np.array(moved)
            curvature = (slopes + slopes.T) / (2 * nudge)
            if not np.linalg.eigvalsh(curvature)[0] > 1e-6:
                raise Lost(Cause.FLAT)
            units, bread = np.outer(problem.unit, problem.unit), np.linalg.inv(curvature)
            filling = products[np.ix_(free, free)] * units
            se[free] = np.sqrt(np.abs(np.diag(bread @ filling @ bread))) * problem.unit
            information[np.ix_(free, free)] = curvature / units
    return Fit(pilot.tally, model, se[:zones], se[zones:] * model.volatility, value, information)


def fit(path: Path, edges: Edges, method: Method) -> Fit:
    """Fit by the named method."""
    return fit_exact(path, edges) if method == "exact" else fit_closed_form(path, edges)
