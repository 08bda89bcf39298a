"""Whether a series reverts, how fast, to where, and how far from there it is now."""

import math
from dataclasses import dataclass
from typing import Any

from dobm_cli.core.answers.subject import Subject
from dobm_cli.core.checks import optional
from dobm_cli.core.evidence.persistence import Range, half_life, long_run_mean
from dobm_cli.core.evidence.reversion import LEAST_STEPS, Reversion, reversion
from dobm_cli.core.evidence.whitened import MOST_STEPS, whiten
from dobm_cli.core.model import to_file_units
from dobm_cli.wording.answers import Answer, Data, Testing


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """All from `half_life` on is None unless the series reverts."""

    verdict: str
    reverts: bool | None
    reversion_p_value: float | None
    reversion_borderline: bool | None
    half_life: float | None = None
    half_life_low: float | None = None
    half_life_high: float | None = None
    long_run_mean: float | None = None
    long_run_mean_low: float | None = None
    long_run_mean_high: float | None = None
    z_score: float | None = None


@dataclass(frozen=True)
class Judgement:
    """A verdict with what the regime needs of it."""

    verdict: Verdict
    only_from: int | None
    warnings: list[str]


def _evidence(subject: Subject) -> tuple[Reversion, list[str]]:
    """Neither noise around one level after another, nor a spike that is undone, is reversion."""
    plan = subject.settings.verdict_plan
    test = reversion(subject.white, plan)
    if subject.shift and (plan.significant(test.p_value) or test.borderline):
        return Reversion(1.0, False), [Data.SHIFT(time=subject.shift)]
    if plan.significant(test.p_value) and (sound := subject.sound_path) is not subject.path:
        without = reversion(whiten(sound.thinned(MOST_STEPS)), plan)
        if not plan.significant(without.p_value):
            return without, [Testing.ONLY_SPIKES()]
        test = max(test, without, key=lambda one: one.p_value)
    return test, []


def _range_fields(name: str, found: Range, log: bool) -> dict[str, Any]:
    ends = {"": found.value, "_low": found.low, "_high": found.high}
    return {name + end: optional(to_file_units(value, log)) for end, value in ends.items()}


def judge(subject: Subject) -> Judgement:
    """The verdict, which no threshold or band enters."""
    path, settings = subject.path, subject.settings
    if path.n_steps < LEAST_STEPS:
        unknown = Verdict(
            verdict=Answer.TOO_SHORT(),
            reverts=None,
            reversion_p_value=None,
            reversion_borderline=None,
        )
        return Judgement(unknown, None, [Testing.TOO_SHORT(least=LEAST_STEPS + 1)])
    test, warnings = _evidence(subject)
    reverts, words, fields = settings.significant(test.p_value), Answer.NO_EVIDENCE(), {}
    if reverts:
        words = Answer.REVERTS()
        speed, (mean, deviation) = (
            half_life(path, settings.level),
            long_run_mean(path, settings.level),
        )
        fields = _range_fields("half_life", speed, False)
        fields |= _range_fields("long_run_mean", mean, settings.log)
        fields["z_score"] = optional((path.values[-1] - mean.value) / deviation)
        if math.isnan(speed.value + mean.value):
            warnings.append(Testing.NO_HALF_LIFE())
        if test.walled and settings.band is None:
            warnings.append(Testing.WALLED())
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
    return Judgement(verdict, test.only_from, warnings)
