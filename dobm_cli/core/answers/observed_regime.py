"""The regime that a series shows. It agrees with the verdict."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from dobm_cli.core.answers.analysis import Analysis, analysis, step_bias_warnings
from dobm_cli.core.answers.subject import Subject
from dobm_cli.core.answers.verdict import Judgement, Verdict, judge
from dobm_cli.core.evidence.drifts import unthinned_scores, zero_drift
from dobm_cli.core.fitting.fit import Fit
from dobm_cli.core.law.regimes import NAMES, Regime, classify
from dobm_cli.core.model import MINUS, PLUS, SIDES, SIGN, SUFFIX, WHERE, Model, place
from dobm_cli.wording.answers import Observed, Testing


@dataclass(frozen=True, kw_only=True)
class ObservedRegime(Verdict, Regime, Analysis):
    """The verdict, the regime that agrees with it, and what else the data allow."""

    compatible: tuple[str, ...]
    b_plus_p_value: float | None
    """Of zero drift there, allowing for the look at every zone and for any search."""
    b_minus_p_value: float | None
    learnable_plus: bool
    """False for a side too little visited, or left for good."""
    learnable_minus: bool
    b_inside_p_value: float | None = None


def _drift_evidence(subject: Subject, fitted: Fit) -> tuple[list[float | None], list[int]]:
    """Each zone's p-value; and for each side 1 if a push outward is proven, −1 a pull, else 0."""
    scores = None if subject.search else unthinned_scores(subject.path, fitted.tally)
    test = zero_drift(
        subject.white, subject.edges, subject.searched, subject.settings.plan, scores=scores
    )
    p_values = [
        p if ok else None for p, ok in zip(test.zone_p_values, fitted.tally.usable, strict=True)
    ]
    proven = [
        subject.settings.significant(p_values[s]) and test.signs[s] == np.sign(fitted.drift[s])
        for s in SIDES
    ]
    return p_values, [int(SIGN[s]) * test.signs[s] * bool(proven[s]) for s in SIDES]


@cache
def _name(outward: tuple[int, ...]) -> str:
    return classify(Model(outward[PLUS], -outward[MINUS])).regime


def _agreeing(judgement: Judgement, proven: list[int]) -> tuple[list[int], list[int]]:
    """The outward signs of the regime to name, and those of them that the data settle."""
    if not judgement.verdict.reverts:
        pushes = [max(sign, 0) for sign in proven]
        return (proven, proven) if any(pushes) else (pushes, pushes)
    pulls = [min(sign, 0) for sign in proven]
    return [-1 if judgement.only_from in (None, s) else pulls[s] for s in SIDES], pulls


def _regime(fitted: Fit, outward: list[int], edge: str) -> Regime:
    """The regime of these signs, claiming no more than data can show."""
    model = fitted.model
    agree = [np.sign(model.outward[s]) == outward[s] for s in SIDES]
    drift = [model.drift[s] if agree[s] else SIGN[s] * outward[s] for s in SIDES]
    regime = classify(model.with_drift([*drift, *model.drift[len(SIDES) :]]))
    if regime.recurrence == "transient":
        return regime
    lead, share = regime.leading_side, regime.share_plus if all(agree) else None
    words = Observed[regime.regime](edge=edge, lead=WHERE[lead], other=WHERE[1 - lead])
    return replace(regime, description=words, share_plus=share)


def regime_of_fit(subject: Subject, fitted: Fit, warnings: list[str]) -> ObservedRegime:
    """A drift that is not significant is not thereby zero, so what reverts is E by default."""
    judgement, (p_values, proven) = judge(subject), _drift_evidence(subject, fitted)
    outward, settled = _agreeing(judgement, proven)
    regime, reverts = _regime(fitted, outward, subject.edge), judgement.verdict.reverts
    options = product(*([sign] if sign else [-1, 0, 1] for sign in settled))
    compatible = {_name(option) for option in options if not reverts or -1 in option}
    if regime.regime == "E":
        compatible &= {"E", "N1"}
    learnable, warnings = fitted.tally.usable.tolist(), [*warnings, *judgement.warnings]
    if regime.recurrence == "transient":
        compatible |= {"T0", "T1"}
        learnable[left := 1 - regime.leading_side] = False
        warnings.append(Testing.LEFT_BEHIND(place=place(left, subject.edges)))
    elif not reverts and -1 in proven:
        words = Testing.PULL_AT_SEARCHED if subject.search else Testing.PULL_AT_FIXED
        warnings.append(words(place=place(proven.index(-1), subject.edges)))
    elif regime.regime == "E" and regime.share_plus is None:
        warnings.append(Testing.PULL_ELSEWHERE(edge=subject.edge))
    tests: dict[str, Any] = {f"b_{SUFFIX[zone]}_p_value": p for zone, p in enumerate(p_values)}
    return ObservedRegime(
        **vars(analysis(subject, fitted, warnings)),
        **vars(regime),
        **vars(judgement.verdict),
        **tests,
        compatible=tuple(name for name in NAMES if name in compatible),
        learnable_plus=learnable[PLUS],
        learnable_minus=learnable[MINUS],
    )


def observed_regime(subject: Subject) -> ObservedRegime:
    """Fit a series and name its regime."""
    fitted, closed_form = subject.fit(), subject.settings.method == "qmle"
    return regime_of_fit(subject, fitted, step_bias_warnings(fitted) if closed_form else [])
