"""The automatic forecast, from simulated paths. Levels are in the model's units."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, product
from typing import NamedTuple

import numpy as np

from dobm_cli.core.forecasting.dynamics import Dynamics, Zones
from dobm_cli.core.forecasting.garch import stride_for
from dobm_cli.core.model import SIDES, SIGN, Floats, rising_zones
from dobm_cli.core.simulation.sampler import stream

Baseline = Callable[[Floats], Floats]
"""The season and the trend that were removed, at times after the last value."""

FURTHEST_TAIL = 1e-4
"""That of the quantiles and chances which a simulation resolves."""

COARSE = 0.25
"""The pull in a step past which it misses the swings within it."""

_PATHS = 40_000  # which give a 5% quantile to 0.01 standard deviations
_PATHS_BEYOND = 20  # the fewest beyond a quantile
_REFLECTIONS = 4  # that are summed one by one; more change no chance by 0.001
_SIGNS = np.array([[1.0], [-1.0]])  # of the two paths of an antithetic pair


def is_resolved(chance: float) -> bool:
    return round(min(chance, 1 - chance), 12) >= FURTHEST_TAIL


@dataclass(frozen=True)
class Draws:
    """How many paths to simulate, and from which seed."""

    seed: int = 0
    paths: int = _PATHS

    @classmethod
    def enough_for(cls, chances: Sequence[float], seed: int) -> "Draws":
        needed = (_PATHS_BEYOND / min(p, 1 - p) for p in chances if is_resolved(p))
        return cls(seed, round(max([_PATHS, *needed])))

    def stream(self) -> np.random.Generator:
        """The same at each call, so that all parts of a forecast come from the same paths."""
        return stream(self.seed, *b"forecast")


@dataclass(frozen=True)
class Barrier:
    """A level of the series. For what is left without a baseline, it moves."""

    level: float
    baseline: Baseline | None = None

    def at(self, times: Floats) -> Floats:
        return self.level - (self.baseline(times) if self.baseline else np.zeros(len(times)))


def bridge_misses(before: Floats, after: Floats, variance: Floats) -> Floats:
    """The chance that a Brownian bridge between these distances from a level does not touch it."""
    return np.asarray(-np.expm1(-2 * np.maximum(before * after, 0) / variance))


class Touch(NamedTuple):
    """The chances of reaching a level within a time."""

    any_time: float
    """Between rows too."""
    at_row: float | None = None
    """That a row, or the end, is at or beyond it; None unless the paths are drawn row by row."""


@dataclass(frozen=True)
class EmpiricalLaw:
    """The law of simulated values."""

    values: Floats

    def quantiles(self, chances: Sequence[float]) -> Floats:
        return np.asarray(np.quantile(self.values, chances))

    def above(self, levels: Floats) -> Floats:
        """With half a path added to each side, since no sample shows that a chance is 0."""
        counts = (self.values[:, None] >= levels).sum(axis=0)
        return np.asarray((counts + 0.5) / (len(self.values) + 1))

    def mean(self, log: bool) -> float:
        return float((np.exp(self.values) if log else self.values).mean())


def _zone_drifts(zones: Zones, rng: np.random.Generator, pairs: int) -> Floats:
    """[zone, 2, pair]. A pull stays a pull, or becomes none."""
    fitted, errors = np.array([zones.drifts, zones.drift_se])[..., None, None]
    drifts = fitted + _SIGNS * errors * rng.standard_normal((len(fitted), 1, pairs))
    for side in SIDES:
        if SIGN[side] * zones.drifts[side] < 0 or zones.reverts:
            drifts[side] *= SIGN[side] * drifts[side] < 0
    return np.asarray(drifts)


def _nearest_edge(zones: Zones, values: Floats | float) -> tuple[Floats, Floats, Floats]:
    """That of each value, and the σ below it and above it."""
    edges, sigmas = np.array(zones.edges), np.take(zones.sigmas, rising_zones(zones.edges))
    nearest = (2 * values > edges[0] + edges[-1]) * (len(edges) - 1)
    return edges[nearest], sigmas[nearest], sigmas[nearest + 1]


def _across_zones(
    zones: Zones, values: Floats, shock: Floats, variance: Floats, uniform: Floats
) -> Floats:
    """The moves that shocks make, exactly for a Brownian motion whose σ switches at one edge.

    In units of σ from the nearest edge, that is a skew Brownian motion (Lejay, 2006): a path that
    has touched the edge ends above it with chance σ₋/(σ₋ + σ₊). So a calm zone stops a large shock.
    """
    edge, below, above = _nearest_edge(zones, values)
    gap = values - edge
    start = gap / np.where(gap >= 0, above, below)
    end = start + shock
    missed = bridge_misses(start, end, variance)
    up = uniform < missed * (gap >= 0) + (1 - missed) * below / (below + above)
    return np.asarray(np.abs(end) * np.where(up, above, -below) - gap)


def _skew_bridge_misses(x: Floats, y: Floats, c: float, k: float, variance: Floats) -> Floats:
    """As `bridge_misses`, from x to y below c, if paths leave 0 upward with chance (1 + k)/2.

    By the method of images. A step has the density φ(y − x) + k·sign(y)·φ(|x| + |y|), and a path
    that touches a positive c may be reflected between it and 0 any number of times.
    """

    def image(distance: Floats) -> Floats:
        return np.asarray(np.exp(((y - x) ** 2 - distance**2) / (2 * variance)))

    density = 1 + k * np.sign(y) * image(np.abs(x) + np.abs(y))
    if c <= 0:
        return np.asarray(bridge_misses(c - x, c - y, variance) / density)
    from scipy.special import erfcx

    def reflected(distance: Floats) -> Floats:
        """Σ (−k)ⁿ image(distance + 2cn). Its tail is taken as geometric, with the same integral."""
        *first, last = ((-k) ** n * image(distance + 2 * c * n) for n in range(_REFLECTIONS))
        decay = 2 * c * (distance + 2 * c * len(first)) / variance - math.log(abs(k) or 1)
        root = c * np.sqrt(2 / variance)
        integral = math.sqrt(math.pi) / (2 * root) * erfcx(decay / (2 * root))
        return np.asarray(sum(first) + last / (1 + np.sign(k) * np.exp(-1 / integral)))

    ends = product([(1, x), (k, -np.abs(x))], [(1, y), (k * np.sign(y), -np.abs(y))])
    touched = sum(a * b * reflected(2 * c - u - v) for (a, u), (b, v) in ends)
    return np.asarray(1 - touched / density).clip(0, 1)


def _zone_misses(zones: Zones, level: float, gaps: Floats, variance: Floats) -> Floats:
    """The same for steps whose two ends lie at these `gaps` from a level, all on one side of it."""
    (edge, below, above), sign = _nearest_edge(zones, level), -np.sign(gaps[0, 0])
    distances = *(gaps + (level - edge)), level - edge
    x, y, c = (sign * one / np.where(one >= 0, above, below) for one in distances)
    k = sign * (below - above) / (below + above) * (1 - 1e-12)  # so that no density is 0
    misses = bridge_misses(c - x, c - y, variance)
    near = misses < 1 - 1e-6
    misses[near] = _skew_bridge_misses(x[near], y[near], float(c), float(k), variance[near])
    return misses


@dataclass(frozen=True)
class Simulator:
    """Each path has its own drift, pull and σ, drawn by their standard errors.

    Paths come in antithetic pairs, so that a symmetric forecast has its median exactly.
    """

    model: Dynamics
    dt: float
    draws: Draws

    def _steps(self, start: float, stride: int) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
        """Without end: the values before a step, its expected part, its shock, and the variance."""
        if self.model.zones and self.model.pull:
            # A longer step would jump the zones. The start is long forgotten after so many.
            stride = min(stride, math.ceil(COARSE / self.model.pull))
        model, rng, pairs = self.model.over(stride), self.draws.stream(), self.draws.paths // 2
        lags, zones = np.array(model.lags), model.zones
        drift = model.drift + _SIGNS * model.drift_se * rng.standard_normal(pairs)
        # A series that reverts has a positive pull, so its error is taken as lognormal.
        error = min(model.pull_se / model.pull, 1) if model.pull else 0
        pull = model.pull * np.exp(error * rng.standard_normal(pairs).clip(-3, 3))
        drifts = _zone_drifts(zones, rng, pairs) if zones else 0
        values = np.full((2, pairs), start)
        # The step j + 1 rows before step k is kept in row (j − k) modulo the number of lags.
        past = np.repeat(np.array(model.last_steps, float)[:, None], 2 * pairs, axis=1)
        for k, (h, variance, shock) in enumerate(model.noise.shocks(rng, pairs)):
            lean = model.skew * (np.abs(shock) - np.sqrt(2 / math.pi * variance))
            shock = (_SIGNS * shock + lean) / math.sqrt(1 + model.skew**2 * (1 - 2 / math.pi))
            expected = drift - pull * (values - model.centre)
            if zones:
                own = (drifts * zones.shares(values, np.sqrt(h))).sum(axis=0)
                expected += own * np.sqrt(h) if zones.reverts else own
                shock = _across_zones(zones, values, shock, variance, rng.random(values.shape))
            if len(lags):
                expected += (np.roll(lags, -k) @ past).reshape(2, pairs)
                past[(-k - 1) % len(lags)] = (expected + shock).ravel()
            yield values, expected, shock, variance
            values = values + expected + shock

    def laws(self, start: float, times: Sequence[float]) -> Iterator[EmpiricalLaw]:
        """A part of a step has that share of its mean and of its variance."""
        stride = stride_for(times[-1] / self.dt)
        steps, done = self._steps(start, stride), 0
        for time in times:
            goal = time / (stride * self.dt)
            while done < goal:
                (values, expected, shock, _), done = next(steps), done + 1
            part = goal - done + 1
            yield EmpiricalLaw((values + part * expected + math.sqrt(part) * shock).ravel())

    def touch(self, start: float, target: Barrier, time: float) -> Touch:
        stride = stride_for(time / self.dt)
        goal = time / (stride * self.dt)
        ends = np.minimum(np.arange(math.ceil(goal) + 1), goal)
        levels = target.at(ends * stride * self.dt)
        missed, zones = np.ones((2, self.draws.paths // 2)), self.model.zones
        short = missed > 0  # the paths of which no row has reached the level
        for k, part, step in zip(count(), np.diff(ends), self._steps(start, stride), strict=False):
            values, expected, shock, variance = step
            after = values + part * expected + math.sqrt(part) * shock
            gaps = np.array([values - levels[k], after - levels[k + 1]])
            short &= gaps[0] * gaps[1] > 0
            if not short.any():
                break
            gaps, spread = gaps[:, short], np.broadcast_to(part * variance, short.shape)[short]
            if zones:
                missed[short] *= _zone_misses(zones, levels[k : k + 2].mean(), gaps, spread)
            else:
                missed[short] *= bridge_misses(gaps[0], gaps[1], spread)
        at_row = float(np.mean(~short)) if stride == 1 else None
        return Touch(1 - float((missed * short).mean()), at_row)
