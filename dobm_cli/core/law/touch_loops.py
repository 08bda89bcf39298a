"""The Laplace inversion of routes: the paths of a step that touch an edge on their way.

A gate is one face of an edge: 0 and 1 are below and above the lower edge, 2 and 3 the upper. One
threshold is a band of no width, with gates 0 and 3 only. A route reaches its first gate after a
distance u, and ends a distance v beyond its last. Its density has the transform

    2/σ_end² · C(λ) · exp(−u·rate − v·rate − width·rate, if the gates are on different edges),

where each rate is that of `laplace.decay_rates` for its zone and direction.
"""

import cmath
import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.compiled import kernel, part
from dobm_cli.core.law.laplace import EULER_TAPER, PARABOLA_STEP, Complexes
from dobm_cli.core.law.routes import APEX, DT, FIRST, GATE_ZONE, LAST, NODES, TIME, U, V
from dobm_cli.core.model import INSIDE, MINUS, PLUS, Floats

Number = TypeVar("Number", complex, Complexes)

_EXP = np.array([1 / math.factorial(n) for n in range(12, -1, -1)])
_SINE = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1)])
_COSINE = np.array([(-1) ** n / math.factorial(2 * n) for n in range(7, -1, -1)])
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which then fills the lowest bits
_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10


@part
def _exp(real: float, imag: float) -> tuple[float, float]:
    """exp(real + i·imag) in plain arithmetic: unlike a call to libm, it runs on SIMD lanes."""
    real = -700.0 if real < -700.0 else real
    real = 50.0 if real > 50.0 else real
    shifted = real * (1 / math.log(2)) + _ROUNDER
    power = shifted - _ROUNDER
    rest = real - power * _LOG_2_HIGH - power * _LOG_2_LOW
    turns = imag * (1 / math.tau)
    quarter = (turns - np.rint(turns)) * (math.tau / 4)
    size = sine = cosine = 0.0
    for n in range(13):
        size = size * rest + _EXP[n]
    for n in range(8):
        sine = sine * (quarter * quarter) + _SINE[n]
        cosine = cosine * (quarter * quarter) + _COSINE[n]
    size *= np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    sine, cosine = 2 * (sine * quarter) * cosine, 1 - 2 * (sine * quarter) * (sine * quarter)
    return size * (1 - 2 * sine * sine), size * (2 * sine * cosine)


@part
def _reciprocal(z: complex) -> complex:
    norm = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * norm, -z.imag * norm)


@part
def coefficient(
    first: int,
    last: int,
    rates: tuple[Number, Number, Number, Number],
    echo: Number,
    lost: Number,
    slopes: tuple[Number, Number, Number, Number],
    echo_slope: Number,
) -> tuple[Number, Number, Number, Number]:
    """C as a numerator and a denominator, then their derivatives given those of the inputs.

    `rates` are those toward the band from below and from above, then up and down inside it.
    `echo` is exp(−width·(up + down)), the cost of a round trip, and `lost` is 1 − echo. Where the
    two gates are one, C leaves out the image term −1/(2ω), whose inverse is known.
    """
    flip = int(first > 1)
    near, far, away, back = rates[flip], rates[1 - flip], rates[2 + flip], rates[3 - flip]
    d_near, d_far = slopes[flip], slopes[1 - flip]
    d_away, d_back = slopes[2 + flip], slopes[3 - flip]
    # Written in sums of like sign, which do not cancel at long horizons.
    products, leak = away * back + near * far, far * away + near * back
    bottom = lost * products + far * back + near * away + echo * leak
    d_bottom = (
        echo_slope * (leak - products)
        + d_near * (lost * far + away + echo * back)
        + d_far * (lost * near + back + echo * away)
        + d_away * (lost * back + near + echo * far)
        + d_back * (lost * away + far + echo * near)
    )
    both, d_both = away + back, d_away + d_back
    here, d_here, there, d_there = away - near, d_away - d_near, back - far, d_back - d_far
    across, inner = (first > 1) != (last > 1), int(0 < first < 3) + int(0 < last < 3)
    if inner == 2:
        top = here * there / both
        d_top = (d_here * there + here * d_there - top * d_both) / both
        if not across:
            top, d_top = far + away - top * echo, d_far + d_away - d_top * echo - top * echo_slope
    elif not across:
        top, d_top = far + away, d_far + d_away
        if inner == 0:
            top, d_top = (
                far * lost + away + back * echo,
                d_top + d_there * echo + there * echo_slope,
            )
    elif inner == 0:
        top, d_top = both, d_both
    else:
        top, d_top = (here, d_here) if 0 < first < 3 else (there, d_there)
    return top, bottom, d_top, d_bottom


