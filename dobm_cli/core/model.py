"""The parameters of the drifted oscillating Brownian motion, and names for its two sides."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dobm_cli.errors import UsageError

Floats = NDArray[np.float64]
Pair = tuple[float, float]

# Whatever comes in a pair is indexed by side. The threshold itself is on the plus side.
PLUS, MINUS = SIDES = (0, 1)
SIGN = (1.0, -1.0)
SUFFIX = ("plus", "minus")
WHERE = ("above", "below")

# Fourth powers of a step, and their reciprocals, must stay inside a double.
LARGEST, SMALLEST = 1e50, 1e-50


def check_number(name: str, value: float, *, positive: bool = False) -> None:
    """Refuse a setting that is NaN, infinite or beyond the range the arithmetic can carry."""
    low = SMALLEST if positive else -LARGEST
    if not low <= value <= LARGEST:
        kind = "a positive" if positive else "a finite"
        raise UsageError(f"{name} must be {kind} number ({low:g} to {LARGEST:g}), not {value:g}.")


@dataclass(frozen=True)
class Model:
    """dξ = b(ξ) dt + σ(ξ) dW, with (b₊, σ₊) at or above the threshold and (b₋, σ₋) below."""

    b_plus: float = 0.0
    b_minus: float = 0.0
    sigma_plus: float = 1.0
    sigma_minus: float = 1.0
    threshold: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_number("--" + name.replace("_", "-"), value, positive=name.startswith("sigma"))

    @property
    def drift(self) -> tuple[float, float]:
        """b on each side, in units of the series per unit of time."""
        return self.b_plus, self.b_minus

    @property
    def volatility(self) -> tuple[float, float]:
        """σ on each side, in units of the series per square root of time."""
        return self.sigma_plus, self.sigma_minus

    @property
    def outward(self) -> tuple[float, float]:
        """The drift away from the threshold on each side; negative pulls back."""
        return self.b_plus, -self.b_minus

    def mirror(self) -> "Model":
        """The model of −ξ."""
        return Model(
            -self.b_minus, -self.b_plus, self.sigma_minus, self.sigma_plus, -self.threshold
        )

    def pull(self, dt: float) -> tuple[float, float]:
        """On each side, how far a step drifts toward the threshold, in standard deviations."""
        plus, minus = (-self.outward[s] / self.volatility[s] * math.sqrt(dt) for s in SIDES)
        return plus, minus

    def step_drift(self, dt: float) -> float:
        """The larger |b|√Δt/σ: how far the drift moves a step, in standard deviations."""
        return max(map(abs, self.pull(dt)))


def to_model_units(name: str, level: float, log: bool) -> float:
    """A level in the file's units as the model sees it."""
    check_number(name, level)
    if log and level <= 0:
        raise UsageError(f"With --log, {name} is in the file's units and must be positive.")
    # NumPy's logarithm, as for the series, so that a value on the threshold stays on it.
    return float(np.log(level)) if log else float(level)


def to_file_units(level: float, log: bool) -> float:
    """A level of the model in the file's units; infinite past the range of a double."""
    with np.errstate(over="ignore"):
        return float(np.exp(level)) if log else float(level)
