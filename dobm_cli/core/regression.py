"""Least squares on known columns: a trend, a pair's second leg, and cycles."""

import math
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.model import Floats, Indices, check_choice
from dobm_cli.errors import UsageError

Dates = NDArray[np.datetime64]

CONSTANT, TREND, LEG = range(3)
"""The first columns of `Regressors.matrix`. The harmonics follow."""

_ROWS_AT_ONCE = 1 << 14
UNSEEN = 1e-4
"""The mean square under which a combination of harmonics is left out. It is near 0 on every row,
as a weekend's effect is on trading days, and would be fitted with huge coefficients."""

Unit = Literal["hour", "day", "monthday", "month", "time"]


@dataclass(frozen=True)
class Cycle:
    """Σₖ aₖ cos(2πkt/period) + bₖ sin(2πkt/period), for k from 1 to `harmonics`.

    t counts the hours, or the whole days or months, of the local calendar since 1970. For the unit
    "time" it is the series' own time since its first row. For "monthday" every month has 31 days,
    and a shorter one skips some in its middle, so that the turn of the month keeps its place.
    """

    name: str
    period: float
    unit: Unit
    harmonics: int = 0

    def __post_init__(self) -> None:
        known = self.unit in get_args(Unit)
        if not (known and self.period > 0 and operator.index(self.harmonics) >= 0):
            raise ValueError(f"{self} is no cycle")

    def turns(self, times: Floats, dates: Dates | None) -> Floats:
        """t/period."""
        if self.unit == "time":
            return times / self.period
        assert dates is not None
        if self.unit == "hour":
            hours = (dates - np.datetime64(0, "h")) / np.timedelta64(1, "h")
            return np.asarray(hours / self.period)
        if self.unit == "monthday":
            days, months = dates.astype("M8[D]"), (dates - np.timedelta64(15, "D")).astype("M8[M]")
            turn = months + np.timedelta64(1, "M")
            return np.asarray(
                (31 * turn.view(np.int64) + (days - turn).view(np.int64)) / self.period
            )
        return dates.astype("M8[D]" if self.unit == "day" else "M8[M]").view(np.int64) / self.period

    def columns(self, times: Floats, dates: Dates | None) -> Floats:
        """The cosine and the sine of the first harmonic, then of the second, and so on."""
        first = np.exp(2j * np.pi * (self.turns(times, dates) % 1))
        return np.repeat(first[:, None], self.harmonics, axis=1).cumprod(axis=1).view(np.float64)


def checked_request(remove: str | Sequence[str], period: float | None) -> tuple[str, ...]:
    """What is to be removed, each once and in one order."""
    remove = [remove] if isinstance(remove, str) else remove
    for name in remove:
        check_choice("{--remove}", name, "season", "trend")
    if period is not None and "season" not in remove:
        raise UsageError("{--period} is the length of a season: give {--remove:season} too.")
    if period is not None and not 2 <= period < math.inf:
        raise UsageError("{--period} must be at least 2 rows, not {:g}.", period)
    return tuple(sorted(set(remove)))


