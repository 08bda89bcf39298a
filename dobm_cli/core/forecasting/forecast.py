"""A forecast: the question, the model that answers it, and the answer in the file's units."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dobm_cli.core.answers.estimation import to_plot_units
from dobm_cli.core.forecasting.dynamics import Dynamics
from dobm_cli.core.forecasting.exact import ExactPredictor
from dobm_cli.core.forecasting.fit import FitSummary, Origin, Stated, cautions, origin
from dobm_cli.core.forecasting.garch import MOST_STEPS, stride_for
from dobm_cli.core.forecasting.simulation import (
    COARSE,
    FURTHEST_TAIL,
    Barrier,
    Baseline,
    Draws,
    EmpiricalLaw,
    Simulator,
    is_resolved,
)
from dobm_cli.core.law.forecast import ExactLaw
from dobm_cli.core.model import Floats, check_number, optional, to_file_units, to_model_units
from dobm_cli.errors import UsageError
from dobm_cli.wording.forecasts import Caution, Forecasting

QUANTILES = (0.05, 0.5, 0.95)

Law = ExactLaw | EmpiricalLaw
Predictor = ExactPredictor | Simulator

_FURTHEST_QUANTILE = 1e-6
_FAN_TIMES, _MOST_FAN_ROWS = 33, 1000
_TAIL = 0.0005
_MOST_FROM_TAIL = 0.05  # reached by a lognormal law whose logarithm has a deviation of 1.5
_OF_THE_REMOVAL = ["removed", "trend_slope", "weight", "weight_source", "baseline"]


@dataclass(frozen=True)
class Question:
    """What to forecast. The target is in the file's units."""

    horizon: float
    quantiles: Sequence[float] = QUANTILES
    target: float | None = None

    def __post_init__(self) -> None:
        check_number("{--horizon}", self.horizon, positive=True)
        if self.target is not None:
            check_number("{--target}", self.target)
        for p in self.quantiles:
            if not _FURTHEST_QUANTILE <= p <= 1 - _FURTHEST_QUANTILE:
                raise UsageError("{--quantile} must be from 0.000001 to 0.999999, not {:g}.", p)


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """The fields of `dobm forecast`, in the file's units. A warning says why a level is None."""

    horizon: float
    x0: float
    mean: float | None
    quantiles: dict[float, float | None]
    p_above: float
    p_inside: float | None
    """With a band, the chance of ending inside it; `p_above` is then that of ending above it."""
    target: float | None
    p_target: float | None
    p_target_at_row: float | None
    """The chance that a row shows the target reached; `p_target` counts moves between rows too."""
    warnings: tuple[str, ...]
    horizon_time: str | float | None = None
    horizon_baseline: float | None
    forecast_model: str
    volatility_ratio: float | None
    forecast_drift: float | None
    forecast_pull: float | None
    forecast_n_lags: int | None
    log: bool
    threshold: float | None
    threshold_source: str | None = "given"
    threshold_at_median: bool | None = False
    band_lower: float | None
    band_upper: float | None
    b_plus: float | None
    b_minus: float | None
    sigma_plus: float | None
    sigma_minus: float | None
    b_inside: float | None = None
    sigma_inside: float | None = None
    # The rest are the fit's.
    level: float | None = None
    reverts: bool | None = None
    reversion_p_value: float | None = None
    removed: tuple[str, ...] = ()
    trend_slope: float | None = None
    weight: float | None = None
    weight_source: str | None = None
    baseline: dict[str, Any] | None = None


@dataclass(frozen=True)
class FanPicture:
    """`bands` and `edges` have a row for each share of the horizon, and their columns rise."""

    shares: Floats
    levels: list[float]
    bands: Floats
    edges: Floats


def winsorised_mean(law: Law) -> float | None:
    """Of the exponential, whose plain mean is infinite under Student's t or GARCH shocks.

    For X clipped to its quantiles [a, b], E[exp X] = exp a + ∫ P(X ≥ x) exp x dx from a to b.
    None if the clipping decides it: if clipping a tail ten times as large would change it much.
    """
    low, near, far = law.quantiles([_TAIL, 1 - 10 * _TAIL, 1 - _TAIL])

    def integral(start: float, end: float) -> float:
        """In units of exp(far), which may overflow."""
        levels = np.linspace(start, end, 201)
        return float(np.trapezoid(law.above(levels) * np.exp(levels - far), levels))

    tail = integral(near, far)
    mean = math.exp(low - far) + integral(low, near) + tail
    return None if tail > _MOST_FROM_TAIL * mean else mean * to_file_units(far, True)


