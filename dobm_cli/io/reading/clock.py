"""The length of each step, from the times of a series and the clock asked for."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dobm_cli.io.reading.arrays import Floats
from dobm_cli.io.reading.remarks import Fault, Remarks, counted
from dobm_cli.io.reading.stamps import TICKS_A_SECOND
from dobm_cli.io.reading.track import Track
from dobm_cli.io.series import ReadOptions

_YEAR = 365.25 * 86_400
"""In seconds."""
_LONGEST_CLOSURE = 5 / 365.25
"""Nights, weekends and a holiday beside them, in years."""
_GAP = 10
"""A step this many times the usual one is a gap."""
_AT_ONCE = 1 << 16
"""Times are checked in pieces, which stay in the cache."""


def step_lengths(
    track: Track, unit: str, options: ReadOptions, remarks: Remarks
) -> tuple[float | Floats, str]:
    """`dt` and its unit; `unit` is that of the times if they are numbers."""
    times = track.times
    if times is None:
        if options.dt is not None:
            return options.dt, "time unit"
        remarks.note("no times, so Δt = 1")
        return 1.0, "step"

    dated = times.dtype.kind == "M"
    if not dated and max(-times[0], times[-1]) > 1e300:
        raise Fault("the times are too large to subtract. Give --time-column none.")
    clock = options.clock or ("rows" if dated else "elapsed")
    by_rows = options.dt is not None or clock == "rows"
    equal = _equal_step(times)
    if equal is None:
        steps = _differences(times)
        _report_gaps(track, steps, by_rows, remarks)
    if options.dt is not None:
        return options.dt, "time unit"
    unit = "year" if dated else unit
    if equal is not None:
        return equal, unit
    if by_rows:
        return float(_differences(times[[0, -1]])[0] / len(steps)), unit
    remarks.note("unequal steps")
    return steps, unit


def _differences(times: NDArray[Any]) -> Floats:
    """Successive differences, in years for dates."""
    if times.dtype.kind != "M":
        return np.diff(times)
    ticks = times.view(np.int64)
    steps = np.empty(len(ticks) - 1)
    # Unsigned, since nanoseconds over three centuries overflow a signed difference.
    np.subtract(ticks[1:].view(np.uint64), ticks[:-1].view(np.uint64), out=steps, casting="unsafe")
    steps /= _YEAR * TICKS_A_SECOND[np.datetime_data(times.dtype)[0]]
    return steps


def _equal_step(times: NDArray[Any]) -> float | None:
    """The common step, if the times are evenly spaced up to the rounding of their print."""
    shortest, longest = np.inf, 0.0
    for start in range(0, len(times) - 1, _AT_ONCE):
        steps = _differences(times[start : start + _AT_ONCE + 1])
        shortest, longest = min(shortest, float(steps.min())), max(longest, float(steps.max()))
    spread = longest - shortest
    if times.dtype.kind == "M":
        return longest if spread == 0 else None
    step = float((times[-1] - times[0]) / (len(times) - 1))
    noise = 1e-14 * max(abs(times[0]), abs(times[-1]))
    if spread > min(max(2 * noise, 1e-6 * step), step / 5) and not _is_rounded_grid(
        times, step, spread
    ):
        return None
    tidy = float(f"{step:.9g}")
    return tidy if abs(tidy - step) <= noise / (len(times) - 1) + 1e-12 * step else step


def _is_rounded_grid(times: Floats, step: float, spread: float) -> bool:
    """Whether times printed to a few decimals, such as 0.083, 0.167, 0.25, lie on an even grid."""
    if not 0 < spread < step / 5:
        return False
    places = round(-np.log10(spread) + 0.2)
    if not 2 <= places <= 15:
        return False
    last_place = 10.0**-places
    for start in range(0, len(times), _AT_ONCE):
        part = times[start : start + _AT_ONCE]
        grid = times[0] + step * np.arange(start, start + len(part))
        if np.abs(part - grid).max() > 1.01 * last_place:
            return False
        if np.abs(part - part.round(places)).max() > 0.01 * last_place:
            return False
    return True


def _report_gaps(track: Track, steps: Floats, by_rows: bool, remarks: Remarks) -> None:
    some = steps[:: 1 + len(steps) // 10_000]
    some = np.sort(some[some > 0])
    if not len(some):
        return
    # Steps that count at their own length may vary widely without harm.
    usual = some[int((len(some) - 1) * (0.5 if by_rows else 0.9))]
    at = int(steps.argmax())
    if steps[at] / _GAP <= usual:
        return
    count = int((steps > _GAP * usual).sum())
    dated = track.times is not None and track.times.dtype.kind == "M"
    if dated and count >= 3 and steps[at] <= _LONGEST_CLOSURE:
        if by_rows:
            remarks.note(f"{counted(count, 'break')} of under 5 days taken as one step each")
        return
    others = f" (the longest of {count:,})" if count > 1 else ""
    effect = "; only --clock elapsed gives it its own length" if by_rows else ""
    remarks.warn(
        f"the gap from {track.when(at)} to {track.when(at + 1)} at line {track.line(at + 1)}"
        f"{others} is {float(steps[at]) / float(usual):,.0f} times the usual step{effect}"
    )
