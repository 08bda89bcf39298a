"""The scale function, the speed measure and the invariant law (the paper's Section 3.1)."""

import numpy as np
from numpy.typing import ArrayLike

from dobm_cli.core.law.regimes import classify, zone_masses
from dobm_cli.core.model import INSIDE, MINUS, PLUS, Floats, Model, zone_of
from dobm_cli.errors import UsageError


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
