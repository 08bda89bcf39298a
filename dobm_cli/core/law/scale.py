"""Scale, speed and passage times: the paper's Sections 3.1, 5.2 and 5.3."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dobm_cli.core.law import laplace
from dobm_cli.core.law.laplace import Complexes
from dobm_cli.core.law.regimes import classify, zone_masses
from dobm_cli.core.model import (
    INSIDE,
    MINUS,
    PLUS,
    SIDES,
    Floats,
    Model,
    check_number,
    rising_zones,
    zone_of,
)
from dobm_cli.errors import UsageError

# The scale function, the speed measure and the invariant law (the paper's Section 3.1).


def require_threshold(model: Model, what: str) -> None:
    if model.band is not None:
        raise UsageError("{} is known for one threshold only, and this model has a band.", what)


def require_regime(model: Model, what: str, *names: str, band: bool = False) -> None:
    """Refuse a law that the model's regime does not have; and a band, unless `band` allows it."""
    if not band:
        require_threshold(model, what)
    if (name := classify(model).regime) not in names:
        raise UsageError("{} exists in regime {} only; this is {}.", what, " or ".join(names), name)


def lengths_by_zone(model: Model, start: ArrayLike, end: ArrayLike) -> list[Floats]:
    """How much of the way up from start to end lies in each zone; negative on the way down."""
    low, high = model.edges[0], model.edges[-1]
    bounds = {PLUS: (high, np.inf), MINUS: (-np.inf, low), INSIDE: (low, high)}
    return [np.clip(end, *bounds[z]) - np.clip(start, *bounds[z]) for z in model.zones]


def _exponents(model: Model, x: ArrayLike) -> list[Floats]:
    """Each zone's part of h(x) = ∫ 2b/σ² from the lowest edge to x."""
    way = lengths_by_zone(model, model.edges[0], x)
    return [2 * model.drift[z] * way[z] / model.volatility[z] ** 2 for z in model.zones]


def _log_speed(model: Model, x: ArrayLike) -> Floats:
    variance = np.square(model.volatility)[zone_of(x, model.edges)]
    return np.asarray(sum(_exponents(model, x)) + np.log(2 / variance))


def scale_function(model: Model, x: ArrayLike) -> Floats:
    """The scale function (18) of `model` at the levels `x`, which makes S(ξ) a local martingale.

    Returns S(x) = ∫ e^−h, where h = ∫ 2b/σ²; both integrals run from the lowest edge.
    """
    from scipy.special import exprel

    way, h = lengths_by_zone(model, model.edges[0], x), _exponents(model, x)
    parts = [way[z] * exprel(-h[z]) for z in model.zones]
    if model.band is not None:
        parts[PLUS] = parts[PLUS] * np.exp(np.where(way[PLUS] > 0, -h[INSIDE], 0))
    return np.asarray(sum(parts))


def speed_density(model: Model, x: ArrayLike) -> Floats:
    """The density (18) of the speed measure of `model` at the levels `x`.

    Returns m(x) = 2 e^h(x)/σ(x)², where h = ∫ 2b/σ² from the lowest edge.
    """
    return np.asarray(np.exp(_log_speed(model, x)))


def invariant_density(model: Model, x: ArrayLike) -> Floats:
    """The stationary density of an ergodic `model` (regime E) at the levels `x`.

    Returns m(x)/M(ℝ), where m is `speed_density`. With one threshold M(ℝ) = 1/|b₊| + 1/b₋; the
    paper misprints it, and its density integrates to ½.
    """
    require_regime(model, "An invariant law", "E", band=True)
    return np.asarray(np.exp(_log_speed(model, x) - np.logaddexp.reduce(zone_masses(model))))


# The fundamental solutions of σ²f″/2 + bf′ = λf (the paper's Section 5.2), and passage times.


def _log_psi(model: Model, rate: Complexes, start: ArrayLike, end: ArrayLike) -> Complexes:
    """log ψ_λ(end)/ψ_λ(start): for start ≤ end, minus the log transform of the passage time.

    ψ′/ψ is carried up across the zones, since ψ itself overflows.
    """
    slope = laplace.decay_rates(rate, model.b_minus, model.sigma_minus)[0]
    way, tops = lengths_by_zone(model, start, end), (*model.edges[1:], math.inf)
    total = slope * way[MINUS]
    for zone, floor, top in zip(rising_zones(model.edges)[1:], model.edges, tops, strict=True):
        up, down = laplace.decay_rates(rate, model.drift[zone], model.volatility[zone])
        for sign, level in ((1, end), (-1, start)):
            trip = (up + down) * (np.clip(level, floor, top) - floor)
            total = total + sign * np.log(down + up * np.exp(-trip) - slope * np.expm1(-trip))
        total = total + up * way[zone]
        if top < math.inf:
            trip = (up + down) * (top - floor)
            echo, lost = np.exp(-trip), -np.expm1(-trip)
            height = slope * lost + down + up * echo
            slope = (up * down * lost + slope * (up + down * echo)) / height
    return np.asarray(total)


def fundamental_solutions(model: Model, rate: float, x: ArrayLike) -> tuple[Floats, Floats]:
    """The solutions (31) and (32) of σ²f″/2 + bf′ = λf for `model`, where λ is `rate` > 0.

    Returns the increasing ψ_λ and the decreasing φ_λ at the levels `x`; both are 1 at the lowest
    edge. The paper's κ₋ and δ₋ have a sign misprinted, which would make φ′ jump at the threshold.
    """
    check_number("rate", rate, positive=True)
    node, edge = np.asarray(rate + 0j), model.edges[0]
    psi = _log_psi(model, node, edge, x)
    phi = _log_psi(model.mirror(), node, -edge, np.negative(x))
    return np.exp(psi.real), np.exp(phi.real)


def last_passage_transform(model: Model, rate: float) -> float:
    """The Laplace transform of the last time ℓ₀ at the threshold (the paper's Section 5.3).

    `model` is transient and starts at its threshold. Returns E exp(−λℓ₀), where λ is `rate` > 0.
    """
    require_regime(model, "A last passage", "T0", "T1")
    check_number("rate", rate, positive=True)
    escape = sum(2 * max(model.outward[s], 0) / model.volatility[s] ** 2 for s in SIDES)
    node = np.asarray(rate + 0j)
    inward = (laplace.decay_rates(node, -model.outward[s], model.volatility[s])[0] for s in SIDES)
    return escape / sum(float(cost.real) for cost in inward)


def first_passage_probability(model: Model, start: float, target: float, time: float) -> float:
    """The chance of touching `target` within `time`, by inverting ψ_λ(start)/(λ ψ_λ(target))."""
    if target < start:
        return first_passage_probability(model.mirror(), -start, -target, time)
    if target == start:
        return 1.0
    way = lengths_by_zone(model, start, target)
    units = [sigma * math.sqrt(time) for sigma in model.volatility]
    nodes, weights = laplace.euler_contour(
        [(way[z] / units[z], model.drift[z] * time / units[z]) for z in model.zones]
    )
    transform = np.exp(nodes.real - _log_psi(model, nodes / time, start, target)) / nodes
    return float(np.clip(weights @ transform.real, 0, 1))


def return_time(model: Model, start: float) -> float:
    """The expected time from `start` to the threshold or the band; infinite without a pull."""
    side = PLUS if start >= model.edges[-1] else MINUS
    distance = max(start - model.edges[-1], model.edges[0] - start, 0.0)
    if distance == 0:
        return 0.0
    return distance / -model.outward[side] if model.outward[side] < 0 else math.inf
