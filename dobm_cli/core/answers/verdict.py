"""The verdict: whether a series reverts, how fast, to where, and how far from there it is now.

Spikes and frozen ends take no part, and a pull must show both with and without any episode. After
a break the test does not apply, and the series is measured against the rows before it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dobm_cli.core import outliers
from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.answers.removal_checks import not_a_pair, removal_warnings, season_behind_shift
from dobm_cli.core.evidence.half_life import Range, speed_and_level
from dobm_cli.core.evidence.prewhitening import MOST_STEPS, prewhiten
from dobm_cli.core.evidence.reversion import LEAST_STEPS, Reversion, reversion, stabilised
from dobm_cli.core.evidence.shifts import mean_shift
from dobm_cli.core.model import Indices, optional, to_file_units
from dobm_cli.core.outliers import among_all
from dobm_cli.core.path import Path
from dobm_cli.wording.verdict import Answer, Episode, Level, Reverting

_MANYFOLD = 10  # times the median, from which a burst suggests a series that moves by ratios
# Chosen. Without them 2% of random walks get a break, as the date is the one that suits them best.
_SEARCHED = 5  # the factor by which the values before a departure must beat the test's level
_BEYOND_DOUBT = 10  # standard deviations, from which they need only pass


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """From `half_life` to `shift_time` all is None unless the series reverts.

    But if it did so until a break, the long-run mean and deviation are those of that time.
    """

    verdict: str
    reverts: bool | None
    reversion_p_value: float | None = None
    """None where the test does not apply, for the reason that `verdict` gives."""
    reversion_borderline: bool | None = None
    half_life: float | None = None
    half_life_low: float | None = None
    half_life_high: float | None = None
    long_run_mean: float | None = None
    long_run_mean_low: float | None = None
    long_run_mean_high: float | None = None
    z_score: float | None = None
    long_run_sd: float | None = None
    """The unit of `z_score`; of the logarithm, if that was taken."""
    shift_p_value: float | None = None
    """Of the mean being one level throughout."""
    shift_time: str | float | None = None
    """Of the likeliest change, if that is significant. Without times, the number of the value."""
    break_time: str | float | None = None
    """Likewise, of the first value of a departure that is still going on at the last."""


@dataclass(frozen=True)
class VerdictResult:
    """A verdict with what the regime needs of it."""

    verdict: Verdict
    only_side: int | None
    warnings: list[str]
    break_position: int | None = None
    """In the prepared path."""


@dataclass(frozen=True)
class _Cleaned:
    """Some of a series, less its spikes. Positions are those of the prepared path."""

    with_episodes: Path
    path: Path
    left_out: Indices
    """All that `path` lacks."""
    leap: int | None
    warnings: list[str]


def _time_field(prepared: PreparedSeries, position: int) -> str | float:
    time = prepared.time(position)
    return float(position + 1) if time is None else time


def _later_part(prepared: PreparedSeries, position: int) -> str:
    if len(prepared.path.values) - position <= LEAST_STEPS:
        return ""
    if prepared.time(position) is None:
        return Level.BY_ROW()
    return Level.BY_TIME(time=prepared.when(position))


def _log_advice(prepared: PreparedSeries, rows: Indices) -> str:
    values = prepared.observed
    if prepared.settings.log or prepared.regressors.leg is not None or values.min() < 0:
        return ""
    if not values[rows].max() > _MANYFOLD * np.median(values) > 0:
        return ""
    return Episode.TRY_LOG() if values.min() > 0 else Episode.TRY_LOG_WITHOUT_ZEROS()


def _episode_warning(prepared: PreparedSeries, rows: Indices, left_out: Indices) -> str:
    """It gives the times of the episode that reaches furthest, without its flanks."""
    run_of = np.cumsum(np.diff(left_out, prepend=-2) > 1)[np.searchsorted(left_out, rows)]
    values, runs = prepared.path.values, np.split(rows, np.flatnonzero(np.diff(run_of)) + 1)
    middle = np.median(values)
    largest = max(runs, key=lambda run: np.abs(values[run] - middle).max())
    first, last = (prepared.when(int(row)) for row in largest[[0, -1]])
    time = Episode.AT(time=first) if first == last else Episode.BETWEEN(first=first, last=last)
    words = Episode.ONE if len(runs) == 1 else Episode.SEVERAL
    return words(time=time, count=len(runs), advice=_log_advice(prepared, rows))


def _cleaned(prepared: PreparedSeries, first: int, stop: int) -> _Cleaned:
    """The values from `first` to before `stop`."""
    ends = np.r_[0:first, stop : len(prepared.path.values)]
    skipped = np.union1d(prepared.path_spikes, ends)
    path = prepared.without(skipped) if len(ends) else prepared.path_without_spikes
    found = outliers.find_episodes(path.values, prepared.tick)
    leap = None if found.leap is None else int(among_all(found.leap, skipped))
    if not len(found.rows):
        return _Cleaned(path, path, skipped, leap, [])
    left_out = np.union1d(among_all(found.with_flanks, skipped), skipped)
    warning = _episode_warning(prepared, among_all(found.rows, skipped), left_out)
    if found.rows[0] == 0:  # a far start, whose few steps would decide the test
        path = prepared.without(np.union1d(skipped, left_out[left_out == np.arange(len(left_out))]))
    return _Cleaned(path, prepared.without(left_out), left_out, leap, [warning])


def _versions(cleaned: _Cleaned) -> Iterator[Path]:
    """The path with its episodes, without them, and on a scale that evens out its volatility.

    A stationary series is so in all. Cutting out its peaks can by itself make a walk look narrow,
    and a walk that moves by ratios can pass for stationary by its peaks.
    """
    yield cleaned.with_episodes
    if cleaned.path is not cleaned.with_episodes:
        yield cleaned.path
    if (even := stabilised(cleaned.with_episodes.thinned(MOST_STEPS))) is not None:
        yield even


def _evidence(prepared: PreparedSeries, cleaned: _Cleaned) -> Reversion:
    """The intersection-union test over the versions: the largest p, up to the first failure."""
    plan, tests = prepared.settings.verdict_plan, []
    for path in _versions(cleaned):
        shared = path is prepared.path_without_spikes
        white = prepared.white if shared else prewhiten(path.thinned(MOST_STEPS))
        tests.append(test := reversion(white, plan))
        if test.p_value is None or not (plan.significant(test.p_value) or test.borderline):
            return test
    worst = max(tests, key=lambda one: one.p_value or 0)
    return replace(tests[0], p_value=worst.p_value, borderline=worst.borderline)


def _departure(prepared: PreparedSeries, left_out: Indices) -> int | None:
    """Where one starts. Earlier outliers may hide it, but the newest values always count."""
    values = prepared.path.values
    if length := outliers.departure(values):
        return len(values) - length
    earlier = left_out[left_out + np.arange(len(left_out), 0, -1) < len(values)]
    length = outliers.departure(np.delete(values, earlier)) if len(earlier) else 0
    return int(among_all(len(values) - len(earlier) - length - 1, earlier)) + 1 if length else None


def _settled(prepared: PreparedSeries, cleaned: _Cleaned) -> _Cleaned:
    """Without the approach from a far start, which tells nothing of the long run."""
    length = outliers.departure(cleaned.path.values[::-1])
    if not length or cleaned.path.n_steps - length < LEAST_STEPS:
        return cleaned
    left_out = np.union1d(cleaned.left_out, among_all(np.arange(length), cleaned.left_out))
    return replace(cleaned, path=prepared.without(left_out), left_out=left_out)


def _range_fields(name: str, found: Range, log: bool) -> dict[str, Any]:
    ends = {"": found.value, "_low": found.low, "_high": found.high}
    return {name + end: optional(to_file_units(value, log)) for end, value in ends.items()}


def _long_run(prepared: PreparedSeries, path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields of the half-life, and those of the long-run mean."""
    speed, mean, deviation = speed_and_level(path, prepared.settings.level)
    place = _range_fields("long_run_mean", mean, prepared.settings.log)
    place["z_score"] = optional((prepared.path.values[-1] - mean.value) / deviation)
    return _range_fields("half_life", speed, False), place | {"long_run_sd": optional(deviation)}


