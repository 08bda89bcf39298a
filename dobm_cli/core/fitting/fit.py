"""Drift and volatility in each zone between known edges, by the closed form or exactly."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.fitting.bfgs import NoMaximum, bfgs_maximum
from dobm_cli.core.fitting.closed_form import PathSums, path_sums, residual_squares
from dobm_cli.core.fitting.diagnostics import Diagnostics
from dobm_cli.core.fitting.likelihood import Likelihood
from dobm_cli.core.model import INSIDE, SMALLEST, Edges, Floats, Model, place
from dobm_cli.core.outliers import find_spikes
from dobm_cli.core.path import Path, total
from dobm_cli.errors import DataError
from dobm_cli.wording import Flag
from dobm_cli.wording.fitting import Cause, Unfitted

Method = Literal["auto", "robust", "exact", "qmle"]

UNKNOWN = (math.nan, math.nan)
"""No value held fixed, in any zone."""

_MOST_ITERATIONS = 100  # BFGS usually takes under ten
_STEEPEST = 50.0  # the |b|√Δt/σ past which BFGS is not restarted; a choice


@dataclass(frozen=True)
class ModelFit:
    """Estimates by zone. NaN marks what the path cannot tell."""

    sums: PathSums
    model: Model
    """The estimates as a whole model: a zone that has none borrows another's."""
    covariance: Floats
    """Of each zone's b, and then of each log σ."""
    log_likelihood: float = math.nan
    information: Floats | None = None
    """Of an exact fit: minus the Hessian in each zone's b, and then in each log σ."""
    method: Method = "qmle"
    checks: Diagnostics | None = None
    likelihood: Likelihood | None = None
    """Of an exact fit. It holds the sums over the steps, which a test need not take again."""
    lagged: bool = False
    """Whether a robust fit allowed for bounce."""

    @property
    def drift(self) -> Floats:
        return np.where(self.sums.steps > 0, self.model.drift, np.nan)

    @property
    def volatility(self) -> Floats:
        return np.where(self.sums.volatility > SMALLEST, self.model.volatility, np.nan)

    @property
    def drift_se(self) -> Floats:
        return np.asarray(np.sqrt(np.abs(self.covariance.diagonal()[: len(self.model.zones)])))

    @property
    def volatility_se(self) -> Floats:
        of_log = np.sqrt(np.abs(self.covariance.diagonal()[len(self.model.zones) :]))
        return np.asarray(of_log * self.model.volatility)


def by_zone(values: Sequence[float], sums: PathSums) -> Floats:
    """One value for each zone; NaN for an inside that `values` leave out."""
    return np.array([*values, math.nan][: len(sums.steps)], dtype=np.float64)


def fit_closed_form(path: Path, edges: Edges) -> ModelFit:
    """The paper's estimator, with standard errors σ̂/√Q, and those of log σ̂ by the delta method.

    In the model, a zone without a value borrows that of the zone with the most steps.
    """
    sums = path_sums(path, edges)
    drift, volatility = sums.drift, sums.volatility
    if not (moves := volatility > SMALLEST).any():
        raise DataError(Unfitted.STILL())
    drift = np.where(np.isnan(drift), drift[sums.steps.argmax()], drift)
    volatility = np.where(moves, volatility, volatility[(sums.steps * moves).argmax()])
    squares = np.where(sums.usable, sums.covariation, np.nan)
    variances = sums.per_time(sums.per_time(squares)), sums.covariation_spread / (2 * squares) ** 2
    return ModelFit(sums, Model.of(drift, volatility, sums.edges), np.diag(np.r_[variances]))


def gaussian_log_likelihood(path: Path, fitted: ModelFit) -> float:
    """The Euler pseudo-likelihood: each step Gaussian, with the b and σ of its starting zone."""
    sums, (_, _, drift, sigma) = fitted.sums, fitted.model.arrays
    squares = sums.squares - drift * (2 * sums.displacement - drift * sums.occupation_time)
    terms = squares / sigma**2 + sums.steps * np.log(2 * math.pi * sigma**2)
    return -(float(terms.sum()) + total(np.log(path.dt), path.n_steps)) / 2


_MOST_STEPS = 100_000
# Rank correlations, chosen by eye: of neighbours, under which the values pass for independent; and
# of the level with the size of a step, over which the steps grow with the level.
_MEMORY, _GROWTH = 0.3, 0.4


class NoConvergence(DataError):
    """The exact likelihood has no maximum that can be found."""

    cause: Cause


