"""The five regimes that the signs of the drifts decide, and what the paper proves for each."""

from dataclasses import dataclass

import numpy as np

from dobm_cli.core.model import MINUS, PLUS, SIDES, WHERE, Model

NAMES = ("E", "N0", "N1", "T0", "T1")

# By the signs of the outward drifts on the leading side, which is the one pushed out more, and
# on the other: the name, the recurrence, and the two estimators' rates of convergence.
_TABLE: dict[tuple[int, int], tuple[str, str, float | None, float | None]] = {
    (-1, -1): ("E", "ergodic", 0.5, 0.5),
    (0, 0): ("N0", "null recurrent", 0.5, 0.5),
    (0, -1): ("N1", "null recurrent", 0.5, 0.25),
    (1, 0): ("T0", "transient", 0.5, None),
    (1, -1): ("T0", "transient", 0.5, None),
    (1, 1): ("T1", "transient", None, None),
}

_WORDS = {
    "E": "The series reverts: it is pulled back to the threshold from both sides.",
    "N0": "No drift on either side: the series wanders, and returns only by chance.",
    "N1": "The series is pulled back from {other} the threshold, but wanders freely {lead} it.",
    "T0": "The series drifts away for good, {lead} the threshold.",
    "T1": "The series is pushed away on both sides, and chance decides where it escapes.",
}


@dataclass(frozen=True)
class Regime:
    """A regime's properties. The error of a drift's estimate shrinks like T^−rate."""

    regime: str
    recurrence: str
    mirrored: bool
    """The paper's case with up and down exchanged."""
    consistent_plus: bool
    consistent_minus: bool
    rate_plus: float | None
    rate_minus: float | None
    share_plus: float | None
    """The long-run share of time above the threshold; None where it stays random."""
    escape_plus: float
    """The chance of going to +∞ from the threshold."""
    description: str

    @property
    def leading_side(self) -> int:
        """In N1 and T0, the side where the path spends nearly all its time."""
        return MINUS if self.mirrored else PLUS


def classify(model: Model) -> Regime:
    """The regime of a model. In T1 neither estimator is consistent: either side may be left."""
    signs = [int(np.sign(drift)) for drift in model.outward]
    lead = MINUS if signs[MINUS] > signs[PLUS] else PLUS
    name, recurrence, *rates = _TABLE[signs[lead], signs[1 - lead]]
    if lead == MINUS:
        rates.reverse()
    share = float(lead == PLUS) if name in ("N1", "T0") else None
    if name == "E":
        share = model.b_minus / (model.b_minus - model.b_plus)
    pushes = [max(model.outward[s], 0) / model.volatility[s] ** 2 for s in SIDES]
    return Regime(
        regime=name,
        recurrence=recurrence,
        mirrored=lead == MINUS,
        consistent_plus=rates[PLUS] is not None,
        consistent_minus=rates[MINUS] is not None,
        rate_plus=rates[PLUS],
        rate_minus=rates[MINUS],
        share_plus=share,
        escape_plus=pushes[PLUS] / sum(pushes) if sum(pushes) else 0.0,
        description=_WORDS[name].format(lead=WHERE[lead], other=WHERE[1 - lead]),
    )
