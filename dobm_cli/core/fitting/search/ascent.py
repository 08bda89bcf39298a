"""The best edges: the scan's, then each in turn moved to the top of the exact likelihood."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dobm_cli.core.fitting.fit import Fit, NoConvergence, fit_exact
from dobm_cli.core.fitting.search.ladder import TRIM, Ladder
from dobm_cli.core.fitting.search.profile import SLACK, Profile
from dobm_cli.core.fitting.search.refit import Refitter, Summit
from dobm_cli.core.model import Floats, Pair
from dobm_cli.core.path import Path, Steps
from dobm_cli.errors import DataError
from dobm_cli.wording.search import Searching

_PAIR_GRID = 91
_MOST_PASSES = 6
_PILOT = 1 << 15  # the steps that narrow the search on a series over twice as long
_RULED_OUT = 15.0  # how far below its top the pilot's log-likelihood excludes a level
_COARSE_MARKS, _FINE_MARKS = 1 << 10, 1 << 13


@dataclass(frozen=True)
class Selection(Path):
    """Some of a path's steps. Each is a draw from the model's law, whichever are left out."""

    chosen: Steps

    @classmethod
    def of(cls, path: Path, steps: Steps) -> "Selection":
        return cls(path.values, steps.dt, steps)

    @cached_property
    def steps(self) -> Steps:
        return self.chosen

    @property
    def n_steps(self) -> int:
        return len(self.chosen)


@dataclass(frozen=True)
class Located:
    """The likelihood along each edge, the other at its best."""

    profiles: list[Profile]
    held: tuple[int, ...]
    """The best rung of each edge."""
    pilot: Fit | None = None
    """The fit that the refits began from. Without one, the profiles hold only the scan."""
    summit: Summit | None = None
    temper: float = 1.0

    @property
    def edges(self) -> tuple[float, ...]:
        return tuple(self.profiles[0].ladder.levels[list(self.held)].tolist())


def best_rungs(ladder: Ladder, windows: list[Pair]) -> tuple[int, ...]:
    """The top of the Gaussian scan, with one edge in each window."""
    count, levels = len(windows), ladder.levels
    inside = [np.flatnonzero((low <= levels) & (levels <= high)) for low, high in windows]
    axes = inside
    if count > 1:
        grid = ladder.grid(_PAIR_GRID, count)
        axes = [np.union1d(np.intersect1d(grid, own), own[:: len(own) // 9 + 1]) for own in inside]
    gain = ladder.zones(*np.ix_(*axes)).gain
    if not np.isfinite(gain).any():
        nothing = Searching.NO_THRESHOLD if count == 1 else Searching.NO_BAND
        raise DataError(nothing(share=TRIM[count]))
    top = np.unravel_index(gain.argmax(), gain.shape)
    return tuple(int(axis[index]) for axis, index in zip(axes, top, strict=True))


def _ascend(path: Path, ladder: Ladder, windows: list[Pair], earlier: Located | None) -> Located:
    count, held = len(windows), best_rungs(ladder, windows)
    profiles = [Profile(ladder, held, which, windows[which]) for which in range(count)]
    scanned = Located(profiles, held)
    if earlier and earlier.pilot and earlier.summit:
        pilot, summit = earlier.pilot, Summit(math.nan, earlier.summit.parameters)
    else:
        try:
            pilot = fit_exact(path, scanned.edges)
        except NoConvergence:
            return scanned
        summit = Summit.of(pilot)
    refitter = Refitter(path, pilot)
    for turn in range(_MOST_PASSES):
        which, before = turn % count, summit.height
        if turn:
            profiles[which] = Profile(ladder, held, which, windows[which])
        profile = profiles[which]
        profile.trace(refitter, summit)
        summit = profile.summits[profile.best]
        held = tuple(map(int, profile.among(int(profile.rungs[profile.best]))))
        if count == 1 or (turn and summit.height < before + 2 * SLACK):
            break
    return Located(profiles, held, pilot, summit, refitter.temper)


def _window(profile: Profile, temper: float) -> Pair:
    """The levels that a pilot leaves open; without end where they reach the end of its range."""
    likely = np.flatnonzero(profile.tempered(temper) > -_RULED_OUT)
    levels = np.r_[-np.inf, profile.levels, np.inf]
    return float(levels[likely[0]]), float(levels[likely[-1] + 2])


def _marks(steps: Steps, window: Pair, most: int) -> Floats:
    """The starts in a window: all, or as many as `most`, spread over the whole path."""

    def inside(chunk: Steps) -> Floats:
        return chunk.start[(window[0] <= chunk.start) & (chunk.start <= window[1])]

    stride = sum(len(inside(chunk)) for chunk in steps.chunks()) // most + 1
    return np.concatenate([inside(chunk)[::stride].copy() for chunk in steps.chunks()])


def locate(path: Path, count: int) -> Located:
    """A long path is first searched on every k-th step, which tells where all are needed."""
    steps, windows = path.steps, [(-math.inf, math.inf)] * count
    if len(steps) <= 2 * _PILOT:
        return _ascend(path, Ladder(path, steps.start), windows, None)
    few = steps[np.arange(0, len(steps), len(steps) // _PILOT)]
    earlier = locate(Selection.of(path, few), count)
    if earlier.pilot:
        windows = [_window(profile, earlier.temper) for profile in earlier.profiles]
    marks = [_marks(steps, window, _FINE_MARKS) for window in windows]
    marks.append(np.sort(few.start)[:: _PILOT // _COARSE_MARKS])
    return _ascend(path, Ladder(path, np.concatenate(marks)), windows, earlier)
