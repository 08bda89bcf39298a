"""Confidence intervals of each b and σ, and intervals and p-values of b₊ − b₋ and σ₊/σ₋.

A t-ratio is not normal where the two sides are alike. A random walk shows a pull by chance toward
any level that it crosses, and a search picks the level where the sides happen to differ most. The
critical value is therefore the robust one of Andrews and Cheng (2012, "Estimation and inference
with weak, semi-strong, and strong identification", type 2):

    c = z + (c₀ − z) · exp(−max(A − κ, 0)).

z is the normal quantile, and c₀ the quantile of that |t| on a random walk. A is the |t| of the
contrast between the sides, and κ its own c₀. The contrast's p-value is that of A on a random walk,
so its interval leaves out "no difference" just when the p-value is significant.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np

from dobm_cli.core.fitting.closed_form import PathSums
from dobm_cli.core.fitting.fit import ModelFit
from dobm_cli.core.model import MINUS, PLUS, Floats
from dobm_cli.core.special import normal_cdf, student_quantile

Interval = Literal["fixed", "anytime"]
Name = Literal["b", "sigma"]
CONTRASTS = {"b": "b_difference", "sigma": "sigma_ratio"}

ON_WALKS = {
    "b": (0.92, 2.1, 2.2),
    "b_difference": (1.3, 2.55, 2.97),
    "sigma": (-math.inf, 1.65, 1.7),
    "sigma_ratio": (-math.inf, 1.88, 2.1),
}
"""The upper tail of |t| on a Gaussian walk is that of a normal law with this mean.

