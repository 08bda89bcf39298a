"""A season, a trend and a hedge fitted to a series, which leave the residual that is analysed."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from dobm_cli.core import outliers
from dobm_cli.core.evidence.seasons import LEAST_CYCLES, candidates, chosen_cycles, cycles_covered
from dobm_cli.core.model import Floats, Indices
from dobm_cli.core.regression import CONSTANT, LEG, TREND, Cycle, Dates, Regression, Regressors
from dobm_cli.errors import DataError
from dobm_cli.wording.removal import Unfit

_ROUNDING = 1e-9  # of a column's range, under which what a regression leaves of it is nothing
_NO_ROWS = np.array([], dtype=np.intp)

# All chosen.
COARSE = 0.3  # the share of zero steps from which values move by ticks
_MOST_EPISODES = 3
_EPISODE_PEAK, _EPISODE_FLANK = 5.0, 2.0  # robust standard deviations
_EPISODE_SHARE = 0.2  # of the sum of squares


@dataclass(frozen=True)
class Removal:
    """intercept + slope·t + weight·leg + season, in the model's units, with t = 0 on the first row.

    With a weight alone the intercept is 0: the spread keeps its level, as under a given weight.
    """

    intercept: float
    slope: float
    cycles: tuple[Cycle, ...]
    coefficients: tuple[float, ...]
    """Of the cycles' columns, in their order."""
    last_time: float
    weight: float = 0.0

    def _fitted(self, regressors: Regressors) -> Floats:
        coefficients = np.r_[self.intercept, self.slope, self.weight, self.coefficients]
        blocks = replace(regressors, cycles=self.cycles).blocks()
        return np.concatenate([matrix @ coefficients for _, matrix in blocks])

    def residual(self, values: Floats, regressors: Regressors) -> Floats:
        """Of any rows of the series, those after the fit included."""
        return values - self._fitted(regressors)

    def baseline_at(self, regressors: Regressors) -> Floats:
        """The season and the trend at any rows of the series, without the leg."""
        return self._fitted(replace(regressors, leg=None))

    def at(self, ahead: ArrayLike, dates: Dates | None = None) -> Floats:
        """The season and the trend, so long after the last row.

        `dates` are those times by the local clock, which the calendar's cycles need.
        """
        return self._fitted(Regressors(times=self.last_time + np.atleast_1d(ahead), stamps=dates))

    @property
    def baseline(self) -> dict[str, Any]:
        """The season and the trend as a record holds them."""
        return {
            "intercept": self.intercept,
            "slope": self.slope,
            "cycles": [asdict(cycle) for cycle in self.cycles],
            "coefficients": list(self.coefficients),
            "last_time": self.last_time,
        }

    @classmethod
    def from_baseline(cls, saved: Mapping[str, Any]) -> "Removal":
        """It raises KeyError, TypeError or ValueError for what `baseline` could not have given."""
        cycles = tuple(Cycle(**cycle) for cycle in saved["cycles"])
        numbers = [saved["intercept"], saved["slope"], saved["last_time"], *saved["coefficients"]]
        intercept, slope, last_time, *coefficients = np.asarray_chkfinite(numbers, float).tolist()
        if len(coefficients) != 2 * sum(cycle.harmonics for cycle in cycles):
            raise ValueError("each harmonic has two coefficients")
        return cls(intercept, slope, cycles, tuple(coefficients), last_time)


def _check_season(regressors: Regressors) -> None:
    if not (possible := candidates(regressors)):
        raise DataError(Unfit.NO_DATES() if regressors.stamps is None else Unfit.COARSE_DATES())
    if (covered := cycles_covered(possible[0], regressors)) < LEAST_CYCLES:
        words = Unfit.FEW_CALENDAR_CYCLES if regressors.period is None else Unfit.FEW_CYCLES
        raise DataError(words(covered=covered, least=LEAST_CYCLES, name=possible[0].name))


