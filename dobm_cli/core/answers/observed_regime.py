"""The regime that a series shows: a drift counts as zero unless it is significant."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from dobm_cli.core.answers.subject import Analysis, Subject, step_bias_warnings
from dobm_cli.core.evidence.calibration import zero_drift
from dobm_cli.core.fitting.fit import Fit, fit
from dobm_cli.core.law.regimes import NAMES, Regime, classify
from dobm_cli.core.model import MINUS, PLUS, SIDES, WHERE, Model

# Data cannot show that a drift is zero, so these regimes claim less than they do of a model.
_WORDS = {
    "N0": "No significant drift on either side: no evidence that the series reverts.",
    "N1": "The series is pulled back from {other} the threshold; no significant drift {lead} it.",
}


@dataclass(frozen=True, kw_only=True)
class ObservedRegime(Regime, Analysis):
    """The regime of the significant drifts, and what else the data allow."""

    compatible: tuple[str, ...]
    b_plus_p_value: float | None
    """Of zero drift on that side, allowing for the look at both sides and for any search."""
    b_minus_p_value: float | None
    learnable_plus: bool
    """False for a side too little visited, or left for good."""
    learnable_minus: bool


def regime_of_fit(subject: Subject, fitted: Fit, warnings: list[str]) -> ObservedRegime:
    """Test each drift by sign flips, and classify what remains."""
    settings, usable = subject.settings, fitted.tally.usable
    test = zero_drift(subject.path, subject.fixed_threshold, settings.enough_draws, settings.seed)
    signs = [
        test.signs[s]
        if usable[s]
        and settings.significant(test.side_p_values[s])
        and test.signs[s] == np.sign(fitted.drift[s])
        else 0
        for s in SIDES
    ]
    b_plus, b_minus = (fitted.model.drift[s] if signs[s] else 0.0 for s in SIDES)
    regime = classify(replace(fitted.model, b_plus=b_plus, b_minus=b_minus))
    lead, left = regime.leading_side, 1 - regime.leading_side
    if words := _WORDS.get(regime.regime):
        regime = replace(regime, description=words.format(lead=WHERE[lead], other=WHERE[left]))
    options = product(*([sign] if sign else [-1, 0, 1] for sign in signs))
    compatible = {classify(Model(*option)).regime for option in options}
    learnable = usable.tolist()
    if regime.recurrence == "transient":
        compatible |= {"T0", "T1"}
        learnable[left] = False
        warnings = [
            *warnings,
            f"The series has left the side {WHERE[left]} the threshold, so the drift there "
            "cannot be learnt from more data, and T0 cannot be told from T1.",
        ]
    return ObservedRegime(
        **vars(subject.analysis(fitted, warnings)),
        **vars(regime),
        compatible=tuple(name for name in NAMES if name in compatible),
        b_plus_p_value=test.side_p_values[PLUS] if usable[PLUS] else None,
        b_minus_p_value=test.side_p_values[MINUS] if usable[MINUS] else None,
        learnable_plus=learnable[PLUS],
        learnable_minus=learnable[MINUS],
    )


def observed_regime(subject: Subject) -> ObservedRegime:
    """Fit a series and name its regime."""
    method = subject.settings.method
    fitted = fit(subject.path, subject.threshold, method)
    return regime_of_fit(subject, fitted, step_bias_warnings(fitted) if method == "qmle" else [])
