"""The threshold from data: the scan's best split, sharpened by the exact likelihood around it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dobm_cli.core.fitting.fit import Fit, NoConvergence, fit_exact
from dobm_cli.core.fitting.likelihood import Likelihood
from dobm_cli.core.fitting.scan import Scan, scan
from dobm_cli.core.model import Floats
from dobm_cli.core.path import Path

_WINDOW = 3.0  # typical steps on either side of the scan's split; it errs by less than one
_FIRST_NODES, _MOST_NODES = 13, 80
_NEGLIGIBLE = 9.0  # how far below the top a log-likelihood stops carrying weight
_GOOD_ENOUGH = 0.15  # the interpolation error allowed in the log-likelihood
_OPEN_END = 4.0  # an end of the search this near the top may not be the true end
_PLOTTED = 1500


@dataclass(frozen=True)
class Search:
    """An estimated threshold. The bounds are NaN when only the scan could be had."""

    threshold: float
    low: float
    high: float
    open_ended: bool
    """The likelihood is still high where the search stops, so that bound is the data's extreme."""
    scan_curve: tuple[Floats, Floats]
    """Thresholds and their log-likelihoods below the best, thinned for plotting."""
    exact_curve: tuple[Floats, Floats] | None = None
    drift_spread: tuple[float, float] = (0.0, 0.0)
    """How much each side's drift moves over the thresholds that are likely."""

    def widen(self, fit: Fit) -> Fit:
        """The fit, with the threshold's uncertainty added to that of its drifts."""
        return replace(fit, drift_se=np.hypot(fit.drift_se, self.drift_spread))


