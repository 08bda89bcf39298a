"""Loops over steps: which routes each may have taken, and its density from theirs."""

import math

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.compiled import kernel
from dobm_cli.core.law.laplace import PARABOLA_LEAST_APEX, PARABOLA_MOST_DRIFT
from dobm_cli.core.law.routes import APEX, DT, FAR, FIRST, LAST, NODES, STEP, TIME, U, V
from dobm_cli.core.model import INSIDE, MINUS, PLUS, Floats
from dobm_cli.core.special import LOG_ROOT_TAU

_TIMES_AN_OCTAVE = 4  # steps of unequal length share the contour of the next such time up
_APEX_SPACING = 2.0


@kernel
def list_routes(
    start: Floats,
    end: Floats,
    dt: Floats,
    low: float,
    high: float,
    drift: Floats,
    sigma: Floats,
    routes: Floats,
    kinds: NDArray[np.uint16],
) -> int:
    """Fill in the routes whose detour is not negligible, and count them.

    Routes with the same gates and contour get the same kind. One too steep for the parabola gets
    no nodes.
    """
    count, steepest, gentlest = 0, 0.0, math.inf
    for zone in range(len(drift)):
        ratio = abs(drift[zone]) / sigma[zone]
        steepest, gentlest = max(steepest, ratio), min(gentlest, ratio)
    below, above, within = 1 / sigma[MINUS], 1 / sigma[PLUS], 1 / sigma[len(sigma) - 1]
    stretch = 2.0 ** (0.5 / _TIMES_AN_OCTAVE) if len(dt) > 1 else 1.0
    least = PARABOLA_LEAST_APEX * stretch
    for i in range(len(start)):
        x, y, length = start[i], end[i], dt[i if len(dt) > 1 else 0]
        direct = abs(
            (min(y, low) - min(x, low)) * below
            + (min(max(y, low), high) - min(max(x, low), high)) * within
            + (max(y, high) - max(x, high)) * above
        )
        gate_x = 3 if x >= high else 0 if x < low else 1
        gate_y = 3 if y >= high else 0 if y < low else 1
        scale_x = above if gate_x == 3 else below if gate_x == 0 else within
        scale_y = above if gate_y == 3 else below if gate_y == 0 else within
        for first in range(gate_x, gate_x + 1 + (gate_x == 1)):
            for last in range(gate_y, gate_y + 1 + (gate_y == 1)):
                u, v = abs(x - (high if first > 1 else low)), abs(y - (high if last > 1 else low))
                way = u * scale_x + v * scale_y
                way += (high - low) * within if (first > 1) != (last > 1) else 0.0
                detour = way - direct
                if detour * (way + direct) > 4 * FAR * length and (
                    gate_x == gate_y or detour > 1e-12 * way
                ):
                    continue
                time, octave = length, 0
                if len(dt) > 1:
                    octave = math.ceil(math.log(length) * (_TIMES_AN_OCTAVE / math.log(2)))
                    time = math.exp(octave * (math.log(2) / _TIMES_AN_OCTAVE))
                pace = way / length
                saddle = math.sqrt(max(pace * pace - gentlest * gentlest, 0.0) * time)
                rung = max(np.rint((saddle - least) / _APEX_SPACING), 0.0)
                mu = steepest * math.sqrt(time)
                routes[count, STEP], routes[count, DT] = i, length
                routes[count, U], routes[count, V] = u, v
                routes[count, FIRST], routes[count, LAST] = first, last
                routes[count, TIME], routes[count, APEX] = time, least + rung * _APEX_SPACING
                nodes = math.ceil((11.8 + 1.6 * mu) * stretch) if mu <= PARABOLA_MOST_DRIFT else 0
                routes[count, NODES] = nodes
                kinds[count] = first + 4 * last + 16 * (octave & 127) + 2048 * (int(rung) & 31)
                count += 1
    return count


@kernel
def add_routes(
    start: Floats,
    end: Floats,
    dt: Floats,
    low: float,
    high: float,
    drift: Floats,
    sigma: Floats,
    routes: Floats,
    inverses: Floats,
    out: Floats,
) -> None:
    """Each step's log density and scores: a Gaussian, less its image in each gate, plus routes."""
    zones, stop = len(drift), 0
    for i in range(len(start)):
        x, y, length = start[i], end[i], dt[i if len(dt) > 1 else 0]
        zone = PLUS if x >= high else MINUS if x < low else INSIDE
        stays = zone == (PLUS if y >= high else MINUS if y < low else INSIDE)
        scale = 1 / (sigma[zone] * math.sqrt(length))
        z = (y - x - drift[zone] * length) * scale
        top = gauss = -z * z / 2 - LOG_ROOT_TAU if stays else -math.inf
        begin = stop
        while stop < len(routes) and routes[stop, STEP] == i:
            top = max(top, inverses[stop, 0])
            stop += 1
        gauss = scale if gauss == top else scale * math.exp(gauss - top)
        for row in range(len(out)):
            out[row, i] = 0.0
        kept, kept_slope, size = 1.0, 0.0, 0.0
        for r in range(begin, stop):
            weight = 1.0 if inverses[r, 0] == top else math.exp(inverses[r, 0] - top)
            for row in range(len(out)):
                out[row, i] += weight * inverses[r, 1 + row]
            size += weight * scale
            if routes[r, FIRST] == routes[r, LAST]:
                depth = 2 * routes[r, U] * routes[r, V] * scale * scale
                image = math.exp(-depth)
                kept, kept_slope = kept - image, kept_slope - 2 * depth * image
        out[1 + zone, i] += gauss * kept * z * scale * length
        out[1 + zones + zone, i] += gauss * (kept * (z * z - 1) + kept_slope)
        # Under a steep drift a density can sink below the rounding of its parts.
        density = out[0, i] + gauss * kept
        density = density if density > 0 else 1e-14 * size
        out[0, i], density = top + math.log(density), 1 / density
        for row in range(1, len(out)):
            out[row, i] *= density