def _level_shift(prepared: PreparedSeries, cleaned: _Cleaned) -> tuple[dict[str, Any], list[str]]:
    """The fields of the test that the mean stays at one level, and a warning if it does not."""
    settings = prepared.settings
    shift = mean_shift(cleaned.path, settings.plan)
    if not settings.significant(shift.p_value):
        return {"shift_p_value": shift.p_value}, []
    if season := season_behind_shift(prepared):
        return {"shift_p_value": shift.p_value}, [season]
    position = int(among_all(shift.position, cleaned.left_out))
    before, after = (to_file_units(mean, settings.log) for mean in (shift.before, shift.after))
    digits = max(1 - math.floor(math.log10(abs(after - before))), 0)
    gradual = shift.gradual and "trend" not in prepared.regressors.remove
    advice = Level.BY_TREND() if gradual else _later_part(prepared, position)
    words = Level.MOVED(
        time=prepared.when(position), before=before, after=after, digits=digits, advice=advice
    )
    return {"shift_p_value": shift.p_value, "shift_time": _time_field(prepared, position)}, [words]


def _judged(prepared: PreparedSeries, cleaned: _Cleaned, test: Reversion) -> VerdictResult:
    """What the test says, with the speed and the level of a series that passes."""
    settings, warnings = prepared.settings, [*cleaned.warnings]
    if test.p_value is None:
        return VerdictResult(Verdict(verdict=Answer.TRENDS(), reverts=False), None, warnings)
    reverts, words = settings.significant(test.p_value), Answer.NO_EVIDENCE()
    if (reverts or test.borderline) and (reason := not_a_pair(prepared)):
        verdict = Verdict(verdict=Answer.NO_PAIR(), reverts=False)
        return VerdictResult(verdict, None, [*warnings, reason])
    fields: dict[str, Any] = {}
    if reverts:
        settled = _settled(prepared, cleaned)
        speed, place = _long_run(prepared, settled.path)
        shift, moved = _level_shift(prepared, settled)
        fields = speed | place | shift
        warnings += [Reverting.NO_HALF_LIFE()] * (place["z_score"] is None) + moved
        words = Answer.REVERTS_TO_NO_LEVEL() if "shift_time" in shift else Answer.REVERTS()
        if test.walled and settings.band is None:
            warnings.append(Reverting.WALLED())
    if test.borderline and settings.draws is not None:
        words = Answer.FEW_DRAWS_YES() if reverts else Answer.FEW_DRAWS_NO()
    elif test.borderline:
        words = Answer.BORDERLINE_YES() if reverts else Answer.BORDERLINE_NO()
    verdict = Verdict(
        verdict=words,
        reverts=reverts,
        reversion_p_value=test.p_value,
        reversion_borderline=test.borderline,
        **fields,
    )
    return VerdictResult(verdict, test.only_side, warnings)


