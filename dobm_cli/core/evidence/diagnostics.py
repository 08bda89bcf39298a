"""Does the model suit the data? Tests on the steps' normal scores under the exact law."""

import math
from dataclasses import dataclass

import numpy as np

from dobm_cli.core.law.transition import normal_scores
from dobm_cli.core.model import Floats, Model
from dobm_cli.core.path import Path
from dobm_cli.core.special import chi2_tail, normal_quantile

MOST_STEPS, LEAST_STEPS = 20_000, 50
_LAGS = 10


@dataclass(frozen=True)
class Diagnostics:
    """The p-values, NaN if the series is too short, and the scores they come from."""

    scores: Floats
    normality: float = math.nan
    autocorrelation: float = math.nan
    clustering: float = math.nan

    def quantile_plot(self, points: int = 1200) -> tuple[Floats, Floats]:
        """Normal quantiles and the scores' own, thinned in the middle but whole in the tails."""
        n = len(self.scores)
        normal = normal_quantile((np.arange(n) + 0.5) / n)
        keep = np.unique(np.searchsorted(normal, np.linspace(normal[0], normal[-1], points)))
        return normal[keep], np.sort(self.scores)[keep]


def _normality(z: Floats) -> float:
    """Jarque–Bera, with the exact finite-sample mean and variance of skewness and kurtosis."""
    n, squares = len(z), z * z
    skewness, kurtosis = float((squares * z).mean()), float((squares * squares).mean())
    skewness_variance = 6 * (n - 2) / ((n + 1) * (n + 3))
    kurtosis_variance = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    excess = kurtosis - 3 * (n - 1) / (n + 1)
    return float(chi2_tail(2, skewness**2 / skewness_variance + excess**2 / kurtosis_variance))


def _portmanteau(z: Floats, robust: bool) -> float:
    """Ljung–Box on centred values; `robust` gives each lag its own variance.

    Without that, volatility clusters would pass for autocorrelation.
    """
    n, variance, statistic = len(z), float(np.square(z).mean()), 0.0
    for lag in range(1, _LAGS + 1):
        products = z[lag:] * z[:-lag]
        spread = np.square(products).sum() if robust else variance**2 * n * (n - lag) / (n + 2)
        if not spread > 0:
            return math.nan
        statistic += products.sum() ** 2 / spread
    return float(chi2_tail(_LAGS, statistic))


def diagnose(path: Path, model: Model) -> Diagnostics:
    """Test the last steps' scores for normality, autocorrelation and clusters of their size."""
    scores = normal_scores(path.steps[-MOST_STEPS:], model)
    if len(scores) < LEAST_STEPS or not scores.std() > 0:
        return Diagnostics(scores)
    z = (scores - scores.mean()) / scores.std()
    size = np.abs(z) - np.abs(z).mean()
    return Diagnostics(scores, _normality(z), _portmanteau(z, True), _portmanteau(size, False))
