"""The whole of `test-drift`: the paper's χ² result, and the calibration valid for the null."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from dobm_cli.core.answers.analysis import (
    Analysis,
    analysis,
    drift_plan,
    step_bias_warnings,
    with_floors,
)
from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.answers.zones import DriftFields, drift_evidence, estimates, parameter_fields
from dobm_cli.core.evidence.drift_tests import given_drift, without_autocorrelation
from dobm_cli.core.fitting.closed_form import MIN_STEPS
from dobm_cli.core.fitting.fit import Method, ModelFit, NoConvergence, fit_closed_form, maximise
from dobm_cli.core.fitting.robust import fit_robust
from dobm_cli.core.fitting.wilks import Ratio, closed_form_ratio, exact_ratio, wald
from dobm_cli.core.law.regimes import classify
from dobm_cli.core.model import INSIDE, SUFFIX, check_choice, check_number
from dobm_cli.errors import DataError, UsageError
from dobm_cli.wording.fitting import Calibration, Setting, Testing

Statistic = Literal["wilks", "quasi"]
Values = tuple[float, ...]

_LEAST_PULL = 3.0  # |b|√T/σ below which a null is too near a random walk for χ²


@dataclass(frozen=True)
class NullDrifts:
    """The drifts to test, any volatility that is known, and the statistic to use."""

    b_plus: float = 0.0
    b_minus: float = 0.0
    sigma_plus: float | None = None
    sigma_minus: float | None = None
    statistic: Statistic = "wilks"
    b_inside: float | None = None
    sigma_inside: float | None = None

    def __post_init__(self) -> None:
        check_choice("{--statistic}", self.statistic, "wilks", "quasi")
        for suffix in SUFFIX:
            for name in ("b", "sigma"):
                if (value := getattr(self, f"{name}_{suffix}")) is not None:
                    check_number(f"{{--{name}-{suffix}}}", value, positive=name == "sigma")

    def check_zones(self, band: bool) -> None:
        if not band and (self.b_inside, self.sigma_inside) != (None, None):
            raise UsageError(Setting.NO_BAND())

    def by_zone(self, zones: int) -> tuple[Values, Values]:
        """The drifts, and the volatilities with NaN for those not known."""
        drift = self.b_plus, self.b_minus, self.b_inside or 0.0
        known = (
            sigma or math.nan for sigma in (self.sigma_plus, self.sigma_minus, self.sigma_inside)
        )
        return drift[:zones], tuple(known)[:zones]


@dataclass(frozen=True, kw_only=True)
class DriftTest(DriftFields, Analysis):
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
    known_sigma_plus: float | None
    """As given. It enters `statistic`, but not the intervals, nor the p-value of zero drift."""
    known_sigma_minus: float | None
    null_b_inside: float | None = None
    known_sigma_inside: float | None = None


@dataclass(frozen=True)
class _Calibrated:
    p_value: float
    name: str
    reason: str
    borderline: bool = False


def _why_not_chi2(prepared: PreparedSeries, fitted: ModelFit, drift: Values) -> str | None:
    """What keeps χ² from holding for a null with some drift, if anything does.

    A robust fit is tested as if the edges were given: a pull this strong locates them closely.
    """
    model = fitted.model.with_drift(drift)
    regime = classify(model)
    if prepared.search and fitted.method != "robust":
        return Calibration.SEARCHED(edge=prepared.edge)
    if prepared.removal:
        return Calibration.REMOVED()
    if regime.recurrence == "transient":
        return Calibration.TRANSIENT(regime=regime.regime)
    if max(model.pull(prepared.path.duration)) < _LEAST_PULL:
        return Calibration.NEAR_WALK()
    if fitted.method == "qmle" and step_bias_warnings(fitted):
        return Calibration.STEP_BIAS()
    return None


def _calibrate(
    prepared: PreparedSeries, fitted: ModelFit, null: NullDrifts, p_chi2: float
) -> _Calibrated:
    """The p-value to act on, the calibration that gave it, and why that one."""
    path, quasi, plan = prepared.path, null.statistic == "quasi", drift_plan(prepared.settings)
    drift, known = null.by_zone(len(fitted.model.zones))
    if not any(drift):
        zero = drift_evidence(prepared, fitted, quasi=quasi)
        words = Calibration.ZERO_SEARCHED if prepared.search else Calibration.ZERO
        return _Calibrated(zero.p_value, "sign-flip", words(edge=prepared.edge), zero.borderline)
    reason, robust = _why_not_chi2(prepared, fitted, drift), fitted.method == "robust"
    if robust and reason is None:
        return _Calibrated(wald(fitted, drift).p_value, "wald", Calibration.WALD())
    if (filtered := without_autocorrelation(path, prepared.edges)) is not None:
        path, reason = filtered, Calibration.AUTOCORRELATED()
    if reason is None:
        return _Calibrated(p_chi2, "chi2", Calibration.CHI2(edge=prepared.edge))
    pilot = fit_closed_form(path, prepared.edges)
    if robust:
        model = fit_robust(path, pilot).model.with_drift(drift)
    else:
        model = maximise(path, pilot, drift, known)[0]
    test = given_drift(path, model, prepared.searched, plan, quasi)
    return _Calibrated(test.p_value, "simulation", reason, test.borderline)


def _by(prepared: PreparedSeries, method: Method) -> PreparedSeries:
    return replace(prepared, settings=replace(prepared.settings, method=method))


def _tested(
    prepared: PreparedSeries, fitted: ModelFit, null: NullDrifts
) -> tuple[ModelFit, Ratio, _Calibrated]:
    """The statistic is the exact likelihood ratio for an exact fit, and else the paper's."""
    drift, known = null.by_zone(len(fitted.model.zones))
    if fitted.method == "exact":
        ratio = exact_ratio(prepared.path, fitted, drift, known)
    else:
        ratio = closed_form_ratio(fitted, drift, known, null.statistic == "quasi")
    return fitted, ratio, _calibrate(prepared, fitted, null, ratio.p_value)


