"""The fields and the warnings that every result on a series has."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.answers.removal import COARSE, removal_fields
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.evidence.bootstrap import BootstrapPlan
from dobm_cli.core.fitting.closed_form import MIN_STEPS
from dobm_cli.core.fitting.diagnostics import LEAST_STEPS
from dobm_cli.core.fitting.fit import Method, ModelFit
from dobm_cli.core.model import place, to_file_units
from dobm_cli.text import joined
from dobm_cli.wording.fitting import Choice, Data, FailedCheck, Fitting, Testing

_NOTABLE_BIAS = 0.5  # in standard errors: from here the closed form's intervals visibly fail


def _faults(fit: ModelFit) -> str:
    return joined([FailedCheck[name]() for name in fit.checks.failed] if fit.checks else [])


def method_reason(fit: ModelFit, asked: Method) -> str:
    """A clause to follow the method's name."""
    if asked != "auto" or fit.method == "qmle":
        return Choice.ASKED()
    if faults := _faults(fit):
        return (Choice.LAGGED if fit.lagged else Choice.FAULTY)(faults=faults)
    if fit.method == "robust":
        return Choice.NO_MAXIMUM()
    unchecked = fit.checks is None or math.isnan(fit.checks.normality)
    return Choice.UNCHECKED(least=LEAST_STEPS) if unchecked else Choice.SOUND()


def step_bias_warnings(fit: ModelFit) -> list[str]:
    """For a closed-form fit: a warning if its bias is comparable to its standard error."""
    ratios = np.nan_to_num(np.abs(fit.sums.step_bias) / fit.drift_se)
    if ratios.max() < _NOTABLE_BIAS:
        return []
    return [
        Choice.STEP_BIAS(place=place(int(ratios.argmax()), fit.model.edges), ratio=ratios.max())
    ]


def bias_warnings(fit: ModelFit) -> list[str]:
    """Coarse steps fail the checks of a closed-form fit by themselves, so they come first."""
    if fit.method == "exact" and (faults := _faults(fit)):
        return [Choice.EXACT_BIASED(faults=faults)]
    if fit.method != "qmle":
        return []
    if (coarse := step_bias_warnings(fit)) or fit.checks is None:
        return coarse
    return [Choice.QMLE_BOUNCE()] * fit.checks.bounce


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """With a band `threshold` is None; without, so is all that is named `band_` or `_inside`."""

    threshold: float | None
    threshold_source: str
    method: str
    level: float
    warnings: tuple[str, ...]
    n_spikes: int
    method_reason: str
    p_values_at_floor: tuple[str, ...] = ()
    """The bootstrap p-values that no draw reached, which are thus upper bounds."""
    threshold_at_median: bool = False
    """A search found no switch, so the sides are compared at the median."""
    band_lower: float | None = None
    band_upper: float | None = None
    removed: tuple[str, ...] = ()
    trend_slope: float | None = None
    weight: float | None = None
    weight_source: str | None = None
    baseline: dict[str, Any] | None = None
    """The season and the trend that were removed, from which a forecast can add them back."""


Result = TypeVar("Result", bound=Analysis)

_OF_DRIFTS = ("b_plus", "b_minus", "b_inside", "drift")


def fields_of(result: Analysis) -> dict[str, Any]:
    """A result as a record has it: the band's fields last, and only with a band."""
    fields = vars(result)
    band = {k: v for k, v in fields.items() if k.startswith("band_") or "_inside" in k}
    rest = {k: v for k, v in fields.items() if k not in band}
    return rest if result.band_lower is None else rest | band


def analysis(prepared: PreparedSeries, fit: ModelFit, warnings: list[str]) -> Analysis:
    """The common fields. Warnings on the data come first, as they may cause the rest."""
    settings = prepared.settings
    edges = [*map(float, settings.given)] or [
        to_file_units(e, settings.log) for e in prepared.edges
    ]
    lower, upper = edges if len(edges) == 2 else (None, None)
    return Analysis(
        threshold=edges[0] if lower is None else None,
        threshold_source="given" if settings.given else "estimated" if prepared.search else "zero",
        threshold_at_median=prepared.search is not None and not prepared.search.maximised,
        method=fit.method,
        method_reason=method_reason(fit, settings.method),
        level=settings.level,
        warnings=(
            *prepared.warnings,
            *warnings,
            *bias_warnings(fit),
            *_zone_warnings(fit),
            *_data_warnings(prepared),
        ),
        n_spikes=len(prepared.spikes),
        band_lower=lower,
        band_upper=upper,
        **removal_fields(prepared.regressors, prepared.removal),
    )


def drift_plan(settings: Settings) -> BootstrapPlan:
    """For the tests of drifts. A user acts on them, so a close call gets more draws."""
    return replace(settings.plan, patience=100)


def with_floors(result: Result, settings: Settings) -> Result:
    """The result, with its `p_values_at_floor` named."""
    plans = {f"{name}_p_value": drift_plan(settings) for name in _OF_DRIFTS}
    plans["shift_p_value"] = settings.plan
    plans["reversion_p_value"] = settings.verdict_plan
    if getattr(result, "calibration", None) in ("sign-flip", "simulation"):
        plans["p_value"] = drift_plan(settings)
    names = tuple(
        name
        for name, plan in plans.items()
        if getattr(result, name, None)
        in [1 / (1 + draws) for draws in plan.looks() if draws >= (plan.exactly or plan.least)]
    )
    return replace(result, p_values_at_floor=names)


def _data_warnings(prepared: PreparedSeries) -> list[str]:
    out, steps, settings = [], prepared.path.steps, prepared.settings
    on_it = sum(int(np.count_nonzero(steps.start == edge)) for edge in prepared.edges)
    if on_it >= max(MIN_STEPS, len(steps) / 100):
        out.append((Data.ON_THRESHOLD if len(prepared.edges) == 1 else Data.ON_BAND)(count=on_it))
    if prepared.stale_share > COARSE:
        out.append(Data.STALE(share=prepared.stale_share))
    if settings.plan.exactly != settings.draws:
        out.append(Testing.MORE_DRAWS(asked=settings.draws, used=settings.plan.exactly))
    return out


def _zone_warnings(fit: ModelFit) -> list[str]:
    out = []
    for zone in np.flatnonzero(~fit.sums.usable).tolist():
        steps = int(fit.sums.steps[zone])
        why = Fitting.STILL if steps >= MIN_STEPS else Fitting.FEW if steps else Fitting.EMPTY
        out.append(why(place=place(zone, fit.model.edges), steps=steps, least=MIN_STEPS))
    return out
