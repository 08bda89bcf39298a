"""Contours for inverting a Laplace transform G at time 1.

The transforms here decay like exp(−Σ distance · ω), with ω = √(μ² + 2λ). The usual contour is
the parabola λ = (apex + is)²/2, on which a dozen nodes keep relative accuracy far into the tails.
Under a steep drift it is a vertical line with Euler summation. That takes more nodes, and its
error of about 1e-10 is absolute where the inverse has already decayed, but it holds at any drift.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dobm_cli.core.model import Floats

Complexes = NDArray[np.complex128]
Ways = Sequence[tuple[ArrayLike, ...]]
"""The (distance, μ) pairs of a transform."""

PARABOLA_MOST_DRIFT = 4.0
"""Beyond this |μ| the integrand swells along the parabola and its terms cancel."""
PARABOLA_LEAST_APEX = 3.0
_STEP = 0.6

# Aliasing falls like exp(−2·shift) while rounding grows like exp(shift): both near 1e-10.
_SHIFT = 11.5
_EULER_ORDER = 30
_EULER_TAPER = 1 - np.cumsum([math.comb(_EULER_ORDER, k) for k in range(_EULER_ORDER)]) / (
    2.0**_EULER_ORDER
)
_MOST_TERMS = 20_000


def parabolas(
    apex: Floats, time: Floats, drift: float, stretch: float
) -> tuple[Complexes, Complexes]:
    """Nodes λ and weights w, for columns of apexes and times, with f(t) = Σ Re(w e^{λt} G(λ)).

    Each holds for t from its `time` down to time/stretch², up to a largest |μ| of `drift`.
    """
    count = math.ceil((11.7 + 1.6 * drift) * stretch)  # enough for 1e-9
    z = np.asarray(apex + 1j * _STEP * np.arange(count), dtype=np.complex128)
    pace = z / time
    weights = pace * (_STEP / math.pi)
    weights[:, 0] /= 2
    return z * pace / 2, weights


def line_length(distance: ArrayLike) -> Floats:
    """The number of nodes that a line takes for a total distance."""
    nodes = np.minimum(30 + 16 * np.ceil(np.divide(distance, 4)), _MOST_TERMS)
    return np.asarray(nodes + _EULER_ORDER)


def line_abscissa(ways: Ways, pole: float = 0.0) -> Floats:
    """Where a line crosses the real axis: right of the saddle point and of `pole`.

    The saddle is rounded, so that like transforms can share their line.
    """
    distance = np.asarray(sum(np.asarray(length) for length, _ in ways))
    low, width = np.zeros(distance.shape), distance**2 / 2 + 1
    for _ in range(min(int(np.log2(width.max())) + 5, 60)):
        width /= 2
        middle = low + width
        arrival = sum(length / np.sqrt(np.square(drift) + 2 * middle) for length, drift in ways)
        low = np.where(arrival > 1, middle, low)
    return np.asarray(np.maximum(np.round(low), pole) + _SHIFT)


def lines(abscissa: Floats, length: int) -> tuple[Complexes, Floats]:
    """Nodes λ and weights w on vertical lines, with f(1) = Σ w e^{Re λ} Re G(λ)."""
    k = np.arange(length)
    weights = np.where(k % 2, -1.0, 1.0)
    weights[0] = 0.5
    weights[-_EULER_ORDER:] *= _EULER_TAPER
    return abscissa + 1j * math.pi * k, weights


def line(ways: Ways, pole: float = 0.0) -> tuple[Complexes, Floats]:
    """The line for one transform."""
    length = line_length(sum(np.asarray(length) for length, _ in ways))
    return lines(line_abscissa(ways, pole), int(length))


def decay_rates(
    rate: Complexes, drift: float | Floats, volatility: float | Floats
) -> tuple[Complexes, Complexes]:
    """What travel up, and travel down, costs per unit of the series: (√(b² + 2λσ²) ∓ b)/σ².

    Their product is 2λ/σ², which gives the smaller one without cancellation.
    """
    ratio, rises = np.abs(drift) / volatility, drift >= 0
    large = np.sqrt(ratio * ratio + 2 * rate) + ratio
    along, against = 2 * rate / (large * volatility), large / volatility
    return np.where(rises, along, against), np.where(rises, against, along)
