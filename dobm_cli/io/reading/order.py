"""Observations into time order, each time once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dobm_cli.io.reading.remarks import Fault, Remarks, counted
from dobm_cli.io.reading.times import Times
from dobm_cli.io.reading.track import Track


def in_time_order(
    track: Track, times: Times, fixed_step: bool, by_hint: str | None, remarks: Remarks
) -> Track:
    """`fixed_step` says that --dt was given, so rows already in order may share a time."""
    keys = _keys(track)
    if (keys[1:] > keys[:-1]).all():
        return track
    rising, falling = bool((keys[1:] >= keys[:-1]).all()), bool((keys[1:] <= keys[:-1]).all())
    as_written = track
    if not rising:
        track = track[::-1] if falling else track[np.argsort(keys, kind="stable")]
    track = _without_repeats(
        track, fixed_step and (rising or falling), rising or falling, by_hint, remarks
    )
    if falling and not rising:
        remarks.note("newest first, so sorted")
    elif not rising:
        _check_disorder(as_written, times, remarks)
    return track


def _keys(track: Track) -> NDArray[Any]:
    assert track.times is not None
    return track.times.view(np.int64) if track.times.dtype.kind == "M" else track.times


def _check_disorder(track: Track, times: Times, remarks: Remarks) -> None:
    """Rows out of order are sorted, unless the times only seem so because they wrap around."""
    keys = _keys(track)
    back = keys[1:] < keys[:-1]
    against = back if 2 * back.sum() <= len(back) else keys[1:] > keys[:-1]
    turn = int(against.argmax()) + 1
    if times.source.form == "clock":
        raise Fault(
            "the times of day turn back here, and there are no dates to order them. "
            "Give --time-column none to take the rows as they stand.",
            track.line(turn),
        )
    if times.short_years and track.times is not None:
        years = track.times[turn - 1 : turn + 1].astype("M8[Y]").astype(np.int64)
        if np.ptp(years) >= 95:
            raise Fault(
                f"two-digit years jump from {track.when(turn - 1)} to {track.when(turn)}. Write "
                "them in full, or give --time-column none to take the rows as they stand.",
                track.line(turn),
            )
    remarks.warn(f"rows were out of time order, first at line {track.line(turn)}, and were sorted")


def _without_repeats(
    track: Track, may_share: bool, ordered: bool, by_hint: str | None, remarks: Remarks
) -> Track:
    keys = _keys(track)
    repeated = keys[1:] == keys[:-1]
    if not repeated.any():
        return track
    clashing = repeated & (track.values[1:] != track.values[:-1])
    if not clashing.any():
        remarks.note(f"{counted(int(repeated.sum()), 'repeated row')} counted once")
        return track[np.concatenate(([True], ~repeated))]
    at = int(clashing.argmax())
    first, second = sorted((track.line(at), track.line(at + 1)))
    clash = f"lines {first} and {second} give different values for the time {track.when(at)}"
    if may_share:
        advice = f"; if they are several series, give {by_hint}" if by_hint else ""
        remarks.warn(f"{clash}; all rows were kept, --dt apart{advice}")
        return track
    if by_hint:
        raise Fault(f"{clash}. If the file holds several series, give {by_hint}.")
    flags = "--dt" if ordered else "--time-column none"
    raise Fault(f"{clash}. Remove one, or give {flags} to take the rows as they stand.")