def automatic_predictor(dynamics: Dynamics, dt: float, draws: Draws, time: float) -> Predictor:
    """The simulation, unless its steps would be too long for zones that nothing else steadies."""
    if dynamics.zones and not dynamics.pull and stride_for(time / dt) > 1:
        return ExactPredictor.far_ahead(dynamics, dt, draws)
    return Simulator(dynamics, dt, draws)


def _automatic(fit: FitSummary | None, stated: Stated) -> Dynamics | None:
    """The fit's own model, unless flags state a parameter, or edges that it does not use."""
    if fit is None or fit.dynamics is None or stated.parameters:
        return None
    own = fit.dynamics.zoned and stated.edges == (fit.band or (fit.threshold,))
    return fit.dynamics if own or not stated.edges else None


@dataclass(frozen=True)
class Future:
    """All that a forecast needs but its question. The start is less any baseline."""

    fit: FitSummary | None
    stated: Stated
    origin: Origin
    dynamics: Dynamics | None
    """None for the model as fitted or stated, whose parameters are taken as known."""
    draws: Draws
    baseline: Baseline | None

    @classmethod
    def of(
        cls,
        fit: FitSummary | None,
        stated: Stated,
        draws: Draws,
        baseline: Baseline | None = None,
        automatic: bool = True,
    ) -> "Future":
        dynamics = _automatic(fit, stated) if automatic else None
        start = origin(fit, stated, whole=dynamics is None or dynamics.zoned)
        if fit and dynamics and start.x0 != fit.last_value:  # the last steps did not lead there
            dynamics = replace(dynamics, last_steps=(0.0,) * len(dynamics.lags))
        return cls(fit, stated, start, dynamics, draws, baseline)

    @property
    def _dt(self) -> float:
        return self.fit.dt if self.fit else 1.0

    def _predictor(self, time: float) -> Predictor:
        """For times up to this one."""
        fit, dynamics, model = self.fit, self.dynamics, self.origin.model
        if fit is None or dynamics is None:
            return ExactPredictor([model], self.draws, self._dt)
        if dynamics.zones or not dynamics.zoned:
            return automatic_predictor(dynamics, fit.dt, self.draws, time)
        errors = np.array([fit.b_plus_se, fit.b_minus_se, fit.b_inside_se], float)[model.zones]
        return ExactPredictor.of(dynamics, model, errors, bool(fit.reverts), fit.dt, self.draws)

    @property
    def _start(self) -> float:
        return to_model_units("{--x0}", self.origin.x0, self.origin.log)

    def _offsets(self, times: Floats) -> Floats:
        return self.baseline(times) if self.baseline else np.zeros(len(times))

    def _levels(self, question: Question) -> list[float]:
        return [p for p in question.quantiles if self.dynamics is None or is_resolved(p)]

    def _model_fields(self) -> dict[str, Any]:
        """The model that is used, and what a forecast repeats of its fit."""
        fit, dynamics, start = self.fit, self.dynamics, self.origin
        lower, upper = start.band or (None, None)
        edge = "threshold" if start.band is None else "band"
        fields: dict[str, Any] = start.model.parameters | {
            "log": start.log,
            "threshold": start.threshold,
            "band_lower": lower,
            "band_upper": upper,
            "forecast_model": dynamics.name(edge) if dynamics else edge,
            "volatility_ratio": dynamics and dynamics.noise.sigma_now / dynamics.noise.sigma,
            "forecast_drift": dynamics and dynamics.drift,
            "forecast_pull": dynamics and dynamics.pull,
            "forecast_n_lags": dynamics and len(dynamics.lags),
        }
        if fit:
            repeated = ["level", "reverts", "reversion_p_value", *_OF_THE_REMOVAL]
            repeated += [] if self.stated.edges else ["threshold_source", "threshold_at_median"]
            fields |= {name: getattr(fit, name) for name in repeated}
        if fit and dynamics and not dynamics.zoned:
            fields |= {name: getattr(fit, name) for name in start.model.parameters}
        elif fit and dynamics and dynamics.drift_se and not dynamics.pull:
            one_drift = [dynamics.drift / fit.dt] * len(start.model.zones)
            fields |= start.model.with_drift(one_drift).parameters
        return fields

    def _cautions(self, question: Question) -> list[str]:
        if (fit := self.fit) is None:
            return []
        stride = stride_for(question.horizon / fit.dt)
        pull = self.dynamics.pull if self.dynamics else 0
        swings = "season" in fit.removed or stride * pull > COARSE
        coarse = question.target is not None and stride > 1 and swings
        own = cautions(fit, self.origin.model, self.stated.parameters, self.dynamics)
        return [Caution.COARSE_TOUCH(rows=stride)] * coarse + own

    def forecast(self, question: Question) -> Forecast:
        log, known = self.origin.log, self.dynamics is None
        predictor = self._predictor(question.horizon)
        (law,) = predictor.laws(self._start, [question.horizon])
        offset = float(self._offsets(np.array([question.horizon]))[0])
        levels = self._levels(question)
        warnings = self._cautions(question) + [Forecasting.PARAMETERS_KNOWN()] * known
        mean = winsorised_mean(law) if log and not known else law.mean(log)
        if mean is None:
            warnings.append(Forecasting.NO_MEAN())
        else:
            mean = mean * to_file_units(offset, True) if log else mean + offset
        found = [to_file_units(level + offset, log) for level in law.quantiles(levels)]
        if not np.isfinite([mean or 0, *found]).all():
            warnings.append(Forecasting.TOO_LARGE())
        if len(levels) < len(question.quantiles):
            warnings.append(Forecasting.FAR_QUANTILE(tail=FURTHEST_TAIL))
        p_target = at_row = None
        if question.target is not None:
            target = Barrier(to_model_units("{--target}", question.target, log), self.baseline)
            p_target, at_row = predictor.touch(self._start, target, question.horizon)
            if (self.baseline or not known) and p_target < 10 * FURTHEST_TAIL:
                p_target = max(p_target, FURTHEST_TAIL / 10)  # no sample shows that it is 0
                warnings.append(Forecasting.SMALL_CHANCE(chance=10 * FURTHEST_TAIL))
        beyond = law.above(np.array(self.origin.model.edges)).tolist()
        return Forecast(
            horizon=question.horizon,
            x0=self.origin.x0,
            mean=None if mean is None else optional(mean),
            quantiles=dict.fromkeys(question.quantiles)
            | dict(zip(levels, map(optional, found), strict=True)),
            p_above=beyond[-1],
            p_inside=max(beyond[0] - beyond[1], 0.0) if len(beyond) > 1 else None,
            target=question.target,
            p_target=p_target,
            p_target_at_row=at_row if at_row is None else max(at_row, FURTHEST_TAIL / 10),
            horizon_baseline=to_file_units(offset, log) if self.baseline else None,
            warnings=tuple(warnings),
            **self._model_fields(),
        )

    def percentiles(self, times: Floats, values: Floats) -> Floats:
        """The chance of being below each value, in the file's units, at its time after the start.

        The times are positive and rise. A far one takes longer steps in a simulation, so they are
        simulated in groups, and no answer depends on which later times are asked for.
        """
        dt = self._dt
        levels = (np.log(values) if self.origin.log else values) - self._offsets(times)
        below = np.empty(len(times))
        powers = np.array([(stride_for(time / dt) - 1).bit_length() for time in times])
        for power in set(powers.tolist()):
            rows, end = np.flatnonzero(powers == power), dt * (MOST_STEPS * 2**power - 0.5)
            laws: Iterator[Law] = self._predictor(end).laws(self._start, [*times[rows], end])
            below[rows] = [1 - next(laws).above(levels[[row]])[0] for row in rows]
        return below

    def fan_picture(self, question: Question) -> FanPicture:
        levels, shares = sorted(set(self._levels(question))), np.linspace(0, 1, _FAN_TIMES) ** 2
        times = (question.horizon * shares[1:]).tolist()
        laws = self._predictor(question.horizon).laws(self._start, times)
        bands = np.array([[self._start] * len(levels), *(law.quantiles(levels) for law in laws)])
        offsets = np.zeros((len(shares), 1))
        if self.baseline:  # a season needs a point for each row
            rows = min(round(question.horizon / self._dt) or 1, _MOST_FAN_ROWS)
            coarse, shares = shares, np.linspace(0, 1, rows + 1)
            columns = [np.interp(shares, coarse, column) for column in bands.T]
            bands = np.reshape(columns, (len(levels), rows + 1)).T
            offsets = self.baseline(question.horizon * shares)[:, None]
        bands, edges = bands + offsets, np.array(self.origin.model.edges) + offsets
        bands, edges = (to_plot_units(one, self.origin.log) for one in (bands, edges))
        return FanPicture(shares, levels, bands, edges)