def _broken(prepared: PreparedSeries, first: int, start: int, sure: bool) -> VerdictResult | None:
    """The verdict on a series that has been away since `start`; None if that is no break.

    A walk strays from its past as a matter of course, so unless the break is `sure`, the values
    before it must revert. A departure still as short as a spike leaves their verdict standing.
    """
    time, earlier = prepared.when(start), _cleaned(prepared, first, start)
    break_time, advice = _time_field(prepared, start), _later_part(prepared, start)
    test = _evidence(prepared, earlier) if earlier.path.n_steps >= LEAST_STEPS else None
    before = _judged(prepared, earlier, test) if test else None
    if before is None or (z := before.verdict.z_score) is None:
        verdict = Verdict(verdict=Answer.LEAPT(time=time), reverts=False, break_time=break_time)
        last, mean = prepared.path.values[-1], earlier.path.values.mean()
        last, mean = (to_file_units(value, prepared.settings.log) for value in (last, mean))
        warning = Level.LEAP(time=time, last=last, mean=mean, advice=advice)
        return VerdictResult(verdict, None, [*earlier.warnings, warning]) if sure else None
    p_value = before.verdict.reversion_p_value or 1
    if not (sure or abs(z) > _BEYOND_DOUBT or prepared.settings.significant(_SEARCHED * p_value)):
        return None
    facts = {"time": time, "distance": abs(z), "side": "above" if z > 0 else "below"}
    if len(prepared.path.values) - start <= outliers.LONGEST:
        verdict = replace(before.verdict, verdict=Answer.JUST_LEFT(**facts), break_time=break_time)
        return VerdictResult(verdict, before.only_side, [*before.warnings, Level.FRESH(time=time)])
    place = {k: v for k, v in vars(before.verdict).items() if k.startswith("long_run")}
    verdict = Verdict(
        verdict=Answer.BROKE(**facts), reverts=False, z_score=z, break_time=break_time, **place
    )
    return VerdictResult(verdict, None, [*earlier.warnings, Level.BREAK(time=time, advice=advice)])


def _assessed(prepared: PreparedSeries, first: int, cleaned: _Cleaned) -> VerdictResult:
    """A break is sure if it is a leap or a burst of outliers, or if the series would else pass."""
    start = max(cleaned.leap or 0, _departure(prepared, cleaned.left_out) or 0)
    if start - first < LEAST_STEPS:
        return _judged(prepared, cleaned, _evidence(prepared, cleaned))
    length = len(prepared.path.values) - start
    burst = length <= min(2 * int((cleaned.left_out >= start).sum()), LEAST_STEPS)
    if (broken := _broken(prepared, first, start, bool(cleaned.leap or burst))) is None:
        whole = _judged(prepared, cleaned, _evidence(prepared, cleaned))
        if not (whole.verdict.reverts and (broken := _broken(prepared, first, start, True))):
            return whole
    return replace(broken, break_position=start)


def assess_reversion(prepared: PreparedSeries) -> VerdictResult:
    """The verdict, which no threshold or band enters."""
    values = prepared.observed
    first, stop = outliers.unfrozen(values)
    frozen = []
    if first:
        frozen.append(Level.FROZEN_START(count=first + 1, time=prepared.when(first)))
    if stop < len(values):
        frozen.append(Level.FROZEN_END(count=len(values) - stop + 1, time=prepared.when(stop - 1)))
    cleaned = _cleaned(prepared, first, stop) if stop - first > LEAST_STEPS else None
    if cleaned is None or cleaned.path.n_steps < LEAST_STEPS:
        warnings = [*frozen, Reverting.TOO_SHORT(least=LEAST_STEPS + 1)]
        return VerdictResult(Verdict(verdict=Answer.TOO_SHORT(), reverts=None), None, warnings)
    found = _assessed(prepared, first, cleaned)
    unique = dict.fromkeys([*frozen, *found.warnings, *removal_warnings(prepared)])
    return replace(found, warnings=[*unique])
