"""Does a series revert? A walk against any pull back, wherever it acts."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dobm_cli.core.evidence.bins import MOVE, SQUARES, STEPS, TIME, Bins, Weighing
from dobm_cli.core.evidence.nulls import Dynamics
from dobm_cli.core.evidence.resampling import Paths, Plan, resample
from dobm_cli.core.evidence.splits import GRID
from dobm_cli.core.evidence.whitened import Whitened
from dobm_cli.core.model import MINUS, PLUS, Floats

LEAST_STEPS = 20

_NEIGHBOURS = 41
_RUNAWAY = 3.0  # standard errors of the later half's mean step; a reverting series stays near 0
_NO_PULL = 1.28  # a side's score at the level where the other's is best, at 10%
_CLEAR_LEAD = 0.5  # of that best over the other side's own best, which a wall would raise
_FLAT = 4.1  # range over deviation: 3.5 between walls, and about 5 under a pull
_LEAST = 15  # steps on each side of a level at which the mean steps are contrasted
_SLOPE, _RANGE = 0, 2  # among the statistics


@dataclass(frozen=True)
class Reversion:
    """The evidence of a pull, and what kind it seems to be."""

    p_value: float
    borderline: bool
    only_from: int | None = None
    """The side that pulls, if the other seems not to."""
    walled: bool = False
    """The range is narrower than any pull would leave it, as it is in a band."""


def _weighing(walk: Dynamics) -> Weighing:
    """About one over each step's variance, from the sizes of the shocks around it."""
    spans = walk.white.spans
    sizes = np.abs(walk.shocks) / np.sqrt(spans)
    sums, place = np.r_[0, sizes.cumsum()], np.arange(len(sizes))
    first, last = (
        np.maximum(place - _NEIGHBOURS // 2, 0),
        np.minimum(place + _NEIGHBOURS // 2 + 1, len(sizes)),
    )
    local = (sums[last] - sums[first]) / (last - first)
    weights = 1 / (local**2 + 0.1 * sizes.mean() ** 2 + 1e-100)
    above, below = walk.volatility
    return Weighing(spans, weights, walk.level, (above**-2, below**-2))


def _extent(bins: Bins) -> Floats:
    """Each path's range less its few furthest values, which may be bad prints."""
    steps, width = bins.below[STEPS], bins.levels[:, 1] - bins.levels[:, 0]
    few = min(steps[0, -1] / 500, 10)
    # The values are taken as spread evenly within a bin.
    lower, upper = (
        ((count - steps[:, :-1]) / np.maximum(bins.sums[STEPS], 1e-9)).clip(0, 1).sum(axis=1)
        for count in (few, steps[0, -1] - few)
    )
    return np.asarray((upper - lower) * width)


def _statistics(weighing: Weighing, paths: Paths) -> Floats:
    """Four measures of a pull. None needs a threshold."""
    bins = weighing.over_range(paths, GRID)
    steps, time, move, _ = bins.below
    share = time / time[:, -1:]
    allowed = (steps >= _LEAST) & (steps <= steps[:, -1:] - _LEAST)
    contrast = (
        allowed * (move - share * move[:, -1:]) / np.sqrt(np.where(allowed, time * (1 - share), 1))
    )
    slope = -bins.about_centre(MOVE, 1) / np.sqrt(bins.about_centre(SQUARES, 2) + 1e-100)
    return np.column_stack([slope, contrast.max(axis=1), -_extent(bins), -bins.about_centre(TIME, 2)])


def _best_rank(table: Floats) -> Floats:
    """Large for a row that leads in any column; the other columns break ties."""
    ranks = np.column_stack([len(table) - np.searchsorted(np.sort(c), c) for c in table.T])
    return np.asarray(-ranks.min(axis=1) - ranks.mean(axis=1) / (len(table) + 1))[:, None]


def _only_from(weighing: Weighing, white: Whitened, slope_score: float) -> int | None:
    """One path seldom proves both pulls, so one side is named only if it beats a straight line."""
    below = weighing.over_range(white.paths, GRID).below[:, 0]
    sums = np.stack([below[:, -1:] - below, below], axis=1)
    inward = np.array([[-1], [1]]) * sums[MOVE] / np.sqrt(np.maximum(sums[SQUARES], 1e-100))
    inward *= (sums[STEPS] >= _LEAST).all(axis=0)
    side = PLUS if inward[PLUS].max() > inward[MINUS].max() else MINUS
    level, other = inward[side].argmax(), inward[1 - side]
    one_sided = inward[side, level] > slope_score and other[level] < _NO_PULL
    return side if one_sided and other.max() < inward[side, level] - _CLEAR_LEAD else None


def _runs_away(white: Whitened) -> bool:
    """A trend that only slows would otherwise pass for a pull from where it was fast."""
    later = white.moves[len(white.spans) // 2 :]
    return bool(later.sum() ** 2 > _RUNAWAY**2 * np.square(later).sum())


def reversion(white: Whitened, plan: Plan) -> Reversion:
    """Test the best of four measures against walks of flipped steps.

    A walk that is calm on one side of a level lingers there, so the draws take the volatility of
    their own side. Flips about zero make the test conservative under a trend.
    """
    if _runs_away(white):
        return Reversion(1.0, False)
    walk = Dynamics.two_sides(white).without_drift()
    weighing = _weighing(walk)
    statistic = partial(_statistics, weighing)
    test = resample("reversion", statistic, statistic(white.paths), [walk.flips], plan, _best_rank)
    return Reversion(
        test.p_value,
        test.borderline,
        _only_from(weighing, white, test.table[0, _SLOPE]),
        bool(-test.table[0, _RANGE] < _FLAT * white.values.std()),
    )
