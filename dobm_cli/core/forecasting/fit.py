"""What a forecast knows of a fit, where it starts from, and what the fit says against it."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import Any

from dobm_cli.core.forecasting.dynamics import Dynamics
from dobm_cli.core.model import (
    SIDES,
    SIGN,
    SUFFIX,
    WHERE,
    Model,
    Pair,
    checked_band,
    to_file_units,
    to_model_units,
)
from dobm_cli.errors import DataError, UsageError
from dobm_cli.wording import Flag, in_a_row, kind_of
from dobm_cli.wording.fitting import Choice, Data, Fitting, Setting, Switching, Testing
from dobm_cli.wording.forecasts import Caution

_OUTER = ("b_plus", "b_minus", "sigma_plus", "sigma_minus")
_INSIDE = ("b_inside", "sigma_inside")
_OF_ZONES = {
    *Choice,
    *Fitting,
    *(one for one in Switching if one is not Switching.GROWING),
    *(Data.ON_THRESHOLD, Data.ON_BAND, Testing.LEFT_BEHIND, Testing.PULL_AT_FIXED),
}
"""The kinds of warning that concern only the threshold model."""


@dataclass(frozen=True, kw_only=True)
class FitSummary:
    """Fields of `dobm estimate`, by their names there. None is undefined, or was not saved.

    Levels are in the file's units, less any season and trend.
    """

    log: bool
    dt: float
    last_value: float
    b_plus: float | None
    b_minus: float | None
    sigma_plus: float | None
    sigma_minus: float | None
    b_inside: float | None = None
    sigma_inside: float | None = None
    threshold: float | None = None
    band_lower: float | None = None
    band_upper: float | None = None
    threshold_source: str | None = None
    threshold_needed: bool | None = None
    threshold_at_median: bool | None = None
    b_plus_se: float | None = None
    b_minus_se: float | None = None
    b_inside_se: float | None = None
    level: float | None = None
    reverts: bool | None = None
    long_run_mean: float | None = None
    long_run_mean_low: float | None = None
    long_run_mean_high: float | None = None
    long_run_sd: float | None = None
    reversion_p_value: float | None = None
    b_plus_p_value: float | None = None
    b_minus_p_value: float | None = None
    b_inside_p_value: float | None = None
    linear_p_value: float | None = None
    normality_p_value: float | None = None
    clustering_p_value: float | None = None
    autocorrelation_p_value: float | None = None
    trend_slope: float | None = None
    weight: float | None = None
    weight_source: str | None = None
    removed: tuple[str, ...] = ()
    baseline: dict[str, Any] | None = None
    warnings: tuple[str, ...] = ()
    dynamics: Dynamics | None = None
    """The automatic model, which the fits of early releases lack."""

    @property
    def band(self) -> Pair | None:
        if self.band_lower is None or self.band_upper is None:
            return None
        return self.band_lower, self.band_upper

    def significant(self, p_value: float | None) -> bool | None:
        return None if p_value is None else p_value <= 1 - (self.level or 0.95) + 1e-12


@dataclass(frozen=True)
class Stated:
    """What flags, or a `Model`, say of the model and its start. Levels are in the file's units."""

    parameters: Mapping[str, float] = field(default_factory=dict)
    threshold: float | None = None
    band: Pair | None = None
    x0: float | None = None
    log: bool = False

    @property
    def edges(self) -> tuple[float, ...]:
        return self.band or (() if self.threshold is None else (self.threshold,))


@dataclass(frozen=True)
class Origin:
    """Where a simulation or a forecast starts. All but `model` is in the file's units."""

    model: Model
    threshold: float | None
    """None with a band."""
    x0: float
    log: bool
    band: Pair | None = None


def origin(fit: FitSummary | None, stated: Stated, whole: bool = True) -> Origin:
    """What is stated wins over the fit.

    Without either, the threshold is the model's 0, and x0 is on it or in the middle of the band.
    Unless the `whole` model is needed, only its edges are the fit's.
    """
    threshold, band, x0, log = stated.threshold, stated.band, stated.x0, stated.log
    given: dict[str, Any] = dict(stated.parameters)
    if threshold is not None and band is not None:
        raise UsageError(Setting.TWO_KINDS_OF_EDGE())
    if fit is not None:
        if log and not fit.log:
            raise UsageError("The saved fit is not of logarithms: drop {--log}, or fit with it.")
        log, x0 = fit.log, fit.last_value if x0 is None else x0
        if not stated.edges:
            threshold, band = fit.threshold, fit.band
        given = _over_fit(fit, given, band) if whole else {}
    if band is None:
        if given.keys() & _INSIDE:
            raise UsageError(Setting.NO_BAND())
        threshold = float(log if threshold is None else threshold)
        model = Model(**given, threshold=to_model_units("{--threshold}", threshold, log))
        return Origin(model, threshold, float(threshold if x0 is None else x0), log)
    low, high = band = checked_band(band)
    edges = to_model_units("{--band}", low, log), to_model_units("{--band}", high, log)
    middle = (low + high) / 2
    return Origin(Model(**given, band=edges), None, float(middle if x0 is None else x0), log, band)


