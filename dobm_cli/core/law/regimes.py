"""The five regimes that the signs of the drifts decide (the paper's Sections 3.2 and 4)."""

import math
from dataclasses import dataclass

import numpy as np

from dobm_cli.core.model import MINUS, PLUS, SIDES, SIGN, WHERE, Floats, Model
from dobm_cli.wording.fitting import Behaviour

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
    """The long-run share of time above the threshold or the band; None where it stays random."""
    escape_plus: float
    """The chance of going to +∞ from the threshold, or from the middle of the band."""
    description: str

    @property
    def leading_side(self) -> int:
        """In N1 and T0, the side where the path spends nearly all its time."""
        return MINUS if self.mirrored else PLUS


def _rise(model: Model) -> float:
    """2 b · width/σ² inside a band: how much the log of the speed density gains across it."""
    return 2 * model.b_inside * model.width / model.sigma_inside**2


def _log_mean_exp(x: float) -> float:
    """log((eˣ − 1)/x), without overflow."""
    return max(x, 0) + math.log(-math.expm1(-abs(x)) / abs(x)) if x else 0.0


def zone_masses(model: Model) -> Floats:
    """The log of each zone's speed measure, in regime E."""
    masses = [_rise(model) - math.log(-model.b_plus), -math.log(model.b_minus)]
    if model.band is not None:
        flat = 2 * model.width / model.sigma_inside**2
        masses.append(math.log(flat) + _log_mean_exp(_rise(model)))
    return np.array(masses)


def time_shares(model: Model) -> tuple[float, ...] | None:
    """The long-run share of time in each zone, (34) in E; None where it is random: N0 and T1."""
    plus, minus = np.sign(model.outward)
    if max(plus, minus) < 0:
        masses = zone_masses(model)
        weights = np.exp(masses - masses.max())
        return tuple((weights / weights.sum()).tolist())
    if plus == minus:
        return None
    return tuple(float(zone == (PLUS if plus > minus else MINUS)) for zone in model.zones)


def _escape(model: Model) -> float:
    """The chance of going to +∞ from midway between the edges, by the scale function.

    For one threshold in T1 it is σ₋²b₊/(σ₋²b₊ + σ₊²|b₋|), which Proposition 7 misprints.
    """
    if min(model.outward) <= 0:
        return float(model.b_plus > 0)
    half, lengths = model.width / 2, []
    for side in SIDES:
        fall = -SIGN[side] * _rise(model) / 2
        beyond = fall + math.log(model.volatility[side] ** 2 / (2 * model.outward[side]))
        within = math.log(half) + _log_mean_exp(fall) if half else -math.inf
        lengths.append(np.logaddexp(within, beyond))
    return math.exp(lengths[MINUS] - np.logaddexp(*lengths))


def classify(model: Model) -> Regime:
    """The regime of a model. In T1 either side may be left, so no estimator is consistent."""
    signs = [int(np.sign(drift)) for drift in model.outward]
    lead = MINUS if signs[MINUS] > signs[PLUS] else PLUS
    name, recurrence, *rates = _TABLE[signs[lead], signs[1 - lead]]
    if lead == MINUS:
        rates.reverse()
    shares, edge = time_shares(model), "threshold" if model.band is None else "band"
    return Regime(
        regime=name,
        recurrence=recurrence,
        mirrored=lead == MINUS,
        consistent_plus=rates[PLUS] is not None,
        consistent_minus=rates[MINUS] is not None,
        rate_plus=rates[PLUS],
        rate_minus=rates[MINUS],
        share_plus=None if shares is None else shares[PLUS],
        escape_plus=_escape(model),
        description=Behaviour[name](edge=edge, lead=WHERE[lead], other=WHERE[1 - lead]),
    )