def _fitted(values: Floats, regressors: Regressors) -> Removal:
    assert regressors.times is not None
    found = Regression(regressors).coefficients(values).tolist()
    return Removal(
        intercept=found[CONSTANT] if regressors.remove else 0.0,
        slope=found[TREND],
        cycles=regressors.cycles,
        coefficients=tuple(found[LEG + 1 :]),
        last_time=float(regressors.times[-1]),
        weight=found[LEG],
    )


def _is_explained(values: Floats, residual: Floats) -> bool:
    return bool(np.ptp(residual) <= _ROUNDING * np.ptp(values))


def fit_removal(values: Floats, regressors: Regressors, skipped: Indices = _NO_ROWS) -> Removal:
    """Least squares on all rows but `skipped`, with the cycles chosen unless they are given."""
    assert regressors.times is not None
    last_time, seasonal = float(regressors.times[-1]), "season" in regressors.remove
    if seasonal:
        _check_season(regressors)
    if len(skipped):
        rest = np.delete(np.arange(len(values)), skipped)
        values, regressors = values[rest], regressors[rest]
    if seasonal and not regressors.cycles:
        regressors = replace(regressors, cycles=chosen_cycles(values, regressors))
    if (leg := regressors.leg) is not None:
        if leg.min() == leg.max():
            raise DataError(Unfit.CONSTANT_LEG())
        others = replace(regressors, leg=None)
        if others.remove and _is_explained(leg, _fitted(leg, others).residual(leg, others)):
            raise DataError(Unfit.EXPLAINED_LEG(removed=" and ".join(regressors.remove)))
    return replace(_fitted(values, regressors), last_time=last_time)


@dataclass(frozen=True)
class Residual:
    """What a removal leaves of every row, and the rows that it was not fitted on."""

    removal: Removal
    values: Floats
    tick: float
    """The size of a move, if the values or the leg mostly stand still; else 0."""
    spikes: Indices
    far_off: list[Indices]
    """The rows at which the values, and any leg, are to blame for a jump of the residual."""
    episodes: Indices
    """The rows that would bend the season."""


def _tick(values: Floats) -> float:
    """Once something is removed, steps of zero are merely small, and a tick would look far."""
    sizes = np.abs(np.diff(values[-outliers.SAMPLE :]))
    return float(np.median(sizes[sizes > 0])) if COARSE < np.mean(sizes == 0) < 1 else 0.0


def _zeros(leg: Floats) -> Indices:
    """The zeros that stand for missing closes, since no other value comes near."""
    if leg.min() != 0 or len(rest := leg[leg > 0]) < len(leg) / 2:
        return _NO_ROWS
    far = rest.min() > outliers.FAR * np.abs(np.diff(rest)).mean()
    return np.flatnonzero(leg == 0) if far else _NO_ROWS


def _suspects(values: Floats, tick: float = 0.0) -> Indices:
    """Spikes, and the rows of episodes. Most series have no step that could start either."""
    sizes = outliers.sampled_sizes(values)
    if not (len(sizes) and len(outliers.jumps(values, outliers.FAR * np.median(sizes)))):
        return _NO_ROWS
    return np.union1d(outliers.find_spikes(values, tick), outliers.find_episodes(values, tick).rows)


def bridged(values: Floats, rows: Indices) -> Floats:
    """The values with a straight line in place of those at `rows`, which keeps the rest in step."""
    if not len(rows):
        return values
    every = np.arange(len(values))
    return np.interp(every, np.delete(every, rows), np.delete(values, rows))