def _rank_correlation(x: Floats, y: Floats) -> float:
    ranks = [np.searchsorted(np.sort(values), values) for values in (x, y)]
    return float(np.asarray(np.corrcoef(ranks))[0, 1]) if min(map(np.ptp, ranks)) > 0 else 0.0


def failure_with_cause(stopped: NoMaximum, path: Path, pilot: Model) -> NoConvergence:
    """The error to raise. A fault of the series, if one is seen, replaces the optimiser's cause."""
    start, end, _ = path.steps[:: 1 + path.n_steps // _MOST_STEPS].arrays
    cause, width = stopped.cause, pilot.width / (max(pilot.volatility) * math.sqrt(path.mean_dt))
    if cause is not Cause.STRAIGHT:
        wide = 0 < 3 * path.values.min() < path.values.max()
        grows = wide and _rank_correlation(start + end, np.abs(end - start)) > _GROWTH
        if _rank_correlation(start, end) < _MEMORY:
            cause = Cause.FORGETFUL
        elif len(find_spikes(np.log(path.values) if grows else path.values)):
            cause = Cause.SPIKE
        elif grows:
            cause = Cause.GROWING
        elif 0 < width < 1 and stopped.zone in (None, INSIDE):
            cause = Cause.NARROW_BAND
    where = "" if stopped.zone is None else place(stopped.zone, pilot.edges)
    edge = "threshold" if pilot.band is None else "band"
    why = cause(place=where, edge=edge, flag=Flag(edge), width=width)
    failure = NoConvergence(Unfitted.NO_CONVERGENCE(why=why))
    failure.cause = cause
    return failure


# At an inward |b|√Δt/σ of 3.5, a step keeps exp(−3.5²/2), 0.2%, of the memory of its start.
_MEMORYLESS = 3.5


class Objective:
    """Points are b and log σ in units of rough standard errors, from `fitted` or from `start`.

    `fixed` holds the drifts and the volatilities, NaN where free. `NoMaximum` is raised once a
    pull passes both `_MEMORYLESS` and twice its starting value, or a σ moves by a factor of e¹⁰.
    """

    def __init__(
        self, path: Path, fitted: ModelFit, fixed: tuple[Floats, Floats], start: Model | None
    ) -> None:
        sums, pilot = fitted.sums, fitted.model
        (held, known), self._edges, self._zones = fixed, pilot.edges, len(pilot.zones)
        self.free: NDArray[np.bool_] = np.tile(sums.usable, 2) & np.isnan([*held, *known])
        drift = np.where(np.isnan(held), pilot.drift, held)
        sigma, self._root_dt = np.array(pilot.volatility), path.mean_dt**0.5
        # The closed-form σ counts the drift as noise, and knows nothing of a drift held fixed.
        # Where either matters, the residuals are the better start.
        if (steep := sums.usable & (np.abs(drift) * self._root_dt > sigma / 2)).any():
            squares = residual_squares(path, self._edges, drift)
            residual = np.sqrt(squares / np.maximum(sums.steps, 1))
            for zone in np.flatnonzero(self.free[self._zones :] & (residual < 1e-9 * sigma)):
                raise NoMaximum(Cause.STRAIGHT, int(zone))
            sigma = np.where(steep, residual, sigma)
        self._start = np.r_[drift, np.log(np.where(np.isnan(known), sigma, known))]
        if start is not None:
            self._start[self.free] = np.r_[start.drift, np.log(start.volatility)][self.free]
        most_pull = np.maximum(2 * self._pulls(self._start), _MEMORYLESS)
        self._most_pull = np.where(self.free[: self._zones], most_pull, np.inf)
        sigma, ones = np.exp(self._start[self._zones :]), np.ones(self._zones)
        sizes = np.concatenate([sums.occupation_time, 2 * sums.steps])[self.free]
        self.unit = np.concatenate([sigma, ones])[self.free] / np.sqrt(sizes)
        stride = np.maximum(sigma / self._root_dt, np.abs(self._start[: self._zones]))
        self.longest = np.concatenate([stride, ones / 2])[self.free] / self.unit
        self.likelihood = fitted.likelihood or Likelihood(path, self._edges, self._edges)
        self._best = -math.inf

    def _pulls(self, theta: Floats) -> Floats:
        """How far a step drifts toward an edge in each zone, in standard deviations."""
        mu = theta[: self._zones] * self._root_dt * np.exp(-theta[self._zones :])
        return np.concatenate([mu[:INSIDE] * (-1, 1), np.abs(mu[INSIDE:])])

    def _theta(self, point: Floats) -> Floats:
        theta: Floats = self._start.copy()
        theta[self.free] += point * self.unit
        if (moved := np.abs(theta - self._start)[self._zones :]).max() > 10:
            raise NoMaximum(Cause.STICKY, int(moved.argmax()))
        return theta

    def model(self, point: Floats) -> Model:
        theta = self._theta(point)
        return Model.of(theta[: self._zones], np.exp(theta[self._zones :]), self._edges)

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        model = self.model(point)
        value, gradient = self.likelihood.evaluate(model)
        # For independent values only σ²/b is identified, and the likelihood rises without end.
        if value > self._best:
            self._best, excess = value, self._pulls(self._theta(point)) / self._most_pull
            if excess.max() > 1:
                raise NoMaximum(Cause.BRIEF_VISITS, int(excess.argmax()), model)
        return value, gradient[self.free] * self.unit


def _maximum(
    path: Path, pilot: ModelFit, fixed: tuple[Floats, Floats], start: Model | None
) -> tuple[Objective, Floats, float, Floats]:
    """The objective, and its maximiser with the value and the gradient there.

    BFGS stops when a drift grows too steep, as it may not be identified. One steep zone beside a
    gentle one is, by its share of the time; so unless the series is at fault, BFGS is restarted.
    """
    slack = 1e-10 * path.n_steps  # the rounding of a sum over all steps
    while True:
        try:
            objective = Objective(path, pilot, fixed, start)
            return objective, *bfgs_maximum(objective, objective.longest, slack, _MOST_ITERATIONS)
        except NoMaximum as stopped:
            failure, start = failure_with_cause(stopped, path, pilot.model), stopped.model
            steep = failure.cause is Cause.BRIEF_VISITS
            if not steep or start is None or start.step_drift(path.mean_dt) > _STEEPEST:
                raise failure from None


def maximise(
    path: Path, pilot: ModelFit, drift: Sequence[float], volatility: Sequence[float]
) -> tuple[Model, float]:
    """The best model and its exact log-likelihood, with every value that is not NaN held fixed."""
    fixed = by_zone(drift, pilot.sums), by_zone(volatility, pilot.sums)
    objective, point, value, _ = _maximum(path, pilot, fixed, None)
    return objective.model(point), value


def _information(objective: Objective, point: Floats, gradient: Floats) -> Floats:
    """The observed information, minus the Hessian, by forward differences of the gradient."""
    nudge = 1e-3  # standard errors
    slopes = gradient - np.array([objective(point + row)[1] for row in nudge * np.eye(len(point))])
    curvature: Floats = (slopes + slopes.T) / (2 * nudge)
    if not np.linalg.eigvalsh(curvature)[0] > 1e-6:
        raise NoMaximum(Cause.FLAT)
    return curvature


def fit_exact(
    path: Path, edges: Edges, start: Model | None = None, pilot: ModelFit | None = None
) -> ModelFit:
    """Maximum likelihood on the exact transition density, with White's (1982) sandwich errors.

    The covariance is H⁻¹ (Σ score · scoreᵀ) H⁻¹, where H is the observed information. BFGS begins
    at the closed form, which is `pilot` if at hand, or at the b and σ of `start`. A zone with too
    few steps keeps its closed-form values, since its likelihood may have no maximum.
    """
    pilot = pilot or fit_closed_form(path, edges)
    unknown, zones = by_zone(UNKNOWN, pilot.sums), len(pilot.model.zones)
    objective, point, value, gradient = _maximum(path, pilot, (unknown, unknown), start)
    model, free = objective.model(point), objective.free
    covariance, information = np.full((2 * zones,) * 2, np.nan), np.zeros((2 * zones,) * 2)
    if free.any():
        units = np.outer(objective.unit, objective.unit)
        meat = objective.likelihood.score_products(model)[np.ix_(free, free)] * units
        try:
            curvature = _information(objective, point, gradient)
        except NoMaximum as stopped:
            raise failure_with_cause(stopped, path, pilot.model) from None
        bread = np.linalg.inv(curvature)
        covariance[np.ix_(free, free)] = bread @ meat @ bread * units
        information[np.ix_(free, free)] = curvature / units
    return ModelFit(
        pilot.sums, model, covariance, value, information, "exact", likelihood=objective.likelihood
    )
