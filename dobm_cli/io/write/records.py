"""Results as flat records, and records as JSON lines or CSV."""

import csv
import dataclasses
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np

from dobm_cli.io.series import Series, Unreadable
from dobm_cli.io.series.clock import calendar_fields
from dobm_cli.text import printable
from dobm_cli.wording import kind_of

# The released columns, by kind of record. Scripts cut CSV by position, so these stay put.


_SERIES = """source series column window n n_missing first_time last_time first_value last_value
    dt equal_steps time_unit log threshold threshold_source"""
_MODEL = "b_plus b_minus sigma_plus sigma_minus"
_REGIME = """regime recurrence mirrored consistent_plus consistent_minus rate_plus rate_minus
    share_plus escape_plus description"""
_EVIDENCE = "compatible b_plus_p_value b_minus_p_value"

QUANTILES = "quantile_"
"""Stands for all the quantiles that a forecast was asked for."""

_KINDS = {
    "estimate": f"""{_SERIES} method level interval b_plus b_plus_se b_plus_low b_plus_high
        b_minus b_minus_se b_minus_low b_minus_high sigma_plus sigma_plus_se sigma_plus_low
        sigma_plus_high sigma_minus sigma_minus_se sigma_minus_low sigma_minus_high threshold_low
        threshold_high threshold_p_value q_plus q_minus local_time crossings log_likelihood regime
        description {_EVIDENCE} normality_p_value autocorrelation_p_value clustering_p_value""",
    "test-drift": f"""{_SERIES} method level null_b_plus null_b_minus statistic_kind statistic df
        p_chi2 p_value calibration calibration_reason reject""",
    "regime of a series": f"""{_SERIES} method level {_REGIME} {_EVIDENCE} learnable_plus
        learnable_minus""",
    "regime of a model": f"{_MODEL} {_REGIME}",
    "forecast": f"{_SERIES} {_MODEL} x0 horizon mean {QUANTILES} p_above target p_target",
    "monitor": """source series column last_time last_value last_baseline n_new z_score zone
        percentile rules alerts message fit_last_time log long_run_mean long_run_sd threshold
        band_lower band_upper removed""",
    "study": f"""figure regime {_MODEL} threshold dt steps paths seed scheme method level
        rejection_rate bias_plus rmse_plus coverage_plus ks_plus ks_abandoned_plus undefined_plus
        no_interval_plus bias_minus rmse_minus coverage_minus ks_minus ks_abandoned_minus
        undefined_minus no_interval_minus""",
}

_VERDICT = """n_spikes verdict reverts reversion_p_value reversion_borderline half_life
    half_life_low half_life_high long_run_mean long_run_mean_low long_run_mean_high z_score"""
_ANALYSIS = "method_reason p_values_at_floor removed trend_slope weight weight_source baseline"
_SHIFT = "shift_p_value shift_time"
_READING = "reading calendar trading_hours"
_DIFFERENCE = "b_difference b_difference_se b_difference_low b_difference_high b_difference_p_value"

# These follow `error`. A record has some of them only with a band, --rank or --backtest.
_LATER = {
    "estimate": f"""{_VERDICT} return_time linear_p_value band_lower band_upper band_lower_low
        band_lower_high band_upper_low band_upper_high band_p_value b_inside b_inside_se
        b_inside_low b_inside_high b_inside_p_value sigma_inside sigma_inside_se sigma_inside_low
        sigma_inside_high q_inside reversion_q_value {_ANALYSIS} {_SHIFT} threshold_needed
        simpler_model forecast_model forecast_drift forecast_drift_se forecast_pull forecast_pull_se
        forecast_centre forecast_lags forecast_last_steps forecast_skew forecast_sigma
        forecast_sigma_now forecast_alpha forecast_df forecast_n threshold_at_median long_run_sd
        break_time {_DIFFERENCE} sigma_ratio sigma_ratio_se sigma_ratio_low sigma_ratio_high
        sigma_ratio_p_value switch_p_value switch_in checks_failed wilks_statistic wilks_df
        wilks_p_chi2 drift_p_value forecast_zone_sigmas forecast_zone_drifts forecast_zone_drift_se
        {_READING} warning_kinds""",
    "test-drift": f"""n_spikes band_lower band_upper null_b_inside {_ANALYSIS} threshold_at_median
        b_plus b_plus_se b_plus_low b_plus_high b_minus b_minus_se b_minus_low b_minus_high
        {_DIFFERENCE} known_sigma_plus known_sigma_minus {_READING} b_inside b_inside_se
        b_inside_low b_inside_high known_sigma_inside warning_kinds""",
    "regime of a series": f"""{_VERDICT} band_lower band_upper b_inside_p_value reversion_q_value
        {_ANALYSIS} {_SHIFT} threshold_at_median long_run_sd break_time {_READING} warning_kinds""",
    "regime of a model": """b_inside sigma_inside threshold band_lower band_upper share_inside
        warning_kinds""",
    "forecast": f"""b_inside sigma_inside horizon_time reverts reversion_p_value band_lower
        band_upper p_inside backtest_n backtest_coverage backtest_loss_ratio backtest_periods
        backtest_p_value backtest_verdict forecast_model volatility_ratio trend_slope weight
        weight_source baseline removed horizon_baseline forecast_drift p_target_at_row
        forecast_pull forecast_n_lags threshold_at_median level {_READING} warning_kinds""",
    "monitor": "warning_kinds",
    "study": "warning_kinds",
}

