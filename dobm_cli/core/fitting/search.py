"""One threshold, or a band's two edges, by profile likelihood. See docs/thresholds.md.

The candidates are in `grid`, and the exact likelihood along an edge is in `profile`.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dobm_cli.core.fitting.closed_form import MIN_STEPS
from dobm_cli.core.fitting.diagnostics import diagnose
from dobm_cli.core.fitting.fit import NoConvergence, fit_closed_form, fit_exact
from dobm_cli.core.fitting.grid import Grid
from dobm_cli.core.fitting.intervals import parameters as zone_parameters
from dobm_cli.core.fitting.profile import (
    RULED_OUT,
    Profile,
    Refit,
    SampledRefit,
    model_of,
    parameters_of,
)
from dobm_cli.core.model import Floats, Indices, Pair, rising_zones
from dobm_cli.core.path import Path, Steps, StepSample
from dobm_cli.errors import DataError
from dobm_cli.wording import Flag
from dobm_cli.wording.fitting import Searching

# The first edges, as shares of the steps below them, if the Gaussian best has no exact fit.
_OTHER_STARTS = {1: ((0.5,), (0.25,), (0.75,)), 2: ((0.2, 0.8),)}
_MOST_TURNS = 6
_SUBSAMPLE = 1 << 15  # the steps that are searched first, of a path over twice as long
_EXCLUDED = 15.0  # the subsample excludes a level at a likelihood ratio of e⁻¹⁵
_COARSE_LEVELS, _FINE_LEVELS = 1 << 6, 1 << 13  # over the whole range, and in what is not excluded
_INFORMATION = 1e4  # crossings × jump² that give the slope between the jumps to 1/√10⁴ = 1%
_PLOTTED = 1500
# The other parameters are maximised over, not averaged over. Unless the likelihood is flattened by
# this factor, that costs a point or two of coverage where the volatilities are equal.
_FLATTER = 1.1

Curve = tuple[Floats, Floats]
"""Levels, and their log-likelihoods below the best, thinned for plotting."""


@dataclass(frozen=True)
class Maximum:
    """The estimated split, its parameters roughly, and each edge's profile."""

    split: Indices
    parameters: Floats
    profiles: list[Profile]
    refit: Refit


def maximise(path: Path, count: int) -> tuple[Grid, Maximum | None]:
    """The grid for `count` edges, and its best split; None if no exact fit can be had."""
    if path.n_steps >= 2 * _SUBSAMPLE:
        return _maximise_long(path, count)
    grid = Grid(path, path.steps.start, count)
    for split in (grid.best(), *map(grid.quantiles, _OTHER_STARTS[count])):
        if np.isfinite(grid.fits(*split).gain):
            with suppress(NoConvergence):
                pilot = fit_exact(path, grid.edges(split))
                found = _ascend(grid, split, parameters_of(pilot.model), Refit(path, pilot))
                return grid, found if count == 1 else _try_crossing(grid, found)
    return grid, None


def _ascend(grid: Grid, split: Indices, parameters: Floats, refit: Refit) -> Maximum:
    """Estimate each edge in turn, until one is found about where it stood."""
    profiles = {}
    for turn in range(_MOST_TURNS):
        edge = turn % grid.count
        profile = profiles[edge] = Profile(grid, split, edge, parameters, refit)
        index = profile.estimate()
        split, parameters = profile.splits[:, index], profile.parameters[:, index]
        if grid.count == 1 or (turn and profile.rise < RULED_OUT):
            break
    return Maximum(split, parameters, list(profiles.values()), refit)


def _try_crossing(grid: Grid, found: Maximum) -> Maximum:
    """Ascend again if either edge of a band does better on the far side of the other."""
    best, refit = max(profile.maximum for profile in found.profiles), found.refit
    least_gain = grid.fits(*found.split).gain - RULED_OUT * refit.dispersion
    for split in (grid.crossed(found.split, edge) for edge in (0, 1)):
        if (gaussian := grid.fits(*split)).gain > least_gain:
            value, parameters = refit(grid.edges(split), gaussian, gaussian.parameters, best)
            if value > best:
                return _ascend(grid, split, parameters, refit)
    return found


def _subsample(path: Path) -> Path:
    stride = path.n_steps // _SUBSAMPLE
    return StepSample.every(path, stride) if stride > 1 else path


