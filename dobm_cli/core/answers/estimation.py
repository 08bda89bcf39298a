"""The whole of `estimate`: the fit, its intervals, the evidence for it, and its checks."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.answers.analysis import Analysis, with_floors
from dobm_cli.core.answers.drift_test import no_drift_ratio
from dobm_cli.core.answers.observed_regime import regime_of_fit
from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.answers.threshold_decision import ThresholdDecision, decide_threshold
from dobm_cli.core.answers.verdict import Verdict, assess_reversion
from dobm_cli.core.answers.zones import ZoneFields, drift_evidence, zone_fields
from dobm_cli.core.fitting import diagnostics
from dobm_cli.core.fitting.closed_form import LocalTime
from dobm_cli.core.fitting.fit import ModelFit, gaussian_log_likelihood
from dobm_cli.core.fitting.intervals import Interval
from dobm_cli.core.fitting.search import Curve
from dobm_cli.core.law.scale import invariant_density, return_time
from dobm_cli.core.model import Floats, Model, check_choice, optional, rising_zones
from dobm_cli.errors import UsageError
from dobm_cli.wording.fitting import Fitting

_COARSE = 1.5  # an inward |b|√Δt/σ, on both sides, past which the likelihood is far from quadratic


@dataclass(frozen=True, kw_only=True)
class Estimate(ThresholdDecision, ZoneFields, Verdict, Analysis):
    """The fields of `dobm estimate`. None is undefined, and `warnings` say why."""

    interval: str
    local_time: float | None
    crossings: int
    log_likelihood: float | None
    regime: str
    description: str
    compatible: tuple[str, ...]
    b_plus_p_value: float | None
    b_minus_p_value: float | None
    normality_p_value: float | None
    autocorrelation_p_value: float | None
    clustering_p_value: float | None
    return_time: float | None
    """By the fitted model, so of little worth if some `checks_failed`."""
    checks_failed: tuple[str, ...]
    wilks_statistic: float | None
    """The paper's test of no drift. Act on `drift_p_value`, which is calibrated."""
    wilks_df: int | None
    wilks_p_chi2: float | None
    drift_p_value: float | None
    b_inside_p_value: float | None = None


@dataclass(frozen=True)
class Estimation:
    """An estimate with the working that a plot and a forecast use."""

    estimate: Estimate
    prepared: PreparedSeries
    model: Model
    checks: diagnostics.Diagnostics
    drifting: bool
    """Whether the drift of some zone is significant; at a searched level, the regime too."""


def check_options(settings: Settings, interval: Interval, local_time: LocalTime) -> None:
    check_choice("{--interval}", interval, "fixed", "anytime")
    check_choice("{--local-time}", local_time, "overshoot", "covariation", "crossings")
    if interval == "anytime" and not settings.given:
        raise UsageError(
            "{--interval:anytime} holds only for a threshold fixed in advance: give "
            "{--threshold:X} or {--band:LOW:HIGH}."
        )


def _with_local_time(fitted: ModelFit, local_time: LocalTime) -> ModelFit:
    """The closed form, with drifts from the local time asked for."""
    times = fitted.sums.local_times(local_time)
    if fitted.method != "qmle" or local_time == "overshoot" or np.isnan(times).any():
        return fitted
    drift = np.nan_to_num(fitted.sums.drift_from(times))
    return replace(fitted, model=fitted.model.with_drift(drift))


