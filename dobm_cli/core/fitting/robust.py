"""The paper's estimator corrected for steps that cross an edge, by the method of moments.

Let zᵢ be the zone of xᵢ, and w the share of a crossing step's time that is spent in the zone where
it ends (`crossing_shares`). With sums over the steps, each zone k has two estimating equations:

    drift       Σ 1{zᵢ = k} (Δxᵢ − Δtᵢ [(1 − w) b(zᵢ) + w b(zᵢ₊₁)]) = 0
    volatility  Σ Δcᵢ (Δxᵢ − Δtᵢ [(1 − u) b(k) + u b(zᵢ₊₁)]) − σₖ² Δtᵢ 1{zᵢ = k} = 0

The first is an instrumental-variables regression, and with w = 0 gives the paper's β = R/Q. Its
terms have mean 0 whatever the volatility does. The second is Itô's formula for the path c clipped
to the zone. A flow that grows like sᵃ has w = 1/(1 + a), and weighted by distance it grows like
s²ᵃ, which gives u = 2w/(2 − w). Under a changing volatility σ is the zone's root mean square.

Bid-ask bounce puts the same noise in zᵢ and in Δxᵢ. The instrument is then zᵢ₋₁, and w = ½.

The covariance is the sandwich of exactly identified GMM (Hansen, 1982).
"""

import math
from dataclasses import replace

import numpy as np

from dobm_cli.core.fitting.fit import ModelFit
from dobm_cli.core.law import laplace
from dobm_cli.core.law.laplace import Complexes
from dobm_cli.core.model import INSIDE, MINUS, PLUS, Floats, Model
from dobm_cli.core.path import Path, Steps

# w is taken at drifts clipped to this |b|√Δt/σ, a choice: beyond it b and w raise each other.
_STEEPEST = 1.5
_MOST_ITERATIONS = 200
_CHUNK = 1 << 15
_NODES, _WEIGHTS = laplace.euler_contour([(0.0, 0.0)])
_NEGLIGIBLE = 1e-6  # of the steps that leave a zone; the inversion is good to about 1e-10


def _flows_up(model: Model, rate: Complexes) -> tuple[Complexes, Complexes]:
    """λ² times the transform of F, from the lowest zone: to anywhere above it, and to the highest.

    F is as in `crossing_shares`. Each is ψ′φ′ over the Wronskian, for the fundamental
    solutions ψ and φ of `law.scale`.
    """
    below = laplace.decay_rates(rate, model.b_minus, model.sigma_minus)[0]
    above = laplace.decay_rates(rate, model.b_plus, model.sigma_plus)[1]
    up, down = laplace.decay_rates(rate, model.b_inside, model.sigma_inside)
    lost = -np.expm1(-(up + down) * model.width)
    scale = up + down + (above - down) * lost
    # −φ′/φ at the lower edge; and the factor by which φ over the scale density falls to the upper.
    slope = (above * (up + down) + up * (down - above) * lost) / scale
    fall = (up + down) * np.exp(-up * model.width) / scale
    return below * slope / (below + slope), below * above * fall / (below + slope)


def _share(flow: Complexes, whole: Complexes) -> float:
    ending, spent, leaving = (
        _WEIGHTS @ (transform / _NODES**power).real
        for transform, power in ((flow, 2), (flow, 3), (whole, 2))
    )
    return float(spent / ending) if ending > _NEGLIGIBLE * leaving else 0.0


def crossing_shares(model: Model, dt: float) -> Floats:
    """w[zone left, zone reached], which is symmetric as the model is reversible in time.

    Let F(s) be the long-run chance of being in one zone now and in another a time s later. Summed
    over a path, the steps from the first zone spend ∫₀^Δt F(s) ds in the second, and F(Δt) of them
    end there. w is the ratio of the two, over Δt. For fine steps F grows like √s, which makes it
    2/3 whatever the volatilities; it rises toward 1 as the drifts outweigh the noise.

    A drift away from the edges counts as none, since such a series has no long run.
    """
    drift = min(model.b_plus, 0), max(model.b_minus, 0), *model.drift[INSIDE:]
    model, shares = model.with_drift(drift), np.zeros((len(drift), len(drift)))
    leaving, across = _flows_up(model, _NODES / dt)
    shares[MINUS, PLUS] = _share(across, leaving)
    if model.band is not None:
        shares[MINUS, INSIDE] = _share(leaving - across, leaving)
        leaving, across = _flows_up(model.mirror(), _NODES / dt)
        shares[PLUS, INSIDE] = _share(leaving - across, leaving)
    return shares + shares.T


