"""The sums along contours, for many routes side by side.

Nearly all the work is complex exponentials. They are written out in plain arithmetic, which,
unlike a call to libm, runs on SIMD lanes, and so several times as fast.
"""

import math

import numpy as np

from dobm_cli.core.compiled import kernel
from dobm_cli.core.law.laplace import Complexes
from dobm_cli.core.law.routes import Indices
from dobm_cli.core.model import Floats

_EXP = np.array([1 / math.factorial(n) for n in range(12, -1, -1)])
_SINE = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1)])
_COSINE = np.array([(-1) ** n / math.factorial(2 * n) for n in range(7, -1, -1)])
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which then fills the lowest bits
_LOG_2_HIGH, _LOG_2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_PER_LOG_2, _PER_TURN, _QUARTER_TURN = 1 / math.log(2), 1 / math.tau, math.tau / 4


@kernel
def invert(
    routes: Floats,
    order: Indices,
    groups: Indices,
    costs: Complexes,
    factors: Complexes,
    room: Floats,
    out: Floats,
) -> None:
    """Σ Re(factor · exp(−costs · (Δt, u, v, 1))) over the nodes, on the scale of the first.

    A column of `groups` holds a range of `order`, and the zones where those routes start and end.
    With derivatives, the last four factors are those of the costs of u and v, in b and log σ.
    """
    rows, columns = len(factors), out.shape[1]
    for g in range(groups.shape[1]):
        done = groups[0, g]
        a, b, c, d = (
            costs[0, g, 0].real,
            costs[1, g, 0].real,
            costs[2, g, 0].real,
            costs[3, g, 0].real,
        )
        while done < groups[1, g]:
            size = min(groups[1, g] - done, room.shape[1] - 8)
            for row in range(5 + rows):
                for m in range(size):
                    room[row, m] = routes[row, order[done + m]] if row < 3 else 0.0
            for k in range(costs.shape[2]):
                p, q, r, s = costs[0, g, k], costs[1, g, k], costs[2, g, k], costs[3, g, k]
                for m in range(size):
                    t, u, v = room[0, m], room[1, m], room[2, m]
                    x = t * (a - p.real) + u * (b - q.real) + v * (c - r.real) + (d - s.real)
                    x = -700.0 if x < -700.0 else 50.0 if x > 50.0 else x
                    shifted = x * _PER_LOG_2 + _ROUNDER
                    x = x - (shifted - _ROUNDER) * _LOG_2_HIGH - (shifted - _ROUNDER) * _LOG_2_LOW
                    y = (t * p.imag + u * q.imag + v * r.imag + s.imag) * _PER_TURN
                    y = (np.rint(y) - y) * _QUARTER_TURN
                    length = sine = cosine = 0.0
                    for n in range(13):
                        length = length * x + _EXP[n]
                    for n in range(8):
                        sine, cosine = sine * (y * y) + _SINE[n], cosine * (y * y) + _COSINE[n]
                    bits = (np.float64(shifted).view(np.int64) + 1023) << 52
                    length *= np.int64(bits).view(np.float64)
                    sine, cosine = 2.0 * (sine * y) * cosine, 1.0 - 2.0 * (sine * y) * (sine * y)
                    room[3, m] = length * (1.0 - 2.0 * sine * sine)
                    room[4, m] = length * (2.0 * sine * cosine)
                for row in range(rows):
                    p = factors[row, g, k]
                    for m in range(size):
                        room[5 + row, m] += p.real * room[3, m] - p.imag * room[4, m]
            for m in range(size):
                i, u, v = order[done + m], room[1, m], room[2, m]
                out[i, 0] = -(a * room[0, m] + b * u + c * v + d)
                for row in range(1, columns):
                    out[i, row] = room[4 + row, m]
                for n in range(rows + 1 - columns):
                    row = 2 + groups[2 + (n >> 1), g] + (n & 1) * ((columns >> 1) - 1)
                    out[i, row] -= (v if n > 1 else u) * room[4 + columns + n, m]
            done += size
