"""The paper's test statistics for a pair of drifts, and their asymptotic p-values."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from dobm_cli.core.fitting.fit import UNKNOWN, Fit, maximise
from dobm_cli.core.model import Floats, Pair
from dobm_cli.core.path import Path


@dataclass(frozen=True)
class Ratio:
    """Twice a log-likelihood ratio, with one degree of freedom for each usable side."""

    statistic: float
    df: int
    p_value: float


def weighted_chi2_tail(statistic: float, weights: Floats) -> float:
    """P(Σ wᵢ Nᵢ² > statistic) for one or two unit normals.

    In polar form the radius is exponential, and the midpoint rule in the angle converges
    geometrically, at a pace set by the ratio of the weights.
    """
    if len(weights) == 1:
        return float(special.chdtrc(1, statistic / weights[0]))
    sine = np.sin((np.arange(4096) + 0.5) * (math.pi / 8192)) ** 2
    return float(np.exp(-statistic / (2 * (weights[0] * sine + weights[1] * (1 - sine)))).mean())


def closed_form_ratio(
    fitted: Fit, drift: Pair, known: Pair = UNKNOWN, quasi: bool = False
) -> Ratio:
    """Σ± Q (β − b)²/σ², or without the σ² if `quasi`, which makes its law a weighted χ²."""
    sums = fitted.tally
    sigma = np.where(np.isnan(known), sums.volatility, known)
    scale = np.ones(2) if quasi else sigma
    gain = sums.log_likelihood(sums.drift, scale) - sums.log_likelihood(np.array(drift), scale)
    statistic, weights = max(2 * gain, 0.0), (sigma[sums.usable] / scale[sums.usable]) ** 2
    return Ratio(statistic, len(weights), weighted_chi2_tail(statistic, weights))


def exact_ratio(path: Path, fitted: Fit, drift: Pair, known: Pair = UNKNOWN) -> Ratio:
    """The exact likelihood ratio; each σ that is not known is refitted under the null."""
    usable = fitted.tally.usable
    best = fitted.log_likelihood
    if not np.isnan(known).all() or math.isnan(best):
        best = maximise(path, fitted, UNKNOWN, known)[1]
    b_plus, b_minus = np.where(usable, drift, np.nan).tolist()
    statistic = max(2 * (best - maximise(path, fitted, (b_plus, b_minus), known)[1]), 0.0)
    df = int(usable.sum())
    return Ratio(statistic, df, float(special.chdtrc(df, statistic)))