def no_drift_ratio(prepared: PreparedSeries, fitted: ModelFit) -> Ratio:
    """The statistic that `drift_test` gives for zero drift."""
    zero = (0.0,) * len(fitted.model.zones)
    if fitted.method == "exact":
        with suppress(NoConvergence):
            return exact_ratio(prepared.path, fitted, zero)
    return closed_form_ratio(fitted, zero)


def drift_test(prepared: PreparedSeries, null: NullDrifts) -> DriftTest:
    """Test the null's drifts. The quasi-likelihood exists in closed form only."""
    if null.statistic == "quasi" and prepared.settings.method == "exact":
        prepared = _by(prepared, "qmle")
    drift, fitted = null.by_zone(len(prepared.edges) + 1)[0], prepared.fit()
    null.check_zones(band := len(drift) > INSIDE)
    if not fitted.sums.usable.any():
        raise DataError(
            Testing.NO_ZONE(least=MIN_STEPS, edge=prepared.edge, steps=prepared.path.n_steps)
        )
    if null.statistic == "quasi" and fitted.method == "exact":
        fitted = fit_closed_form(prepared.path, prepared.edges)
    try:
        fitted, ratio, test = _tested(prepared, fitted, null)
    except NoConvergence:
        if prepared.settings.method != "auto":
            raise
        fitted, ratio, test = _tested(prepared, _by(prepared, "robust").fit(), null)
    result = DriftTest(
        **vars(analysis(prepared, fitted, [Testing.BORDERLINE()] * test.borderline)),
        **parameter_fields("b", estimates(prepared, fitted, "b")),
        known_sigma_plus=null.sigma_plus and float(null.sigma_plus),
        known_sigma_minus=null.sigma_minus and float(null.sigma_minus),
        known_sigma_inside=null.sigma_inside and float(null.sigma_inside),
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
        reject=prepared.settings.significant(test.p_value),
    )
    return with_floors(result, prepared.settings)
