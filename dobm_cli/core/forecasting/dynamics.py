"""The automatic model and its fit: a threshold autoregression with GARCH shocks, one step a row.

    Δx = drift − pull·(x − centre) + b(x) + Σ lagsⱼ Δx₋ⱼ + σ(x)·e

Any part may be absent. b(x) and σ(x) are those of the zones of a fitted threshold or band; without
zones they are 0 and 1. Each shock's normal part N becomes N + skew·|N|, standardised: a two-piece
normal, with one side wider than the other. Levels are in the model's units.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from dobm_cli.core.answers.estimation import Estimation
from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.answers.verdict import Verdict
from dobm_cli.core.evidence.autoregression import autoregression, damped, in_levels, kendall_bias
from dobm_cli.core.evidence.half_life import Range
from dobm_cli.core.evidence.prewhitening import Prewhitened, latest, standardised
from dobm_cli.core.fitting.closed_form import MIN_STEPS
from dobm_cli.core.forecasting.garch import MOST_ROWS, NORMAL, Garch, fit_garch, variances
from dobm_cli.core.model import SIGN, SMALLEST, Floats, Model, rising_zones, to_model_units, zone_of
from dobm_cli.core.path import Path
from dobm_cli.core.special import normal_quantile

_UNIT_NOISE = Garch(1.0, 1.0, 0.0, NORMAL, MOST_ROWS)
_SKEW_ERROR = 1.04  # the standard error of that skew times √n, for normal shocks
_SLOW = MOST_ROWS / 50  # the half-life in rows past which the newest rows show a pull poorly
_LIVES = 200  # the half-lives of a longer series that show the form of its pull
_POWERS = (1.0, 0.75, 0.5, 0.25, 0.0)
_EVIDENCE = 4.0
"""The gain in 2 log L that it takes to depart from the threshold model as fitted: χ²₁ at 5%."""
_BLUR = 1.6
"""Chosen: the width, in deviations of a step, of the ramp that stands for time beyond an edge."""


@dataclass(frozen=True)
class Zones:
    """For one row in each zone: σ, and the drift with its standard error.

    If the series `reverts`, the drifts are scaled with the volatility of the shocks. As under a
    linear pull, a calm series then makes smaller swings that last as long.
    """

    edges: tuple[float, ...]
    sigmas: tuple[float, ...]
    drifts: tuple[float, ...]
    drift_se: tuple[float, ...]
    reverts: bool

    @classmethod
    def of(cls, model: Model, drift_se: Floats, reverts: bool, dt: float) -> "Zones":
        sigmas = np.multiply(model.volatility, math.sqrt(dt))
        drifts, errors = np.nan_to_num([model.drift, drift_se]) * dt
        return cls(model.edges, tuple(sigmas), tuple(drifts), tuple(errors), reverts)

    def scaled(self, sigma: ArrayLike, drift: float) -> "Zones":
        drifts, errors = map(_as_saved, np.multiply([self.drifts, self.drift_se], drift) + 0.0)
        sigmas = _as_saved(np.multiply(self.sigmas, sigma))
        return Zones(self.edges, sigmas, drifts, errors, self.reverts)

    def shares(self, values: Floats, volatility: Floats) -> Floats:
        """[zone, value]: the share of a step's time that is spent there.

        A step that starts near an edge spends a part of its time beyond it, and the larger part on
        the calmer side.
        """
        order, sigmas = rising_zones(self.edges), self.sigmas
        shares = np.empty((len(order), *values.shape))
        shares[order[0]] = 1
        for edge, below, above in zip(self.edges, order, order[1:], strict=False):
            both = sigmas[below] + sigmas[above]
            beyond = ((values - edge) / (_BLUR / 2 * volatility) + sigmas[below]) / both
            shares[above] = beyond.clip(0, shares[below])
            shares[below] -= shares[above]
        return shares

    def steps(self, starts: Floats, residuals: Floats) -> tuple[Floats, Floats]:
        """For the steps of a series: the weight of each zone's drift, and σ(x)."""
        sigmas = np.array(self.sigmas)
        h, variance, _ = variances(residuals / sigmas[zone_of(starts, self.edges)])
        shares = self.shares(starts, np.sqrt(h[:-1]))
        calm = np.sqrt(h[:-1] / variance) if self.reverts else 1
        return shares * calm, np.sqrt(sigmas**2 @ shares)