_RELEASED = {
    kind: ["schema", *names.split(), "notes", "warnings", "error", *_LATER[kind].split()]
    for kind, names in _KINDS.items()
}

SCHEMA = 4
"""The newest schema of a record, which has the lowest that suits it."""

Record = dict[str, Any]

Kind = Literal[
    "estimate",
    "test-drift",
    "regime of a series",
    "regime of a model",
    "forecast",
    "monitor",
    "study",
]


@dataclass(frozen=True, kw_only=True)
class Remarked:
    """The fields that every record has."""

    schema: int = 1
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    warning_kinds: tuple[str, ...] = ()
    """A name for each of the warnings, which does not change with its figures."""
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class SeriesFields(Remarked):
    """What was read. With unequal steps `dt` is their mean."""

    source: str
    series: str | None
    column: str
    window: int | None
    n: int
    n_missing: int | None
    first_time: str | float | None
    last_time: str | float | None
    first_value: float
    last_value: float
    dt: float
    equal_steps: bool
    time_unit: str
    log: bool
    reading: dict[str, Any] | None = dataclasses.field(default=None, hash=False)
    """What it takes to read the same series from a file again."""
    calendar: dict[str, Any] | None = dataclasses.field(default=None, hash=False)
    """The times at which the file has rows."""
    trading_hours: float | None = None
    """In a day, if time is counted only while the file has rows."""


SERIES_FIELDS = tuple(SeriesFields.__annotations__)


def record(*parts: Record) -> Record:
    """One record from several groups of fields, whose warnings and notes add up."""
    fields: Record = {"schema": 1}
    for part in parts:
        fields |= {k: v for k, v in part.items() if k not in Remarked.__annotations__}
    fields["notes"] = list(dict.fromkeys(line for part in parts for line in part.get("notes", ())))
    warnings = dict.fromkeys(line for part in parts for line in part.get("warnings", ()))
    fields["warnings"] = list(warnings)
    fields["warning_kinds"] = [kind.label if (kind := kind_of(one)) else "" for one in warnings]
    fields["error"] = next((part["error"] for part in parts if part.get("error")), None)
    fields["schema"] = _schema(fields)
    return fields


def _schema(fields: Record) -> int:
    """The oldest that a release must know, not to misread the record."""
    baseline = fields.get("baseline")
    monthly = baseline and any(cycle["name"] == "monthly" for cycle in baseline["cycles"])
    zoned = fields.get("forecast_zone_sigmas")
    lags_in_zones = zoned and (fields["forecast_lags"] or fields["forecast_pull"])
    if monthly or lags_in_zones or fields.get("trading_hours"):
        return 4
    return 3 if baseline else 2 if fields.get("band_lower") is not None else 1


def frozen(one: Record) -> Record:
    """A record's fields as a result holds them, with tuples for lists."""
    return {name: tuple(value) if isinstance(value, list) else value for name, value in one.items()}


def series_fields(series: Series | Unreadable, log: bool) -> Record:
    """The `SeriesFields` of a series."""
    fields: Record = {
        "source": series.source,
        "series": series.name,
        "column": series.column,
        "window": series.window,
    }
    if isinstance(series, Unreadable):
        return fields | {"error": series.error}
    return fields | {
        "n": len(series.values),
        "n_missing": series.n_missing,
        "first_time": series.first_time,
        "last_time": series.last_time,
        "first_value": float(series.values[0]),
        "last_value": float(series.values[-1]),
        "dt": float(np.mean(series.dt)),
        "equal_steps": np.ndim(series.dt) == 0,
        "time_unit": series.time_unit,
        "log": log,
        "reading": series.reading and series.reading.fields(),
        **calendar_fields(series),
        "notes": series.notes,
        "warnings": series.warnings,
    }


@cache
def _in_order(kind: Kind, fields: tuple[str, ...]) -> tuple[str, ...]:
    places = {name: place for place, name in enumerate(_RELEASED[kind])}

    def place(field: str) -> int:
        return places.get(QUANTILES if field.startswith(QUANTILES) else field, len(places))

    return tuple(sorted(fields, key=place))


def columns(kind: Kind, records: Iterable[Record]) -> tuple[str, ...]:
    """Every field of the records: the released ones in their old places, then all the newer."""
    fullest_first = sorted(records, key=len, reverse=True)
    return _in_order(kind, tuple(dict.fromkeys(field for one in fullest_first for field in one)))


def aligned(kind: Kind, one: Record, fields: Sequence[str]) -> Record:
    """The record in the order of `columns`; a failed one has all of `fields`, null if unknown."""
    return dict.fromkeys(columns(kind, [one]) if one["error"] is None else fields) | one


def json_lines(records: Iterable[Record]) -> Iterator[str]:
    return (json.dumps(one, allow_nan=False) + "\n" for one in records)


def csv_cell(value: Any) -> Any:
    """A value as it stands in CSV, where text must stay text."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        value = "; ".join(value)
    if isinstance(value, dict):
        value = json.dumps(value)
    if not isinstance(value, str):
        return value
    # A spreadsheet runs text that starts like a formula, unless an apostrophe leads.
    live = value != "-" and value.lstrip().startswith(("=", "+", "-", "@"))
    return "'" * live + printable(value)


def _csv_line(cells: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()


def csv_lines(records: Iterable[Record], fields: Sequence[str]) -> Iterator[str]:
    yield _csv_line(fields)
    for one in records:
        yield _csv_line(csv_cell(one.get(field)) for field in fields)
