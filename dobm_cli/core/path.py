"""An observed path, walked in chunks so that long series need no large temporaries."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dobm_cli.core.model import LARGEST, SMALLEST, Floats, check_number
from dobm_cli.core.regression import Regressors
from dobm_cli.errors import DataError, UsageError
from dobm_cli.threads import Result, threaded_map

CHUNK = 1 << 17
LONG = 1 << 18
"""The number of steps from which threads pay."""

# Once it has freed a large block, glibc stops handing each chunk's temporaries back to the system
# and faulting them in again, which takes a quarter of the time.
np.empty(1 << 21)

Lengths = float | Floats
"""The time that steps take: one number for all, or one each."""


def pick(lengths: Lengths, where: slice | NDArray[np.bool_] | NDArray[np.intp]) -> Lengths:
    """The lengths of the chosen steps."""
    return lengths[where] if isinstance(lengths, np.ndarray) else lengths


def total(lengths: Lengths, count: int) -> float:
    """The sum over `count` steps."""
    return float(lengths.sum() if isinstance(lengths, np.ndarray) else lengths * count)


def frozen(values: ArrayLike) -> Floats:
    """A read-only, contiguous array: the one type that compiled loops are given to read."""
    view = np.ascontiguousarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True)
class Steps:
    """Steps from `start` to `end` that take `dt`; they need not follow one another."""

    start: Floats
    end: Floats
    dt: Lengths

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, where: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Steps":
        return Steps(self.start[where], self.end[where], pick(self.dt, where))

    @cached_property
    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """`start`, `end` and `dt` for a compiled loop; `dt` has one entry if all are equal."""
        return frozen(self.start), frozen(self.end), frozen(self.dt)

    def chunks(self, size: int = CHUNK) -> Iterator["Steps"]:
        """Runs of steps long enough to dwarf the cost of a call, and short enough to hold."""
        if 0 < len(self) <= size:
            return iter((self,))
        return (self[i : i + size] for i in range(0, len(self), size))

    def over_chunks(self, work: Callable[["Steps"], Result], size: int = CHUNK) -> Iterator[Result]:
        """work(chunk) for each chunk in order, on threads if there are many."""
        return (threaded_map if len(self) > LONG else map)(work, self.chunks(size))


@dataclass(frozen=True)
class Path:
    """Values in time order, in the model's units."""

    values: Floats
    dt: Lengths
    residual_of: Regressors | None = field(default=None, kw_only=True)
    """The columns that were regressed out of the values, as they must be out of bootstrap paths."""

    @cached_property
    def steps(self) -> Steps:
        return Steps(self.values[:-1], self.values[1:], self.dt)

    @property
    def n_steps(self) -> int:
        return len(self.values) - 1

    @cached_property
    def duration(self) -> float:
        return total(self.dt, self.n_steps)

    @property
    def mean_dt(self) -> float:
        return self.duration / self.n_steps

    def thinned(self, most: int) -> "Path":
        """Every k-th value, with the smallest k that leaves at most `most` steps."""
        k = -(-self.n_steps // most)
        if k == 1:
            return self
        values, columns = self.values[::k].copy(), self.residual_of and self.residual_of[::k]
        if isinstance(self.dt, np.ndarray):
            lengths = self.dt[: (len(values) - 1) * k].reshape(-1, k).sum(axis=1)
            return Path(values, lengths, residual_of=columns)
        return Path(values, self.dt * k, residual_of=columns)


@dataclass(frozen=True)
class StepSample(Path):
    """Some of a path's steps. Each is a draw from the model's law, whichever are left out."""

    chosen: Steps

    @classmethod
    def of(cls, path: Path, steps: Steps) -> "StepSample":
        return cls(path.values, steps.dt, steps)

    @classmethod
    def every(cls, path: Path, stride: int) -> "StepSample":
        return cls.of(path, path.steps[np.arange(0, path.n_steps, stride)])

    @cached_property
    def steps(self) -> Steps:
        return self.chosen

    @property
    def n_steps(self) -> int:
        return len(self.chosen)


def checked_path(values: ArrayLike, dt: ArrayLike, log: bool) -> Path:
    """The path to model, or the reason why there is none."""
    array = np.asarray(values, dtype=np.float64)
    if array.ndim != 1 or len(array) < 3:
        raise DataError("One series of at least 3 values is needed; got shape {}.", array.shape)
    low, high = array.min(), array.max()
    if not (np.isfinite(low) and np.isfinite(high)):
        raise DataError("The series holds a NaN or an infinite value: drop it first.")
    if low == high:
        raise DataError("The series is constant, so there is nothing to fit.")
    if log:
        if low <= 0:
            raise DataError("The logarithm needs positive values, not {:g}: drop {--log}.", low)
        array = np.log(array)
    elif max(-low, high) > LARGEST or high - low < SMALLEST:
        raise DataError(
            "The values must lie within ±{:g} and span more than {:g}: rescale them.",
            LARGEST,
            SMALLEST,
        )
    lengths = np.asarray(dt, dtype=np.float64)
    if lengths.shape not in ((), (len(array) - 1,)):
        raise UsageError("dt must be one number, or {}: one for each step.", len(array) - 1)
    shortest, longest = float(lengths.min()), float(lengths.max())
    check_number("{--dt}", shortest, positive=True)
    check_number("{--dt}", longest, positive=True)
    return Path(array, shortest if shortest == longest else lengths)