@dataclass(frozen=True)
class Dynamics:
    """`last_steps` has a step for each lag, the newest first."""

    noise: Garch = _UNIT_NOISE
    drift: float = 0.0
    drift_se: float = 0.0
    pull: float = 0.0
    pull_se: float = 0.0
    centre: float = 0.0
    lags: tuple[float, ...] = ()
    last_steps: tuple[float, ...] = ()
    skew: float = 0.0
    zones: Zones | None = None
    """Their σ are those of the long run, so that of the noise is then 1."""
    zoned: bool = False
    """True without `zones` in the fits of earlier releases, whose zones are those as fitted."""

    def name(self, edge: str) -> str:
        """The record's `forecast_model`; `edge` is "threshold" or "band"."""
        return edge if self.zoned else "linear" if self.pull else "walk"

    def over(self, rows: int) -> "Dynamics":
        """The model without lags that takes so many rows in a step.

        It has the same variance of long sums and, under a pull, the same stationary variance.
        """
        if rows == 1:
            return self
        pull = pull_se = 0.0
        if self.pull:
            variance = self._stationary_variance()
            # For an AR(1) with coefficient r, the ratio of the two variances is (1 + r)/(1 − r).
            rate = min(2 / (1 + 1 / (variance * self.pull**2)), 1)
            pull = 1 - (1 - rate) ** rows
            pull_se = self.pull_se / self.pull * rows * rate * (1 - pull)
            gain, size = pull / self.pull, math.sqrt(variance * pull * (2 - pull))
        else:
            gain = rows / (1 - math.fsum(self.lags))
            size = gain / math.sqrt(rows)
        noise = self.noise.over(rows).scaled(size)
        drifts = self.drift * gain, self.drift_se * gain
        return Dynamics(noise, *drifts, pull, pull_se, self.centre, zones=self.zones)

    def diffusion(self, dt: float) -> Model:
        """The threshold model whose long sums of steps are like those of the zones and lags."""
        assert self.zones is not None
        zones, damping = self.zones, 1 - math.fsum(self.lags)
        sigmas = np.hypot(zones.sigmas, zones.drifts) / (damping * math.sqrt(dt)) + SMALLEST
        return Model.of(np.divide(zones.drifts, damping * dt), sigmas, zones.edges)

    def _stationary_variance(self) -> float:
        """For shocks of variance 1."""
        from scipy.linalg import solve_discrete_lyapunov

        companion = np.eye(len(self.lags) + 1, k=-1)
        companion[0] = _in_levels(self.pull, np.array(self.lags))
        first = np.eye(len(companion), 1)
        return float(solve_discrete_lyapunov(companion, first @ first.T, "direct")[0, 0])


def _in_levels(pull: float, lags: Floats) -> Floats:
    return np.asarray(in_levels(np.r_[0, -pull, lags][None])[0])


def _stable(pull: float, lags: Floats) -> tuple[float, Floats]:
    """With all roots inside the unit circle, but for the unit root of a walk."""
    largest = 1 - 1 / MOST_ROWS
    if not pull:
        return 0.0, damped(lags[None], largest)[0] if len(lags) else lags
    a = damped(_in_levels(pull, lags)[None], max(largest, 1 - pull / 2))[0]
    return 1 - math.fsum(a), -np.cumsum(a[:0:-1])[::-1]


def _standard_error(column: Floats, residuals: Floats, weights: Floats) -> float:
    """White's, of one coefficient while the others are held."""
    return float(np.linalg.norm(weights * column * residuals) / (weights @ column**2))


def _mean_step(path: Path, deviation: float, z: float) -> tuple[float, float]:
    """The mean of steps whose sum has `deviation`·√n, and its error; 0 if within z errors of 0."""
    mean = float(path.values[-1] - path.values[0]) / path.n_steps
    error = deviation / math.sqrt(path.n_steps)
    return mean if abs(mean) > z * error else 0.0, error


