"""The part of the transition law carried by paths that touch the threshold.

Steps are taken in their own units: distances from the threshold over σ√Δt, and outward drifts
μ = ±b√Δt/σ. Seen from the side it ends on, every step then has the same Green kernel,

    G(λ) = 2 exp(−u (ω + μ)_start − v (ω − μ)_end) / [(ω + μ)_end + ρ (ω + μ)_other],

with ω = √(μ² + 2λ) and ρ = σ_end/σ_other. Its inverse at time 1 is the density of v.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from dobm_cli.core.law import laplace
from dobm_cli.core.law.laplace import Complexes, Contour
from dobm_cli.core.model import SIDES, SIGN, Floats, Model
from dobm_cli.core.path import Lengths, Steps, pick

Indices = NDArray[np.intp]

_BLOCK = 1 << 17  # complex terms held at once
_SHORT_CONTOUR = laplace.parabola(laplace.PARABOLA_LEAST_APEX)
_TABLE_REACH, _TABLE_NODES, _TABLE_TIMES = 12.0, 36, 10
_TABLE_TOLERANCE = np.array([1e-9] + [1e-7] * 5)[:, None, None]  # the value, then derivatives
_TABLE_PAYS_FROM = 40


@dataclass(frozen=True)
class Scaled:
    """Steps that end on one side, and that all crossed the threshold or all did not."""

    u: Floats
    v: Floats
    root_dt: Lengths
    ratio_end: float
    """The outward drift over the volatility on the side where the steps end."""
    ratio_other: float
    rho: float
    crossed: bool

    @property
    def mu_end(self) -> Lengths:
        return self.ratio_end * self.root_dt

    @property
    def mu_other(self) -> Lengths:
        return self.ratio_other * self.root_dt

    @property
    def mu_start(self) -> Lengths:
        return self.mu_other if self.crossed else self.mu_end

    def __getitem__(self, where: Indices) -> "Scaled":
        return replace(self, u=self.u[where], v=self.v[where], root_dt=pick(self.root_dt, where))


def groups(steps: Steps, model: Model) -> Iterator[tuple[int, Indices, Scaled]]:
    """Split steps into the four kinds; yields the end side, their positions, and the group."""
    start, end = steps.start - model.threshold, steps.end - model.threshold
    ends_above = end >= 0
    crossings = (start >= 0) != ends_above
    sigma = model.volatility
    ratio = [model.outward[side] / sigma[side] for side in SIDES]
    for side, ends_here in zip(SIDES, (ends_above, ~ends_above), strict=True):
        other = 1 - side
        for crossed in (False, True):
            where = np.flatnonzero(ends_here & (crossings == crossed))
            if len(where):
                root_dt = pick(steps.dt, where) ** 0.5
                u = np.abs(start[where]) / (sigma[other if crossed else side] * root_dt)
                v = SIGN[side] * end[where] / (sigma[side] * root_dt)
                rho = sigma[side] / sigma[other]
                yield side, where, Scaled(u, v, root_dt, ratio[side], ratio[other], rho, crossed)


def _blocks(where: NDArray[np.bool_], nodes: int) -> list[Indices]:
    chosen, size = np.flatnonzero(where), max(1, _BLOCK // nodes)
    return [chosen[i : i + size] for i in range(0, len(chosen), size)]


def _contours(group: Scaled, pole: float = 0.0) -> Iterator[tuple[Indices, Scaled, Contour]]:
    """Blocks of steps, each with the cheapest contour that is accurate for it."""
    if not len(group.u):
        return
    distance = group.u + group.v
    fastest = np.maximum(np.abs(group.mu_end), np.abs(group.mu_other))
    steep = np.broadcast_to((fastest > laplace.PARABOLA_MOST_DRIFT) | (pole > 0), distance.shape)
    apex_squared = distance**2 - np.minimum(group.mu_start**2, group.mu_end**2)
    least = laplace.PARABOLA_LEAST_APEX**2
    # Short steps can share one contour, if there are enough of them to pay for another pass.
    short = (apex_squared <= least) & (
        len(distance) > _TABLE_PAYS_FROM or apex_squared.max() <= least
    )
    for where in _blocks(~steep & short, 16):
        yield where, group[where], _SHORT_CONTOUR
    for where in _blocks(~steep & ~short, 16):
        yield where, group[where], laplace.parabola(np.sqrt(np.maximum(apex_squared[where], least)))
    if steep.any():
        for where in _blocks(steep, laplace.line_length(distance[steep].max())):
            part = group[where]
            yield where, part, laplace.line([(part.u, part.mu_start), (part.v, part.mu_end)], pole)


class _Integrand:
    """G on a contour: the inverse is exp(log_scale) times the sum of the terms' real parts."""

    def __init__(self, group: Scaled, contour: Contour) -> None:
        nodes, weights = contour
        self.root_end, self.in_end, self.out_end = laplace.decay_rates(
            nodes, np.reshape(group.mu_end, (-1, 1))
        )
        self.root_other, self.in_other, _ = laplace.decay_rates(
            nodes, np.reshape(group.mu_other, (-1, 1))
        )
        self.in_start = self.in_other if group.crossed else self.in_end
        self.inverse = 1 / (self.in_end + group.rho * self.in_other)
        cost = group.u[:, None] * self.in_start + group.v[:, None] * self.out_end
        least = cost[:, :1].real
        self.log_scale = (nodes[:, :1].real - least)[:, 0]
        self.terms = np.exp(least - cost) * (2 * weights * self.inverse)

    def sums(self, *factors: Complexes) -> Floats:
        """One row for each factor: the sum with the terms multiplied by it."""
        stack = np.array(factors)
        if stack.shape[1] == 1:
            return np.asarray((stack[:, 0] @ self.terms.T).real)
        return np.asarray(np.einsum("fnk,nk->fn", stack, self.terms).real)


