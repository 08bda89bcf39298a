"""Whether 01/02/2024 is in January or February, decided once from the whole column."""

import numpy as np

from dobm_cli.io.reading.arrays import Integers
from dobm_cli.io.reading.remarks import Fault, Remarks, quoted
from dobm_cli.io.reading.stamps import NOT_A_TIME, ORDERS


def choose_order(readings: dict[str, Integers], a_day: int, example: str, remarks: Remarks) -> str:
    """The order that gives real dates; failing that, sorted ones; failing that, even steps."""
    failures = {order: int((ticks == NOT_A_TIME).sum()) for order, ticks in readings.items()}
    days = {
        order: ticks[ticks != NOT_A_TIME] // a_day
        for order, ticks in readings.items()
        if failures[order] == min(failures.values())
    }
    left = list(days)
    if len(left) > 1:
        left = [order for order in left if _is_sorted(days[order])] or left
        unevenness = {order: _unevenness(days[order]) for order in left}
        best = min(unevenness.values())
        left = [order for order in left if best > 5 or unevenness[order] < 10 * best]
    if len(left) > 1 and "ymd" in left:
        left.remove("ymd")
    if len(left) > 1 and not np.array_equal(days["dmy"], days["mdy"]):
        left = [_break_tie(days, example, remarks)]
    remarks.note(f"dates read {ORDERS[left[0]]}")
    return left[0]


def _is_sorted(days: Integers) -> bool:
    return bool((days[1:] >= days[:-1]).all() or (days[1:] <= days[:-1]).all())


def _unevenness(days: Integers) -> float:
    steps = np.diff(np.unique(days))
    return float(steps.max() / np.median(steps)) if len(steps) > 1 else 1.0


def _break_tie(days: dict[str, Integers], example: str, remarks: Remarks) -> str:
    # No country writes the month first with dots.
    if "." in example[:3]:
        return "dmy"
    mark = "-" if "-" in example[:3] else "/"
    year = (
        "%Y" if example.split(mark)[-1][:4].isdigit() and len(example.split(mark)[-1]) > 3 else "%y"
    )
    flags = f"--date-format %d{mark}%m{mark}{year} or --date-format %m{mark}%d{mark}{year}"
    doubt = f"dates such as {quoted(example)} could be day first or month first"
    if np.allclose(np.diff(days["dmy"]), np.diff(days["mdy"]), rtol=0.005):
        remarks.warn(f"{doubt}; the steps are the same either way, and {flags} settles it")
        return "mdy"
    raise Fault(f"{doubt}. Give {flags}.")