@dataclass(frozen=True)
class Regressors:
    """What is known of each row besides its value, and what is to be removed with it."""

    remove: tuple[str, ...] = ()
    period: float | None = None
    """The length of a season that is not the calendar's, in the series' time."""
    times: Floats | None = None
    """Since the first row, by the dates if there are any. Needed only if something is removed."""
    stamps: Dates | None = None
    utc_offsets: NDArray[np.int16] | None = None
    leg: Floats | None = None
    """The column whose weight is to be fitted, in the model's units."""
    labels: tuple[str, str] = ("first", "second")
    """Of the values' own column, and of the leg."""
    given_weight: float | None = None
    """That of a column which has been subtracted already."""
    cycles: tuple[Cycle, ...] = ()
    """Those of the season, once they are chosen."""

    def __getitem__(self, rows: slice | Indices) -> "Regressors":
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    @property
    def removes(self) -> bool:
        return bool(self.remove) or self.leg is not None

    @property
    def dates(self) -> Dates | None:
        """By the local clock, which seasons follow."""
        if self.stamps is None or self.utc_offsets is None:
            return self.stamps
        return np.asarray(self.stamps + self.utc_offsets.astype("m8[m]"))

    def matrix(self) -> Floats:
        """1, t, the leg or zeros, and the harmonics of each cycle."""
        assert self.times is not None
        times, dates = self.times, self.dates if self.cycles else None
        leg = np.zeros(len(times)) if self.leg is None else self.leg
        harmonics = (cycle.columns(times, dates) for cycle in self.cycles)
        return np.column_stack([np.ones(len(times)), times, leg, *harmonics])

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """The matrix in blocks of rows, so that a long series never holds it whole."""
        assert self.times is not None
        for first in range(0, len(self.times), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            yield rows, self[rows].matrix()


def _inverse(gram: Floats, least: float = 1e-12) -> Floats:
    """The pseudo-inverse, over the eigenvalues above `least`."""
    sizes, vectors = np.linalg.eigh(gram)
    kept = sizes > least
    return np.asarray((vectors[:, kept] / sizes[kept]) @ vectors[:, kept].T)


class Regression:
    """y = a + b·t + w·leg + season + residual, with b = 0 unless the trend is removed.

    The season is always fitted beside a trend. Fitted alone it would take a trend's rise within
    each cycle for its own, and leave a staircase. The rest is fitted to y less that season, which
    with the trend is the joint least-squares fit.
    """

    def __init__(self, regressors: Regressors) -> None:
        assert regressors.times is not None
        self.regressors, rows = regressors, len(regressors.times)
        size = LEG + 1 + 2 * sum(cycle.harmonics for cycle in regressors.cycles)
        self._centre, self._scale = np.zeros(size), np.ones(size)
        for index, column in ((TREND, regressors.times), (LEG, regressors.leg)):
            if column is not None:
                self._centre[index], self._scale[index] = column.mean(), column.std() or 1
        gram = sum(x.T @ x for x in (self._standard(x) for _, x in regressors.blocks()))
        self._weights = self._solved(np.asarray(gram) / rows) / rows

    def _standard(self, matrix: Floats) -> Floats:
        return (matrix - self._centre) / self._scale

    def _solved(self, gram: Floats) -> Floats:
        """The matrix that turns X'y/n into the coefficients, from X'X/n."""
        identity, out = np.eye(len(gram)), np.zeros_like(gram)
        base, season = slice(LEG + 1), slice(LEG + 1, None)
        # By the Frisch-Waugh theorem, with the harmonics less their fit on the first columns.
        on_base = gram[season, base] @ _inverse(gram[base, base])
        partialled = identity[season] - on_base @ identity[base]
        out[season] = _inverse(partialled @ gram[:, season], UNSEEN) @ partialled
        rest = [CONSTANT, LEG, *[TREND] * ("trend" in self.regressors.remove)]
        out[rest] = _inverse(gram[np.ix_(rest, rest)]) @ (identity - gram @ out)[rest]
        return out

    def coefficients(self, values: Floats) -> Floats:
        """One for each column of `Regressors.matrix`."""
        centre = values.mean()
        products = sum(
            (values[rows] - centre) @ self._standard(x) for rows, x in self.regressors.blocks()
        )
        out = self._weights @ np.asarray(products) / self._scale
        out[CONSTANT] += centre - out @ self._centre
        return np.asarray(out)

    @cached_property
    def _matrix(self) -> Floats:
        return self._standard(self.regressors.matrix())

    def residuals(self, paths: Floats) -> Floats:
        """Of one path or of many side by side, which must be short enough to hold the matrix."""
        return paths - self._matrix @ (self._weights @ (self._matrix.T @ paths))
