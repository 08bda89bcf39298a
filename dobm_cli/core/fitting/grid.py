"""Grid search of the Gaussian likelihood, in which a step belongs to the zone where it starts.

Cumulative sums of the steps by level give that likelihood for all splits at once.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from dobm_cli.core.fitting.closed_form import LEAST_SHARE, MIN_STEPS
from dobm_cli.core.model import Floats, Indices, rising_zones
from dobm_cli.core.path import Path, Steps
from dobm_cli.errors import DataError
from dobm_cli.wording.fitting import Searching

_SAME_LEVEL = 1e-11  # values closer than this share of the range differ by rounding alone
_PAIR_LEVELS = 91  # a band's edges are first tried at each percentile from 5 to 95


def residual_squares(sums: Floats) -> Floats:
    """Σ (e − bΔt)²/Δt for the best drift b."""
    _, time, move, squares = sums
    return np.asarray(squares - move**2 / np.maximum(time, 1e-12))


def zone_gain(zone: Floats, whole: Floats, trim: float) -> Floats:
    """One zone's part of the log-likelihood ratio: −(n/2) log(σ̂² of the zone / σ̂² of the whole).

    The sums are of 1, Δt, Δξ and Δξ²/Δt. It is −∞ if the zone has under the share `trim` of the
    steps, or no noise beyond the rounding of those sums.
    """
    steps, total = zone[0], whole[0]
    share = residual_squares(zone) / np.maximum(residual_squares(whole), 1e-300)
    allowed = (steps >= np.maximum(trim * total, MIN_STEPS)) & (share > 1e-9)
    ratio = np.where(allowed, share * total / np.maximum(steps, 1), 1)
    return np.where(allowed, -steps / 2 * np.log(ratio), -np.inf)


@dataclass(frozen=True)
class GaussianFits:
    """The Gaussian fit of each of some splits. The first axis is the zone, but for `gain`."""

    steps: Floats
    time: Floats
    ends: Floats
    """The steps that end in the zone."""
    parameters: Floats
    """Each b, then each log σ."""
    gain: Floats
    """The log-likelihood over that of one zone for all; −∞ if the split is not allowed."""

    def __getitem__(self, index: int) -> "GaussianFits":
        return GaussianFits(*(field[..., index] for field in vars(self).values()))


def _sums_between(levels: Floats, trend: float, chunk: Steps) -> Floats:
    """Between successive levels: Σ 1, Σ Δt, Σ Δξ and Σ Δξ²/Δt of the steps that start there, less
    the trend; the number that end there; and the number whose higher end is there."""
    from dobm_cli.core.fitting.step_loops import find_cells

    find_cells(np.r_[-np.inf, levels], chunk.arrays[1], last := np.zeros(len(chunk), np.intp))
    first = np.r_[0, last[:-1]]  # most steps start where the one before ended
    fresh = np.flatnonzero(chunk.start != np.r_[np.nan, chunk.end[:-1]])
    first[fresh] = np.searchsorted(levels, chunk.start[fresh], "right")
    count = partial(np.bincount, minlength=len(levels) + 1)
    move, steps = chunk.end - chunk.start - trend * chunk.dt, count(first)
    time = count(first, chunk.dt) if isinstance(chunk.dt, np.ndarray) else steps * chunk.dt
    moves = count(first, move), count(first, move * move / chunk.dt)
    return np.array([steps, time, *moves, count(last), count(np.maximum(first, last))])


class Grid:
    """The levels that `count` edges may take: midway between neighbouring `values`.

    A split is a level's index for each edge, in rising order.
    """

    def __init__(self, path: Path, values: Floats, count: int = 1) -> None:
        values = np.sort(values)
        apart = np.diff(values) > _SAME_LEVEL * (values[-1] - values[0])
        self.floor, self.ceiling = values[:-1][apart], values[1:][apart]
        self.levels: Floats = (self.floor + self.ceiling) / 2
        self.count, self.n_steps, self._dt, steps = count, path.n_steps, path.mean_dt, path.steps
        self._least = max(math.ceil(LEAST_SHARE[count] * path.n_steps), MIN_STEPS)
        self._trend = float(sum((c.end - c.start).sum() for c in steps.chunks())) / path.duration
        between = steps.over_chunks(partial(_sums_between, self.levels, self._trend))
        below = sum(between, np.zeros((6, len(self.levels) + 1))).cumsum(axis=1)
        self._below = below[:5] * np.c_[[1, 1 / self._dt, 1, self._dt, 1]]  # time in mean steps
        self.starts_below, self.ends_below = below[0, :-1], below[4, :-1]
        self.crossings = self.starts_below + self.ends_below - 2 * below[5, :-1]

    def edges(self, split: Iterable[int]) -> tuple[float, ...]:
        return tuple(float(self.levels[index]) for index in split)

    def quantiles(self, shares: Iterable[float]) -> Indices:
        """The lowest levels with these shares of the steps below them."""
        return np.searchsorted(self.starts_below[:-1], [share * self.n_steps for share in shares])

    def fits(self, *split: int | Indices) -> GaussianFits:
        """Of one split, or of many if the indices are arrays, which broadcast."""
        below = self._below.take(np.broadcast_arrays(*split, -1), axis=1)
        order = np.argsort(rising_zones((0.0,) * len(split)))
        sums = np.diff(below, axis=1, prepend=0).take(order, axis=1)
        gain = zone_gain(sums[:4], self._below[:4, -1], LEAST_SHARE[self.count]).sum(axis=0)
        steps, time, move, _, ends = sums
        with np.errstate(all="ignore"):  # where the split is not allowed
            drift = move / (time * self._dt) + self._trend
            log_volatility = np.log(residual_squares(sums[:4]) / (steps * self._dt)) / 2
        return GaussianFits(steps, time * self._dt, ends, np.r_[drift, log_volatility], gain)

    def best(self) -> Indices:
        """The split with the highest Gaussian likelihood."""
        axis, share = np.arange(len(self.levels)), LEAST_SHARE[self.count]
        if self.count > 1 and len(axis) > _PAIR_LEVELS:
            axis = np.unique(self.quantiles(np.linspace(share, 1 - share, _PAIR_LEVELS)))
        gain = self.fits(*np.ix_(*[axis] * self.count)).gain
        if not np.isfinite(gain).any():
            nothing = Searching.NO_THRESHOLD if self.count == 1 else Searching.NO_BAND
            raise DataError(nothing(share=share))
        return axis[list(np.unravel_index(gain.argmax(), gain.shape))]

    def along(self, split: Indices, edge: int) -> Indices:
        """The allowed splits, a column each, as one edge of `split` runs through the levels.

        A band's edge runs as far as the other, which gives way to leave enough steps inside.
        """
        own, below = np.arange(len(self.levels)), self.starts_below
        if self.count == 1:
            splits = own[None]
        elif edge == 0:
            lowest = np.searchsorted(below[:-1], below + self._least)
            splits = np.array([own, np.maximum(split[1], lowest)])[:, : split[1] + 1]
        else:
            highest = np.searchsorted(below[1:], below - self._least, "right")
            splits = np.array([np.minimum(split[0], highest), own])[:, split[0] :]
        return splits[:, np.isfinite(self.fits(*splits).gain)]

    def crossed(self, split: Indices, edge: int) -> Indices:
        """The best band with this edge moved to the far side of the other."""
        other, anywhere = split[1 - edge], np.arange(len(self.levels))
        gain = (self.fits(anywhere, other) if edge else self.fits(other, anywhere)).gain
        return np.sort([other, gain.argmax()])
