"""The whole of `test-drift`: the paper's χ² result, and the calibration valid for the null."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from dobm_cli.core.answers.analysis import Analysis, analysis, step_bias_warnings
from dobm_cli.core.answers.subject import Subject
from dobm_cli.core.checks import check_choice
from dobm_cli.core.evidence.drifts import (
    given_drift,
    unthinned_scores,
    without_autocorrelation,
    zero_drift,
)
from dobm_cli.core.fitting.closed_form import MIN_STEPS
from dobm_cli.core.fitting.fit import Fit, fit_closed_form, maximise
from dobm_cli.core.fitting.wilks import closed_form_ratio, exact_ratio
from dobm_cli.core.law.regimes import classify
from dobm_cli.core.model import INSIDE, SUFFIX, check_number
from dobm_cli.errors import DataError, UsageError
from dobm_cli.wording.answers import Calibration, Testing

Statistic = Literal["wilks", "quasi"]
Values = tuple[float, ...]

_LEAST_PULL = 3.0  # |b|√T/σ below which a null is too near a random walk for χ²


@dataclass(frozen=True)
class Null:
    """The drifts to test, any volatility that is known, and the statistic to use."""

    b_plus: float = 0.0
    b_minus: float = 0.0
    sigma_plus: float | None = None
    sigma_minus: float | None = None
    statistic: Statistic = "wilks"
    b_inside: float | None = None
    sigma_inside: float | None = None

    def __post_init__(self) -> None:
        check_choice("--statistic", self.statistic, "wilks", "quasi")
        for suffix in SUFFIX:
            for name in ("b", "sigma"):
                if (value := getattr(self, f"{name}_{suffix}")) is not None:
                    check_number(f"--{name}-{suffix}", value, positive=name == "sigma")

    def check_zones(self, band: bool) -> None:
        if not band and (self.b_inside, self.sigma_inside) != (None, None):
            raise UsageError("--b-inside and --sigma-inside need a band: give --band.")

    def by_zone(self, zones: int) -> tuple[Values, Values]:
        """The drifts, and the volatilities with NaN for those not known."""
        drift = self.b_plus, self.b_minus, self.b_inside or 0.0
        known = (
            sigma or math.nan for sigma in (self.sigma_plus, self.sigma_minus, self.sigma_inside)
        )
        return drift[:zones], tuple(known)[:zones]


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
    null_b_inside: float | None = None


@dataclass(frozen=True)
class _Calibrated:
    p_value: float
    name: str
    reason: str
    borderline: bool = False


def _why_not_chi2(subject: Subject, pilot: Fit, drift: Values, closed_form: bool) -> str | None:
    """What keeps χ² from holding for a null with some drift, if anything does."""
    model = pilot.model.with_drift(drift)
    regime = classify(model)
    if subject.search:
        return Calibration.SEARCHED(edge=subject.edge)
    if regime.recurrence == "transient":
        return Calibration.TRANSIENT(regime=regime.regime)
    if max(model.pull(subject.path.duration)) < _LEAST_PULL:
        return Calibration.NEAR_WALK()
    if closed_form and step_bias_warnings(pilot):
        return Calibration.STEP_BIAS()
    return None


def _calibrate(
    subject: Subject, pilot: Fit, null: Null, p_chi2: float, closed_form: bool
) -> _Calibrated:
    """The p-value to act on, the calibration that gave it, and why that one."""
    path, quasi, plan = subject.path, null.statistic == "quasi", subject.settings.verdict_plan
    drift, known = null.by_zone(len(pilot.model.zones))
    if not any(drift):
        scores = None if subject.search or quasi else unthinned_scores(path, pilot.tally)
        flips = zero_drift(subject.white, subject.edges, subject.searched, plan, quasi, scores)
        words = Calibration.ZERO_SEARCHED if subject.search else Calibration.ZERO
        return _Calibrated(flips.p_value, "sign-flip", words(edge=subject.edge), flips.borderline)
    reason = _why_not_chi2(subject, pilot, drift, closed_form)
    if (filtered := without_autocorrelation(path, subject.edges)) is not None:
        path, pilot, reason = (
            filtered,
            fit_closed_form(filtered, subject.edges),
            Calibration.AUTOCORRELATED(),
        )
    if reason is None:
        return _Calibrated(p_chi2, "chi2", Calibration.CHI2(edge=subject.edge))
    model = maximise(path, pilot, drift, known)[0]
    test = given_drift(path, model, subject.searched, plan, quasi)
    return _Calibrated(test.p_value, "simulation", reason, test.borderline)


def drift_test(subject: Subject, null: Null) -> DriftTest:
    """Test the null's drifts. The quasi-likelihood exists in closed form only."""
    pilot, quasi = fit_closed_form(subject.path, subject.edges), null.statistic == "quasi"
    drift, known = null.by_zone(len(pilot.model.zones))
    null.check_zones(band := len(drift) > INSIDE)
    if not pilot.tally.usable.any():
        raise DataError(
            Testing.NO_ZONE(least=MIN_STEPS, edge=subject.edge, steps=subject.path.n_steps)
        )
    closed_form = quasi or subject.settings.method == "qmle"
    if closed_form:
        ratio = closed_form_ratio(pilot, drift, known, quasi)
    else:
        ratio = exact_ratio(subject.path, pilot, drift, known)
    test = _calibrate(subject, pilot, null, ratio.p_value, closed_form)
    warnings = [Testing.BORDERLINE()] * test.borderline
    common = analysis(subject, pilot, warnings + (step_bias_warnings(pilot) if closed_form else []))
    return DriftTest(
        **vars(replace(common, method="qmle" if closed_form else "exact")),
        null_b_plus=float(null.b_plus),
        null_b_minus=float(null.b_minus),
        null_b_inside=float(drift[INSIDE]) if band else None,
        statistic_kind=null.statistic,
        statistic=ratio.statistic,
        df=ratio.df,
        p_chi2=ratio.p_value,
        p_value=test.p_value,
        calibration=test.name,
        calibration_reason=test.reason,
        reject=subject.settings.significant(test.p_value),
    )