@kernel
def invert(
    routes: Floats,
    order: NDArray[np.intp],
    width: float,
    drift: Floats,
    sigma: Floats,
    rates: Complexes,
    factors: Complexes,
    batch: Floats,
    out: Floats,
) -> None:
    """For each route: the log of a scale, then on that scale its density and the derivatives.

    If `out` has two columns only, the second is the route's mass beyond its end. Routes next to
    one another in `order` are inverted together if they share their gates and their contour.
    `rates`, `factors` and `batch` are room to work in.
    """
    zones, count = len(drift), out.shape[1] - 2
    rows, done = 5 + count if count else 1, 0
    while done < len(order):
        head, size = order[done], 0
        first, last = int(routes[head, FIRST]), int(routes[head, LAST])
        time, apex, nodes = routes[head, TIME], routes[head, APEX], int(routes[head, NODES])
        while done + size < len(order) and size < batch.shape[1]:
            i, alike = order[done + size], True
            for column in range(FIRST, NODES + 1):
                alike &= routes[i, column] == routes[head, column]
            if not alike:
                break
            batch[0, size], batch[1, size] = routes[i, U], routes[i, V]
            batch[2, size] = routes[i, DT]
            size += 1
        for row in range(rows):
            for m in range(size):
                batch[5 + row, m] = 0.0
        # Directions are 0 for up and 1 for down.
        start, end, arrive, leave = GATE_ZONE[first], GATE_ZONE[last], first % 2, 1 - last % 2
        way, span = int(first > 1), width if (first > 1) != (last > 1) else 0.0
        node_0 = in_0 = out_0 = span_0 = 0.0
        for k in range(abs(nodes)):
            if nodes > 0:
                z = complex(apex, PARABOLA_STEP * k)
                node, weight = z * z * (0.5 / time), z * (PARABOLA_STEP / math.pi)
                phase = node.imag
            else:
                left = len(EULER_TAPER) + nodes + k
                node, phase = complex(apex / time, math.pi * k / time), 0.0
                weight = complex((1 - 2 * (k % 2)) * (EULER_TAPER[left] if left >= 0 else 1.0))
            weight *= (2.0 if k else 1.0) / (time * sigma[end] * sigma[end])
            # By zone and direction: the rate, and its derivatives in b and log σ.
            for zone in range(3):
                scale = 1 / sigma[zone % zones]
                ratio = drift[zone % zones] * scale
                root = cmath.sqrt(node * 2.0 + ratio * ratio)
                large = root + abs(ratio)
                for down in range(2):
                    along = (ratio >= 0) != (down == 1)
                    rate = (node * _reciprocal(large) * 2.0 if along else large) * scale
                    lean = rate * _reciprocal(root) * (2.0 * down - 1)
                    rates[zone, down, 0], rates[zone, down, 1] = rate, lean * scale
                    rates[zone, down, 2] = -rate - lean * ratio
            trip = (rates[INSIDE, 0, 0] + rates[INSIDE, 1, 0]) * width
            fade, turn = math.exp(-trip.real), math.sin(trip.imag / 2)
            echo = complex(fade * (1 - 2 * turn * turn), -fade * math.sin(trip.imag))
            lost = complex(2 * fade * turn * turn - math.expm1(-trip.real), -echo.imag)
            values = rates[MINUS, 0, 0], rates[PLUS, 1, 0], rates[INSIDE, 0, 0], rates[INSIDE, 1, 0]
            for p in range(max(count, 1)):
                zone, kind = p % zones, 1 + p // zones
                up, fall = rates[zone, 0, kind], rates[zone, 1, kind]
                slopes = (
                    up if zone == MINUS else 0j,
                    fall if zone == PLUS else 0j,
                    up if zone == INSIDE else 0j,
                    fall if zone == INSIDE else 0j,
                )
                echo_slope = echo * (slopes[2] + slopes[3]) * -width
                top, bottom, d_top, d_bottom = coefficient(
                    first, last, values, echo, lost, slopes, echo_slope
                )
                bottom = _reciprocal(bottom)
                own = d_bottom * bottom + slopes[2 + way] * span + 2.0 * (p == zones + end)
                factors[0] = weight * top * bottom
                factors[5 + p] = weight * d_top * bottom - factors[0] * own
            for kind in range(1, 3):
                factors[kind] = factors[0] * rates[start, arrive, kind]
                factors[2 + kind] = factors[0] * rates[end, leave, kind]
            rate_in, rate_out = rates[start, arrive, 0], rates[end, leave, 0]
            rate_span = rates[INSIDE, way, 0] * span
            if not count:
                factors[0] *= _reciprocal(rate_out)
            if k == 0:
                node_0, in_0, out_0, span_0 = node.real, rate_in.real, rate_out.real, rate_span.real
            for m in range(size):
                u, v, dt = batch[0, m], batch[1, m], batch[2, m]
                cost = u * (rate_in.real - in_0) + v * (rate_out.real - out_0)
                batch[3, m], batch[4, m] = _exp(
                    dt * (node.real - node_0) - cost - (rate_span.real - span_0),
                    dt * phase - u * rate_in.imag - v * rate_out.imag - rate_span.imag,
                )
            for row in range(rows):
                factor = factors[row]
                for m in range(size):
                    batch[5 + row, m] += factor.real * batch[3, m] - factor.imag * batch[4, m]
        for m in range(size):
            i, u, v = order[done + m], batch[0, m], batch[1, m]
            out[i, 0], out[i, 1] = batch[2, m] * node_0 - u * in_0 - v * out_0 - span_0, batch[5, m]
            for p in range(count):
                out[i, 2 + p] = batch[10 + p, m]
            for kind in range(2 if count else 0):
                out[i, 2 + start + kind * zones] -= u * batch[6 + kind, m]
                out[i, 2 + end + kind * zones] -= v * batch[8 + kind, m]
        done += size