class _Equations:
    """The estimating equations of one path, in θ: each zone's b, and then each σ².

    A zone with too few steps keeps its closed-form values.
    """

    def __init__(self, path: Path, pilot: ModelFit, lagged: bool) -> None:
        self.closed, self.edges, self.lagged = pilot.sums, pilot.model.edges, lagged
        parts = zip(*path.steps.over_chunks(self._sums, _CHUNK), strict=True)
        self.time, self.displacement, self.clipped_time = (np.sum(part, axis=0) for part in parts)
        sums, variance = pilot.sums, np.square(pilot.model.volatility)
        self.start: Floats = np.r_[pilot.model.drift, variance]
        self.units: Floats = np.r_[np.sqrt(variance / path.mean_dt), variance]  # of θ
        self.free = np.tile(sums.usable, 2)
        self.dt = float(sums.crossing_time.sum() / sums.crossings) if sums.crossings else 1.0

    def _sums(self, chunk: Steps) -> tuple[Floats, Floats, Floats]:
        """Σ Δt by instrument, zᵢ and zᵢ₊₁; Σ Δx by instrument; and Σ Δc Δt by k and zᵢ₊₁."""
        from dobm_cli.core.fitting.step_loops import add_totals

        n = len(self.edges) + 1
        sums = np.zeros((n, n, n)), np.zeros(n), np.zeros((n, n))
        add_totals(*chunk.arrays, self.edges[0], self.edges[-1], int(self.lagged), *sums)
        return sums

    def model(self, theta: Floats) -> Model:
        drift, variance = theta.reshape(2, -1)
        return Model.of(drift, np.sqrt(variance), self.edges)

    def shares(self, theta: Floats) -> Floats:
        """w, by the zone left and the zone reached."""
        model = self.model(theta)
        most = _STEEPEST * np.array(model.volatility) / math.sqrt(self.dt)
        return crossing_shares(model.with_drift(np.clip(model.drift, -most, most)), self.dt)

    def drifts(self, drift: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """The two bracketed drifts: by zᵢ and zᵢ₊₁, and by k and zᵢ₊₁."""
        own, change = drift[:, None], drift - drift[:, None]
        w = 0.5 if self.lagged else shares
        return own + w * change, own + 2 * shares / (2 - shares) * change

    def totals(self, theta: Floats, shares: Floats) -> Floats:
        """The left-hand sides."""
        drift, variance = theta.reshape(2, -1)
        of_step, of_clipped = self.drifts(drift, shares)
        squares = self.closed.covariation - (self.clipped_time * of_clipped).sum(axis=1)
        moves = self.displacement - (self.time * of_step).sum(axis=(1, 2))
        return np.concatenate([moves, squares - variance * self.closed.occupation_time])

    def scores(self, theta: Floats, shares: Floats, chunk: Steps) -> Floats:
        """A column for each step: a row for the terms of each equation."""
        from dobm_cli.core.fitting.step_loops import fill_scores

        drift, variance = theta.reshape(2, -1)
        out, tables = np.empty((2, len(drift), len(chunk))), self.drifts(drift, shares)
        low, high = self.edges[0], self.edges[-1]
        fill_scores(*chunk.arrays, low, high, int(self.lagged), *tables, variance, out)
        return out.reshape(-1, len(chunk))

    def inverse_jacobian(self, theta: Floats, shares: Floats | None) -> Floats:
        """Of the free equations, by differences: with w held at `shares`, or following θ."""

        def at(point: Floats) -> Floats:
            return self.totals(point, self.shares(point) if shares is None else shares)[self.free]

        nudge, here = (1e-4 if shares is None else 1), at(theta)
        slopes = [
            (at(theta + row) - here) / nudge for row in np.diag(nudge * self.units)[self.free]
        ]
        sizes = np.tile(self.closed.occupation_time, 2)[self.free] * self.units[self.free]
        inverse = np.linalg.pinv(np.transpose(slopes) / sizes[:, None])
        return np.asarray(self.units[self.free, None] * inverse / sizes)

    def solve(self) -> Floats:
        """Fixed-point iteration: the equations are linear in θ for a given w, which θ updates."""
        theta, n = self.start.copy(), len(self.start) // 2
        for _ in range(_MOST_ITERATIONS):
            shares, before = self.shares(theta), theta.copy()
            step = self.inverse_jacobian(theta, shares) @ self.totals(theta, shares)[self.free]
            theta[self.free] -= step
            theta[n:] = np.where(theta[n:] > 0, theta[n:], self.start[n:])
            if (np.abs(theta - before) < 1e-7 * self.units).all():
                break
        return theta


def fit_robust(path: Path, pilot: ModelFit, lagged: bool = False) -> ModelFit:
    """Solve from the closed form `pilot`. `lagged`, for bounce, adds a lag to the sandwich."""
    if not pilot.sums.usable.any():
        return replace(pilot, method="robust")
    equations, n = _Equations(path, pilot, lagged), len(pilot.model.zones)
    theta = equations.solve()
    shares = equations.shares(theta)

    def products(chunk: Steps) -> Floats:
        scores = equations.scores(theta, shares, chunk)
        gram = np.array([scores @ scores.T] * 2)
        if lagged:
            next_to = scores[:n, 1:] @ scores[:n, :-1].T
            gram[1, :n, :n] += next_to + next_to.T
        return gram

    grams = np.sum(list(path.steps.over_chunks(products, _CHUNK)), axis=0)
    free, model = equations.free, equations.model(theta)
    to_log = np.r_[np.ones(n), 1 / (2 * theta[n:])][free, None]  # from σ² to log σ
    bread = to_log * equations.inverse_jacobian(theta, None)
    plain, with_lag = bread @ grams[:, free][:, :, free] @ bread.T
    covariance = np.full((2 * n, 2 * n), np.nan)
    # A lag can leave a variance negative, if the steps are few.
    covariance[np.ix_(free, free)] = with_lag if (with_lag.diagonal() > 0).all() else plain
    return ModelFit(pilot.sums, model, covariance, method="robust", lagged=lagged)