def _maximise_long(path: Path, count: int) -> tuple[Grid, Maximum | None]:
    """Search every k-th step first; then all, on a grid that is fine only where that left doubt."""
    sample = _subsample(path)
    first_grid, first = maximise(sample, count)
    if first is None:
        return Grid(path, sample.steps.start, count), None
    values, sharp = [np.sort(sample.steps.start)[:: _SUBSAMPLE // _COARSE_LEVELS]], True
    for profile in first.profiles:
        low, high = np.flatnonzero(profile.values > -_EXCLUDED * profile.dispersion)[[0, -1]]
        around = np.r_[-np.inf, profile.levels, np.inf][[low, high + 2]]
        values.append(_starts_within(path.steps, *around))
        sharp &= profile.position[high] - profile.position[low] < 0.5  # of a step
    grid, edges = Grid(path, np.concatenate(values), count), first_grid.edges(first.split)
    split = np.searchsorted(grid.ceiling[:-1], edges)
    if not np.isfinite(grid.fits(*split).gain):
        split = grid.best()

    jumps = 2 * np.diff(first.parameters[count + 1 :][list(rising_zones(edges))])
    information = (grid.crossings[split] * jumps**2).min() / first.refit.dispersion
    stride, pilot = int(information / _INFORMATION), first.refit.pilot
    refit = SampledRefit(path, pilot, stride) if sharp and stride > 1 else Refit(path, pilot)
    return grid, _ascend(grid, split, first.parameters, refit)


def _starts_within(steps: Steps, low: float, high: float) -> Floats:
    """All the starts between two levels, or enough of them, spread over the whole path."""

    def within(chunk: Steps) -> Floats:
        return chunk.start[(low <= chunk.start) & (chunk.start <= high)]

    stride = sum(len(within(chunk)) for chunk in steps.chunks()) // _FINE_LEVELS + 1
    return np.concatenate([within(chunk)[::stride].copy() for chunk in steps.chunks()])


@dataclass(frozen=True)
class Search:
    """Estimated edges in rising order, and their confidence intervals."""

    edges: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    """Infinite where the likelihood is still high at the end of the range searched."""
    scan_curves: tuple[Curve, ...]
    """A rough likelihood along each edge."""
    exact_curves: tuple[Curve, ...] = ()
    """The exact likelihood near each edge."""
    sound: bool = False
    """Whether the exact model passes its checks at `edges`."""
    maximised: bool = True
    """False for the median, which was not chosen for how well it fits."""


def _differs(path: Path, edges: tuple[float, ...], level: float) -> bool:
    """Whether σ differs by side beyond doubt, allowing for volatility clusters and for a search.

    The median is tested if not, so this test may spend only a small part of the size.
    """
    fit = replace(fit_closed_form(path, edges), method="robust")
    return zone_parameters(fit, "sigma", level, searched=True)[-1].p_value <= (1 - level) / 5


def rough_edges(path: Path, level: float, count: int) -> Search:
    """Edges for a series with no switch. No level is ruled out.

    They are those of the highest Gaussian likelihood. But one threshold is the median unless σ
    differs at that split: the sides are best compared there, with no allowance for a search.
    """
    if path.n_steps < (least := (count + 1) * MIN_STEPS):
        what = "threshold" if count == 1 else "band"
        raise DataError(
            Searching.TOO_SHORT(what=what, flag=Flag(what), least=least + 1, count=path.n_steps + 1)
        )
    sample = _subsample(path)
    grid = Grid(sample, sample.steps.start, count)
    split = grid.best()
    lines = [grid.along(split, edge) for edge in range(count)]
    scans = (_curve(grid.levels[line[k]], grid.fits(*line).gain) for k, line in enumerate(lines))
    # The likelihood ratio overstates the evidence, so a small one spares the robust test.
    notable = grid.fits(*split).gain > 2 * RULED_OUT
    if not (maximised := count > 1 or bool(notable and _differs(sample, grid.edges(split), level))):
        (allowed,) = lines[0]
        split = allowed[[np.abs(2 * grid.starts_below[allowed] - grid.n_steps).argmin()]]
    bounds = (-math.inf,) * count, (math.inf,) * count
    return Search(grid.edges(split), *bounds, tuple(scans), maximised=maximised)


def find_edges(path: Path, level: float, count: int) -> Search | None:
    """By the exact likelihood, with confidence intervals at this level; None if it has no fit."""
    grid, found = maximise(path, count)
    if found is None:
        return None
    edges, profiles = _edges(grid, found), found.profiles
    low, high = np.array([_interval(p, at, level) for p, at in zip(profiles, edges, strict=True)]).T
    if _is_likely(profiles[0], 0):
        low[0] = -np.inf
    if _is_likely(profiles[-1], -1):
        high[-1] = np.inf
    return Search(
        edges,
        tuple(low.tolist()),
        tuple(high.tolist()),
        tuple(_curve(p.levels, p.gaussian.gain) for p in profiles),
        tuple(_curve(p.levels[p.peak], p.values[p.peak]) for p in profiles),
        sound=not diagnose(path.steps, model_of(found.parameters, edges)).failed,
    )


def _edges(grid: Grid, found: Maximum) -> tuple[float, ...]:
    """The split's levels, each moved within its gap towards the likelihood's mean.

    Across a gap the log-likelihood changes by about its jump at the values tied on one side. The
    move is shortened where that exceeds 1, so that it costs at most about ½.
    """
    at, jump = found.split, 2 * np.ptp(found.parameters[grid.count + 1 :])
    tied = np.diff(grid.starts_below, prepend=0)[at]
    means = np.clip([profile.mean for profile in found.profiles], grid.floor[at], grid.ceiling[at])
    share = 1 / np.maximum(jump * tied, 1.01)  # under 1, so as not to land on a value
    return tuple((grid.levels[at] + share * (means - grid.levels[at])).tolist())


def _interval(profile: Profile, estimate: float, level: float) -> Pair:
    """Equal-tailed quantiles of the normalised likelihood, stretched to hold the estimate."""
    tails = [(1 - level) / 2, (1 + level) / 2]
    first, last = np.searchsorted(np.cumsum(profile.weights(_FLATTER))[:-1], tails)
    # Rounded values hide where between two ticks a level lies: allow half a tick more.
    half = (profile.ceiling - profile.floor)[profile.peak].min() / 2
    return min(profile.floor[first] - half, estimate), max(profile.ceiling[last] + half, estimate)


def _is_likely(profile: Profile, index: int) -> bool:
    """Whether either likelihood, exact or Gaussian, fails to rule out this level."""
    gain = profile.gaussian.gain
    shortfall = min(-profile.values[index], gain.max() - gain[index])
    return bool(shortfall < RULED_OUT * _FLATTER * profile.dispersion)


def _curve(levels: Floats, values: Floats) -> Curve:
    """The highest point of each of a few runs, so that no peak is thinned away."""
    size = -(-len(values) // _PLOTTED)
    runs = np.pad(values, (0, -len(values) % size), constant_values=-np.inf).reshape(-1, size)
    keep = runs.argmax(axis=1) + size * np.arange(len(runs))
    return levels[keep], values[keep] - values.max()