def _integrate(group: Scaled) -> Floats:
    out = np.empty((6, len(group.u)))
    for where, part, contour in _contours(group):
        g = _Integrand(part, contour)
        value = g.terms.real.sum(axis=1)
        # Under a steep drift a density can sink below the rounding of the terms. The first
        # term, scaled down to that rounding, then stands in for it.
        noise = 1e-14 * g.terms[:, 0].real
        if (lost := value < noise).any():
            g.terms[lost] = 0
            g.terms[lost, 0] = value[lost] = noise[lost]
        lean_end, lean_other = g.in_end / g.root_end, g.in_other / g.root_other
        rows = g.sums(
            -g.in_start,
            -g.out_end,
            -lean_end * g.inverse,
            -part.rho * lean_other * g.inverse,
            -part.rho * g.in_other * g.inverse,
            g.out_end / g.root_end,
            lean_other if part.crossed else lean_end,
        )
        rows[2] += part.v * rows[5]
        rows[3 if part.crossed else 2] -= part.u * rows[6]
        out[0, where], out[1:, where] = g.log_scale + np.log(value), rows[:5] / value
    return out


@cache
def _chebyshev(count: int) -> tuple[Floats, Floats]:
    """Nodes in (0, 1), and the matrix that turns values there into coefficients."""
    nodes = chebyshev.chebpts1(count)
    return (nodes + 1) / 2, np.asarray(np.linalg.inv(chebyshev.chebvander(nodes, count - 1)))


@lru_cache(maxsize=8)
def _table(
    ratio_end: float, ratio_other: float, rho: float, shortest: float, longest: float
) -> Floats | None:
    """Chebyshev coefficients in (√Δt, u) of `_integrate` at v = 0; None if they do not settle."""
    times = 1 if shortest == longest else _TABLE_TIMES
    (in_u, fit_u), (in_time, fit_time) = _chebyshev(_TABLE_NODES), _chebyshev(times)
    u = np.tile(in_u * _TABLE_REACH, times)
    root_dt: Lengths = shortest
    if times > 1:
        root_dt = np.repeat(shortest + in_time * (longest - shortest), _TABLE_NODES)
    rows = _integrate(Scaled(u, 0 * u, root_dt, ratio_end, ratio_other, rho, crossed=False))
    table: Floats = fit_time @ rows.reshape(6, times, _TABLE_NODES) @ fit_u.T
    _, in_times, in_us = np.nonzero(np.abs(table) > _TABLE_TOLERANCE)
    if in_us.max() + 3 > _TABLE_NODES or (times > 1 and in_times.max() + 2 > times):
        return None
    return table[:, :, : in_us.max() + 3].copy()


def _look_up(table: Floats, group: Scaled, shortest: float, longest: float) -> Floats:
    """A step that stays on its side depends on u + v alone, but for a factor exp(2μv)."""
    basis = chebyshev.chebvander((group.u + group.v) * (2 / _TABLE_REACH) - 1, table.shape[2] - 1)
    rows = (table.reshape(-1, table.shape[2]) @ basis.T).reshape(6, -1, len(group.u))
    out: Floats = rows[:, 0]
    if shortest < longest:
        in_time = 2 * (np.asarray(group.root_dt) - shortest) / (longest - shortest) - 1
        out = np.einsum("ctn,nt->cn", rows, chebyshev.chebvander(in_time, _TABLE_TIMES - 1))
    out[0] += 2 * group.mu_end * group.v
    out[3] += 2 * group.v
    return out


def log_density(group: Scaled) -> Floats:
    """Six rows: the log density of v, and its derivatives in u, v, μ_end, μ_other and log ρ."""
    if group.crossed or len(group.u) < _TABLE_PAYS_FROM:
        return _integrate(group)
    shortest = longest = float(np.min(group.root_dt))
    if isinstance(group.root_dt, np.ndarray):
        # Leave the rare long gaps out of the table, so that they do not stretch it.
        longest = float(np.quantile(group.root_dt, 0.99))
    table = _table(group.ratio_end, group.ratio_other, group.rho, shortest, longest)
    if table is None:
        return _integrate(group)
    covered = (group.u + group.v <= _TABLE_REACH) & (group.root_dt <= longest)
    if covered.all():
        return _look_up(table, group, shortest, longest)
    inside, outside = np.flatnonzero(covered), np.flatnonzero(~covered)
    out = np.empty((6, len(group.u)))
    out[:, outside] = _integrate(group[outside])
    if len(inside):
        out[:, inside] = _look_up(table, group[inside], shortest, longest)
    return out


def beyond(group: Scaled, *, power: int = 0, tilt: float = 0.0) -> Floats:
    """∫ (w − v)^power · e^{tilt·(w − v)} · density(w) dw over w ≥ v, for power 0 or 1.

    With the defaults this is the chance of touching the threshold and ending beyond v.
    """
    pole = 0.0
    if tilt:
        mu = float(group.mu_end)
        pole = max(0.0, tilt * (mu + tilt / 2)) if mu + tilt > 0 else 0.0
    out = np.empty(len(group.u))
    for where, part, contour in _contours(group, pole):
        g = _Integrand(part, contour)
        value = np.maximum(g.sums((g.out_end - tilt) ** -(power + 1))[0], 0)
        with np.errstate(divide="ignore", over="ignore"):
            out[where] = np.exp(g.log_scale + np.log(value))
    return out
