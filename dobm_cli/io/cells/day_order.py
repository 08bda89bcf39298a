"""Whether 01/02/2024 is in January or February, decided once from the whole column."""

import numpy as np
from numpy.typing import NDArray

from dobm_cli.io.cells.dates import format_of
from dobm_cli.io.cells.stamps import A_DAY, NOT_A_TIME, Stamps
from dobm_cli.io.remarks import Fault, Remarks, argument, quoted

_ORDERS = {"dmY": "day first", "mdY": "month first", "Ymd": "year first"}


def choose_order(readings: Stamps, example: str, remarks: Remarks) -> str:
    """The order that gives real dates; failing that, sorted ones; failing that, even steps."""
    days = {order: ticks[ticks != NOT_A_TIME] // A_DAY for order, ticks in readings.items()}
    left = [order for order in days if len(days[order]) == max(map(len, days.values()))]
    if len(left) > 1:
        steps = {order: np.diff(days[order]) for order in left}
        left = [k for k in left if (steps[k] >= 0).all() or (steps[k] <= 0).all()] or left
        unevenness = {order: _unevenness(days[order]) for order in left}
        best = min(unevenness.values())
        left = [order for order in left if best > 5 or unevenness[order] < 10 * best]
    left = [order for order in left if order != "Ymd"] or left
    # No country writes the month first with dots.
    if len(left) > 1 and not np.array_equal(days["dmY"], days["mdY"]) and "." not in example[:3]:
        flags = " or ".join(f"--date-format {argument(format_of(example, k))}" for k in left)
        doubt = f"dates such as {quoted(example)} could be day first or month first"
        if not np.allclose(steps["dmY"], steps["mdY"], rtol=0.005):
            raise Fault(f"{doubt}. Give {flags}.")
        remarks.warn(f"{doubt}; the steps are the same either way, and {flags} settles it")
        left = ["mdY"]
    remarks.note(f"dates read {_ORDERS[left[0]]}")
    return left[0]


def _unevenness(days: NDArray[np.int64]) -> float:
    steps = np.diff(np.unique(days))
    return float(steps.max() / np.median(steps)) if len(steps) > 1 else 1.0