def _tempered(zones: Zones, starts: Floats, residuals: Floats) -> Zones:
    """With the ratios of their σ raised to the likeliest power.

    A wild spell on one side makes σ differ by side. What GARCH explains must not count twice.
    """
    sigmas, deviances = np.array(zones.sigmas), list[float]()
    tried = [zones.scaled((sigmas / sigmas[0]) ** (power - 1), 1) for power in _POWERS]
    for one in tried:
        scales = one.steps(starts, residuals)[1]
        deviances.append(np.log(variances(residuals / scales)[0][:-1] * scales**2).sum())
        if deviances[-1] > min(deviances):  # past the best
            break
    deviances[0] -= _EVIDENCE
    return tried[int(np.argmin(deviances))]


@dataclass(frozen=True)
class _Rows:
    """The regression of the newest steps on a constant, the level, and the lags that AIC keeps.

    Each row is weighted by one over its variance, or the wildest spell would decide the fit.
    """

    plain: Prewhitened
    design: Floats
    moves: Floats
    weights: Floats
    zones: Zones | None = None
    by_zone: Floats = field(default_factory=partial(np.empty, 0))
    """The columns that take the place of the constant and the level, if each zone has a drift."""

    @classmethod
    def of(cls, path: Path, reverts: bool, zones: Zones | None) -> "_Rows":
        plain = standardised(newest := latest(path, MOST_ROWS))
        # Under a pull, the lags may sum to 1, as those of a smooth cycle do.
        fit = partial(autoregression, least_damping=-math.inf) if reverts else autoregression
        first = fit(plain.values, plain.spans)
        design, moves = first.design, first.residuals + first.design @ first.coefficients
        if zones is None:
            return cls(plain, design, moves, 1 / variances(first.residuals)[0][:-1])
        steps = newest.values[:-1], first.residuals * plain.unit
        zones = _tempered(zones, *steps)
        shares, scales = zones.steps(*steps)
        weights = 1 / (variances(first.residuals / scales)[0][:-1] * scales**2)
        rows = cls(plain, design, moves, weights, zones, (shares * design[:, 0]).T)
        # AIC keeps a lag on three paths in ten of the threshold model, which has none.
        without, both = (np.hstack([rows.by_zone, part]) for part in (design[:, :2], design))
        if rows.deviance(without) - rows.deviance(both) > 2 * len(first.lags) + _EVIDENCE:
            return rows
        return replace(rows, design=design[:, :2])

    def fit(self, design: Floats) -> Floats:
        weighted = design.T * self.weights
        return np.asarray(np.linalg.lstsq(weighted @ design, weighted @ self.moves)[0])

    def deviance(self, design: Floats) -> float:
        """n log RSS."""
        squares = self.weights @ (self.moves - design @ self.fit(design)) ** 2
        return len(self.moves) * math.log(squares + 1e-300)

    def prefer_a_line(self) -> bool:
        """Whether, by AIC, a linear pull fits clearly better than a drift for each zone."""
        zoned = np.hstack([self.by_zone, self.design[:, 2:]])
        spare = len(zoned.T) - len(self.design.T)
        return self.deviance(zoned) + 2 * spare - self.deviance(self.design) > _EVIDENCE

    def walk(self) -> Dynamics:
        lags = self.fit(np.delete(self.design, 1, axis=1))[1:]
        return Dynamics(lags=tuple(_stable(0, lags)[1]))

    def zone_drifts(self) -> Dynamics:
        """In a series that reverts, no outer zone pushes away."""
        assert self.zones is not None
        past, unit = self.design[:, 2:], self.plain.unit
        lags = _stable(0, self.fit(np.hstack([self.by_zone, past]))[len(self.zones.drifts) :])[1]
        rest = replace(self, moves=self.moves - past @ lags)
        drifts = rest.fit(self.by_zone)
        residuals = rest.moves - self.by_zone @ drifts
        errors = [unit * _standard_error(one, residuals, self.weights) for one in self.by_zone.T]
        if self.zones.reverts:
            drifts[:2] *= drifts[:2] * SIGN < 0
        zones = replace(self.zones, drifts=tuple(unit * drifts), drift_se=tuple(errors))
        return Dynamics(lags=tuple(lags), zones=zones)

    def linear(self) -> Dynamics:
        """A walk if the rows show no pull."""
        design, plain, found = self.design, self.plain, self.fit(self.design)
        (step, gamma), lags, residuals = found[:2], found[2:], self.moves - design @ found
        if gamma >= 0:
            return self.walk()
        bias = kendall_bias(gamma, lags, len(self.moves))
        pull, lags = _stable(max(-gamma - bias, -gamma / 2), lags)
        return Dynamics(
            drift_se=plain.unit * _standard_error(design[:, 0], residuals, self.weights),
            pull=pull,
            pull_se=_standard_error(design[:, 1], residuals, self.weights),
            centre=plain.origin + plain.unit * (plain.values.mean() - step / gamma),
            lags=tuple(lags),
        )


