"""The fundamental solutions of 𝓛f = λf, and the passage times that they describe."""

import math

import numpy as np
from numpy.typing import ArrayLike

from dobm_cli.core.law import laplace
from dobm_cli.core.law.laplace import Complexes
from dobm_cli.core.law.scale import require_regime
from dobm_cli.core.model import MINUS, PLUS, SIDES, Floats, Model, check_number


def _rates(model: Model, side: int, nodes: Complexes) -> list[Complexes]:
    """`laplace.decay_rates` per unit of the series, for λ per unit of time."""
    sigma = model.volatility[side]
    return [rate / sigma for rate in laplace.decay_rates(nodes, model.outward[side] / sigma)]


def _climb(start: Floats, end: Floats) -> tuple[Floats, Floats]:
    """How much of the way up from start to end, both from the threshold, is on each side."""
    return np.maximum(end, 0) - np.maximum(start, 0), np.minimum(end, 0) - np.minimum(start, 0)


def _log_psi_ratio(model: Model, nodes: Complexes, start: ArrayLike, end: ArrayLike) -> Complexes:
    """log ψ_λ(start)/ψ_λ(end): for start ≤ end, the log Laplace transform of the passage time."""
    start, end = (np.asarray(x, dtype=np.float64) - model.threshold for x in (start, end))
    root, inward, outward = _rates(model, PLUS, nodes)
    slope = _rates(model, MINUS, nodes)[1]  # ψ′/ψ below the threshold

    def log_mixture(x: Floats) -> Complexes:
        """log(κ₊ + δ₊ e^{−2ωx}), up to a constant; κ₊ and δ₊ keep ψ′ continuous."""
        fading = np.exp(-2 * root * np.maximum(x, 0))
        return np.asarray(np.log(slope + inward + (outward - slope) * fading))

    above, below = _climb(start, end)
    return log_mixture(start) - log_mixture(end) - above * outward - below * slope


def fundamental_solutions(model: Model, rate: float, x: ArrayLike) -> tuple[Floats, Floats]:
    """ψ_λ(x) and φ_λ(x) for λ = rate: increasing and decreasing, both 1 at the threshold."""
    check_number("rate", rate, positive=True)
    nodes = np.asarray(rate + 0j)
    psi, phi = (
        np.exp(_log_psi_ratio(twin, nodes, level, twin.threshold).real)
        for twin, level in ((model, np.asarray(x)), (model.mirror(), np.negative(x)))
    )
    return psi, phi


def last_passage_transform(model: Model, rate: float) -> float:
    """E exp(−λℓ₀) for λ = rate, where ℓ₀ is the last time at the threshold, starting there."""
    require_regime(model, "A last passage", "T0", "T1")
    check_number("rate", rate, positive=True)
    escape = sum(2 * max(model.outward[s], 0) / model.volatility[s] ** 2 for s in SIDES)
    return escape / sum(float(_rates(model, s, np.asarray(rate + 0j))[1].real) for s in SIDES)


def first_passage_probability(model: Model, start: float, target: float, time: float) -> float:
    """The chance of touching `target` within `time`, by inverting ψ_λ(start)/(λ ψ_λ(target))."""
    if target < start:
        return first_passage_probability(model.mirror(), -start, -target, time)
    if target == start:
        return 1.0
    way = _climb(np.array(start - model.threshold), np.array(target - model.threshold))
    units = [sigma * math.sqrt(time) for sigma in model.volatility]
    nodes, weights = laplace.line(
        [(way[s] / units[s], model.drift[s] * time / units[s]) for s in SIDES]
    )
    transform = np.exp(nodes.real + _log_psi_ratio(model, nodes / time, start, target)) / nodes
    return float(np.clip((weights * transform).real.sum(), 0, 1))


def return_time(model: Model, start: float) -> float:
    """The expected time from `start` to the threshold or the band; infinite without a pull."""
    side = PLUS if start >= model.edges[-1] else MINUS
    distance = max(start - model.edges[-1], model.edges[0] - start, 0.0)
    if distance == 0:
        return 0.0
    return distance / -model.outward[side] if model.outward[side] < 0 else math.inf
