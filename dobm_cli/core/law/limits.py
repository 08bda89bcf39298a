"""The limit laws of the drift estimators, from the threshold (the paper's Section 4)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from dobm_cli.core.law.regimes import classify
from dobm_cli.core.law.scale import require_regime, require_threshold
from dobm_cli.core.model import MINUS, PLUS, SIDES, SUFFIX, Floats, Model
from dobm_cli.errors import UsageError


@dataclass(frozen=True)
class LimitLaw:
    """The law of T^rate (β − b); or of β itself where `rate` is None, on a side left for good."""

    name: str
    rate: float | None
    cdf: Callable[[ArrayLike], Floats]


def information(model: Model) -> tuple[float, float]:
    """The asymptotic Fisher information Q/(σ² T^{2·rate}) of `model`, as a pair for (b₊, b₋).

    In regime E (LAN, Proposition 11) it is the share of time on that side over σ²; the paper states
    it at the rates σ²/√T. In N1 (LAMN, Proposition 12) that of the side which pulls back is random:
    the number returned, times the absolute value of a unit normal. Other regimes are refused.
    """
    require_regime(model, "The LAN or LAMN property", "E", "N1")
    regime = classify(model)
    assert regime.share_plus is not None
    time = [regime.share_plus, 1 - regime.share_plus]
    if regime.regime == "N1":
        lead = regime.leading_side
        time[1 - lead] = model.volatility[lead] / abs(model.drift[1 - lead])
    plus, minus = (time[s] / model.volatility[s] ** 2 for s in SIDES)
    return plus, minus


def _normal(precision: float, x: Floats) -> Floats:
    return np.asarray(special.ndtr(x * math.sqrt(precision)))


def _mixed_normal(precision: float, x: Floats) -> Floats:
    """A normal whose precision is `precision`·|N|, as in (20); by quadrature over r = √|N|."""
    nodes, weights = special.roots_legendre(200)
    r = (nodes + 1) * 1.5
    mass = weights * r * np.exp(-(r**4) / 2)
    return np.asarray(_normal(precision, x[..., None] * r) @ (mass / mass.sum()))


def _left_above(model: Model, x: Floats) -> Floats:
    """The distribution function of β⁺ = −R on paths that escape downward.

    By (33), R = L/2Q has a density in proportion to r·P(r)^{−3/2}, with P quadratic, so its
    integral is algebraic. This form of it also holds when P has a double root.
    """
    r, variance = np.maximum(-x, 1e-100 * abs(model.b_minus)), model.sigma_plus**2
    push = model.outward[MINUS] / model.sigma_minus**2
    quadratic = 2 * r * push + (r + model.b_plus) ** 2 / (2 * variance)
    linear, constant = 2 * push + model.b_plus / variance, model.b_plus**2 / (2 * variance)
    root = np.sqrt(quadratic)
    bracket = linear * r + 2 * constant + 2 * math.sqrt(constant) * root
    weight = (push + max(model.b_plus, 0) / variance) / math.sqrt(2 * variance)
    return np.asarray(np.clip(1 - weight * 2 * r * r / (root * bracket), 0, 1))


def _plus_law(model: Model, left: bool) -> tuple[str, float | None, Callable[[Floats], Floats]]:
    regime = classify(model)
    if regime.regime == "N0":
        return "driftless", 0.5, partial(plus_estimator_cdf, model)
    if regime.recurrence != "transient":
        precision = information(model)[PLUS]
        if regime.rate_plus == 0.25:
            return "mixed normal", 0.25, partial(_mixed_normal, precision)
        return "normal", 0.5, partial(_normal, precision)
    if regime.escape_plus == 0 or left:
        return "R", None, partial(_left_above, model)
    return "normal", 0.5, partial(_normal, model.sigma_plus**-2)


def limit_law(model: Model, side: str, *, abandoned: bool = False) -> LimitLaw:
    """The limit law of the drift estimator β of `model` on one `side`, "plus" or "minus".

    Propositions 3 to 7 give it for E, N0, N1, T0 and T1. In T1 it is conditional on the path's
    escape on that side, or on the other if `abandoned`. The result has a `name`, a `rate` and the
    function `cdf` of T^rate (β − b); or of β itself if `rate` is None, on a side left for good.
    """
    require_threshold(model, "The limit law of an estimator")
    if side not in SUFFIX[:2]:
        raise UsageError("side must be 'plus' or 'minus', not {!r}.", side)
    if abandoned:
        require_regime(model, "A choice of the side abandoned", "T1")
    plus = side == SUFFIX[PLUS]
    name, rate, plus_cdf = _plus_law(model if plus else model.mirror(), abandoned)

    def cdf(x: ArrayLike) -> Floats:
        values = np.asarray(x, dtype=np.float64)
        return plus_cdf(values) if plus else 1 - plus_cdf(-values)

    return LimitLaw(name, rate, cdf)


# The laws of regime N0 at time 1, started at the threshold; other times follow by scaling.


def _shares() -> tuple[Floats, Floats]:
    """Gauss–Legendre quadrature over a share τ = sin²θ, which removes the ends' singularities."""
    x, weights = special.roots_legendre(400)
    angle = (x + 1) * math.pi / 4
    return np.sin(angle) ** 2, weights * np.sin(2 * angle) * math.pi / 4


