"""What the reader is asked and what it hands back. Light enough for a worker to import."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ReadOptions:
    """The reading flags; None or empty means "detect it"."""

    columns: tuple[str, ...] = ()
    all_columns: bool = False
    by: tuple[str, ...] = ()
    time_column: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    na_values: tuple[str, ...] = ()
    dt: float | None = None
    clock: Literal["rows", "elapsed"] | None = None
    log: bool = False
    since: str | None = None
    until: str | None = None
    every: str | None = None
    subtract: str | None = None
    weight: float | None = None
    divide_by: str | None = None


@dataclass(frozen=True)
class Series:
    """Finite values in time order, in the file's own units (no logarithm taken).

    `dt` is one number when the steps are equal, else the length of each step. `times` holds
    datetime64 values or numbers, one per value. `notes` say what was detected or assumed;
    `warnings` say what may be wrong. Where the file gives a zone, `times` are in UTC and
    `utc_offsets` holds the minutes by which each of its stamps is ahead of UTC.
    """

    source: str
    name: str | None
    column: str
    values: NDArray[np.float64]
    dt: float | NDArray[np.float64]
    times: NDArray[Any] | None
    first_time: str | float | None
    last_time: str | float | None
    time_unit: str
    n_missing: int | None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    utc_offsets: NDArray[np.int16] | None = None


@dataclass(frozen=True)
class Unreadable:
    """A series that could not be read, so that the rest of its batch can go on."""

    source: str
    name: str | None
    column: str | None
    error: str


def time_label(
    times: NDArray[Any] | None, utc_offsets: NDArray[np.int16] | None, index: int
) -> str | float | None:
    """One time as records show it: a number, or ISO 8601 in the file's own zone."""
    if times is None:
        return None
    if times.dtype.kind != "M":
        return float(times[index])
    minutes = 0 if utc_offsets is None else int(utc_offsets[index])
    text = str(times[index] + np.timedelta64(minutes, "m"))
    if "." in text:
        text = text.rstrip("0").removesuffix(".")
    return text if utc_offsets is None else text + zone_label(minutes)


def zone_label(minutes: int) -> str:
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"
