"""The paper's estimators: occupation times, R±, local time, and drift and volatility from them."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from dobm_cli.core.model import SIDES, SIGN, Floats
from dobm_cli.core.path import Path, Steps, pick, total

LocalTime = Literal["overshoot", "covariation", "crossings"]

MIN_STEPS = 10
"""A side with fewer steps gets no interval and takes no part in a test."""


@dataclass(frozen=True)
class Tally:
    """Sums over a path's steps; arrays hold one entry per side.

    A step belongs to the side it starts on, and a crossing is a change of side.
    """

    steps: Floats
    occupation_time: Floats
    """Q± = Σ Δt."""
    displacement: Floats
    """R± = Σ Δξ."""
    covariation: Floats
    """Σ Δ(ξ^±) Δξ over all steps, where ξ^± is the path clipped to that side."""
    covariation_spread: Floats
    """The estimated variance of `covariation`, whatever the tails of the steps."""
    crossings: int
    crossing_time: float
    """Σ Δt over the crossings."""
    overshoot: float
    """Σ |end| over the crossings."""
    crossing_product: float
    """Σ |start · end| / √Δt over the crossings."""
    crossing_root_time: float
    """Σ √Δt over the crossings."""

    @property
    def usable(self) -> np.typing.NDArray[np.bool_]:
        """Which sides have steps enough, and movement, for an interval."""
        return (self.steps >= MIN_STEPS) & (self.covariation > 0)

    def per_time(self, amount: Floats) -> Floats:
        """amount / Q on each side; NaN on a side never visited."""
        return amount / np.where(self.steps > 0, self.occupation_time, np.nan)

    @property
    def drift(self) -> Floats:
        """β± = R±/Q±, which maximises both the likelihood and the quasi-likelihood."""
        return self.per_time(self.displacement)

    @property
    def volatility(self) -> Floats:
        """σ̂± = √(Σ Δ(ξ^±) Δξ / Q±), nearly unbiased also when σ₊ ≠ σ₋."""
        return np.asarray(np.sqrt(self.per_time(self.covariation)))

    @property
    def drift_se(self) -> Floats:
        """σ̂/√Q."""
        return np.asarray(np.sqrt(self.per_time(self.volatility**2)))

    @property
    def volatility_se(self) -> Floats:
        moving = np.where(self.covariation > 0, self.volatility, np.nan)
        return self.per_time(np.sqrt(self.covariation_spread) / (2 * moving))

    @property
    def step_bias(self) -> Floats:
        """The first-order bias of β±, which no length of series removes.

        A step spends part of its time on the other side, under the other drift. Summed over
        the steps of one side, that time is a third of the time taken by all crossings.
        """
        return self.per_time((self.drift[::-1] - self.drift) * self.crossing_time / 3)

    def local_time(self, kind: LocalTime = "overshoot") -> float:
        """The paper's L, L† or L^×, in units of the series; NaN if it needs an unknown σ."""
        if kind == "overshoot" or self.crossings == 0:
            return 2 * self.overshoot
        volatility = np.where(self.covariation > 0, self.volatility, np.nan)
        if kind == "covariation":
            harmonic = float((1 / volatility).sum())
            return 1.5 * math.sqrt(math.pi / 2) * harmonic * self.crossing_product
        return math.sqrt(2 * math.pi) * float(volatility.sum()) / 4 * self.crossing_root_time

    def drift_from(self, local_time: float) -> Floats:
        """β± = ±(|ξ_T|± − |ξ_0|± − L/2)/Q± with another estimate of L in the overshoot's place."""
        return self.drift - self.per_time(np.array(SIGN) * (local_time / 2 - self.overshoot))

    def log_likelihood(self, drift: Floats, volatility: Floats) -> float:
        """log G = Σ± (b R − b² Q/2)/σ² over the usable sides; σ = 1 gives the quasi-likelihood."""
        keep = self.usable
        gain = drift * self.displacement - drift**2 * self.occupation_time / 2
        return float((gain[keep] / volatility[keep] ** 2).sum())


def _chunk_sums(threshold: float, chunk: Steps) -> tuple[Floats, Floats]:
    """Seven sums for each side, and five over the crossings."""
    move, above = chunk.end - chunk.start, chunk.start >= threshold
    crossed = np.flatnonzero(above != (chunk.end >= threshold))
    start, end = np.abs(chunk.start[crossed] - threshold), np.abs(chunk.end[crossed] - threshold)
    # Δ(ξ^±)Δξ is Δξ² on a step's own side. A crossing shares it in proportion to its two legs.
    own, passed_on = move * move, end * (start + end)
    own[crossed] = start * (start + end)
    sums = np.zeros((7, 2))
    for side, here in zip(SIDES, (above, ~above), strict=True):
        mine, received, dt = own[here], passed_on[~here[crossed]], pick(chunk.dt, here)
        sums[:, side] = (
            len(mine),
            total(dt, len(mine)),
            move[here].sum(),
            mine.sum() + received.sum(),
            np.square(mine).sum() + np.square(received).sum(),
            (mine * dt).sum(),
            total(dt * dt, len(mine)),
        )
    count, dt = len(crossed), pick(chunk.dt, crossed)
    product = (start * end / np.sqrt(dt)).sum()
    return sums, np.array([count, total(dt, count), end.sum(), product, total(dt**0.5, count)])


def tally(path: Path, threshold: float) -> Tally:
    """All the sums of the closed form, in one pass."""
    parts = path.steps.over_chunks(partial(_chunk_sums, threshold))
    sums, crossing = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
    steps, time, displacement, covariation, squares, mixed, time_squares = sums
    variance = covariation / np.where(steps > 0, time, np.inf)
    spread = np.maximum(squares - 2 * variance * mixed + variance**2 * time_squares, 0)
    return Tally(
        steps, time, displacement, covariation, spread, int(crossing[0]), *crossing[1:].tolist()
    )
