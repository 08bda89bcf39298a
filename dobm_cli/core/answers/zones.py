"""The estimates of each zone with their intervals, and the evidence that there is a drift."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dobm_cli.core.answers.analysis import drift_plan
from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.evidence.drift_tests import ZeroDrift, unthinned_scores, zero_drift
from dobm_cli.core.fitting.closed_form import path_sums
from dobm_cli.core.fitting.fit import ModelFit
from dobm_cli.core.fitting.intervals import CONTRASTS, Interval, Name, Parameter, parameters
from dobm_cli.core.model import MINUS, PLUS, SUFFIX, optional
from dobm_cli.wording.fitting import Fitting


@dataclass(frozen=True, kw_only=True)
class DriftFields:
    """Those inside are None without a band."""

    b_plus: float | None
    b_plus_se: float | None
    b_plus_low: float | None
    b_plus_high: float | None
    b_minus: float | None
    b_minus_se: float | None
    b_minus_low: float | None
    b_minus_high: float | None
    b_difference: float | None
    """b₊ − b₋. With a band too it compares the two outer zones, as does `sigma_ratio`."""
    b_difference_se: float | None
    b_difference_low: float | None
    b_difference_high: float | None
    b_difference_p_value: float | None
    b_inside: float | None = None
    b_inside_se: float | None = None
    b_inside_low: float | None = None
    b_inside_high: float | None = None


@dataclass(frozen=True, kw_only=True)
class ZoneFields(DriftFields):
    sigma_plus: float | None
    sigma_plus_se: float | None
    sigma_plus_low: float | None
    sigma_plus_high: float | None
    sigma_minus: float | None
    sigma_minus_se: float | None
    sigma_minus_low: float | None
    sigma_minus_high: float | None
    sigma_ratio: float | None
    """σ₊/σ₋."""
    sigma_ratio_se: float | None
    sigma_ratio_low: float | None
    sigma_ratio_high: float | None
    sigma_ratio_p_value: float | None
    q_plus: float
    q_minus: float
    sigma_inside: float | None = None
    sigma_inside_se: float | None = None
    sigma_inside_low: float | None = None
    sigma_inside_high: float | None = None
    q_inside: float | None = None


def estimates(
    prepared: PreparedSeries, fitted: ModelFit, name: Name, interval: Interval = "fixed"
) -> list[Parameter]:
    """Every b, or every σ, and their contrast, allowing for how the series was prepared."""
    columns, level = prepared.regressors, prepared.settings.level
    regressors = ("trend" in columns.remove) + (columns.leg is not None)
    searched = prepared.search is not None and prepared.search.maximised
    return parameters(fitted, name, level, interval, searched, regressors)


def parameter_fields(name: Name, found: list[Parameter]) -> dict[str, Any]:
    stems = *(f"{name}_{suffix}" for suffix in SUFFIX[: len(found) - 1]), CONTRASTS[name]
    fields = {f"{stems[-1]}_p_value": found[-1].p_value}
    for stem, one in zip(stems, found, strict=True):
        ends = {"": one.value, "_se": one.se, "_low": one.low, "_high": one.high}
        fields |= {stem + end: value for end, value in ends.items()}
    return {field: optional(value) for field, value in fields.items()}


def _outweighed(prepared: PreparedSeries, fitted: ModelFit) -> bool:
    """Whether spikes make up most of the variance of a side. No standard error allows for that."""
    if not len(prepared.path_spikes):
        return False
    rest = path_sums(prepared.path_without_spikes, prepared.edges).covariation
    return bool((2 * rest < fitted.sums.covariation)[[PLUS, MINUS]].any())


def zone_fields(
    prepared: PreparedSeries, fitted: ModelFit, interval: Interval
) -> tuple[ZoneFields, list[str]]:
    """With the reason why there is no ratio, if that is not a lack of steps."""
    sigmas, warnings = estimates(prepared, fitted, "sigma", interval), []
    if _outweighed(prepared, fitted):
        sigmas[-1] = Parameter(math.nan)
        warnings.append(Fitting.OUTWEIGHED())
    times = fitted.sums.occupation_time.tolist()
    fields = ZoneFields(
        **parameter_fields("b", estimates(prepared, fitted, "b", interval)),
        **parameter_fields("sigma", sigmas),
        **{f"q_{suffix}": time for suffix, time in zip(SUFFIX, times, strict=False)},
    )
    return fields, warnings


def drift_evidence(prepared: PreparedSeries, fitted: ModelFit, quasi: bool = False) -> ZeroDrift:
    """The bootstrap test of no drift, which is the same in every command. Spikes take no part.

    A zone with too few steps has no p-value. The test is of the prewhitened steps, so it proves
    nothing of a fitted drift that has the other sign.
    """
    sums, plan = fitted.sums, drift_plan(prepared.settings)
    scores = None if prepared.search or quasi else unthinned_scores(prepared.path, sums)
    test = zero_drift(prepared.white, prepared.edges, prepared.searched, plan, quasi, scores)
    p_values = np.where(sums.usable, test.zone_p_values, np.nan)
    signs = np.where(sums.usable & (np.sign(fitted.drift) == test.signs), test.signs, 0)
    return replace(test, zone_p_values=tuple(p_values.tolist()), signs=tuple(signs.tolist()))
