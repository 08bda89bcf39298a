"""The test of mean reversion: a unit-root test by the wild bootstrap (Cavaliere and Taylor, 2008).

Four statistics are combined by their smallest p-value. Steps Δz have weights w ≈ 1/variance.

- The Dickey–Fuller (1979) score, −Σ w (z − z̄) Δz / √Σ (w (z − z̄) Δz)²/Δt, for a linear drift.
- The sup-Wald contrast, the largest (b₋ − b₊)/√(1/Q₋ + 1/Q₊) over thresholds, for a drift that
  switches. On each side, Q = Σ w Δt and b = Σ w Δz / Q.
- The range statistic, −log(trimmed range), for reflecting barriers. Each side of the null's level
  counts in units of its own volatility, or a calm edge would pass for a barrier in the replicates.
- The Sargan–Bhargava (1983) statistic, as −log Σ w (z − z̄)² Δt. Its numerator, Σ Δz², is left
  out: with one volatility, random signs do not change it.
"""

from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dobm_cli.core.evidence.autoregression import nested_coefficients, nested_fits, schwarz_weights
from dobm_cli.core.evidence.bootstrap import BootstrapPlan, NullModel, bootstrap_test, min_p
from dobm_cli.core.evidence.prewhitening import Prewhitened, latest, prewhiten, standardised
from dobm_cli.core.evidence.splits import (
    MOVE,
    SQUARES,
    STEPS,
    LevelBins,
    Paths,
    StepWeights,
    volatility_split,
)
from dobm_cli.core.model import MINUS, PLUS, Floats
from dobm_cli.core.path import Path

LEAST_STEPS = 20

# All chosen; benchmarks/accuracy/reversion.py measures the size and the power that they give.
_HALF_WINDOW = 20  # steps on each side that enter a step's local variance
_FEWEST, _TRIM, _PLENTY = 15, 0.02, 100  # steps on each side of a threshold, and their share
_TREND_T = 3.0  # the t-ratio of the later half's mean step; a reverting series stays near 0
_INWARD_T, _OTHER_T, _LEAD = 3.0, 1.64, 0.5  # see `_only_from`
_FLAT = 4.1  # range over deviation: √12 = 3.5 between barriers, and about 5 under a linear drift
_SHAPED = 250  # steps; with 100, one AR(1) path in eight would be called flat
_MOST_LEADS, _STEPS_PER_LEAD = 5, 25  # of the other leg, and as many lags
_SHIFTS = np.logspace(-7, 0, 8)  # the distances of c from the range that are tried, over its width

_DICKEY_FULLER, _SARGAN_BHARGAVA = 0, 3  # their columns among the four statistics


@dataclass(frozen=True)
class Reversion:
    """The evidence of mean reversion, and what kind it seems to be."""

    p_value: float | None
    """None if the series would pass only because its trend slows."""
    borderline: bool
    only_side: int | None = None
    """The side whose drift points inward, if the other seems to have none."""
    walled: bool = False
    """The values spread evenly over their range, as between reflecting barriers."""


def _step_weights(walk: NullModel) -> StepWeights:
    """1/(s² + s̄²/10), for the mean size s of the residuals near a step and s̄ of them all."""
    spans, window = walk.white.spans, np.ones(2 * _HALF_WINDOW + 1)
    sizes = np.abs(walk.residuals) / np.sqrt(spans)
    sums, counts = (np.convolve(x, window) for x in (sizes, np.ones(len(sizes))))
    local = (sums / counts)[_HALF_WINDOW:-_HALF_WINDOW]
    weights = 1 / (local**2 + 0.1 * sizes.mean() ** 2 + 1e-100)
    above, below = walk.volatility
    return StepWeights(spans, weights, walk.level, (above**-2, below**-2))


def _least_steps(walk: NullModel, weights: StepWeights) -> float:
    """On each side of a threshold, for skew not to matter: random signs do not reproduce it.

    Cochran's (1977) rule asks for 25 g² terms in a mean of skewness g.
    """
    steps = walk.residuals * weights.weights / np.sqrt(weights.spans)
    skew = (squares := steps * steps) @ steps / len(steps) / (squares.mean() ** 1.5 + 1e-100)
    return float(np.clip(max(_TRIM * len(steps), 25 * skew**2), _FEWEST, _PLENTY))


def _admissible(steps: Floats, least: float) -> NDArray[np.bool_]:
    """From the steps below each level, whether both sides have so many."""
    return (steps >= least) & (steps <= steps[..., -1:] - least)


def _scores_and_ends(bins: LevelBins, least: float) -> Floats:
    from dobm_cli.core.evidence.bootstrap_loops import score_bins

    score_bins(bins.sums, bins.levels, least, out := np.zeros((5, len(bins.levels))))
    return out


def _statistics(weights: StepWeights, least: float, paths: Paths) -> Floats:
    table = _scores_and_ends(weights.over_range(paths), least)
    (dickey_fuller, sup_wald, spread), ends = table[:3], table[3:] - weights.level
    low, high = ends * np.sqrt(np.where(ends >= 0, *weights.by_side))
    return np.array([dickey_fuller, sup_wald, -np.log(high - low + 1e-100), -np.log(spread)]).T


