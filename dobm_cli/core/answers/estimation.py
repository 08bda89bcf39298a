"""The whole of `estimate`: the fit, its intervals, the evidence for it, and its checks."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dobm_cli.core.answers.analysis import Analysis, with_floors
from dobm_cli.core.answers.drift_test import no_drift_ratio
from dobm_cli.core.answers.observed_regime import regime_of_fit
from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.answers.threshold_decision import ThresholdDecision, decide_threshold
from dobm_cli.core.answers.verdict import Verdict, assess_reversion
from dobm_cli.core.answers.zones import ZoneFields, drift_evidence, zone_fields
from dobm_cli.core.checks import check_choice, optional
from dobm_cli.core.fitting import diagnostics
from dobm_cli.core.fitting.closed_form import LocalTime
from dobm_cli.core.fitting.fit import ModelFit, gaussian_log_likelihood
from dobm_cli.core.fitting.intervals import Interval
from dobm_cli.core.law.passage import return_time
from dobm_cli.core.model import Model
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
