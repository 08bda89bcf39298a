"""Contours for inverting a Laplace transform G at time 1.

The transforms here decay like exp(−Σ distance · ω), with ω = √(μ² + 2λ). Each contour gives
nodes λ and weights w, one row per transform, with f(1) = e^{λ₀} Σ Re(w G(λ)).
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dobm_cli.core.model import Floats

Complexes = NDArray[np.complex128]
Contour = tuple[Complexes, Complexes]

PARABOLA_MOST_DRIFT = 4.0
"""Beyond this |μ| the integrand swells along the parabola and its terms cancel."""
PARABOLA_LEAST_APEX = 3.0

_STEP = 0.6
_HEIGHTS = 1j * _STEP * np.arange(16)
_TRAPEZOID = np.r_[0.5, np.ones(15)] * _STEP / math.pi

# Aliasing falls like exp(−2·shift) while rounding grows like exp(shift): both near 1e-10.
_SHIFT = 11.5
_EULER_ORDER = 30
_EULER_TAPER = 1 - np.cumsum([math.comb(_EULER_ORDER, k) for k in range(_EULER_ORDER)]) / (
    2.0**_EULER_ORDER
)
_MOST_TERMS = 20_000


def parabola(apex: float | Floats) -> Contour:
    """λ = z²/2 with z = apex + is: 16 nodes keep relative accuracy far into the tails."""
    z = np.reshape(apex, (-1, 1)) + _HEIGHTS
    nodes = z * z / 2
    return nodes, _TRAPEZOID * z * np.exp(nodes - nodes[:, :1])


def line_length(distance: float) -> int:
    """The number of nodes that `line` takes for a total distance."""
    return min(30 + int(4 * distance), _MOST_TERMS) + _EULER_ORDER


def line(legs: Sequence[tuple[ArrayLike, ArrayLike]], pole: ArrayLike = 0.0) -> Contour:
    """A vertical line right of the saddle point and of `pole`, with Euler summation.

    `legs` are the (distance, μ) pairs of the transform. Slower than the parabola, and its error
    of about 1e-10 is absolute where f has already decayed, but it holds at any drift.
    """
    distance = np.atleast_1d(sum(np.asarray(leg) for leg, _ in legs))
    low, high = np.zeros(distance.shape), distance**2 / 2 + 1
    for _ in range(60):
        middle = (low + high) / 2
        arrival = sum(leg / np.sqrt(np.square(drift) + 2 * middle) for leg, drift in legs)
        low, high = np.where(arrival > 1, middle, low), np.where(arrival > 1, high, middle)
    k = np.arange(line_length(float(distance.max())))
    weights = np.where(k % 2, -1.0, 1.0) + 0j
    weights[0] = 0.5
    weights[-_EULER_ORDER:] *= _EULER_TAPER
    return (np.maximum(low, pole) + _SHIFT)[:, None] + 1j * math.pi * k, weights[None, :]


def decay_rates(nodes: Complexes, outward: float | Floats) -> tuple[Complexes, ...]:
    """ω, ω + μ and ω − μ, for the outward drift μ.

    Travel toward the threshold costs ω + μ per unit of distance, and travel away ω − μ. Their
    product is 2λ, which gives the smaller one without cancellation.
    """
    root = np.sqrt(np.square(outward) + 2 * nodes)
    large = root + np.abs(outward)
    small = 2 * nodes / large
    pushes_out = np.greater_equal(outward, 0)
    return root, np.where(pushes_out, large, small), np.where(pushes_out, small, large)
