"""The whole of `test-drift`: the paper's χ² result, and the calibration valid for the null."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from dobm_cli.core.answers.subject import Analysis, Subject, check_choice, step_bias_warnings
from dobm_cli.core.evidence import calibration
from dobm_cli.core.fitting.closed_form import MIN_STEPS
from dobm_cli.core.fitting.fit import Fit, fit_closed_form, maximise
from dobm_cli.core.fitting.wilks import closed_form_ratio, exact_ratio
from dobm_cli.core.law.regimes import classify
from dobm_cli.core.model import Model, Pair, check_number
from dobm_cli.errors import DataError

Statistic = Literal["wilks", "quasi"]

_LEAST_PULL = 3.0  # |b|√T/σ below which a null is too near a random walk for χ²


@dataclass(frozen=True)
class Null:
    """The drifts to test, any volatility that is known, and the statistic to use."""

    b_plus: float = 0.0
    b_minus: float = 0.0
    sigma_plus: float | None = None
    sigma_minus: float | None = None
    statistic: Statistic = "wilks"

    def __post_init__(self) -> None:
        check_choice("--statistic", self.statistic, "wilks", "quasi")
        check_number("--b-plus", self.b_plus)
        check_number("--b-minus", self.b_minus)
        for flag, sigma in (("--sigma-plus", self.sigma_plus), ("--sigma-minus", self.sigma_minus)):
            if sigma is not None:
                check_number(flag, sigma, positive=True)

    @property
    def drift(self) -> Pair:
        return self.b_plus, self.b_minus

    @property
    def known(self) -> Pair:
        return self.sigma_plus or math.nan, self.sigma_minus or math.nan


@dataclass(frozen=True, kw_only=True)
class DriftTest(Analysis):
    """The fields of `dobm test-drift`. Act on `p_value`; `p_chi2` is the paper's."""

    null_b_plus: float
    null_b_minus: float
    statistic_kind: str
    statistic: float
    df: int
    p_chi2: float
    p_value: float
    calibration: str
    calibration_reason: str
    reject: bool


def _why_not_chi2(subject: Subject, pilot: Fit, null: Null, closed_form: bool) -> str | None:
    """What keeps χ² from holding for a null with some drift, if anything does."""
    model: Model = replace(pilot.model, b_plus=null.b_plus, b_minus=null.b_minus)
    regime = classify(model)
    if subject.search:
        return "χ² does not allow for the threshold search"
    if regime.recurrence == "transient":
        return f"χ² fails for a transient null ({regime.regime})"
    if model.step_drift(subject.path.duration) < _LEAST_PULL:
        return "over this span the null is too near a random walk for χ²"
    if closed_form and step_bias_warnings(pilot):
        return "χ² does not allow for the closed form's step bias"
    return None


def _calibrate(
    subject: Subject, pilot: Fit, null: Null, p_chi2: float, closed_form: bool
) -> tuple[float, str, str]:
    """The p-value to act on, the calibration that gave it, and why that one."""
    path, quasi = subject.path, null.statistic == "quasi"
    draws, seed = subject.settings.enough_draws, subject.settings.seed
    if not any(null.drift):
        flips = calibration.zero_drift(path, subject.fixed_threshold, draws, seed, quasi)
        more = " and a searched threshold" if subject.search else ""
        return flips.p_value, "sign-flip", f"χ² fails for zero drift{more}"
    reason = _why_not_chi2(subject, pilot, null, closed_form)
    if reason is None:
        return p_chi2, "chi2", "χ² holds for a null that pulls back to a fixed threshold"
    model = maximise(path, pilot, null.drift, null.known)[0]
    searched = subject.search is not None
    return (
        calibration.simulated_null(path, model, searched, draws, seed, quasi),
        "simulation",
        reason,
    )


def drift_test(subject: Subject, null: Null) -> DriftTest:
    """Test the null's drifts. The quasi-likelihood exists in closed form only."""
    pilot, quasi = fit_closed_form(subject.path, subject.threshold), null.statistic == "quasi"
    if not pilot.tally.usable.any():
        raise DataError(
            f"A test needs at least {MIN_STEPS} steps on one side of the threshold, and there "
            f"are {subject.path.n_steps} in all. Give more data."
        )
    closed_form = quasi or subject.settings.method == "qmle"
    if closed_form:
        ratio = closed_form_ratio(pilot, null.drift, null.known, quasi)
    else:
        ratio = exact_ratio(subject.path, pilot, null.drift, null.known)
    p_value, name, reason = _calibrate(subject, pilot, null, ratio.p_value, closed_form)
    analysis = subject.analysis(pilot, step_bias_warnings(pilot) if closed_form else [])
    return DriftTest(
        **vars(replace(analysis, method="qmle" if closed_form else "exact")),
        null_b_plus=float(null.b_plus),
        null_b_minus=float(null.b_minus),
        statistic_kind=null.statistic,
        statistic=ratio.statistic,
        df=ratio.df,
        p_chi2=ratio.p_value,
        p_value=p_value,
        calibration=name,
        calibration_reason=reason,
        reject=subject.settings.significant(p_value),
    )
