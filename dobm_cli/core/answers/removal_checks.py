"""What a removal has missed, or has only seemed to explain."""

from dataclasses import replace

import numpy as np

from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.answers.removal import bridged, fit_removal
from dobm_cli.core.answers.threshold_decision import grows_in_proportion
from dobm_cli.core.evidence.prewhitening import MOST_STEPS, prewhiten
from dobm_cli.core.evidence.reversion import reversion
from dobm_cli.core.evidence.seasons import cycles_covered, noticed_cycles, spectral_peak
from dobm_cli.core.evidence.shifts import mean_shift
from dobm_cli.core.model import Floats
from dobm_cli.core.path import Path
from dobm_cli.core.regression import Cycle, Regressors
from dobm_cli.wording.fitting import Switching
from dobm_cli.wording.removal import Pair, Season

_NEAR_HARMONIC = 0.35  # chosen; a size that changes from cycle to cycle blurs a peak this far
_FEW_CYCLES = 20  # beyond which a tenth of the series, the shortest shift, holds two whole ones
_ROUNDED = 1.5  # chosen: times the variance and range of rounding, within which nothing else shows
_WALK = 12  # n·ΣΔx²/Σ(x − x̄)², which is about 8 for a random walk, and 22 at its 5% point
_TIED = 0.5  # chosen: the share of a leg's variance that a hedge must take to be worth the name


def _columns(prepared: PreparedSeries) -> Regressors:
    return prepared.regressors if prepared.kept is None else prepared.regressors[prepared.kept]


def _named(cycles: tuple[Cycle, ...]) -> str:
    return Season.FOUND(names=" and ".join(cycle.name for cycle in cycles))


def _cycle_left_in(prepared: PreparedSeries, removed: tuple[Cycle, ...]) -> list[str]:
    """A peak near a harmonic of a cycle that was removed is a part of that one."""
    values, columns = bridged(prepared.path.values, prepared.path_spikes), _columns(prepared)
    if (period := spectral_peak(values[-10 * MOST_STEPS :])) is None:
        return []
    for cycle in removed:
        harmonic = len(values) / cycles_covered(cycle, columns) / period
        if abs(harmonic - np.clip(round(harmonic), 1, 12)) < _NEAR_HARMONIC:
            offsets = columns.utc_offsets
            if cycle.name == "daily" and (offsets is None or not np.ptp(offsets)):
                return [Season.LEFT_IN_UTC()]
            return [Season.LEFT_IN(what=Season.PART(name=cycle.name))]
    return [Season.LEFT_IN(what=Season.OTHER(rows=float(f"{period:.2g}")))]


def removal_warnings(prepared: PreparedSeries) -> list[str]:
    """A season or a cycle that matters, and steps that grow with the level before a removal."""
    remove, observed, out = prepared.regressors.remove, prepared.observed, []
    if remove and not prepared.settings.log:
        out += [Switching.GROWING()] * grows_in_proportion(Path(observed, prepared.path.dt))
    if prepared.removal and "season" in remove:
        return out + _cycle_left_in(prepared, prepared.removal.cycles)
    cycles = noticed_cycles(prepared.path.values, _columns(prepared))
    return [*out, _named(cycles)] if cycles else out


def season_behind_shift(prepared: PreparedSeries) -> str | None:
    """The warning of a season, however weak, without which the mean shows no shift."""
    path, columns = prepared.path, _columns(prepared)
    cycles = () if "season" in columns.remove else noticed_cycles(path.values, columns, 0.01)
    times = np.arange(len(path.values), dtype=float)
    columns = replace(columns, remove=("season",), times=times, leg=None, cycles=cycles)
    if not cycles or cycles_covered(cycles[-1], columns) > _FEW_CYCLES:
        return None
    residual = fit_removal(path.values, columns).residual(path.values, columns)
    shift = mean_shift(Path(residual, path.dt, residual_of=columns), prepared.settings.plan)
    return None if prepared.settings.significant(shift.p_value) else _named(cycles)


def _ticks(values: Floats, log: bool) -> Floats:
    """At each value, the step of the coarsest decimal grid that they all lie on."""
    values = np.exp(values) if log else values
    unit = 10.0 ** (np.floor(np.log10(np.abs(values).max())) - 11)
    tick = unit * np.gcd.reduce(np.diff(np.round(values / unit)).astype(np.int64))
    return np.asarray(tick / values if log else np.full(len(values), tick))


def not_a_pair(prepared: PreparedSeries) -> str | None:
    """Why a fitted spread that reverts shows no tie between its legs; None if it does.

    If the first leg reverts alone, so does what any hedge leaves of it. As one walk in twenty
    seems to, the leg must either pass every bootstrap path or owe little to the hedge.
    """
    spread, log = prepared.path_without_spikes.thinned(MOST_STEPS), prepared.settings.log
    if (columns := spread.residual_of) is None or columns.leg is None or not prepared.removal:
        return None
    weight, (first, second), plan = prepared.removal.weight, columns.labels, prepared.settings.plan
    legs = zip((prepared.observed, _columns(prepared).leg), (1, abs(weight)), strict=True)
    ticks = np.array(
        [size * _ticks(leg[-MOST_STEPS:], log) for leg, size in legs if leg is not None]
    )
    # A rounding error is uniform over one tick, and so has a variance of tick²/12.
    small = spread.values.var() < _ROUNDED * np.square(ticks).sum(axis=0).mean() / 12
    if small and np.ptp(spread.values) < _ROUNDED * ticks.sum(axis=0).max():
        return Pair.ROUNDING(first=first, second=second, weight=weight)
    alone, others = spread.values + weight * columns.leg, replace(columns, leg=None)
    if others.remove:
        alone = fit_removal(alone, others).residual(alone, others)
    if np.square(np.diff(alone)).sum() < _WALK * alone.var():
        return None
    path = Path(alone, spread.dt, residual_of=others if others.remove else None)
    p_value = reversion(prewhiten(path), plan).p_value
    loose = spread.values.var() > (1 - _TIED) * alone.var()
    if p_value is None or p_value > (plan.size if loose else plan.finest) + 1e-12:
        return None
    return Pair.ALONE(first=first, second=second, weight=weight)
