"""The length of each step, from the times of a series."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dobm_cli.io.remarks import Fault, Remarks, counted
from dobm_cli.io.series import Parsing, Series
from dobm_cli.io.series.calendar import Calendar, Floats, infer
from dobm_cli.wording.reading import Steps

if TYPE_CHECKING:
    from dobm_cli.io.series.track import Track


_YEAR = np.timedelta64(31_557_600, "s")
_LONGEST_CLOSURE = 5 / 365.25
"""Nights, weekends and a holiday beside them, in years."""
_GAP = 10
"""A step this many times the usual one is a gap."""
_AT_ONCE = 1 << 16
"""Times are checked in pieces, which stay in the cache."""


def differences(times: NDArray[Any]) -> NDArray[np.float64]:
    """The steps between sorted times: in years of 365.25 days, unless the times are numbers."""
    if times.dtype.kind not in "Mm":
        return np.diff(times).astype(np.float64, copy=False)
    ticks = times.view(np.uint64)  # Nanoseconds over three centuries overflow a signed difference.
    steps = np.empty(len(ticks) - 1)
    np.subtract(ticks[1:], ticks[:-1], out=steps, casting="unsafe")
    steps /= _YEAR / np.array(1, times.dtype.str.replace("M8", "m8"))
    return steps


def mean_step(times: NDArray[Any]) -> float:
    """The span of sorted times over their number of steps."""
    return float(differences(times[[0, -1]])[0] / (len(times) - 1))


def _trading_step(times: NDArray[Any], calendar: Calendar | None) -> float | None:
    """For rows within the day that stop at night or at weekends: the mean step while they run."""
    if calendar is None or calendar.shortest_break == math.inf:
        return None
    steps = differences(times)
    running = steps < 0.9 * calendar.shortest_break / _YEAR.astype(int)
    return float(steps.sum(where=running) / max(np.count_nonzero(running), 1)) or None


def dated_step(times: NDArray[Any], utc_offsets: NDArray[np.int16] | None) -> float:
    """The default Δt for dates, in years. Nights and weekends do not lengthen that of minutes."""
    return _trading_step(times, infer(times, utc_offsets)) or mean_step(times)


def calendar_fields(series: Series) -> dict[str, Any]:
    """The series' calendar, and the hours in its trading day if its time is trading time."""
    if series.times is None or not (calendar := infer(series.times, series.utc_offsets)):
        return {"calendar": None, "trading_hours": None}
    breaks = series.time_unit == "year" and calendar.shortest_break < math.inf
    trading = breaks and np.mean(series.dt) < 0.99 * mean_step(series.times)
    return {"calendar": calendar.fields, "trading_hours": calendar.hours_a_day if trading else None}


def step_lengths(
    track: "Track", unit: str, options: Parsing, remarks: Remarks, whole: Calendar | None = None
) -> tuple[float | Floats, str]:
    """`dt` and its unit, which is that of the times unless --dt is given.

    A window may be too short to show its closed hours, so it has the calendar of the `whole`.
    """
    times, given, every = track.times, options.dt, options.every or "1"
    rows = int(every) if every.isdigit() else 1
    if given is not None and rows > 1:
        remarks.note(Steps.OF_ROWS(dt=given * rows))
    elif given is not None and every != "1":
        remarks.note("{--dt} taken as the time between {}s", every)
    if options.clock == "elapsed" and (times is None or given is not None):
        cause = Steps.NO_TIMES() if given is None else Steps.GIVEN()
        remarks.warn(Steps.NOT_ELAPSED(cause=cause))
    if times is None:
        remarks.notes += [Steps.UNTIMED(rows=rows)] * (given is None)
        return (float(rows), unit) if given is None else (given * rows, "time unit")
    dated = times.dtype.kind == "M"
    if not dated and max(-times[0], times[-1]) > 1e300:
        raise Fault("the times are too large to subtract. {Give --time-column:none}.")
    by_rows = given is not None or (options.clock or ("rows" if dated else "elapsed")) == "rows"
    from_span = by_rows and given is None
    trading = _trading_step(times, whole or infer(times, track.offsets)) if from_span else None
    if (equal := _equal_step(times)) is None:
        steps = differences(times)
        _report_gaps(track, steps, by_rows, from_span, bool(trading), remarks)
    if given is not None:
        return given * rows, "time unit"
    if trading:
        remarks.note("closed hours left out")
        return trading, unit
    if by_rows and not every.isdigit():
        from dobm_cli.io.series.ranges import period_starts

        # The last period counts in full, though it may be unfinished.
        starts = period_starts(track[:: len(times) - 1], every)
        return mean_step(starts) / (len(times) - 1), unit
    if equal is not None or by_rows:
        return equal or mean_step(times), unit
    remarks.note("unequal steps")
    return steps, unit


def _equal_step(times: NDArray[Any]) -> float | None:
    """The common step, if the times are evenly spaced up to the rounding of their print."""
    shortest, longest = np.inf, 0.0
    for start in range(0, len(times) - 1, _AT_ONCE):
        steps = differences(times[start : start + _AT_ONCE + 1])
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


def _report_gaps(
    track: "Track", steps: Floats, by_rows: bool, from_span: bool, trading: bool, remarks: Remarks
) -> None:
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
        if by_rows and not trading:
            remarks.note("{} of under 5 days taken as one step each", counted(count, "break"))
        return
    advice, end = Steps.OWN_LENGTH() if by_rows else "", track.when(at + 1)
    if from_span and not trading:
        stretch = float(steps.mean() / steps[steps <= _GAP * usual].mean())
        effect = Steps.STRETCH(stretch=stretch, root=stretch**0.5) if stretch > 1.01 else ""
        advice = Steps.AVOID(effect=effect, end=end)
    others = f" (the longest of {count:,})" if count > 1 else ""
    line = f" at line {number}" if (number := track.line(at + 1)) else ""
    where = {"start": track.when(at), "end": end, "line": line, "others": others}
    remarks.warn(Steps.GAP(**where, times=float(steps[at] / usual), advice=advice))
