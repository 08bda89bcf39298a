"""What every way of forecasting offers. Levels are in the model's units."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from dobm_cli.core.model import Floats
from dobm_cli.core.simulation.sampler import stream

Baseline = Callable[[Floats], Floats]
"""The season and the trend that were removed, at times after the last value."""

FURTHEST_TAIL = 1e-4
"""That of the quantiles and chances which a simulation resolves."""

_PATHS = 40_000  # which give a 5% quantile to 0.01 standard deviations
_PATHS_BEYOND = 20  # the fewest beyond a quantile


def is_resolved(chance: float) -> bool:
    return round(min(chance, 1 - chance), 12) >= FURTHEST_TAIL


@dataclass(frozen=True)
class Draws:
    """How many paths to simulate, and from which seed."""

    seed: int = 0
    paths: int = _PATHS

    @classmethod
    def enough_for(cls, chances: Sequence[float], seed: int) -> "Draws":
        needed = (_PATHS_BEYOND / min(p, 1 - p) for p in chances if is_resolved(p))
        return cls(seed, round(max([_PATHS, *needed])))

    def stream(self) -> np.random.Generator:
        """The same at each call, so that all parts of a forecast come from the same paths."""
        return stream(self.seed, *b"forecast")


@dataclass(frozen=True)
class Barrier:
    """A level of the series. For what is left without a baseline, it moves."""

    level: float
    baseline: Baseline | None = None

    def at(self, times: Floats) -> Floats:
        return self.level - (self.baseline(times) if self.baseline else np.zeros(len(times)))


def bridge_misses(before: Floats, after: Floats, variance: Floats) -> Floats:
    """The chance that a Brownian bridge between these distances from a level does not touch it."""
    return np.asarray(-np.expm1(-2 * np.maximum(before * after, 0) / variance))


class Touch(NamedTuple):
    """The chances of reaching a level within a time."""

    any_time: float
    """Between rows too."""
    at_row: float | None = None
    """That a row, or the end, is at or beyond it; None unless the paths are drawn row by row."""


class Law(Protocol):
    """The distribution of the series at one time."""

    def quantiles(self, chances: Sequence[float]) -> Floats: ...

    def above(self, levels: Floats) -> Floats:
        """The chance of being at or above each level."""

    def mean(self, log: bool) -> float:
        """With `log`, that of the exponential."""


class Predictor(Protocol):
    def laws(self, start: float, times: Sequence[float]) -> Iterator[Law]:
        """At each of some rising, positive times."""

    def touch(self, start: float, target: Barrier, time: float) -> Touch: ...
