"""The forecast of a threshold or band model, from its exact law.

With the parameters known, that is the law itself. Otherwise it is a mixture of exact laws: over a
few sets of drifts, and over the variance that GARCH shocks would add up to. The median of that
variance scales each σ², and its random part is a change of time. The mixture serves where zones
cannot be simulated row by row, and for the fits of earlier releases.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from dobm_cli.core.forecasting.dynamics import Dynamics
from dobm_cli.core.forecasting.garch import Garch, stride_for
from dobm_cli.core.forecasting.simulation import Barrier, Draws, Touch, bridge_misses
from dobm_cli.core.law.forecast import ExactLaw
from dobm_cli.core.law.scale import first_passage_probability
from dobm_cli.core.model import Floats, Model, zone_of
from dobm_cli.core.simulation.sampler import sample_path

# Three columns of a Hadamard matrix: each has mean 0 and variance 1, and no two are correlated.
_SIGNS = np.array([[1, 1, 1], [-1, 1, -1], [1, -1, -1], [-1, -1, 1]])
# The simulated variances are grouped between these quantiles, closely where they make the tails.
_GROUPS = np.array([0, 0.1, 0.4, 0.75, 0.93, 0.985, 0.998, 0.9998, 1])
_MOVING_PATHS = 10_000  # toward a target that moves, for which there is no exact law


def with_errors(model: Model, drift_se: Floats) -> list[Model]:
    """Models with each b one standard error up or down. A pull stays a pull, or becomes none."""
    b, pulls = np.array(model.drift), np.flatnonzero(np.array(model.outward) < 0)
    drifts = b + _SIGNS[:, : len(b)] * np.nan_to_num(drift_se)
    drifts[:, pulls] *= drifts[:, pulls] * b[pulls] > 0
    return [model.with_drift(drift) for drift in drifts]


@dataclass(frozen=True)
class ExactPredictor:
    """`noise` is relative to the zones' σ, by rows of `dt`. Without it, σ stays as it is.

    If the series `reverts`, the drifts are scaled with σ. As under a linear pull, a calm series
    then makes smaller swings that last as long, and does not hurry to the threshold.
    """

    models: Sequence[Model]
    draws: Draws
    dt: float
    noise: Garch | None = None
    reverts: bool = False

    @classmethod
    def of(
        cls,
        dynamics: Dynamics,
        model: Model,
        drift_se: Floats,
        reverts: bool,
        dt: float,
        draws: Draws,
    ) -> "ExactPredictor":
        if not dynamics.drift_se:
            return cls(with_errors(model, drift_se), draws, dt, dynamics.noise, reverts)
        drifts = (dynamics.drift + np.array([-1, 1]) * dynamics.drift_se) / dt
        models = [model.with_drift([drift] * len(model.zones)) for drift in drifts]
        return cls(models, draws, dt, dynamics.noise)

    @classmethod
    def far_ahead(cls, dynamics: Dynamics, dt: float, draws: Draws) -> "ExactPredictor":
        """Over so many rows, lags only scale the drifts and the volatilities."""
        assert dynamics.zones is not None
        zones, gain = dynamics.zones, 1 / (1 - math.fsum(dynamics.lags))
        scaled = replace(dynamics, drift=gain * dynamics.drift, drift_se=gain * dynamics.drift_se)
        errors = np.multiply(zones.drift_se, gain / dt)
        return cls.of(scaled, dynamics.diffusion(dt), errors, zones.reverts, dt, draws)

    def _mean_variances(self, times: Sequence[float]) -> Iterator[Floats]:
        """For each time, every path's mean variance of a row until then."""
        assert self.noise is not None
        stride, paths = stride_for(times[-1] / self.dt), self.draws.paths // 4
        shocks = self.noise.over(stride).shocks(self.draws.stream(), paths)
        total, done = np.zeros(paths), 0
        for time in times:
            goal = time / (stride * self.dt)
            while done < goal:
                variance, done = next(shocks)[1], done + 1
                before, total = total, total + variance
            yield (before + (goal - done + 1) * variance) / goal

    def laws(self, start: float, times: Sequence[float]) -> Iterator[ExactLaw]:
        if self.noise is None:
            yield from (ExactLaw(self.models, start, [time]) for time in times)
            return
        for time, variances in zip(times, self._mean_variances(times), strict=True):
            cuts = np.unique(np.round(_GROUPS * len(variances)).astype(int))
            means = np.add.reduceat(np.sort(variances), cuts[:-1]) / np.diff(cuts)
            # The median, as a few wild paths would decide the mean.
            usual = float(np.median(variances))
            b, sigma = math.sqrt(usual) if self.reverts else 1, math.sqrt(usual)
            models = [
                Model.of(np.multiply(one.drift, b), np.multiply(one.volatility, sigma), one.edges)
                for one in self.models
            ]
            yield ExactLaw(models, start, time * means / usual, np.diff(cuts) / len(variances))

    def touch(self, start: float, target: Barrier, time: float) -> Touch:
        (law,) = self.laws(start, [time])
        parts = product(law.models, zip(law.times.tolist(), law.weights.tolist(), strict=True))
        if target.baseline is None:
            chances = (
                weight * first_passage_probability(model, start, target.level, own_time)
                for model, (own_time, weight) in parts
            )
            return Touch(min(math.fsum(chances) / len(law.models), 1.0))
        rows = time / self.dt
        steps, rng = round(rows / stride_for(rows)) or 1, self.draws.stream()
        levels, missed = target.at(np.linspace(0, time, steps + 1)), 0.0
        for model, (own_time, weight) in parts:
            count, dt = math.ceil(_MOVING_PATHS * weight / len(law.models)), own_time / steps
            paths = np.array(
                [sample_path(model, start, dt, steps, rng).values for _ in range(count)]
            )
            variance = dt * np.square(model.volatility)[zone_of(levels[:-1], model.edges)]
            misses = bridge_misses((paths - levels)[:, :-1], (paths - levels)[:, 1:], variance)
            missed += weight * float(misses.prod(axis=1).mean())
        return Touch(max(1 - missed / len(law.models), 0.0))
