"""The whole of `estimate`: the fit, its intervals, the evidence for it, and its checks."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dobm_cli.core.answers.observed_regime import regime_of_fit
from dobm_cli.core.answers.subject import (
    Analysis,
    Settings,
    Subject,
    check_choice,
    optional,
    step_bias_warnings,
)
from dobm_cli.core.evidence import diagnostics
from dobm_cli.core.evidence.calibration import MOST_STEPS, no_threshold
from dobm_cli.core.fitting.closed_form import LocalTime
from dobm_cli.core.fitting.fit import Fit, fit, gaussian_log_likelihood
from dobm_cli.core.fitting.intervals import Interval, half_width
from dobm_cli.core.model import MINUS, PLUS, SIDES, SUFFIX, Model, to_file_units
from dobm_cli.errors import UsageError

_COARSE = 1.5  # an inward |b|√Δt/σ, on both sides, past which the likelihood is far from quadratic


@dataclass(frozen=True, kw_only=True)
class Estimate(Analysis):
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
    if interval == "anytime" and settings.threshold in (None, "auto"):
        raise UsageError(
            "--interval anytime holds only for a threshold fixed in advance: give --threshold X."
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
        f"{name}_{SUFFIX[side]}{ending}": optional(values[side])
        for name, column in columns.items()
        for ending, values in zip(("", "_se", "_low", "_high"), column, strict=True)
        for side in SIDES
    }


def _threshold_fields(subject: Subject) -> tuple[dict[str, Any], list[str]]:
    """The interval and the evidence for an estimated threshold, with what to beware of."""
    search, settings, values = subject.search, subject.settings, subject.path.values
    if search is None:
        return {}, []
    p_value = no_threshold(subject.path, settings.enough_draws, settings.seed)
    bounds, warnings = (search.low, search.high), []
    if not settings.significant(p_value):
        # If one side for all is not ruled out, then no threshold is.
        bounds = values.min(), values.max()
        thinned = f" in the series thinned to {MOST_STEPS:,} steps" * (len(values) - 1 > MOST_STEPS)
        warnings.append(
            f"No evidence of a threshold{thinned}. The search picks the level where the sides "
            "differ most, so the side-by-side intervals are flattered by it."
        )
    elif search.open_ended:
        warnings.append(
            "The threshold may lie beyond the range searched, which leaves 10% of the steps on "
            "each side, so its interval runs to the data's extreme."
        )
    low, high = (optional(to_file_units(bound, settings.log)) for bound in bounds)
    return {"threshold_low": low, "threshold_high": high, "threshold_p_value": p_value}, warnings


def _log_hint(subject: Subject, fitted: Fit) -> list[str]:
    """A price's steps grow with its level, which a threshold model reports as two volatilities."""
    values, sigma = subject.path.values, fitted.volatility
    if subject.settings.log or not sigma[PLUS] > 1.5 * sigma[MINUS]:
        return []
    if not 0 < 3 * values.min() < values.max():
        return []
    return ["The steps grow with the level, as those of a price do. If this is one, use --log."]


def estimate(
    subject: Subject, interval: Interval = "fixed", local_time: LocalTime = "overshoot"
) -> Estimation:
    """Fit a series. With the closed form, `local_time` also enters the drifts."""
    path, settings = subject.path, subject.settings
    check_options(settings, interval, local_time)
    fitted = fit(path, subject.threshold, settings.method)
    if subject.search:
        fitted = subject.search.widen(fitted)
    threshold_fields, warnings = _threshold_fields(subject)
    warnings += _log_hint(subject, fitted)
    local = fitted.tally.local_time(local_time)
    if math.isnan(local):
        warnings.append(
            f"--local-time {local_time} needs both volatilities, so it is undefined here."
        )
    if settings.method == "qmle":
        if local_time != "overshoot" and not math.isnan(local):
            b_plus, b_minus = np.nan_to_num(fitted.tally.drift_from(local)).tolist()
            fitted = replace(fitted, model=replace(fitted.model, b_plus=b_plus, b_minus=b_minus))
        fitted = replace(fitted, log_likelihood=gaussian_log_likelihood(path, fitted))
        warnings += step_bias_warnings(fitted)
    elif min(fitted.model.pull(path.mean_dt)) > _COARSE:
        warnings.append(
            "The series all but forgets its level within one step, so b and σ are hard to tell "
            "apart and their intervals are rough. Use rows closer together."
        )
    checks = diagnostics.diagnose(path, fitted.model)
    if math.isnan(checks.normality + checks.autocorrelation + checks.clustering):
        warnings.append(
            f"The checks of the model need {diagnostics.LEAST_STEPS} steps that vary in size."
        )
    regime = regime_of_fit(subject, fitted, warnings)
    shared = {k: v for k, v in vars(regime).items() if k in Estimate.__dataclass_fields__}
    result = Estimate(
        **shared,
        **_parameter_fields(fitted, settings.level, interval),
        **threshold_fields,
        interval=interval,
        q_plus=float(fitted.tally.occupation_time[PLUS]),
        q_minus=float(fitted.tally.occupation_time[MINUS]),
        local_time=optional(local),
        crossings=fitted.tally.crossings,
        log_likelihood=optional(fitted.log_likelihood),
        normality_p_value=optional(checks.normality),
        autocorrelation_p_value=optional(checks.autocorrelation),
        clustering_p_value=optional(checks.clustering),
    )
    return Estimation(result, subject, fitted.model, checks)
