"""What the reader is asked and what it hands back. Light enough for a worker to import."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from dobm_cli.errors import UsageError


@dataclass(frozen=True, kw_only=True)
class Parsing:
    """The reading flags that hold for every series of a file; None or empty means "detect it"."""

    by: tuple[str, ...] = ()
    time_column: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    day_order: str | None = None
    """How dates such as 01/02/2024 are known to be read: "dmY", "mdY" or "Ymd"."""
    header: tuple[str, ...] = ()
    """The names that the columns are known to have, for rows that come without them."""
    na_values: tuple[str, ...] = ()
    timezone: str | None = None
    every: str | None = None
    dt: float | None = None
    clock: Literal["rows", "elapsed"] | None = None

    def shared(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(Parsing)}


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Parsing):
    """With them, the flags that choose the series."""

    columns: tuple[str, ...] = ()
    all_columns: bool = False
    pairs: bool = False
    log: bool = False
    since: str | None = None
    until: str | None = None
    subtract: str | None = None
    weight: float | Literal["fit"] | None = None
    divide_by: str | None = None
    remove: tuple[str, ...] = ()
    period: float | None = None
    any_length: bool = False
    """One value is enough, and all may be equal, as among the rows that came after a fit."""


@dataclass(frozen=True, kw_only=True)
class Reading(Parsing):
    """How to read one series again, from its file or from a later one.

    It names the columns and the order of day and month that were detected, since a few new rows
    would not show them.
    """

    column: str
    labels: tuple[str, ...] = ()
    """The series' own, one for each column of `by`."""
    leg: str | None = None
    spread: Literal["subtract", "divide"] | None = None
    weight: float | None = None
    """That of the leg, unless it is to be fitted."""
    all_columns: Literal[True] | None = None
    """Set if every column was a series."""

    def fields(self) -> dict[str, Any]:
        """As a record holds it, without what is not set."""
        return {name: value for name, value in vars(self).items() if value not in (None, ())}

    @classmethod
    def from_fields(cls, saved: Mapping[str, Any]) -> "Reading":
        """It raises TypeError or ValueError for what `fields` could not have given."""
        given: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in dict(saved).items()}
        one = cls(**given)
        typed = all(_is_a(getattr(one, field.name), field.type) for field in fields(cls))
        if not typed or len(one.labels) != len(one.by) or (one.leg is None) != (one.spread is None):
            raise ValueError("not a reading")
        return one


def _is_a(value: object, kind: Any) -> bool:
    options = get_args(kind)
    if get_origin(kind) is tuple:
        return isinstance(value, tuple) and all(isinstance(one, str) for one in value)
    if get_origin(kind) is Literal:
        return value in options
    if options:
        return any(_is_a(value, option) for option in options)
    return isinstance(value, int | float if kind is float else kind)


@dataclass(frozen=True)
class Spread:
    """The labels of a spread's two columns, and the weight of the second.

    While the weight is still to be fitted it is None, and `leg` holds the second column.
    """

    labels: tuple[str, str]
    weight: float | None
    leg: NDArray[np.float64] | None = None

    def formula(self, ratio: bool) -> str:
        """The difference of two logarithms is that of a `ratio`."""
        (first, second), weight = self.labels, self.weight
        if weight is None:
            return f"{first} / {second}^w" if ratio else f"{first} - w*{second}"
        if ratio:
            return f"{first} / {second}" + f"^{weight:.15g}" * (weight != 1)
        factor = f"{abs(weight):.15g}*" * (abs(weight) != 1)
        return f"{first} {'-+'[weight < 0]} {factor}{second}"


@dataclass(frozen=True)
class Series:
    """Finite values in time order, in the file's own units (no logarithm taken).

    `dt` is one number when the steps are equal, else the length of each step. `times` holds
    datetime64 values or numbers, one per value. `notes` say what was detected or assumed;
    `warnings` say what may be wrong. Where the file gives a zone, `times` are in UTC and
    `utc_offsets` holds the minutes by which each of its stamps is ahead of UTC.

    `remove` and `period` are what the analysis is asked to take out first. `rows` counts that
    period where values are missing and there are no times to tell it.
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
    spread: Spread | None = None
    remove: tuple[str, ...] = ()
    period: float | None = None
    rows: NDArray[np.intp] | None = None
    zone: str | None = None
    """The name of the times' zone, from --timezone or a pandas index."""
    reading: Reading | None = None
    """None unless the series is from a file."""
    window: int | None = None
    """Its number, if this is a rolling window."""
    newest_first: bool = False
    """Whether its file has the rows in that order."""

    def local(self, rows: slice | NDArray[np.intp] = slice(None)) -> NDArray[Any]:
        """The times of some rows by the file's own clock."""
        assert self.times is not None
        times, offsets = self.times[rows], self.utc_offsets
        return times if offsets is None else times + offsets[rows].astype("m8[m]")

    def at(self, where: slice | NDArray[np.intp], dt: float | NDArray[np.float64]) -> "Series":
        """Some of the values, with steps of `dt`."""

        def part(column: NDArray[Any] | None) -> NDArray[Any] | None:
            return None if column is None else column[where]

        times, offsets = part(self.times), part(self.utc_offsets)
        return replace(
            self,
            values=self.values[where],
            dt=dt,
            times=times,
            first_time=time_label(times, offsets, 0),
            last_time=time_label(times, offsets, -1),
            utc_offsets=offsets,
            spread=self.spread and replace(self.spread, leg=part(self.spread.leg)),
            rows=part(self.rows),
        )


@dataclass(frozen=True)
class Unreadable:
    """A series that could not be read, so that the rest of its batch can go on."""

    source: str
    name: str | None
    column: str | None
    error: str
    window: None = None


def parsed_weight(weight: float | str) -> float | Literal["fit"]:
    if isinstance(weight, str) and weight.strip().lower() == "fit":
        return "fit"
    with suppress(TypeError, ValueError):
        if np.isfinite(float(weight)):
            return float(weight)
    raise UsageError("{--weight} takes a finite number, or fit; got {!r}.", weight)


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