def _residuals(path: Path, model: Dynamics) -> Floats:
    """The e of the newest steps, for a step of the mean length."""
    newest = latest(path, MOST_ROWS)
    starts, moves, spans = newest.values[:-1], np.diff(newest.values), newest.dt / path.mean_dt
    mean = float(moves.mean())  # which stands for the steps before the first
    left = np.convolve(
        np.r_[[mean] * len(model.lags), moves], np.r_[1, -np.array(model.lags)], "valid"
    )
    left -= (model.drift - model.pull * (starts - model.centre)) * spans
    residuals, scales = left / np.sqrt(spans), np.ones(1)
    for _ in range(2 * bool(model.zones)):  # as a zone's drift depends on their volatility
        assert model.zones is not None
        shares, scales = model.zones.steps(starts, residuals)
        residuals = (left - model.zones.drifts @ shares * spans) / np.sqrt(spans)
    return np.asarray(residuals / scales)


def _skew(residuals: Floats) -> float:
    """From the 2.5% and 97.5% quantiles about the median; 0 if it is within three errors of 0."""
    low, median, high = np.quantile(
        residuals / np.sqrt(variances(residuals)[0][:-1]), [0.025, 0.5, 0.975]
    )
    skew = float((high + low - 2 * median) / (high - low)) if high > low else 0.0
    return skew if abs(skew) > 3 * _SKEW_ERROR / math.sqrt(len(residuals)) else 0.0


def _as_saved(numbers: Iterable[float]) -> tuple[float, ...]:
    """To the digits that a saved fit keeps, so that it forecasts as its file does."""
    return tuple(float(f"{number:.9g}") for number in numbers)


def saved_edges(levels: Iterable[float | None], log: bool) -> tuple[float, ...]:
    """Likewise the threshold, or the band's edges, from the file's units."""
    return tuple(
        to_model_units("{--threshold}", level, log) for level in levels if level is not None
    )


def _pull_is_linear(sound: Path, life: float, zones: Zones) -> bool:
    """For a pull too slow for the newest rows, from enough of them to show it, thinned."""
    thin = latest(sound, round(_LIVES * life)).thinned(MOST_ROWS)
    return _Rows.of(thin, True, zones).prefer_a_line()


def _with_zone_drifts(rows: _Rows, in_view: bool) -> Dynamics:
    """From the newest rows if they show them all; else those fitted to the whole series."""
    zones, starts = rows.zones, rows.plain.source.values[:-1]
    assert zones is not None
    visits = np.bincount(zone_of(starts, zones.edges), minlength=len(zones.drifts))
    if in_view and visits.min() >= MIN_STEPS:
        return rows.zone_drifts()
    model, usual = rows.walk(), float(rows.by_zone.sum(axis=1).mean())
    return replace(model, zones=zones.scaled(1, (1 - math.fsum(model.lags)) / usual))