def estimate(
    prepared: PreparedSeries, interval: Interval = "fixed", local_time: LocalTime = "overshoot"
) -> Estimation:
    """Fit a series. With the closed form, `local_time` also enters the drifts."""
    path, settings = prepared.path, prepared.settings
    check_options(settings, interval, local_time)
    fitted, assessed = _with_local_time(prepared.fit(), local_time), assess_reversion(prepared)
    refitted = interval == "anytime" and prepared.removal is not None
    interval = "fixed" if refitted else interval
    zones, warnings = zone_fields(prepared, fitted, interval)
    differ = settings.significant(zones.sigma_ratio_p_value)
    tests, doubts = decide_threshold(prepared, fitted, differ)
    warnings += doubts
    local, checks = fitted.sums.local_time(local_time), fitted.checks
    assert checks is not None
    if math.isnan(local):
        warnings.append(Fitting.NO_LOCAL_TIME(kind=local_time))
    coarse = fitted.sums.usable.all() and min(fitted.model.pull(path.mean_dt)) > _COARSE
    if coarse and fitted.method != "qmle":
        warnings.append(Fitting.FORGETFUL())
    if refitted:
        warnings.append(Fitting.NOT_ANYTIME())
    if fitted.method != "exact":
        fitted = replace(fitted, log_likelihood=gaussian_log_likelihood(path, fitted))
    drifts = drift_evidence(prepared, fitted)
    regime = regime_of_fit(prepared, fitted, assessed, drifts, warnings)
    wilks = no_drift_ratio(prepared, fitted) if fitted.sums.usable.any() else None
    result = Estimate(
        **{k: v for k, v in vars(regime).items() if k in Estimate.__dataclass_fields__},
        **vars(zones),
        **vars(tests),
        interval=interval,
        local_time=optional(local),
        crossings=fitted.sums.crossings,
        log_likelihood=optional(fitted.log_likelihood),
        normality_p_value=optional(checks.normality),
        autocorrelation_p_value=optional(checks.autocorrelation),
        clustering_p_value=optional(checks.clustering),
        return_time=optional(return_time(fitted.model, float(path.values[-1]))),
        checks_failed=checks.failed,
        wilks_statistic=wilks.statistic if wilks else None,
        wilks_df=wilks.df if wilks else None,
        wilks_p_chi2=wilks.p_value if wilks else None,
        drift_p_value=drifts.p_value if wilks else None,
    )
    drifting = any(drifts.signs) and not (prepared.searched and regime.regime == "N0")
    return Estimation(with_floors(result, settings), prepared, fitted.model, checks, drifting)


# The numbers that the plot of a fit shows, in the file's units.


_BINS = 60


@dataclass(frozen=True)
class FitPicture:
    """Each curve is (x, y), and is absent where its panel does not apply."""

    estimate: Estimate
    log: bool
    edges: tuple[float, ...]
    zones: tuple[int, ...]
    """From the lowest up."""
    kept: NDArray[np.intp] | None
    """The positions of the values fitted, if spikes were dropped."""
    scans: tuple[Curve, ...]
    exact: tuple[Curve, ...]
    histogram: Curve | None
    """Bin edges, and the density of the time spent in each bin."""
    invariant: Curve | None
    quantiles: Curve
    residual: Floats | None
    """The values fitted, if a season, a trend or a hedge was taken out of the series."""


def to_plot_units(levels: Floats, log: bool) -> Floats:
    """In the file's units, but never infinite."""
    return np.exp(np.minimum(levels, 700)) if log else levels


def _bins(low: float, high: float, edges: tuple[float, ...]) -> Floats:
    """Bins of about one width that end on each edge, where the density jumps."""
    ends = np.unique(np.clip([low, *edges, high], low, high))
    counts = np.maximum(np.round(np.diff(ends) / (high - low) * _BINS), 1).astype(int)
    parts = map(np.linspace, ends[:-1], ends[1:], counts + 1)
    return np.unique(np.concatenate(list(parts)))


def _long_run(result: Estimation, log: bool) -> tuple[Curve, Curve]:
    path, model = result.prepared.path, result.model
    bins = _bins(path.values.min(), path.values.max(), model.edges)
    weights = path.dt if isinstance(path.dt, np.ndarray) else None
    time = np.histogram(path.steps.start, bins, weights=weights)[0]
    grid = np.linspace(bins[0], bins[-1], 1500)
    density = invariant_density(model, grid)
    bins, grid = to_plot_units(bins, log), to_plot_units(grid, log)
    return (bins, time / time.sum() / np.diff(bins)), (grid, density / grid if log else density)


def fit_picture(result: Estimation) -> FitPicture:
    prepared, model = result.prepared, result.model
    log, search = prepared.settings.log, prepared.search
    scans, exact = (
        tuple((to_plot_units(levels, log), heights) for levels, heights in curves)
        for curves in ((search.scan_curves, search.exact_curves) if search else ((), ()))
    )
    settles = result.estimate.reverts and max(model.outward) < 0
    histogram, law = _long_run(result, log) if settles else (None, None)
    return FitPicture(
        result.estimate,
        log,
        model.in_file_units(log).edges,
        rising_zones(model.edges),
        prepared.kept,
        scans,
        exact,
        histogram,
        law,
        result.checks.quantile_plot(),
        to_plot_units(prepared.path.values, log) if prepared.removal else None,
    )
