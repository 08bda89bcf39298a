"""How fast a series reverts, and to where, from its autoregression in levels."""

import math
from dataclasses import dataclass

import numpy as np

from dobm_cli.core.evidence.autoregression import Autoregression, autoregression
from dobm_cli.core.evidence.whitened import MOST_STEPS, resolved, standardised
from dobm_cli.core.path import Path
from dobm_cli.core.special import normal_quantile, student_quantile

_MOST_CORRECTION = 2.0  # the factor by which removing the bias may lengthen a half-life


@dataclass(frozen=True)
class Range:
    """An estimate and its interval. NaN is undefined, and a bound may be infinite."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def _pull(fit: Autoregression) -> tuple[float, float]:
    """κ = 1 − |r| for the largest root r, and its standard error by the delta method."""
    order, gamma = len(fit.lags), fit.coefficients[1]
    polynomial = np.convolve([1, -1], np.r_[1, -fit.lags])
    polynomial[1] -= gamma
    root = complex(max(np.roots(polynomial), key=abs)) or 1e-9
    powers = root ** np.arange(order, -1, -1)
    moves = np.r_[0, powers[0], (root - 1) * powers[1:]] / np.polyval(np.polyder(polynomial), root)
    gradient = (moves * root.conjugate() / abs(root)).real
    return 1 - abs(root), math.sqrt(max(gradient @ fit.covariance() @ gradient, 0))


def _true_pull(fitted: float, error: float, steps: int, z: float) -> float:
    """The κ under which the fitted one is z deviations above its median; 0 if none is positive.

    Near a unit root the t-ratio of κ is close to normal, but its median and deviation depend on
    c = steps·κ. The two curves are fitted to simulated AR(1) paths.
    """

    def excess(pull: float) -> float:
        c = steps * pull
        return error * (3.2 / math.sqrt(2 * c + 4.15) + z * (1 - 0.17 / (1 + c / 3)))

    if z > 0 and fitted <= excess(0):
        return 0.0
    pull = max(fitted + abs(z) * error, 0)
    for _ in range(100):
        pull = max(fitted - excess(pull), 0)
    return pull


def _corrected(fitted: float, error: float, steps: int) -> float:
    return max(_true_pull(fitted, error, steps, 0), fitted / _MOST_CORRECTION)


def half_life(path: Path, level: float) -> Range:
    """ln ½ / ln r in the path's time, median-unbiased, with the interval of an inverted t-test.

    Bid-ask bounce shortens a plain AR(1)'s half-life, but not that of the largest root.
    """
    path = resolved(path)
    plain, steps = standardised(path), path.n_steps
    fitted, error = _pull(autoregression(plain.values, plain.spans, spare=2))
    if not fitted > 0:
        return Range()
    z, best = float(normal_quantile((1 + level) / 2)), _corrected(fitted, error, steps)
    fast, slow = (_true_pull(fitted, error, steps, side * z) for side in (-1, 1))
    with np.errstate(divide="ignore"):
        rates = np.abs(np.log1p(-np.minimum([best, max(fast, best), min(slow, best)], 1)))
        return Range(*(math.log(2) / rates * path.mean_dt).tolist())


def long_run_mean(path: Path, level: float) -> tuple[Range, float]:
    """The level where the fitted pull vanishes, and the series' standard deviation about it.

    The error is that of the mean step over the pull. A weak pull is itself uncertain, so Student's
    quantile takes as many degrees of freedom as the series had returns to its mean.
    """
    thin = path.thinned(MOST_STEPS)
    plain = standardised(thin)
    fit = autoregression(plain.values, plain.spans, spare=2)
    (step, gamma), (fitted, error) = fit.coefficients[:2], _pull(fit)
    if not (fitted > 0 and gamma < 0):
        return Range(), math.nan
    best = _corrected(fitted, error, thin.n_steps)
    mean = plain.origin + plain.unit * (plain.values.mean() - step / gamma)
    margin = plain.unit * math.sqrt(fit.covariance()[0, 0]) / -gamma * fitted / best
    margin *= student_quantile(max(round(thin.n_steps * best / 2), 2), (1 + level) / 2)
    deviation = math.sqrt(np.square(thin.values - mean).mean())
    return Range(mean, mean - margin, mean + margin), deviation