def _with_one_drift(
    path: Path, model: Dynamics, life: float | None, mean: Range, z: float
) -> Dynamics:
    """A walk's drift, or the pull of the half-life if the newest rows have shown none."""
    if model.pull:
        return replace(model, centre=min(max(model.centre, mean.low), mean.high))
    damping = 1 - math.fsum(model.lags)
    drift, error = _mean_step(path, float(_residuals(path, model).std()) / damping, z)
    model = replace(model, drift=drift * damping, drift_se=error * damping)
    if life is None:
        return model
    pull, lags = _stable(damping * math.log(2) / life, np.array(model.lags))
    error = math.sqrt(2 * pull * damping / path.n_steps)
    return replace(model, drift=0, pull=pull, pull_se=error, centre=mean.value, lags=tuple(lags))


def fit_steps(
    path: Path,
    sound: Path,
    half_life: float | None,
    mean: Range,
    z: float,
    zones: Zones | None = None,
    drifting: bool = False,
) -> Dynamics:
    """A pull if the series reverts, with this half-life and long-run mean; else a walk.

    The coefficients are those of the `sound` path, which has no spikes; the shocks include them.
    A random walk nearly always shows some pull by chance, so `zones` have drifts of their own only
    if the series reverts, or is `drifting`: one of them is significant.
    """
    life = None if half_life is None else max(half_life / path.mean_dt, 1)
    in_view = path.n_steps <= MOST_ROWS or (life is not None and life < _SLOW)
    linear = life is not None and in_view
    rows = _Rows.of(sound, linear, zones)
    own_drifts = zones is not None and (zones.reverts or drifting)
    if zones and life is not None:
        own_drifts = not (rows.prefer_a_line() if in_view else _pull_is_linear(sound, life, zones))
    if own_drifts:
        model = _with_zone_drifts(rows, in_view)
    else:
        model = _with_one_drift(path, rows.linear() if linear else rows.walk(), life, mean, z)
        model = replace(model, zones=rows.zones and rows.zones.scaled(1, 0))
    order, residuals = len(model.lags), _residuals(path, model)
    noise, zones = fit_garch(residuals, order + bool(model.pull)), model.zones
    if zones:  # their σ take up the long-run volatility, which spikes raise, and a pull with it
        raised = 1.0
        if zones.reverts and sound is not path:
            raised = max(float(residuals.std() / (_residuals(sound, model).std() or 1)), 1)
        zones = zones.scaled(noise.sigma, raised)
        noise = noise.scaled(1 / noise.sigma)
    return replace(
        model,
        noise=noise,
        lags=_as_saved(model.lags),
        last_steps=_as_saved(np.diff(sound.values[-order - 1 :])[::-1]),
        skew=_skew(residuals),
        zoned=zones is not None,
        zones=zones,
    )


def fit_dynamics(
    prepared: PreparedSeries, verdict: Verdict, zones: Zones | None, drifting: bool = False
) -> Dynamics:
    settings = prepared.settings
    z = float(normal_quantile((1 + settings.level) / 2))
    ends = verdict.long_run_mean, verdict.long_run_mean_low, verdict.long_run_mean_high
    mean = [math.nan if end is None else to_model_units("", end, settings.log) for end in ends]
    half_life = None if None in ends else verdict.half_life
    paths = prepared.path, prepared.path_without_spikes
    return fit_steps(*paths, half_life, Range(*mean), z, zones, drifting)


def zones_of(estimation: Estimation) -> Zones | None:
    """The estimate's threshold or band, if that was given or is needed."""
    estimate, prepared = estimation.estimate, estimation.prepared
    if not (prepared.settings.given or estimate.threshold_needed):
        return None
    levels = estimate.threshold, estimate.band_lower, estimate.band_upper
    model = estimation.model.at(saved_edges(levels, prepared.settings.log))
    errors = np.array([estimate.b_plus_se, estimate.b_minus_se, estimate.b_inside_se], float)
    return Zones.of(model, errors[model.zones], bool(estimate.reverts), prepared.path.mean_dt)


def dynamics_of(estimation: Estimation) -> Dynamics:
    zones = zones_of(estimation)
    return fit_dynamics(estimation.prepared, estimation.estimate, zones, estimation.drifting)
