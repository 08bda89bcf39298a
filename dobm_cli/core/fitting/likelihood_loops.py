"""One pass that sets the steps near an edge apart, and folds the others into power sums."""

import math

from dobm_cli.core.compiled import kernel
from dobm_cli.core.law.routes import FAR
from dobm_cli.core.model import Floats


@kernel
def sort_steps(
    start: Floats, end: Floats, dt: Floats, zones: Floats, unit: float, sums: Floats, near: Floats
) -> int:
    """Copy the near steps to the columns of `near`, and count them.

    A row of `zones` holds the levels between which a zone surely lies, a pilot b and σ, and the
    largest σ allowed for. A far step adds to its zone's Σ eⁱrʲ, and to Σ log Δt in the last cell.
    With equal steps r = 1, and only the first column is filled.
    """
    count, equal = 0, len(dt) == 1
    for i in range(len(start)):
        x, y, length = start[i], end[i], dt[0 if equal else i]
        zone = -1
        for z in range(len(zones)):
            floor, top, reach = zones[z, 0], zones[z, 1], FAR * zones[z, 4] * zones[z, 4] * length
            if floor < x < top and min((x - floor) * (y - floor), (top - x) * (top - y)) > reach:
                zone = z
        if zone < 0:
            near[0, count], near[1, count], near[2, count] = x, y, length
            count += 1
            continue
        e = (y - x - zones[zone, 2] * length) / (zones[zone, 3] * math.sqrt(length))
        weight = 1.0
        for j in range(1 if equal else 5):
            power = weight
            for k in range(5):
                sums[zone, k, j] += power
                power *= e
            weight *= 1.0 if equal else math.sqrt(length / unit)
        if not equal:
            sums[zone, 5, 0] += math.log(length)
    return count