They are by the number of edges searched for: with none |t| is at the median, and otherwise the
largest of all allowed, so that any rule of search is covered. The section `walks` of the accuracy
benchmark checks them. The t-ratios of σ are normal at a given level.
"""
SPREAD = (0.87, 0.69, 0.69)  # the standard deviation of that law
_PER_REGRESSOR = 0.3  # what a fitted trend or hedge adds to a drift's mean, as in Dickey–Fuller's

_ANYTIME_STEPS = 100  # a choice: the 95% sequence is tightest at about eight times as many
COSINES = 8
"""The terms of a long-run variance, and its degrees of freedom. Fewer allow for longer spells."""
_SPELLS = 25  # in `long_run_se`: spells of volatility last 1/25 of the time in those zones


@dataclass(frozen=True)
class Parameter:
    """An estimate with its standard error and its confidence interval. NaN is undefined."""

    value: float
    se: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan
    """Of a contrast: of no difference between the sides."""


def critical_values(sums: PathSums, level: float, interval: Interval = "fixed") -> Floats:
    """The textbook's multiple of each zone's standard errors.

    `fixed` is Student's quantile, as σ is estimated. `anytime` is √((1 + ρ/Q) ln((1 + Q/ρ)/α²)),
    the normal-mixture confidence sequence of Robbins (1970), with ρ the time of 100 steps.
    At a given threshold it holds for all lengths at once, in every regime.
    """
    if interval == "fixed":
        return np.array([student_quantile(max(int(n) - 1, 1), (1 + level) / 2) for n in sums.steps])
    ratio = sums.per_time(
        np.full(len(sums.steps), _ANYTIME_STEPS * sums.occupation_time.sum() / sums.steps.sum())
    )
    return np.asarray(np.sqrt((1 + ratio) * np.log((1 + 1 / ratio) / (1 - level) ** 2)))


def _cosines(sizes: Floats, count: int) -> Floats:
    """Rows √2 cos(π j u) for j = 1 … `count`, where u runs from 0 to 1 by these increments."""
    place = (sizes.cumsum() - sizes / 2) / sizes.sum()
    return np.asarray(math.sqrt(2) * np.cos(np.pi * np.arange(1, count + 1)[:, None] * place))


def cosine_variance(terms: Floats, sizes: Floats, cosines: int = COSINES) -> float:
    """The long-run variance of a sum of terms in order, whose variances go as `sizes`.

    It is the equal-weighted cosine estimate (Lazarus, Lewis, Stock and Watson, 2018, "HAR
    inference: recommendations for practice").
    """
    return float(np.square(_cosines(sizes, cosines) @ terms).mean())


def long_run_se(sums: PathSums, weights: Floats) -> float:
    """The standard error of Σ weight · log σ over the zones, under volatility clusters.

    Each σ absorbs the mean volatility of its zone, so if the zones are visited in a few long spells
    the residuals understate the error. As Bell and McCaffrey (2002) do for clusters, the estimate
    is scaled to be unbiased in a working model: a volatility that is an AR(1) with long spells.
    """
    used = weights != 0
    visited = np.ix_(used, sums.block_time[used].any(axis=0))
    parts = sums.block_covariation[visited], sums.block_time[visited]
    variance, time = (part / part.sum(axis=1, keepdims=True) for part in parts)
    weights, blocks = weights[used], np.arange(time.shape[1])
    sizes, loading = weights**2 / sums.steps[used] @ time, weights @ time
    waves = _cosines(sizes, COSINES)
    # How each cosine sum of the residuals loads on the volatility of each block.
    seen = waves * loading - (waves @ time.T * weights) @ time
    decay = np.exp(-_SPELLS / len(blocks) * np.abs(np.r_[-blocks[:0:-1], blocks]))
    true, *expected = (row @ np.convolve(decay, row, "valid") for row in (loading, *seen))
    scale = max(true / max(float(np.mean(expected)), 1e-100), 1)
    return math.sqrt(scale * cosine_variance(weights @ (variance - time), sizes)) / 2


@dataclass(frozen=True)
class _Ratio:
    """An estimate, and its standard errors by their degrees of freedom. The least sure one counts.

    Student's t and its normal score are turned into each other by the formula of Wallace (1959).
    """

    value: float
    errors: list[tuple[float, float]]

    @property
    def score(self) -> float:
        """The normal score of |t|."""
        return min(
            (8 * df + 1) / (8 * df + 3) * math.sqrt(df * math.log1p((self.value / se) ** 2 / df))
            for df, se in self.errors
        )

    def margin(self, score: float) -> float:
        return max(
            se * math.sqrt(df * math.expm1((score * (8 * df + 3) / (8 * df + 1)) ** 2 / df))
            for df, se in self.errors
        )


def _ratio(fitted: ModelFit, name: Name, weights: Floats) -> _Ratio | None:
    """Of Σ weight · b, or of Σ weight · log σ. None if one of those zones has too few steps."""
    sums, zones = fitted.sums, np.flatnonzero(weights)
    if not sums.usable[zones].all():
        return None
    values, rows = fitted.drift[zones], zones
    if name == "sigma":
        values, rows = np.log(fitted.model.volatility)[zones], zones + len(weights)
    variance = weights[zones] @ fitted.covariance[np.ix_(rows, rows)] @ weights[zones]
    errors = [(sums.steps[zones].min() - 1, math.sqrt(abs(variance)))]
    if name == "sigma" and (fitted.method == "robust" or (fitted.checks and fitted.checks.failed)):
        errors.append((COSINES, long_run_se(sums, weights)))
    return _Ratio(float(weights[zones] @ values), [(df, max(se, 1e-100)) for df, se in errors])


def _robust_scores(
    name: Name, score: float, level: float, edges: int, regressors: int
) -> tuple[float, float, float]:
    """From the contrast's `score` A: c for one zone, c for the contrast, and its p-value."""
    shift, quantile = _PER_REGRESSOR * regressors * (name == "b"), NormalDist().inv_cdf
    means = np.array([ON_WALKS[row][edges] for row in (name, CONTRASTS[name])]) + shift
    z = quantile((1 + level) / 2)
    on_walks = np.maximum(means + SPREAD[edges] * quantile(level), z)
    own, contrast = (z + (on_walks - z) * math.exp(min(on_walks[1] - score, 0))).tolist()
    p_value = max(
        2 * float(normal_cdf(-score)), float(normal_cdf((means[1] - score) / SPREAD[edges]))
    )
    return own, contrast, p_value


def parameters(
    fitted: ModelFit,
    name: Name,
    level: float,
    interval: Interval = "fixed",
    searched: bool = False,
    regressors: int = 0,
) -> list[Parameter]:
    """That of each zone, and last the contrast: b₊ − b₋, or σ₊/σ₋.

    `regressors` counts a fitted trend and a fitted hedge. Intervals of σ are symmetric in log σ.
    """
    sums = fitted.sums
    each = np.eye(len(fitted.sums.steps))
    z = NormalDist().inv_cdf((1 + level) / 2)
    contrast = _ratio(fitted, name, each[PLUS] - each[MINUS])
    score, edges = contrast.score if contrast else 0.0, len(sums.edges) * searched
    own, of_contrast, p_value = _robust_scores(name, score, level, edges, regressors)
    looks = critical_values(sums, level, interval) / critical_values(sums, level)
    if interval == "anytime":  # which holds on walks as it is
        own = of_contrast = z

    def bounded(ratio: _Ratio, margin: float, p_value: float = math.nan) -> Parameter:
        value, se = ratio.value, max(se for _, se in ratio.errors)
        if name == "b":
            return Parameter(value, se, value - margin, value + margin, p_value)
        value, factor = math.exp(value), math.exp(min(margin, 100))  # against overflow
        return Parameter(value, se * value, value / factor, value * factor, p_value)

    out = [Parameter(float(x)) for x in (fitted.drift if name == "b" else fitted.volatility)]
    for zone, weights in enumerate(each):
        if ratio := _ratio(fitted, name, weights):
            # The long-run error of one σ comes from spells that the other side shares, and so has
            # little to do with the choice of the level.
            margin = max(_Ratio(ratio.value, ratio.errors[:1]).margin(own), ratio.margin(z))
            out[zone] = replace(bounded(ratio, margin * float(looks[zone])), value=out[zone].value)
    if contrast is None:
        return [*out, Parameter(math.nan)]
    margin = contrast.margin(of_contrast) * float(max(looks[PLUS], looks[MINUS]))
    return [*out, bounded(contrast, margin, p_value)]
