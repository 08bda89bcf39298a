"""The exact likelihood along one edge, the drifts and volatilities at their best, from few refits.

Between two refitted rungs it follows a cheap shape. If they are more than a step or two apart,
that is the Gaussian scan. If nearer, it is the jumps: as the edge passes a value, the density of
the step that ends there changes by the ratio of the two variances, and the rest is continuous.
"""

import numpy as np

from dobm_cli.core.fitting.search.ladder import Indices, Ladder, Rungs
from dobm_cli.core.fitting.search.refit import Refitter, Summit
from dobm_cli.core.model import Floats, Pair, rising_zones

SLACK = 2.0
"""A log-likelihood this far below the top is not clearly worse."""

_WIDE = 2.0  # in steps: rungs further apart are joined by the scan
_NEAR = 4.0  # in steps: the stretch around the top over which the mean is taken
_DOUBTFUL_MASS = 0.1  # the share of the likelihood that may be missing between two refits
_MOST_REFITS = 80
# Far from any refit, a height may be out by these multiples of: the signal (crossings × squared
# contrast of the zones), its root, and the scan's dip. Measured against refits at every level.
_BIAS, _NOISE, _DIP = 0.15, 1.0, 0.5


class Profile:
    """Edge number `which` on each rung that it may take in `window`, the other edge held."""

    def __init__(self, ladder: Ladder, held: tuple[int, ...], which: int, window: Pair) -> None:
        self.ladder, self._held, self._which, self._window = ladder, held, which, window
        gain = ladder.zones(*self.among(np.arange(len(ladder.levels)))).gain
        allowed = np.flatnonzero(np.isfinite(gain))
        self.scanned = ladder.levels[allowed], gain[allowed]
        """The Gaussian scan, beyond the window too."""
        self.rungs = allowed[(window[0] <= self.scanned[0]) & (self.scanned[0] <= window[1])]
        self.levels = ladder.levels[self.rungs]
        self.gaps = (ladder.ceiling - ladder.floor)[self.rungs]
        self.zones = ladder.zones(*self.among(self.rungs))
        self._below, self._above = rising_zones(held)[which : which + 2]
        self._crossings = np.maximum(ladder.crossings[self.rungs], 1)
        self._passed = np.diff(
            ladder.ends_below[self.rungs], prepend=ladder.ends_below[self.rungs[0]]
        )
        # The values near a level, over its crossings, count how many mean steps they span.
        self.distance = np.cumsum((self._passed + 1e-3) / self._crossings)
        self.summits: dict[int, Summit] = {}
        self.heights = self.zones.gain

    def holding(self, held: tuple[int, ...]) -> "Profile":
        """The same edge's profile, from these rungs."""
        return self if held == self._held else Profile(self.ladder, held, self._which, self._window)

    def admits(self, rung: int) -> bool:
        return bool(self._window[0] <= self.ladder.levels[rung] <= self._window[1])

    def among(self, rungs: Rungs) -> list[Rungs]:
        """All the edges, with this one on `rungs`."""
        return [rungs if k == self._which else rung for k, rung in enumerate(self._held)]

    def jump(self, parameters: Floats) -> Floats:
        """What the log-likelihood gains as the edge rises past the end of a step."""
        log_volatility = parameters[len(self._held) + 1 :]
        return np.asarray(2 * (log_volatility[self._above] - log_volatility[self._below]))

    def _roughness(self) -> tuple[Floats, Floats]:
        """By the scan: how unlike the two zones' steps are, and how far it lies below its
        neighbourhood, as where an outlier changes zone at once but should do so by degrees."""
        zones, jump = self.zones, self.jump(self.zones.parameters)
        lean = zones.drift * np.sqrt(zones.time / zones.steps / zones.variance)
        contrast = jump**2 + (lean[self._above] - lean[self._below]) ** 2
        _, first, cell = np.unique(self.distance // _WIDE, return_index=True, return_inverse=True)
        tops = np.pad(np.maximum.reduceat(zones.gain, first), 1, mode="edge")
        return contrast, np.max([tops[:-2], tops[1:-1], tops[2:]], axis=0)[cell] - zones.gain

    def _interpolate(self, known: Indices, contrast: Floats, dip: Floats) -> tuple[Floats, Indices]:
        """Sets `heights`. Returns how wrong each may be, and between which refits it lies."""
        levels, distance, summits = self.levels, self.distance, [self.summits[i] for i in known]
        jump = np.interp(
            levels, levels[known], self.jump(np.array([s.parameters for s in summits]).T)
        )
        stretch = np.searchsorted(known, np.arange(len(levels)))
        ends = np.r_[distance[0] - 1e6, distance[known], distance[-1] + 1e6]
        left, right = distance - ends[stretch], ends[stretch + 1] - distance
        width = left + right
        rises = np.diff(self.zones.gain, prepend=0)
        shape = np.cumsum(np.where(width > _WIDE, rises, jump * self._passed))
        found = np.array([s.height for s in summits])
        heights = shape + np.interp(levels, levels[known], found - shape[known])
        freedom = np.minimum(2 * left * right * np.minimum(_WIDE / width, 1), 1)
        # A refit where the scan is high by luck must not pull down all that lies beyond it.
        usual = self.zones.gain + np.median(found - self.zones.gain[known])
        self.heights = heights + (width > _WIDE) * freedom * np.maximum(usual - heights, 0)
        signal = self._crossings * np.maximum(contrast, jump**2)
        return freedom * (_BIAS * signal + _NOISE * np.sqrt(signal) + _DIP * dip), stretch

    def _most_needed(self, doubt: Floats, stretch: Indices, temper: float) -> int | None:
        """A rung that may beat the best refitted, or else one amid likelihood that is in doubt."""
        hope, best = self.heights + doubt, self.summits[self.best].height
        if hope.max() > best + SLACK / 2:
            return int(hope.argmax())
        weights = self.gaps * np.exp((self.heights - best) / temper)
        missing = self.gaps * np.exp((hope - best) / temper) - weights
        by_stretch = np.bincount(stretch, missing)
        if by_stretch.max() < _DOUBTFUL_MASS * weights.sum():
            return None
        running = np.cumsum(np.where(stretch == by_stretch.argmax(), missing, 0))
        return int(np.searchsorted(running, running[-1] / 2))

    def _guess(self, index: int, known: Indices) -> Floats:
        """Parameters to start from: the neighbours', moved as the scan's move if they are far."""
        found, scanned = (
            np.array([self.summits[i].parameters for i in known]).T,
            self.zones.parameters,
        )
        far = np.abs(self.distance[known] - self.distance[index]).min() > _WIDE / 2
        rest = found - far * scanned[:, known]
        between = [np.interp(self.distance[index], self.distance[known], row) for row in rest]
        return np.asarray(between + far * scanned[:, index])

    def _refit(self, refitter: Refitter, index: int, start: Floats, rival: float) -> None:
        edges = self.ladder.edges(self.among(int(self.rungs[index])))
        steps, time = self.zones.steps[:, index], self.zones.time[:, index]
        self.summits[index] = refitter.climb(edges, start, steps, time, rival)

    def trace(self, refitter: Refitter, start: Summit) -> None:
        """Refit until `heights` can be trusted where they matter.

        `start` is the summit at the held edges, or with a height of NaN a guess at it.
        """
        first = int(np.searchsorted(self.rungs, self._held[self._which]))
        self.summits = {first: start}
        if np.isnan(start.height):
            self._refit(refitter, first, start.parameters, -np.inf)
        roughness = self._roughness()
        while True:
            known = np.array(sorted(self.summits))
            index = self._most_needed(*self._interpolate(known, *roughness), refitter.temper)
            if index is None or index in self.summits or len(known) >= _MOST_REFITS:
                return
            self._refit(refitter, index, self._guess(index, known), self.summits[self.best].height)

    @property
    def best(self) -> int:
        """The index of the highest refit."""
        return max(self.summits, key=lambda index: self.summits[index].height)

    @property
    def best_edges(self) -> tuple[int, ...]:
        """The rungs of all the edges there."""
        return tuple(map(int, self.among(int(self.rungs[self.best]))))

    @property
    def near(self) -> Indices:
        """The indices within a few steps of the highest refit."""
        reach = self.distance[self.best] + np.array([-_NEAR, _NEAR])
        start, stop = np.searchsorted(self.distance, reach)
        return np.arange(
            max(min(start, self.best - 2), 0), min(max(stop, self.best + 3), len(self.gaps))
        )

    def tempered(self, temper: float) -> Floats:
        """The heights below the top, flattened."""
        return np.asarray((self.heights - self.heights.max()) / temper)

    def centre(self, temper: float) -> float:
        """The likelihood's mean near its top, or the nearest level that is not clearly worse."""
        near, top = self.near, self.summits[self.best].height
        levels, heights = self.levels[near], self.heights[near]
        weights = np.exp((heights - heights.max()) / temper) * self.gaps[near]
        mean = float(np.average(levels, weights=weights))
        good = heights > top - SLACK
        if good[np.searchsorted(self.ladder.ceiling[self.rungs[near[:-1]]], mean)]:
            return mean
        return float(levels[good][np.abs(levels[good] - mean).argmin()])
