"""What every analysis of a series starts from: the path, its spikes, and its threshold or band."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dobm_cli.core.answers.edges import settle_edges
from dobm_cli.core.answers.removal import Removal, Residual, bridged, residual_of
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.evidence.prewhitening import MOST_STEPS, Prewhitened, prewhiten
from dobm_cli.core.fitting.fit import ModelFit
from dobm_cli.core.fitting.methods import checked, fit
from dobm_cli.core.fitting.search import Search
from dobm_cli.core.model import LARGEST, Floats, Indices
from dobm_cli.core.outliers import find_spikes
from dobm_cli.core.path import Path, checked_path
from dobm_cli.core.regression import Regressors
from dobm_cli.errors import DataError
from dobm_cli.wording.removal import Outliers, Season, Unfit

Clock = Callable[[int], str | float | None]
"""The time of the value at a position, as records have it; None for a series without times."""

_NAMED_SPIKES = 5


@dataclass(frozen=True)
class PreparedSeries:
    """A path with its threshold, or the edges of its band, in the model's units."""

    path: Path
    edges: tuple[float, ...]
    search: Search | None
    settings: Settings
    spikes: Indices
    """The positions of the isolated far-off values, among the values given."""
    kept: Indices | None
    """The positions of the values in `path`; None if it has them all."""
    warnings: tuple[str, ...]
    clock: Clock
    regressors: Regressors
    """For each of the values given."""
    removal: Removal | None
    """What was taken out of the values to leave `path`."""
    observed: Floats
    """The values of `path` before that."""
    tick: float
    """The size of a move of values that stood still on most rows before that; else 0."""

    @property
    def stale_share(self) -> float:
        """Of the steps that are zero, in the values as they were read or in the leg."""
        columns = (one for one in (self.observed, self.regressors.leg) if one is not None)
        return max(np.count_nonzero(one[1:] == one[:-1]) / (len(one) - 1) for one in columns)

    @property
    def searched(self) -> bool:
        return self.search is not None

    @property
    def edge(self) -> str:
        return "threshold" if len(self.edges) == 1 else "band"

    @cached_property
    def white(self) -> Prewhitened:
        """Of the path without its spikes, for the tests of reversion and of drift."""
        return prewhiten(self.path_without_spikes.thinned(MOST_STEPS))

    @property
    def path_spikes(self) -> Indices:
        """Those that are still in the path."""
        return self.spikes if self.kept is None else self.spikes[:0]

    def without(self, rows: Indices) -> Path:
        """The path less the values at these positions."""
        if not len(rows):
            return self.path
        return _only(self.path, np.delete(np.arange(len(self.path.values)), rows))

    @cached_property
    def path_without_spikes(self) -> Path:
        return self.without(self.path_spikes)

    def _given(self, row: int) -> int:
        return row if self.kept is None else int(self.kept[row])

    def time(self, row: int) -> str | float | None:
        """Of the value at a position in the path."""
        return self.clock(self._given(row))

    def when(self, row: int) -> str:
        """The same in words."""
        return _when(self.clock, self._given(row))

    def fit(self) -> ModelFit:
        """By the method asked for, with its checks."""
        return checked(fit(self.path, self.edges, self.settings.method), self.path)


def _only(path: Path, kept: Indices) -> Path:
    """A step over a value left out takes the time of both."""
    lengths = np.broadcast_to(path.dt, path.n_steps)
    dt = np.add.reduceat(lengths[: kept[-1]], kept[:-1])
    columns = path.residual_of and path.residual_of[kept]
    even = dt.min() == dt.max()
    return Path(path.values[kept], float(dt[0]) if even else dt, residual_of=columns)


def _no_times(position: int) -> None:
    return None


def _when(clock: Clock, position: int) -> str:
    """A time as --since takes it, or else the number of the value."""
    if (time := clock(position)) is None:
        return Outliers.POSITION(number=position + 1)
    return time.removesuffix("T00:00:00") if isinstance(time, str) else f"{time:.15g}"


