"""Drift and volatility in each zone between known edges, by the closed form or the exact law."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dobm_cli.core.fitting.climb import Lost, climb
from dobm_cli.core.fitting.closed_form import Tally, residual_squares, tally
from dobm_cli.core.fitting.failure import NoConvergence as NoConvergence
from dobm_cli.core.fitting.failure import explained
from dobm_cli.core.fitting.problem import Problem
from dobm_cli.core.model import INSIDE, SMALLEST, Edges, Floats, Model, place
from dobm_cli.core.path import Path, total
from dobm_cli.errors import DataError
from dobm_cli.wording.fitting import Cause, Unfitted

Method = Literal["exact", "qmle"]

UNKNOWN = (math.nan, math.nan)
"""No value held fixed, in any zone."""

_MOST_ITERATIONS = 100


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
    walls: tuple[int, ...] = ()
    """The zones that throw the series back within a step. Only σ²/b is known there."""

    @property
    def warnings(self) -> list[str]:
        return [Unfitted.WALL(place=place(zone, self.model.edges)) for zone in self.walls]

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


def _summit(
    path: Path, pilot: Fit, fixed: tuple[Floats, Floats], start: Model | None, walled: bool
) -> tuple[Problem, Floats, float, Floats]:
    """A problem, and its highest point with the value and the gradient there.

    If `walled`, an outer zone whose pull grows without end becomes a wall, unless a fault of the
    whole series is behind that or no other zone would be left.
    """
    walls: tuple[int, ...] = ()
    slack = 1e-10 * path.n_steps  # the rounding of a sum over all steps
    while True:
        try:
            problem = Problem(path, pilot.tally, pilot.model, fixed, start, walls)
            return problem, *climb(problem, problem.longest, slack, _MOST_ITERATIONS)
        except Lost as lost:
            failure, spare = explained(lost, path, pilot.model), pilot.tally.usable.sum() - 1
            wall = walled and failure.cause is Cause.BRIEF_VISITS and len(walls) < spare
            if not wall or lost.zone is None or lost.zone == INSIDE:
                raise failure from None
            walls += (lost.zone,)


def maximise(
    path: Path, pilot: Fit, drift: Sequence[float], volatility: Sequence[float]
) -> tuple[Model, float]:
    """The best model and its exact log-likelihood, with every value that is not NaN held fixed."""
    fixed = by_zone(drift, pilot.tally), by_zone(volatility, pilot.tally)
    problem, point, value, _ = _summit(path, pilot, fixed, None, walled=True)
    return problem.model(point), value


def _curvature(problem: Problem, point: Floats, gradient: Floats) -> Floats:
    """Minus the Hessian at a top, by differences of the gradient."""
    nudge = 1e-3
    slopes = gradient - np.array([problem(point + nudge * axis)[1] for axis in np.eye(len(point))])
    curvature: Floats = (slopes + slopes.T) / (2 * nudge)
    if not np.linalg.eigvalsh(curvature)[0] > 1e-6:
        raise Lost(Cause.FLAT)
    return curvature


def fit_exact(path: Path, edges: Edges, start: Model | None = None, walled: bool = False) -> Fit:
    """The maximum of the exact likelihood, with sandwich standard errors.

    A zone with too few steps keeps its closed-form values, since its likelihood may have no top.
    The search begins at the closed form, or at the b and σ of `start`. If `walled`, the fit may
    have `walls` where it would otherwise fail.
    """
    pilot = fit_closed_form(path, edges)
    unknown, zones = by_zone(UNKNOWN, pilot.tally), len(pilot.model.zones)
    problem, point, value, gradient = _summit(path, pilot, (unknown, unknown), start, walled)
    model, free, walls = problem.model(point), problem.free, problem.walls
    se, information = np.full(2 * zones, np.nan), np.zeros((2 * zones, 2 * zones))
    if free.any():
        chain = problem.chained(point)
        filling = chain @ problem.likelihood.score_products(model) @ chain.T
        try:
            curvature = _curvature(problem, point, gradient)
        except Lost as lost:
            raise explained(lost, path, pilot.model) from None
        bread = np.linalg.inv(curvature)
        se[free] = np.sqrt(np.abs(np.diag(bread @ filling @ bread))) * problem.unit
        se[[zones + zone for zone in walls]] = np.nan
        information[np.ix_(free, free)] = curvature / np.outer(problem.unit, problem.unit)
    drift_se, volatility_se = se[:zones], se[zones:] * model.volatility
    return Fit(pilot.tally, model, drift_se, volatility_se, value, information, walls)


def fit(path: Path, edges: Edges, method: Method) -> Fit:
    """Fit by the named method; an exact fit may have `walls`."""
    return (
        fit_exact(path, edges, walled=True) if method == "exact" else fit_closed_form(path, edges)
    )
