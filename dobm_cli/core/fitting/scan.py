"""The two-sided Gaussian likelihood of every split of the steps, from one sort."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.fitting.closed_form import MIN_STEPS
from dobm_cli.core.model import Floats
from dobm_cli.core.path import Lengths, Path
from dobm_cli.errors import DataError

TRIM = 0.1
"""The share of the steps that each side of an estimated threshold keeps at least."""

_SAME_LEVEL = 1e-11  # levels closer than this share of the range differ by rounding alone


@dataclass(frozen=True)
class Scan:
    """The admissible splits of one path, in rising order."""

    floor: Floats
    """The highest level below each split."""
    ceiling: Floats
    """The lowest level above it."""
    steps_below: NDArray[np.intp]
    gain: Floats
    """The log-likelihood over that of one side for all."""
    drifts: tuple[Floats, Floats]
    """The closed-form drift on each side, less that of the whole path."""

    def threshold(self, index: int | slice | NDArray[np.intp]) -> Floats:
        return np.asarray((self.floor[index] + self.ceiling[index]) / 2)


def _least_steps(n_steps: int) -> int:
    return max(int(np.ceil(TRIM * n_steps)), MIN_STEPS)


def _splits(values: Floats, dt: Lengths) -> tuple[Floats, Floats, Floats, Floats]:
    """For each row of paths: the levels around its splits, and their gains (−∞ if not allowed).

    Then, for the steps below each split: their sum less the path's trend, and their share of time.
    """
    rows, n = values.shape[0], values.shape[1] - 1
    least = _least_steps(n)
    inner = slice(least - 1, n - least)
    order = np.argsort(values[:, :-1], axis=1)
    flat = order + np.arange(rows)[:, None] * (n + 1)
    levels = values.take(flat)
    moves = values.ravel()[1:].take(flat) - levels
    count = np.arange(least, n - least + 1.0)
    lengths: Lengths = 1.0
    time, whole_time = count, float(n)
    if isinstance(dt, np.ndarray):
        lengths = dt[order]
        time, whole_time = np.cumsum(lengths, axis=1)[:, inner], float(dt.sum())
    del order, flat
    moves -= (values[:, -1:] - values[:, :1]) / whole_time * lengths
    squares = np.cumsum(moves * moves / lengths, axis=1)
    excess = np.cumsum(moves, axis=1, out=moves)[:, inner]
    shift = excess**2  # the other side's is the same
    whole = np.maximum(squares[:, -1:], 1e-300)
    gain = np.zeros(shift.shape)
    allowed = levels[:, least : n - least + 1] - levels[:, inner] > _SAME_LEVEL * (
        levels[:, -1:] - levels[:, :1]
    )
    for steps, length, square in (
        (count, time, squares[:, inner]),
        (n - count, whole_time - time, whole - squares[:, inner]),
    ):
        share = (square - shift / length) / whole
        allowed &= share > 1e-13
        gain -= steps / 2 * np.log(np.maximum(share, 1e-13) * (n / steps))
    gain[~allowed] = -np.inf
    return levels[:, least - 1 : n - least + 1], gain, excess, np.atleast_2d(time / whole_time)


def best_splits(values: Floats, dt: Lengths) -> tuple[Floats, Floats]:
    """For each row of paths: the threshold of its best split, and the gain there."""
    levels, gain, _, _ = _splits(values, dt)
    row, best = np.arange(len(values)), gain.argmax(axis=1)
    return (levels[row, best] + levels[row, best + 1]) / 2, gain[row, best]


def scan(path: Path) -> Scan:
    """Every split between distinct levels that leaves each side enough steps."""
    if path.n_steps < 2 * MIN_STEPS:
        raise DataError(
            f"Estimating the threshold takes at least {2 * MIN_STEPS + 1} values, and there are "
            f"{path.n_steps + 1}. Give --threshold, or more data."
        )
    (levels,), (gain,), (excess,), (share,) = _splits(path.values[None, :], path.dt)
    keep = np.flatnonzero(np.isfinite(gain))
    if not len(keep):
        raise DataError(
            f"No level leaves {TRIM:.0%} of the steps, with some noise in them, on each side, so "
            "the threshold cannot be estimated. Check --column, or give --threshold."
        )
    excess, share = excess[keep] / path.duration, share[keep]
    drifts = -excess / (1 - share), excess / share
    below = keep + _least_steps(path.n_steps)
    return Scan(levels[keep], levels[keep + 1], below, gain[keep], drifts)
