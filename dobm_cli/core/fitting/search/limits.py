"""Intervals for located edges: quantiles of the likelihood, normalised over each."""

from dataclasses import dataclass

import numpy as np

from dobm_cli.core.fitting.search.ascent import STILL_LIKELY, Located
from dobm_cli.core.fitting.search.profile import Profile
from dobm_cli.core.model import Floats, Indices, Pair

_CELLS = 48
# The other parameters are refitted, not averaged over. Left alone, that costs a point or two of
# coverage where the volatilities are equal.
_FLATTER = 1.1


@dataclass(frozen=True)
class Bounds:
    """Each edge's interval, one row an edge."""

    limits: Floats
    open_ended: bool
    drift_spread: Floats


def _cells(profile: Profile, temper: float) -> tuple[Indices, Floats]:
    """A few runs of rungs: the likeliest rung of each, and the log of the run's mass."""
    log_mass = profile.tempered(temper) + np.log(profile.gaps)
    runs = np.array_split(np.arange(len(log_mass)), min(_CELLS, len(log_mass)))
    tops = np.array([run[log_mass[run].argmax()] for run in runs])
    return profile.rungs[tops], np.logaddexp.reduceat(log_mass, [run[0] for run in runs])


def _allow_for_other_edge(located: Located, temper: float) -> list[Floats]:
    """For each edge of a band: the change in its log-likelihood when the other is not held but
    averaged over. How the two interact is taken from the Gaussian scan."""
    ladder = located.ladder
    cells = [_cells(profile, temper) for profile in located.profiles]
    axes = [np.r_[rung, rungs] for rung, (rungs, _) in zip(located.held, cells, strict=True)]
    gain = ladder.zones(*np.ix_(*axes)).gain / temper
    alone = gain[1:, :1] + gain[:1, 1:] - gain[0, 0]
    together = gain[1:, 1:] - np.where(np.isfinite(alone), alone, np.inf)
    out: list[Floats] = []
    for which, table in enumerate((together, together.T)):
        (rungs, _), (_, mass) = cells[which], cells[1 - which]
        change = np.logaddexp.reduce(table + mass, axis=1)
        known = np.isfinite(change)
        own = located.profiles[which].rungs
        out.append(np.interp(own, rungs[known], change[known]) if known.any() else np.zeros(1))
    return out


def _open_ends(profile: Profile, heights: Floats, temper: float) -> list[bool]:
    """Whether the likelihood, exact or Gaussian, is still high at each end of the range."""
    levels, gain = profile.scanned
    return [
        (gain[end] - gain.max()) / temper > -STILL_LIKELY
        or (profile.levels[end] == levels[end] and heights[end] > -STILL_LIKELY)
        for end in (0, -1)
    ]


def _quantiles(profile: Profile, heights: Floats, level: float) -> Pair:
    mass, ladder = np.cumsum(np.exp(heights) * profile.gaps), profile.ladder
    first, last = profile.rungs[
        np.searchsorted(mass, mass[-1] * np.array([1 - level, 1 + level]) / 2)
    ]
    # Rounded values hide where between two ticks a level lies: allow half a tick more.
    tick = profile.gaps[profile.near].min()
    return float(ladder.floor[first] - tick / 2), float(ladder.ceiling[last] + tick / 2)


def bounds(located: Located, edges: tuple[float, ...], level: float, extremes: Pair) -> Bounds:
    """An open end runs on to the data's `extremes`, or to the far bound of the other edge."""
    band, temper = len(edges) > 1, _FLATTER * located.temper
    changes = _allow_for_other_edge(located, temper) if band else [np.zeros(1)]
    limits, is_open, variance = np.empty((len(edges), 2)), [], np.zeros(len(edges) + 1)
    for which, (profile, edge) in enumerate(zip(located.profiles, edges, strict=True)):
        alone = profile.tempered(temper)
        heights = alone + changes[which] - (alone + changes[which]).max()
        ends = [edge, *_quantiles(profile, alone, level), *_quantiles(profile, heights, level)]
        limits[which] = min(ends), max(ends)
        is_open.append(_open_ends(profile, heights, temper))
        weights, drift = np.exp(heights) * profile.gaps, profile.zones.drift
        chosen = np.abs(profile.levels - edge).argmin()
        variance += np.average((drift - drift[:, chosen, None]) ** 2, axis=1, weights=weights)
    rises, sinks = located.may_swap
    presses_up, presses_down = band and is_open[0][1], band and is_open[-1][0]
    if presses_up or rises:
        limits[0, 1] = limits[1, 1]
    if presses_down or sinks:
        limits[1, 0] = limits[0, 0]
    if below := is_open[0][0] or sinks:
        limits[0, 0] = extremes[0]
    if above := is_open[-1][1] or rises:
        limits[-1, 1] = extremes[1]
    return Bounds(limits, bool(below or above), np.sqrt(variance))