def occupation_density(model: Model, share: ArrayLike) -> Floats:
    """The arcsine-type density of Q⁺/T, the share of time above the threshold (Proposition 4).

    `model` has no drift and starts at its threshold. Returns the density at each `share` in (0, 1).
    """
    require_regime(model, "The arcsine-type law", "N0")
    u, ratio = np.asarray(share, dtype=np.float64), model.sigma_plus / model.sigma_minus
    inside = (u > 0) & (u < 1)
    u = np.where(inside, u, 0.5)
    return inside * ratio / (math.pi * np.sqrt(u * (1 - u)) * (1 - (1 - ratio**2) * u))


def trivariate_density(
    model: Model, position: ArrayLike, local_time: ArrayLike, share: ArrayLike
) -> Floats:
    """The joint density of (ξ₁, L₁, Q₁⁺) at time 1: the paper's (35).

    `model` has no drift and starts at its threshold. Returns the density at each final `position`,
    `local_time` at the threshold and `share` of time above it, which are broadcast together.
    """
    require_regime(model, "The trivariate density", "N0")
    offset = np.asarray(position, dtype=np.float64) - model.threshold
    half, share = np.asarray(local_time) / 2, np.asarray(share, dtype=np.float64)
    inside = (half > 0) & (share > 0) & (share < 1)
    share = np.where(inside, share, 0.5)
    density: Floats = inside / np.where(offset >= 0, *model.volatility) ** 2
    for sigma, beyond, time in zip(
        model.volatility, (offset, -offset), (share, 1 - share), strict=True
    ):
        reach = (half + np.maximum(beyond, 0)) / sigma
        first_passage = reach * np.exp(-(reach**2) / (2 * time)) / np.sqrt(2 * math.pi * time**3)
        density = density * first_passage
    return density


def estimator_density(model: Model, beta_plus: ArrayLike, beta_minus: ArrayLike) -> Floats:
    """The joint density of the drift estimators √T (β⁺, β⁻), at any T: the paper's (19) and (36).

    `model` has no drift and starts at its threshold. Returns the density where √T β⁺ is `beta_plus`
    and √T β⁻ is `beta_minus`, which are broadcast together.
    """
    share, weights = _shares()
    above = np.asarray(beta_plus)[..., None] * share
    below = np.asarray(beta_minus)[..., None] * (1 - share)
    position = above + below
    local_time = np.abs(position) - above + below
    joint = trivariate_density(model, model.threshold + position, local_time, share)
    return np.asarray(joint @ (2 * share * (1 - share) * weights))


def plus_estimator_cdf(model: Model, value: Floats) -> Floats:
    """P(√T β⁺ ≤ value): the trivariate density, integrated in closed form but for the share.

    With ℓ = L/2, β⁺ = (ξ⁺ − ℓ)/τ, so ℓ must exceed −value·τ and an end above lie below
    ℓ + value·τ.
    """
    share, weights = _shares()
    up, down = model.sigma_plus**2 * share, model.sigma_minus**2 * (1 - share)
    shift = value[..., None] * share
    least = np.maximum(-shift, 0)

    def moment(slope: float, offset: Floats | float) -> Floats:
        """∫ ℓ exp(−ℓ²/2down − (slope·ℓ + offset)²/2up) dℓ over ℓ ≥ least."""
        precision = 1 / down + slope**2 / up
        centre = -slope * offset / up / precision
        edge = np.exp(-(least**2) / (2 * down) - (slope * least + offset) ** 2 / (2 * up))
        mills = special.erfcx((least - centre) * np.sqrt(precision / 2))
        tail = centre * mills * np.sqrt(math.pi / 2 / precision)
        return np.asarray(edge * (1 / precision + tail))

    whole = moment(1, 0.0)
    ends_below, ends_above = whole / share, (whole - moment(2, shift)) / (1 - share)
    return np.asarray((ends_below + ends_above) @ (weights / (math.pi * np.sqrt(up * down))))
