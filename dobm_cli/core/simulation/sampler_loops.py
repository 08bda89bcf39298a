"""The samplers' inner loops, compiled with Numba. Levels are measured from the threshold."""

import math
from collections.abc import Callable
from functools import cache

import numba
import numpy as np
from numba.extending import register_jitable

from dobm_cli.core.model import Floats, Pair

Loop = Callable[[np.random.Generator, float, Floats, Pair, Pair, Floats], None]


@register_jitable  # type: ignore[untyped-decorator]
def _inverse_gaussian(rng: np.random.Generator, mean: float, shape: float) -> float:
    """The mean can be huge, so the smaller root is taken in a form that does not cancel."""
    k = mean * rng.standard_normal() ** 2 / (2 * shape)
    factor = 1 + k + math.sqrt(k) * math.sqrt(k + 2)
    return mean / factor if rng.random() * (1 + factor) <= factor else mean * factor


@register_jitable  # type: ignore[untyped-decorator]
def _leave_threshold(rng: np.random.Generator, time: float, drift: Pair, sigma: Pair) -> float:
    """The position after `time` from the threshold, efficient while |b|√time/σ ≤ ½.

    Draws the driftless position, local time and occupation time, from a law widened enough to
    bound the Girsanov weight, and accepts by that weight.
    """
    root = math.sqrt(time)
    mu_plus, mu_minus = drift[0] * root / sigma[0], drift[1] * root / sigma[1]
    p = sigma[1] / (sigma[0] + sigma[1])
    q = 1 - p
    bound = max(mu_plus, -mu_minus, q * mu_minus - p * mu_plus, 1e-12)
    widening = min(bound / math.sqrt(3), 0.5)
    while True:
        chi_squared = rng.standard_normal() ** 2 + 2 * rng.standard_exponential()
        radius = math.sqrt(chi_squared / (1 - widening))
        local = radius * (1 - rng.random())
        up, down = (radius - local, 0.0) if rng.random() < p else (0.0, radius - local)
        reach_up, reach_down = p * local + up, q * local + down
        if rng.random() * radius < reach_down:
            share = 1 - 1 / (1 + _inverse_gaussian(rng, reach_up / reach_down, reach_up**2))
        else:
            share = 1 / (1 + _inverse_gaussian(rng, reach_down / reach_up, reach_down**2))
        log_weight = (
            mu_plus * (up - p * local)
            + mu_minus * (q * local - down)
            - (mu_plus**2 * share + mu_minus**2 * (1 - share)) / 2
        )
        log_envelope = widening * radius**2 / 2 + bound**2 / (2 * widening)
        if rng.standard_exponential() > log_envelope - log_weight:
            return root * (sigma[0] * up - sigma[1] * down)


def _exact(
    rng: np.random.Generator, x: float, dt: Floats, drift: Pair, sigma: Pair, out: Floats
) -> None:
    """Propose the rest of the step as if there were no threshold; restart there if it touched."""
    steepest = max(abs(drift[0]) / sigma[0], abs(drift[1]) / sigma[1], 1e-150)
    substep = (0.5 / steepest) ** 2
    for i in range(len(out)):
        left = dt[i]
        while left > 0:
            if x == 0:
                time = min(left, substep)
                x = _leave_threshold(rng, time, drift, sigma)
                left -= time
                continue
            b, s = (drift[0], sigma[0]) if x > 0 else (drift[1], sigma[1])
            y = x + b * left + s * (math.sqrt(left) * rng.standard_normal())
            variance = s * s * left
            # The bridge from x to y touches with chance exp(−2xy/variance).
            clearance = 2 * x * y
            if clearance > 40 * variance or clearance > rng.standard_exponential() * variance:
                x = y
                break
            left /= 1 + _inverse_gaussian(rng, abs(x / y), x * x / variance)
            x = 0.0
        out[i] = x


def _euler(
    rng: np.random.Generator, x: float, dt: Floats, drift: Pair, sigma: Pair, out: Floats
) -> None:
    for i in range(len(out)):
        b, s = (drift[0], sigma[0]) if x >= 0 else (drift[1], sigma[1])
        x += b * dt[i] + s * math.sqrt(dt[i]) * rng.standard_normal()
        out[i] = x


@cache
def compiled(scheme: str) -> Loop:
    """The loop of a scheme, from Numba's cache wherever one can be written."""
    function = _exact if scheme == "exact" else _euler
    real, pair = numba.float64, numba.types.UniTuple(numba.float64, 2)
    lengths = numba.types.Array(real, 1, "A", readonly=True)
    signature = numba.void(
        numba.typeof(np.random.default_rng(0)), real, lengths, pair, pair, real[::1]
    )
    loop: Loop
    try:
        loop = numba.njit(signature, cache=True, error_model="numpy")(function)
    except (RuntimeError, OSError):  # a read-only install with no home, or a full disk
        loop = numba.njit(signature, error_model="numpy")(function)
    return loop
