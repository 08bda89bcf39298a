"""The scale function, the speed measure and the invariant law."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from dobm_cli.core.law.regimes import classify
from dobm_cli.core.model import Floats, Model
from dobm_cli.errors import UsageError


def require_regime(model: Model, what: str, *names: str) -> None:
    """Refuse a law that the model's regime does not have."""
    if (name := classify(model).regime) not in names:
        raise UsageError(f"{what} exists in regime {' or '.join(names)} only; this is {name}.")


def _local(model: Model, x: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """x from the threshold, σ(x)², and h(x) = 2 b(x) x/σ(x)²."""
    offset = np.asarray(x, dtype=np.float64) - model.threshold
    variance = np.where(offset >= 0, *model.volatility) ** 2
    return offset, variance, 2 * np.where(offset >= 0, *model.drift) * offset / variance


def scale_function(model: Model, x: ArrayLike) -> Floats:
    """S(x) = ∫ e^−h from the threshold to x, which makes S(ξ) a local martingale."""
    offset, _, h = _local(model, x)
    return np.asarray(offset * special.exprel(-h))


def speed_density(model: Model, x: ArrayLike) -> Floats:
    """m(x) = 2 e^h(x)/σ(x)², the density of the speed measure."""
    _, variance, h = _local(model, x)
    return np.asarray(2 * np.exp(h) / variance)


def invariant_density(model: Model, x: ArrayLike) -> Floats:
    """m(x)/M(ℝ) with M(ℝ) = 1/|b₊| + 1/b₋: the long-run law in regime E."""
    require_regime(model, "An invariant law", "E")
    return speed_density(model, x) / (1 / model.b_minus - 1 / model.b_plus)
