"""The regime that a series shows. It agrees with the verdict."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np

from dobm_cli.core.answers.analysis import Analysis, analysis, with_floors
from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.answers.verdict import Verdict, VerdictResult, assess_reversion
from dobm_cli.core.answers.zones import drift_evidence, estimates
from dobm_cli.core.evidence.drift_tests import ZeroDrift
from dobm_cli.core.fitting.fit import ModelFit
from dobm_cli.core.law.regimes import NAMES, Regime, classify
from dobm_cli.core.model import INSIDE, MINUS, PLUS, SIDES, SIGN, WHERE, Model, optional, place
from dobm_cli.wording.fitting import Observed, Testing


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


@cache
def _name(outward: tuple[int, ...]) -> str:
    return classify(Model(outward[PLUS], -outward[MINUS])).regime


def _steady_trend(fitted: ModelFit, trend: int) -> int:
    """The sign of a significant mean step, unless it stops at the edge: else 0.

    Each side's drift must have that sign, or lie within two standard errors of the mean step.
    """
    mean = fitted.sums.displacement.sum() / fitted.sums.occupation_time.sum()
    follows = (np.sign(fitted.drift) == trend) | (abs(fitted.drift - mean) < 2 * fitted.drift_se)
    return trend if follows[[PLUS, MINUS]].all() else 0


def _agreeing(
    assessed: VerdictResult, proven: list[int], trend: int
) -> tuple[list[int], list[int]]:
    """The outward signs of the regime to name, and those of them that the data settle.

    A pull is said to come from one side only if its drift alone is significant. A series that does
    not revert is transient if a side pushes outward, or if both follow a significant `trend`.
    """
    if not assessed.verdict.reverts:
        if max(proven) > 0:
            return proven, proven
        return [int(SIGN[s]) * trend for s in SIDES], proven if trend else [0, 0]
    pulls, side = [min(sign, 0) for sign in proven], assessed.only_side
    if side is None or proven[1 - side] or not pulls[side]:
        return [-1, -1], pulls
    return pulls, pulls


def _regime(
    fitted: ModelFit, outward: list[int], proven: list[int], verdict: Verdict, edge: str
) -> Regime:
    """The regime of these signs, claiming no more than data can show."""
    model = fitted.model
    agree = [np.sign(model.outward[s]) == outward[s] for s in SIDES]
    drift = [model.drift[s] if agree[s] else SIGN[s] * outward[s] for s in SIDES]
    regime = classify(model.with_drift([*drift, *model.drift[len(SIDES) :]]))
    known = all(agree) or regime.recurrence == "transient"
    lead, share = regime.leading_side, regime.share_plus if known else None
    name = regime.regime
    if name == "E" and proven != outward:
        name = "E_ELSEWHERE" if share is None else "E_UNPROVEN"
    elif name == "N0" and any(proven):
        name = "UNSETTLED"
    elif name == "N0" and verdict.reversion_p_value is None:
        name = "UNTESTED"
    way = "upward" if lead == PLUS else "downward"
    words = Observed[name](edge=edge, lead=WHERE[lead], other=WHERE[1 - lead], way=way)
    return replace(regime, description=words, share_plus=share)


def regime_of_fit(
    prepared: PreparedSeries,
    fitted: ModelFit,
    assessed: VerdictResult,
    drifts: ZeroDrift,
    warnings: list[str],
) -> ObservedRegime:
    """A drift that is not significant is not thereby zero, so what reverts is E by default.

    The bootstrap of the drifts is of a walk. Where that is ruled out, their intervals are sharper.
    """
    verdict, signs = assessed.verdict, list(drifts.signs)
    if verdict.reverts:
        found = estimates(prepared, fitted, "b")
        signs = [(found[s].low > 0) - (found[s].high < 0) for s in SIDES]
    proven = [int(SIGN[s]) * signs[s] for s in SIDES]
    outward, settled = _agreeing(assessed, proven, _steady_trend(fitted, drifts.trend))
    regime = _regime(fitted, outward, proven, verdict, prepared.edge)
    compatible = set(map(_name, product(*([sign] if sign else [-1, 0, 1] for sign in settled))))
    if verdict.reverts:
        compatible &= {"E", "N1"}
    learnable, warnings = fitted.sums.usable.tolist(), [*warnings, *assessed.warnings]
    if regime.recurrence == "transient":
        compatible = compatible - {"N0"} | {"T0", "T1"}
        learnable[left := 1 - regime.leading_side] = False
        warnings.append(Testing.LEFT_BEHIND(place=place(left, prepared.edges)))
    elif not verdict.reverts and verdict.reversion_p_value and -1 in proven:
        warnings.append(Testing.PULL_AT_FIXED(place=place(proven.index(-1), prepared.edges)))
    p_values = [*map(optional, drifts.zone_p_values), None]
    return ObservedRegime(
        **vars(analysis(prepared, fitted, warnings)),
        **vars(regime),
        **vars(verdict),
        b_plus_p_value=p_values[PLUS],
        b_minus_p_value=p_values[MINUS],
        b_inside_p_value=p_values[INSIDE],
        compatible=tuple(name for name in NAMES if name in compatible),
        learnable_plus=learnable[PLUS],
        learnable_minus=learnable[MINUS],
    )


def observed_regime(prepared: PreparedSeries) -> ObservedRegime:
    """Fit a series and name its regime."""
    fitted, assessed = prepared.fit(), assess_reversion(prepared)
    drifts = drift_evidence(prepared, fitted)
    return with_floors(regime_of_fit(prepared, fitted, assessed, drifts, []), prepared.settings)
