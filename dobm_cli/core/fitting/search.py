"""One threshold, or a band's two edges, from data."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dobm_cli.core.fitting.fit import Fit
from dobm_cli.core.fitting.threshold import find_threshold
from dobm_cli.core.model import Floats
from dobm_cli.core.path import Path
from dobm_cli.errors import DataError

Curve = tuple[Floats, Floats]
"""Levels, and their log-likelihoods below the best, thinned for plotting."""


@dataclass(frozen=True)
class Search:
    """Estimated edges in rising order. The bounds are NaN when only the scan could be had."""

    edges: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    open_ended: bool
    """A likelihood is still high where the search stops, so that bound says little."""
    scan_curves: tuple[Curve, ...]
    """The Gaussian likelihood along each edge."""
    exact_curves: tuple[Curve, ...] = ()
    """The exact likelihood near each edge; empty when only the scan could be had."""
    drift_spread: tuple[float, ...] = (0.0,)
    """How much each zone's drift moves over the edges that are likely."""
    fit: Fit | None = None
    """The exact fit at `edges`, not widened; None if there is none."""

    def widen(self, fit: Fit) -> Fit:
        """The fit, with the edges' uncertainty added to that of its drifts."""
        return replace(fit, drift_se=np.hypot(fit.drift_se, self.drift_spread))


def _scan_band(path: Path) -> Search:
    start, moves = path.values[:-1], np.diff(path.values)
    levels = np.unique(np.quantile(start, np.linspace(0.05, 0.95, 91)))
    bins, dt = np.searchsorted(levels, start, "right"), np.broadcast_to(path.dt, start.shape)
    terms = (np.ones(len(start)), dt, moves, moves**2 / dt)
    sums = np.array([np.bincount(bins, term, len(levels) + 1).cumsum() for term in terms])
    lower, upper = sums[:, :-1, None], sums[:, None, :-1]
    gain = np.zeros((len(levels), len(levels)))
    with np.errstate(all="ignore"):
        for n, time, move, square in (lower, upper - lower, sums[:, -1:, None] - upper):
            variance = (square - move**2 / time) / n
            gain += np.where((n >= 10) & (variance > 0), -n / 2 * np.log(variance), -np.inf)
    if not np.isfinite(gain.max()):
        raise DataError("No two levels leave steps enough in all three zones. Give --band.")
    i, j = np.unravel_index(gain.argmax(), gain.shape)
    lines = (gain.max(axis=axis) - gain.max() for axis in (1, 0))
    curves = tuple((levels[np.isfinite(line)], line[np.isfinite(line)]) for line in lines)
    unknown = (math.nan, math.nan)
    return Search((float(levels[i]), float(levels[j])), unknown, unknown, False, curves)


def find_edges(path: Path, level: float, count: int) -> Search:
    """One threshold or two edges, each with an interval at this level."""
    if count == 2:
        return _scan_band(path)
    one = find_threshold(path, level)
    return Search(
        (one.threshold,),
        (one.low,),
        (one.high,),
        one.open_ended,
        (one.scan_curve,),
        (one.exact_curve,) if one.exact_curve else (),
        one.drift_spread,
    )