def _curve(thresholds: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """The highest point of each of a few runs, so that no peak is thinned away."""
    size = -(-len(heights) // _PLOTTED)
    runs = np.pad(heights, (0, -len(heights) % size), constant_values=-np.inf).reshape(-1, size)
    keep = runs.argmax(axis=1) + size * np.arange(len(runs))
    return thresholds[keep], heights[keep] - heights.max()


def _interpolate(function: Callable[[int], float], x: Floats, jumps: Floats, unit: float) -> Floats:
    """function(i) at every x[i], from a few calls. It must be `jumps` plus a continuous part.

    Each round halves the intervals that may hold weight and that were still bent when last halved.
    """
    first = np.searchsorted(x, np.linspace(x[0], x[-1], _FIRST_NODES)).clip(0, len(x) - 1)
    nodes = np.unique(first).tolist()
    known = {i: function(i) - jumps[i] for i in nodes}
    doubt = dict.fromkeys(nodes[:-1], math.inf)  # by the left end of each interval
    while True:
        nodes = sorted(known)
        smooth = np.interp(x, x[nodes], [known[i] for i in nodes])
        curve: Floats = smooth + jumps
        floor = max(curve[nodes]) - _NEGLIGIBLE * unit
        tops = [
            (curve[left : right + 1].max(), left, right)
            for left, right in pairwise(nodes)
            if right - left > 1 and doubt[left] > _GOOD_ENOUGH * unit
        ]
        work = [(a, b) for top, a, b in sorted(tops, reverse=True) if top + 2 * doubt[a] > floor]
        if not work or len(known) >= _MOST_NODES:
            return curve
        for left, right in work[: _MOST_NODES - len(known)]:
            middle = int(np.searchsorted(x, (x[left] + x[right]) / 2).clip(left + 1, right - 1))
            known[middle] = function(middle) - jumps[middle]
            # A midpoint can sit on the chord by luck, so doubt fades no faster than curvature does.
            inherited = doubt[left] / 4 if math.isfinite(doubt[left]) else 0.0
            doubt[left] = doubt[middle] = max(abs(known[middle] - smooth[middle]) / 2, inherited)


def _exact_heights(path: Path, splits: Scan, window: slice, fit: Fit, temper: float) -> Floats:
    """The exact log-likelihood at each split of the window, the other parameters at their best.

    One Newton step stands in for refitting them. As the threshold passes a value, the density
    of the step that ends there jumps by σ₊²/σ₋²; the rest is continuous.
    """
    assert fit.information is not None
    thresholds, below = splits.threshold(window), splits.steps_below[window]
    likelihood = Likelihood(path, thresholds[0], thresholds[-1])
    covariance = np.linalg.inv(fit.information)

    def height(i: int) -> float:
        value, score = likelihood.evaluate(replace(fit.model, threshold=float(thresholds[i])))
        steps = np.array([path.n_steps - below[i], below[i]])
        # A Gaussian's likelihood is not quadratic in log σ: rescale the scores so that the step
        # gains what a refit would, however far the variances are off.
        ratio = np.maximum(1 + score[2:] / steps, 1e-6)
        distance = np.sqrt(2 * np.maximum(ratio - 1 - np.log(ratio), 0))
        score = np.r_[score[:2] / np.sqrt(ratio), np.sign(score[2:]) * steps * distance]
        score *= np.tile(np.sqrt(fit.tally.steps / steps), 2)
        return value + float(score @ covariance @ score) / 2

    jump = 2 * math.log(fit.model.sigma_plus / fit.model.sigma_minus)
    return _interpolate(height, thresholds, jump * (below - below[0]), temper)


def _overconfidence(fit: Fit) -> float:
    """By what factor heavy tails inflate the likelihood's claims about the volatilities."""
    assert fit.information is not None
    claimed = np.diag(np.linalg.inv(fit.information))[2:]
    ratios = (fit.volatility_se / fit.volatility) ** 2 / claimed
    return max(1.0, float(np.average(ratios, weights=claimed)))


def find_threshold(path: Path, level: float) -> Search:
    """The mean and the quantiles of the likelihood, normalised over the threshold.

    The mean is taken near the best split only, since between two peaks it would suit neither.
    """
    splits = scan(path)
    best = int(splits.gain.argmax())
    thresholds = splits.threshold(slice(None))
    rough, scan_curve = float(thresholds[best]), _curve(thresholds, splits.gain)
    try:
        fit = fit_exact(path, rough)
    except NoConvergence:
        return Search(rough, math.nan, math.nan, False, scan_curve)
    reach = _WINDOW * max(fit.model.volatility) * math.sqrt(path.mean_dt)
    start, stop = np.searchsorted(thresholds, [rough - reach, rough + reach]).tolist()
    start, stop = max(min(start, best - 2), 0), min(max(stop, best + 3), len(thresholds))
    window, temper = slice(start, stop), _overconfidence(fit)
    exact = _exact_heights(path, splits, window, fit, temper)

    # Outside the window the scan is accurate enough, once joined on at each end.
    heights = np.r_[
        splits.gain[:start] - splits.gain[start] + exact[0],
        exact,
        splits.gain[stop:] - splits.gain[stop - 1] + exact[-1],
    ]
    heights = (heights - exact.max()) / temper
    gaps = splits.ceiling - splits.floor
    centre = float(np.average(thresholds[window], weights=np.exp(heights[window]) * gaps[window]))
    weights = np.exp(heights - heights.max()) * gaps
    mass, chosen = np.cumsum(weights), np.abs(thresholds[window] - centre).argmin() + start
    plus, minus = (
        math.sqrt(np.average((drift - drift[chosen]) ** 2, weights=weights))
        for drift in splits.drifts
    )
    first, last = np.searchsorted(mass, mass[-1] * np.array([1 - level, 1 + level]) / 2)
    # Rounded values hide where between two ticks a level lies: allow half a tick more.
    tick = float(gaps[window].min())
    low = min(float(splits.floor[first]) - tick / 2, centre)
    high = max(float(splits.ceiling[last]) + tick / 2, centre)
    open_low, open_high = (
        max(heights[end], (splits.gain[end] - splits.gain[best]) / temper) > -_OPEN_END
        for end in (0, -1)
    )
    return Search(
        centre,
        float(path.values.min()) if open_low else low,
        float(path.values.max()) if open_high else high,
        bool(open_low or open_high),
        scan_curve,
        _curve(thresholds[window], exact),
        (plus, minus),
    )
