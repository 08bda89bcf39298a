"""What it is about a series that leaves its exact likelihood without a top."""

import math

import numpy as np

from dobm_cli.core.fitting.climb import Lost
from dobm_cli.core.model import INSIDE, Floats, Model, place
from dobm_cli.core.path import Path, Steps
from dobm_cli.errors import DataError
from dobm_cli.wording.fitting import Cause, Unfitted

_MOST_STEPS = 100_000
_MEMORY = 0.3  # the rank correlation of neighbours under which values pass for independent
_SPIKE = 10.0  # how many times larger than nearly all other steps a bad print's are


class NoConvergence(DataError):
    """The exact likelihood has no maximum that can be found."""

    cause: Cause


def _rank_correlation(x: Floats, y: Floats) -> float:
    ranks = [np.searchsorted(np.sort(values), values) for values in (x, y)]
    return float(np.corrcoef(ranks)[0, 1]) if min(map(np.ptp, ranks)) > 0 else 0.0


def _has_spike(steps: Steps) -> bool:
    """Whether the largest step is far beyond the usual, and a neighbour takes most of it back."""
    moves = steps.end - steps.start
    i = int(np.abs(moves).argmax())
    undone = (-np.sign(moves[i]) * moves[max(i - 1, 0) : i + 2]).max() > 0.8 * abs(moves[i])
    usual = np.quantile(np.abs(moves), 0.9)
    return bool(undone and abs(moves[i]) > _SPIKE * usual > 0)


def _grows(steps: Steps) -> bool:
    """Whether the values are positive and wide in range, with steps in proportion to them."""
    if not 0 < 3 * steps.start.min() < steps.start.max():
        return False
    return _rank_correlation(steps.start + steps.end, np.abs(steps.end - steps.start)) > 0.4


def explained(lost: Lost, path: Path, pilot: Model) -> NoConvergence:
    """The failure of a search, with the fault of the series behind it where one can be seen."""
    sample, cause = path.steps[:: 1 + path.n_steps // _MOST_STEPS], lost.cause
    step = max(pilot.volatility) * math.sqrt(path.mean_dt)
    width = (pilot.edges[-1] - pilot.edges[0]) / step
    if cause is not Cause.STRAIGHT:
        if _rank_correlation(sample.start, sample.end) < _MEMORY:
            cause = Cause.FORGETFUL
        elif _grows(sample) and not _has_spike(Steps(np.log(sample.start), np.log(sample.end), 1)):
            cause = Cause.GROWING
        elif _has_spike(path.steps):
            cause = Cause.SPIKE
        elif 0 < width < 1 and lost.zone in (None, INSIDE):
            cause = Cause.NARROW_BAND
    where = "" if lost.zone is None else place(lost.zone, pilot.edges)
    why = cause(place=where, edge="threshold" if pilot.band is None else "band", width=width)
    failure = NoConvergence(Unfitted.NO_CONVERGENCE(why=why))
    failure.cause = cause
    return failure
