"""--timezone: times put on the clock of a place."""

import re
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from dobm_cli.errors import UsageError
from dobm_cli.io.remarks import Remarks
from dobm_cli.wording.reading import Zone

Offsets = NDArray[np.int16] | None


def checked_zone(name: str) -> str:
    """The name as the time zone database spells it."""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        from difflib import get_close_matches

        known = {zone.lower(): zone for zone in sorted(available_timezones())}
        if name.lower() in known:
            return known[name.lower()]
        cities = {zone.rpartition("/")[2]: spelled for zone, spelled in known.items()}
        near = get_close_matches(name.lower().rpartition("/")[2], cities, 1, 0.8)
        example = cities[near[0]] if near else "Europe/Berlin"
        raise UsageError("{--timezone} takes a name such as {}; got {!r}.", example, name) from None


def local_offsets(
    times: NDArray[Any] | None, zoned: bool, zone: str, label: str, remarks: Remarks
) -> Offsets:
    """The minutes by which the zone is ahead of each time; None if the times must stay as they are.

    Times that are not `zoned` are taken as UTC, since those of the local clock need no zone.
    """
    import pandas as pd

    if times is None or times.dtype.kind != "M" or not (zoned or _has_clock(times)):
        remarks.warn(Zone.NO_CLOCK())
        return None
    # Some releases of pandas can place no time outside these years.
    index = pd.DatetimeIndex(times := times.clip(np.datetime64("1679"), np.datetime64("2261")))
    if not (zoned or re.search("(?i)utc|gmt", label)):
        # The local clock skips an hour in spring: a step that is a usual one only in true time.
        written = np.abs(np.diff(times))
        placed = index.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None)
        true = np.abs(np.diff(placed.to_numpy()))
        steps = written[written > np.timedelta64(0)]
        if len(steps) and ((true < written) & (true == np.median(steps))).any():
            remarks.warn(Zone.LOCAL_ALREADY(zone=zone))
            return None
        remarks.warn(Zone.TAKEN_AS_UTC(zone=zone))
    remarks.note("times on the clock of {}", zone)
    ahead = index.tz_localize("UTC").tz_convert(zone).tz_localize(None).to_numpy() - times
    return np.asarray(np.nan_to_num(ahead / np.timedelta64(1, "m")).round(), np.int16)


def _has_clock(times: NDArray[np.datetime64]) -> bool:
    return bool((times > times.astype("M8[D]")).any())
