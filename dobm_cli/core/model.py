"""The parameters of the drifted oscillating Brownian motion, its zones, and checks of settings."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dobm_cli.errors import UsageError, keyword_errors
from dobm_cli.wording import phrase
from dobm_cli.wording.fitting import Setting

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Pair = tuple[float, float]
Edges = float | tuple[float, ...]
"""A threshold, alone or in a tuple, or the two edges of a band in rising order."""

# Whatever comes by zone is in this order. A value on an edge is in the zone above it.
PLUS, MINUS, INSIDE = 0, 1, 2
SIDES = (PLUS, MINUS)
SIGN = (1.0, -1.0)
SUFFIX = ("plus", "minus", "inside")
WHERE = ("above", "below", "inside")

# Fourth powers of a step, and their reciprocals, must stay inside a double.
LARGEST, SMALLEST = 1e50, 1e-50


def check_number(name: str, value: float, *, positive: bool = False) -> None:
    """Refuse a setting that is NaN, infinite or beyond the range the arithmetic can carry.

    Here and in the other checks, `name` is a template, such as "{--dt}".
    """
    low = SMALLEST if positive else -LARGEST
    if not hasattr(value, "__float__"):
        raise UsageError("{} must be a number, not {!r}.", phrase(name), value)
    if not low <= value <= LARGEST:
        kind = "a positive" if positive else "a finite"
        raise UsageError(
            "{} must be {} number ({:g} to {:g}), not {:g}.",
            phrase(name),
            kind,
            low,
            LARGEST,
            value,
        )


def as_edges(edges: Edges) -> tuple[float, ...]:
    """One or two plain floats."""
    return tuple(map(float, edges)) if isinstance(edges, Iterable) else (float(edges),)


def rising_zones(edges: Edges) -> tuple[int, ...]:
    """The zones from the lowest up: edge k lies between entries k and k + 1."""
    return (MINUS, PLUS) if len(as_edges(edges)) == 1 else (MINUS, INSIDE, PLUS)


def zone_of(values: ArrayLike, edges: Edges) -> NDArray[np.intp]:
    """The zone of each value."""
    return np.array(rising_zones(edges))[np.searchsorted(as_edges(edges), values, "right")]


def place(zone: int, edges: Edges) -> str:
    """A zone in words, such as "above the threshold" or "inside the band"."""
    return f"{WHERE[zone]} the {'threshold' if len(as_edges(edges)) == 1 else 'band'}"


def checked_band(band: Iterable[float]) -> Pair:
    """The edges of a band as plain floats, or the reason why they are none."""
    try:
        low, high = () if isinstance(band, str) else map(float, band)
    except (TypeError, ValueError):
        raise UsageError("{--band} must be two levels, LOW and HIGH, not {!r}.", band) from None
    check_number("Each edge of {--band}", low)
    check_number("Each edge of {--band}", high)
    if low == high:
        raise UsageError(
            "The edges of {--band} are equal: use {--threshold:{!r}} for one level.", low
        )
    if low > high:
        raise UsageError(Setting.WRONG_ORDER(low=high, high=low))
    return low, high


@dataclass(frozen=True, repr=False)
class Model:
    """The drifted oscillating Brownian motion dξ = b(ξ) dt + σ(ξ) dW: the paper's (1) and (2).

    `b_plus` and `sigma_plus` hold at or above `threshold`, and `b_minus` and `sigma_minus` below.
    A drift b is in units of the series per unit of time, and a volatility σ > 0 per square root of
    time. The series reverts if b_plus < 0 < b_minus.

    A `band` (low, high) takes the threshold's place: plus is then at or above high, minus below
    low, and `b_inside` and `sigma_inside` hold between them. A model cannot be changed once made.
    """

    b_plus: float = 0.0
    b_minus: float = 0.0
    sigma_plus: float = 1.0
    sigma_minus: float = 1.0
    threshold: float = 0.0
    _: KW_ONLY
    band: Pair | None = None
    b_inside: float = 0.0
    sigma_inside: float = 1.0

    @keyword_errors()
    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name != "band":
                check_number(f"{{--{name}}}", value, positive=name[0] == "s")
        if self.band is not None:
            object.__setattr__(self, "band", checked_band(self.band))
            if self.threshold:
                raise UsageError(Setting.TWO_KINDS_OF_EDGE())
        elif (self.b_inside, self.sigma_inside) != (0, 1):
            raise UsageError(Setting.NO_BAND())

    def __repr__(self) -> str:
        where = {"threshold": self.threshold} if self.band is None else {"band": self.band}
        return f"Model({', '.join(f'{k}={v!r}' for k, v in (self.parameters | where).items())})"

    @classmethod
    def of(cls, drift: Iterable[float], volatility: Iterable[float], edges: Edges) -> "Model":
        """The model with these values by zone."""
        b, sigma, levels = [*map(float, drift)], [*map(float, volatility)], as_edges(edges)
        outer = b[PLUS], b[MINUS], sigma[PLUS], sigma[MINUS]
        if len(levels) == 1:
            return cls(*outer, levels[0])
        band = levels[0], levels[1]
        return cls(*outer, band=band, b_inside=b[INSIDE], sigma_inside=sigma[INSIDE])

    @property
    def edges(self) -> tuple[float, ...]:
        """The threshold, or the band's two edges, in rising order."""
        return self.band or (float(self.threshold),)

    @property
    def width(self) -> float:
        """That of the band; 0 without one."""
        return self.edges[-1] - self.edges[0]

    @property
    def zones(self) -> range:
        """PLUS and MINUS, and with a band INSIDE."""
        return range(2 if self.band is None else 3)

    @property
    def drift(self) -> tuple[float, ...]:
        """b in each zone, in units of the series per unit of time."""
        return (self.b_plus, self.b_minus, self.b_inside)[: 3 if self.band else 2]

    @property
    def volatility(self) -> tuple[float, ...]:
        """σ in each zone, in units of the series per square root of time."""
        return (self.sigma_plus, self.sigma_minus, self.sigma_inside)[: 3 if self.band else 2]

    @property
    def parameters(self) -> dict[str, float]:
        """Each b and σ by name; those inside come last, and only with a band."""
        names = ("b_plus", "b_minus", "sigma_plus", "sigma_minus", "b_inside", "sigma_inside")
        return {name: getattr(self, name) for name in names[: 2 * len(self.zones)]}

    @property
    def arrays(self) -> tuple[float, float, Floats, Floats]:
        """For a compiled loop: the lowest and the highest edge, and b and σ by zone."""
        drift, volatility = np.array([self.drift, self.volatility], dtype=np.float64)
        return self.edges[0], self.edges[-1], drift, volatility

    def at(self, edges: Edges) -> "Model":
        """The same zones, with their edges moved."""
        return Model.of(self.drift, self.volatility, edges)

    def with_drift(self, drift: Iterable[float]) -> "Model":
        """The same model with other drifts, by zone."""
        return Model.of(drift, self.volatility, self.edges)

    def in_model_units(self, log: bool) -> "Model":
        """This model, whose edges are in the file's units, as the mathematics sees it."""
        name = "the threshold" if self.band is None else "the band"
        return self.at(tuple(to_model_units(name, edge, log) for edge in self.edges))

    def in_file_units(self, log: bool) -> "Model":
        """The inverse of `in_model_units`."""
        return self.at(tuple(to_file_units(edge, log) for edge in self.edges))

    @property
    def outward(self) -> tuple[float, float]:
        """The drift away from the threshold, or the band, on each side; negative pulls back."""
        return self.b_plus, -self.b_minus

    def mirror(self) -> "Model":
        """The model of −ξ."""
        order = (MINUS, PLUS, INSIDE)[: len(self.zones)]
        edges = tuple(-edge for edge in reversed(self.edges))
        return Model.of([-self.drift[z] for z in order], [self.volatility[z] for z in order], edges)

    def pull(self, dt: float) -> tuple[float, float]:
        """On each side, how far a step drifts toward the threshold, in standard deviations."""
        plus, minus = (-self.outward[s] / self.volatility[s] * math.sqrt(dt) for s in SIDES)
        return plus, minus

    def step_drift(self, dt: float) -> float:
        """The largest |b|√Δt/σ: how far the drift moves a step, in standard deviations."""
        return max(abs(self.drift[z]) / self.volatility[z] for z in self.zones) * math.sqrt(dt)


def to_model_units(name: str, level: float, log: bool) -> float:
    """A level in the file's units as the model sees it."""
    check_number(name, level)
    if log and level <= 0:
        raise UsageError(
            "With {--log}, {} is in the file's units and must be positive.", phrase(name)
        )
    # NumPy's logarithm, as for the series, so that a value on the threshold stays on it.
    return float(np.log(level)) if log else float(level)


def to_file_units(level: float, log: bool) -> float:
    """A level of the model in the file's units; infinite past the range of a double."""
    with np.errstate(over="ignore"):
        return float(np.exp(level)) if log else float(level)


# Checks of what goes into an analysis, and of what comes out.


def check_choice(flag: str, value: str, *choices: str) -> None:
    if value not in choices:
        raise UsageError("{} must be {}, not {!r}.", phrase(flag), " or ".join(choices), value)


def check_level(level: float) -> None:
    if not 0 < level <= 0.9999:
        raise UsageError(
            "{--level} must be above 0 and at most 0.9999, such as 0.95; not {}.", level
        )


def optional(value: float) -> float | None:
    """A plain float, or None for what is undefined."""
    return float(value) if math.isfinite(value) else None
