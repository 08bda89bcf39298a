"""The whole of `estimate`: the fit, its intervals, the evidence for it, and its checks."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dobm_cli.core.answers.analysis import Analysis, step_bias_warnings
from dobm_cli.core.answers.observed_regime import regime_of_fit
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.answers.structure import structure
from dobm_cli.core.answers.subject import Subject
from dobm_cli.core.answers.verdict import Verdict
from dobm_cli.core.checks import check_choice, optional
from dobm_cli.core.evidence import diagnostics
from dobm_cli.core.fitting.closed_form import LocalTime
from dobm_cli.core.fitting.fit import Fit, gaussian_log_likelihood
from dobm_cli.core.fitting.intervals import Interval, half_width
from dobm_cli.core.law.passage import return_time
from dobm_cli.core.model import MINUS, PLUS, SUFFIX, Model
from dobm_cli.errors import UsageError
from dobm_cli.wording.answers import Data, Fitting

_COARSE = 1.5  # an inward |b|√Δt/σ, on both sides, past which the likelihood is far from quadratic


@dataclass(frozen=True, kw_only=True)
class Estimate(Verdict, Analysis):
    """The fields of `dobm estimate`. None is undefined, and `warnings` say why."""

    interval: str
    b_plus: float | None
    b_plus_se: float | None
    b_plus_low: float | None
    b_plus_high: float | None
    b_minus: float | None
    b_minus_se: float | None
    b_minus_low: float | None
    b_minus_high: float | None
    sigma_plus: float | None
    sigma_plus_se: float | None
    sigma_plus_low: float | None
    sigma_plus_high: float | None
    sigma_minus: float | None
    sigma_minus_se: float | None
    sigma_minus_low: float | None
    sigma_minus_high: float | None
    threshold_low: float | None = None
    threshold_high: float | None = None
    threshold_p_value: float | None = None
    q_plus: float
    q_minus: float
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
    linear_p_value: float | None
    band_lower_low: float | None = None
    band_lower_high: float | None = None
    band_upper_low: float | None = None
    band_upper_high: float | None = None
    band_p_value: float | None = None
    b_inside: float | None = None
    b_inside_se: float | None = None
    b_inside_low: float | None = None
    b_inside_high: float | None = None
    b_inside_p_value: float | None = None
    sigma_inside: float | None = None
    sigma_inside_se: float | None = None
    sigma_inside_low: float | None = None
    sigma_inside_high: float | None = None
    q_inside: float | None = None


@dataclass(frozen=True)
class Estimation:
    """An estimate with the working that a plot shows."""

    estimate: Estimate
    subject: Subject
    model: Model
    checks: diagnostics.Diagnostics


def check_options(settings: Settings, interval: Interval, local_time: LocalTime) -> None:
    check_choice("--interval", interval, "fixed", "anytime")
    check_choice("--local-time", local_time, "overshoot", "covariation", "crossings")
    if interval == "anytime" and not settings.given:
        raise UsageError(
            "--interval anytime holds only for a threshold fixed in advance: give --threshold X "
            "or --band LOW:HIGH."
        )


def _parameter_fields(fitted: Fit, level: float, interval: Interval) -> dict[str, Any]:
    """Each estimate with its standard error and bounds; those of σ are symmetric in log σ."""
    width, b, sigma = half_width(fitted.tally, level, interval), fitted.drift, fitted.volatility
    margin, factor = width * fitted.drift_se, np.exp(width * fitted.volatility_se / sigma)
    columns = {
        "b": (b, fitted.drift_se, b - margin, b + margin),
        "sigma": (sigma, fitted.volatility_se, sigma / factor, sigma * factor),
    }
    return {
        f"{name}_{SUFFIX[zone]}{ending}": optional(values[zone])
        for name, column in columns.items()
        for ending, values in zip(("", "_se", "_low", "_high"), column, strict=True)
        for zone in fitted.model.zones
    }


def _log_hint(subject: Subject, fitted: Fit) -> list[str]:
    """A price's steps grow with its level, which a threshold model reports as two volatilities."""
    values, sigma = subject.path.values, fitted.volatility
    if subject.settings.log or not 0 < 3 * values.min() < values.max():
        return []
    return [Data.GROWING()] if sigma[PLUS] > 1.5 * sigma[MINUS] else []


def _closed_form(subject: Subject, fitted: Fit, local_time: LocalTime) -> Fit:
    """The fit with its Gaussian likelihood, and with drifts from the local time asked for."""
    times = fitted.tally.local_times(local_time)
    if local_time != "overshoot" and not np.isnan(times).any():
        drift = np.nan_to_num(fitted.tally.drift_from(times))
        fitted = replace(fitted, model=fitted.model.with_drift(drift))
    return replace(fitted, log_likelihood=gaussian_log_likelihood(subject.path, fitted))


def estimate(
    subject: Subject, interval: Interval = "fixed", local_time: LocalTime = "overshoot"
) -> Estimation:
    """Fit a series. With the closed form, `local_time` also enters the drifts."""
    path, settings = subject.path, subject.settings
    check_options(settings, interval, local_time)
    fitted = subject.fit()
    structure_fields, warnings = structure(subject, fitted)
    warnings += _log_hint(subject, fitted)
    local = fitted.tally.local_time(local_time)
    if math.isnan(local):
        warnings.append(Fitting.NO_LOCAL_TIME(kind=local_time))
    if settings.method == "qmle":
        fitted = _closed_form(subject, fitted, local_time)
        warnings += step_bias_warnings(fitted)
    elif fitted.tally.usable.all() and min(fitted.model.pull(path.mean_dt)) > _COARSE:
        warnings.append(Fitting.FORGETFUL())
    checks = diagnostics.diagnose(path, fitted.model)
    if math.isnan(checks.normality + checks.autocorrelation + checks.clustering):
        warnings.append(Fitting.UNCHECKED(least=diagnostics.LEAST_STEPS))
    regime = regime_of_fit(subject, fitted, warnings)
    times: dict[str, Any] = {
        f"q_{SUFFIX[zone]}": time for zone, time in enumerate(fitted.tally.occupation_time.tolist())
    }
    result = Estimate(
        **{k: v for k, v in vars(regime).items() if k in Estimate.__dataclass_fields__},
        **_parameter_fields(fitted, settings.level, interval),
        **structure_fields,
        **times,
        interval=interval,
        local_time=optional(local),
        crossings=fitted.tally.crossings,
        log_likelihood=optional(fitted.log_likelihood),
        normality_p_value=optional(checks.normality),
        autocorrelation_p_value=optional(checks.autocorrelation),
        clustering_p_value=optional(checks.clustering),
        return_time=optional(return_time(fitted.model, float(path.values[-1]))),
    )
    return Estimation(result, subject, fitted.model, checks)