def _listed(values: Floats, rows: Indices, clock: Clock) -> str:
    first = rows[:_NAMED_SPIKES].tolist()
    named = [Outliers.SPIKE(value=values[i], time=_when(clock, i)) for i in first]
    more = len(rows) - len(named)
    return ", ".join([*named, Outliers.MORE(count=more)] if more else named)


def _leg_warnings(
    given: Floats, regressors: Regressors, left: Residual, log: bool, clock: Clock
) -> list[str]:
    """The far-off values of each leg of a pair, as its column has them."""
    assert regressors.leg is not None
    columns = given, np.exp(regressors.leg) if log else regressors.leg
    return [
        Outliers.IN_LEG(label=label, spikes=_listed(column, rows, clock))
        for label, column, rows in zip(regressors.labels, columns, left.far_off, strict=True)
        if len(rows)
    ]


def _season_warnings(left: Residual, when: Callable[[int], str]) -> list[str]:
    if not left.removal.cycles:
        return [Season.NONE()]
    runs = np.split(left.episodes, np.flatnonzero(np.diff(left.episodes) > 1) + 1)
    return [Season.WITHOUT(first=when(run[0]), last=when(run[-1])) for run in runs if len(run)]


def _residual_path(path: Path, regressors: Regressors, left: Residual, log: bool) -> Path:
    if log and np.abs(left.values).max() > math.log(LARGEST):
        raise DataError(Unfit.NO_RATIO(weight=left.removal.weight))
    # The tests fit the weight again, and must not see the leg's far-off values either.
    leg = None if regressors.leg is None else bridged(regressors.leg, left.far_off[1])
    columns = replace(regressors, cycles=left.removal.cycles, leg=leg)
    return Path(left.values, path.dt, residual_of=columns)


def prepare(
    values: ArrayLike,
    dt: ArrayLike,
    settings: Settings,
    clock: Clock = _no_times,
    regressors: Regressors | None = None,
    fit_before: int | None = None,
) -> PreparedSeries:
    """Check a series, find its spikes, remove what is asked, and settle its threshold or band.

    What is removed is fitted on the path before the position `fit_before`, if that is given.
    """
    given, log = np.asarray(values, dtype=np.float64), settings.log
    regressors, left, kept, warnings = regressors or Regressors(), None, None, []
    # A mark of missing data may have no logarithm, so it must be found before that is taken.
    later = log and settings.drop_spikes and bool((given <= 0).any())
    path = checked_path(given, dt, log and not later)
    if regressors.removes and not later:
        left = residual_of(path.values, regressors, fit_before)
    spikes = unnamed = left.spikes if left else find_spikes(path.values)
    if left and regressors.leg is not None:
        warnings += _leg_warnings(given, regressors, left, log, clock)
        unnamed = np.setdiff1d(spikes, np.concatenate(left.far_off))
    if len(unnamed):
        words = Outliers.SPIKES_DROPPED if settings.drop_spikes else Outliers.SPIKES
        warnings.append(words(spikes=_listed(given, unnamed, clock)))
    if len(spikes) and settings.drop_spikes:
        kept = np.delete(np.arange(len(given)), spikes)
        path, left = _only(path, kept), None
    if later or kept is not None:
        path = checked_path(path.values, path.dt, later)
    observed = path.values
    if regressors.removes:
        columns = regressors if kept is None else regressors[kept]
        left = left or residual_of(observed, columns, fit_before)
        path = _residual_path(path, columns, left, log)
        if "season" in regressors.remove:
            warnings += _season_warnings(
                left, lambda row: _when(clock, row if kept is None else int(kept[row]))
            )
    edges, search, remarks = settle_edges(path, settings, spikes if kept is None else None)
    return PreparedSeries(
        path=path,
        edges=edges,
        search=search,
        settings=settings,
        spikes=spikes,
        kept=kept,
        warnings=(*warnings, *remarks),
        clock=clock,
        regressors=regressors,
        removal=left.removal if left else None,
        observed=observed,
        tick=left.tick if left else 0.0,
    )