def _episode(residual: Floats, skipped: Indices, tick: float) -> Indices:
    """The furthest excursion from the running median, if it is over and would bend a season.

    It must be twice as large as any near it, which the swings of a growing season are not.
    """
    rows = np.arange(len(residual))
    level = bridged(residual, skipped)
    level, stride = level - np.cov(rows, level)[0, 1] / rows.var() * rows, 1 + len(rows) // 300
    half = len(rows) // stride // 12 + 1
    medians = np.median(sliding_window_view(np.pad(level[::stride], half, "edge"), 2 * half + 1), 1)
    away = level - np.interp(rows, rows[::stride], medians)
    away[skipped] = 0
    unit = max(1.4826 * np.median(np.abs(away)), np.median(np.abs(np.diff(level))), tick)
    peak = int(np.abs(away).argmax())
    near = np.flatnonzero(away * np.sign(away[peak]) <= _EPISODE_FLANK * unit)
    if abs(away[peak]) <= _EPISODE_PEAK * unit or not near[0] < peak < near[-1]:
        return _NO_ROWS
    run = rows[near[near < peak][-1] + 1 : near[near > peak][0]]
    around = np.setdiff1d(rows[np.abs(rows - peak) <= 2 * half * stride], run, assume_unique=True)
    alone = abs(away[peak]) > 2 * np.abs(away[around]).max(initial=0)
    return run if alone and away[run] @ away[run] > _EPISODE_SHARE * (away @ away) else _NO_ROWS


def residual_of(values: Floats, regressors: Regressors, fit_before: int | None = None) -> Residual:
    """Fit without what would decide the fit: bad prints, zeros for missing values, and episodes.

    A jump of one column is to blame only if the residual shows it too. So a season's own peaks
    stay in, as does a crash of both legs. `fit_before` leaves out the rows from a break on.
    """
    columns = [values] if regressors.leg is None else [values, regressors.leg]
    broken, ticks = np.arange(fit_before or len(values), len(values)), [*map(_tick, columns)]
    seasonal = "season" in regressors.remove

    def fitted(*skipped: Indices) -> tuple[Removal, Floats, float]:
        removal = fit_removal(values, regressors, np.concatenate([broken, *skipped]))
        tick = max(ticks[0], abs(removal.weight) * ticks[-1])
        return removal, removal.residual(values, regressors), tick

    far_off = [_NO_ROWS] if regressors.leg is None else [*map(_zeros, columns)]
    zeros, episodes = np.concatenate(far_off), _NO_ROWS
    find = outliers.find_spikes if regressors.leg is None else _suspects
    suspects = [find(bridged(*one)) for one in zip(columns, far_off, strict=True)]
    # A season's peaks look like spikes until it is fitted, and a bad print hides in its own fit.
    removal, residual, tick = fitted(zeros) if seasonal else fitted(zeros, *suspects)
    if any(map(len, suspects)):
        shown = find(bridged(residual, zeros), tick)
        blamed = (np.intersect1d(rows, shown) for rows in suspects)
        far_off = [*map(np.union1d, far_off, blamed)]
        if not seasonal or any(map(len, far_off)):
            removal, residual, tick = fitted(*far_off)
    for _ in range(_MOST_EPISODES * seasonal):
        if not len(run := _episode(residual, np.concatenate([broken, *far_off, episodes]), tick)):
            break
        episodes = np.union1d(episodes, run)
        removal, residual, tick = fitted(*far_off, episodes)
    if _is_explained(values, residual):
        raise DataError(Unfit.NOTHING_LEFT())
    spikes = np.union1d(outliers.find_spikes(bridged(residual, zeros), tick), zeros)
    return Residual(removal, residual, tick, spikes, far_off, episodes)


def removal_fields(regressors: Regressors, removal: Removal | None) -> dict[str, Any]:
    """The fields that say what was taken out of a series."""
    fields: dict[str, Any] = {"removed": regressors.remove}
    if regressors.given_weight is not None:
        fields |= {"weight": regressors.given_weight, "weight_source": "given"}
    if removal and regressors.leg is not None:
        fields |= {"weight": removal.weight, "weight_source": "fitted"}
    if removal and regressors.remove:
        fields["baseline"] = removal.baseline
        fields["trend_slope"] = removal.slope if "trend" in regressors.remove else None
    return fields