def _only_from(
    weights: StepWeights, least: float, white: Prewhitened, dickey_fuller: float
) -> int | None:
    """The side with the largest inward t-ratio over thresholds, if it alone seems to revert.

    That t must pass `_INWARD_T` and the Dickey–Fuller score. The other side's must be under
    `_OTHER_T` at that threshold, and lower by `_LEAD` at all, which a second barrier would prevent.
    """
    below = weights.over_range(white.paths).below[:, 0]
    sums = np.stack([below[:, -1:] - below, below], axis=1)
    inward = np.array([[-1], [1]]) * sums[MOVE] / np.sqrt(np.maximum(sums[SQUARES], 1e-100))
    inward *= _admissible(below[STEPS], least)
    side = PLUS if inward[PLUS].max() > inward[MINUS].max() else MINUS
    level, other = inward[side].argmax(), inward[1 - side]
    one_sided = inward[side, level] > max(dickey_fuller, _INWARD_T) and other[level] < _OTHER_T
    return side if one_sided and other.max() < inward[side, level] - _LEAD else None


def _still_trends(white: Prewhitened) -> bool:
    """Whether the later half has a drift: a trend that only slows would pass for reversion."""
    later = prewhiten(latest(white.source, len(white.spans) // 2)).moves
    return bool(later.sum() ** 2 > _TREND_T**2 * np.square(later).sum())


def stabilised(path: Path) -> Path | None:
    """log |x − c|, if the steps grow in proportion to the distance from a level c beyond the range.

    That is the Lamperti transform for such a volatility, and c is fitted as the shift of Box and
    Cox (1964). It must beat one volatility by Schwarz's criterion, and beat two as well.
    """
    plain, n = standardised(path), path.n_steps
    z, width = plain.values, np.ptp(plain.values)
    if path.residual_of or not width:
        return None
    logs = np.log(np.array([z - z.min(), z.max() - z])[:, None] + width * _SHIFTS[:, None])
    logs = logs.reshape(-1, n + 1)
    ratios = (np.square(np.diff(logs)) @ (1 / plain.spans)) / (plain.moves**2 / plain.spans).sum()
    gains = -n / 2 * np.log(ratios) - logs[:, 1:].sum(axis=1)
    if gains.max() <= max(np.log(n) / 2, volatility_split(plain.binned(plain.paths))[0]):
        return None
    return replace(path, values=logs[gains.argmax()])


def _synchronised(path: Path, leg: Floats) -> Path:
    """The spread less the part that leads or lags the other leg, as in Saikkonen (1991).

    Its steps are regressed on the leg's steps before and after, averaged over the number of them by
    the BIC. The sum of the coefficients is a change of weight, and is left in, so that what is
    taken out is stationary.
    """
    n = path.n_steps
    reach = min(n // _STEPS_PER_LEAD, _MOST_LEADS)
    own, other = (
        (moves - moves.mean()) / (moves.std() or 1) for moves in np.diff([path.values, leg])
    )
    nearest = np.argsort(np.abs(np.arange(-reach, reach + 1)), kind="stable")
    design = sliding_window_view(np.pad(other, reach), 2 * reach + 1)[:, nearest]
    factor, rss = nested_fits(np.column_stack([design, own]))
    coefficients = schwarz_weights(rss[1:], np.arange(len(nearest)), n) @ nested_coefficients(
        factor
    )
    coefficients[0] -= coefficients.sum()
    part = np.r_[0, (design @ coefficients).cumsum()] * np.diff(path.values).std()
    return replace(path, values=path.values - part)


def reversion(white: Prewhitened, plan: BootstrapPlan) -> Reversion:
    """Test a random walk without drift, which is conservative under a trend.

    A walk that is calm on one side of a level lingers there, so the null may have two volatilities.
    Where a trend or a hedge was fitted, the Sargan–Bhargava statistic is used alone: the four
    together would fall short of the Engle–Granger test's power there.
    """
    columns = white.source.residual_of
    if columns and columns.leg is not None:
        white = prewhiten(_synchronised(white.source, columns.leg))
    walk = NullModel.walk(white)
    weights = _step_weights(walk)
    statistic = partial(_statistics, weights, least := _least_steps(walk, weights))
    regressed = columns and (columns.leg is not None or "trend" in columns.remove)
    combine = itemgetter(np.s_[:, [_SARGAN_BHARGAVA]]) if regressed else min_p
    observed = statistic(white.paths)
    test = bootstrap_test("reversion", statistic, observed, [walk.wild_bootstrap], plan, combine)
    if (plan.significant(test.p_value) or test.borderline) and _still_trends(white):
        return Reversion(None, False)
    low, high = _scores_and_ends(white.binned(white.paths), least)[3:, 0]
    flat = bool(high - low < _FLAT * white.values.std())
    side = _only_from(weights, least, white, observed[0, _DICKEY_FULLER])
    return Reversion(test.p_value, test.borderline, side, flat and len(white.spans) >= _SHAPED)