def _over_fit(fit: FitSummary, given: dict[str, Any], band: Pair | None) -> dict[str, Any]:
    """The fit's parameters, with those that flags give in their place."""
    if band is None and fit.band is not None:
        raise UsageError("The fit has a band, which {--threshold} cannot replace: drop it.")
    names = _OUTER if band is None else _OUTER + _INSIDE
    values = {name: getattr(fit, name) for name in names} | given
    if missing := [Flag(name) for name in values if values[name] is None]:
        where = "a side that the series never moved on" if band is None else "one of the zones"
        raise DataError(
            "The fit has no estimate for {}: give {}.", where, in_a_row(" and ", missing)
        )
    return values


def _zeroed(names: list[str]) -> str:
    return in_a_row(" ", (Flag(name, ("0",)) for name in names))


def _long_run_mean(model: Model) -> float:
    """In regime E, each side's law is exponential, with a mass in proportion to 1/|b|."""
    mass = [1 / abs(drift) for drift in model.drift]
    reach = [SIGN[s] * model.volatility[s] ** 2 * mass[s] / 2 for s in SIDES]
    return model.threshold + sum(mass[s] * reach[s] for s in SIDES) / sum(mass)


def _off_centre(fit: FitSummary, model: Model) -> bool:
    """Whether the model settles elsewhere than the series, or at a level that it does not need."""
    low, high = fit.long_run_mean_low, fit.long_run_mean_high
    if low is None or high is None or fit.long_run_mean is None:
        return False
    if model.band or max(model.outward) >= 0:
        return False
    levels = [_long_run_mean(model), *[model.threshold] * (not fit.significant(fit.linear_p_value))]
    return any(not low <= to_file_units(level, fit.log) <= high for level in levels)


def cautions(
    fit: FitSummary, model: Model, given: Container[str], automatic: Dynamics | None = None
) -> list[str]:
    """With those of the fit's own warnings that bear on the forecast.

    `model` is the fit's, with the parameters `given` by flags. `automatic` is the model that was
    chosen in its place, if any.
    """
    if automatic and not automatic.zoned:
        return [warning for warning in fit.warnings if kind_of(warning) not in _OF_ZONES]
    if automatic and automatic.zones:
        if automatic.pull:
            return [*fit.warnings]
        model = automatic.diffusion(fit.dt)
    drifts = {zone: f"b_{SUFFIX[zone]}" for zone in model.zones}
    drifts = {zone: name for zone, name in drifts.items() if name not in given}
    out = []
    if fit.reverts is True:
        # A pull that is not significant by itself is still the best guess here, and 0 is not.
        loose = [WHERE[s] for s in SIDES if drifts.pop(s, None) and model.outward[s] >= 0]
        if loose:
            out.append(Caution.MISSING_PULL(where=" or ".join(loose)))
        if _off_centre(fit, model):
            out.append(Caution.OFF_CENTRE(mean=fit.long_run_mean))
    if not automatic:
        p_values = fit.b_plus_p_value, fit.b_minus_p_value, fit.b_inside_p_value
        if fit.reverts is False and model.b_minus > model.b_plus and drifts.keys() & SIDES:
            out.append(Caution.UNPROVEN_PULL(flags=_zeroed([*drifts.values()])))
        elif weak := [name for z, name in drifts.items() if fit.significant(p_values[z]) is False]:
            out.append(Caution.WEAK_DRIFT(flags=_zeroed(weak)))
        if fit.significant(fit.normality_p_value) or fit.significant(fit.clustering_p_value):
            out.append(Caution.HEAVY_TAILS())
    if fit.significant(fit.autocorrelation_p_value) and not (automatic and automatic.zones):
        out.append(Caution.AUTOCORRELATED())
    return [*out, *fit.warnings]
