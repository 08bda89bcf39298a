"""A fit as `forecast`, `simulate` and `monitor` take it, and the form in which it is saved."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import MISSING, dataclass, fields, replace
from types import UnionType
from typing import Any, get_args, get_origin

import numpy as np

from dobm_cli.core.forecasting.dynamics import Dynamics, Zones, saved_edges
from dobm_cli.core.forecasting.fit import FitSummary, Stated
from dobm_cli.core.forecasting.forecast import Future
from dobm_cli.core.forecasting.garch import MOST_ROWS, Garch
from dobm_cli.core.forecasting.simulation import Draws
from dobm_cli.core.model import LARGEST, Floats
from dobm_cli.core.volatility import DECAY
from dobm_cli.errors import DataError
from dobm_cli.io.series import Series
from dobm_cli.io.write.records import SCHEMA, SERIES_FIELDS, Record, SeriesFields
from dobm_cli.run.baseline import Baseline
from dobm_cli.run.horizon import Timeline
from dobm_cli.wording import Sentence
from dobm_cli.wording.forecasts import Saved

MOST_BYTES = 1 << 28

_FIX = "Save a fit with: dobm estimate FILE --format json --output fit.json"
_BAND = ("band_lower", "band_upper")
_REMOVALS = [["season"], ["trend"], ["season", "trend"]]
_OF_ZONES = ("sigmas", "drifts", "drift_se")
_RANGES = {
    "drift": (-LARGEST, LARGEST),
    "drift_se": (0, LARGEST),
    "pull": (0, LARGEST),
    "pull_se": (0, LARGEST),
    "centre": (-LARGEST, LARGEST),
    "skew": (-1, 1),
    "sigma": (1e-150, LARGEST),
    "sigma_now": (1e-150, LARGEST),
    "alpha": (0, 0.999 * (1 - DECAY)),
    "df": (2.01, LARGEST),
    "n": (1, MOST_ROWS),
}


@dataclass(frozen=True, kw_only=True)
class ForecastState:
    """The fields of a `Dynamics` and of its `Garch`, as the record of a fit has them."""

    forecast_model: str
    forecast_drift: float
    forecast_drift_se: float
    forecast_pull: float
    forecast_pull_se: float
    forecast_centre: float
    forecast_lags: str
    """Numbers between spaces, which are one cell of a CSV file."""
    forecast_last_steps: str
    forecast_skew: float
    forecast_sigma: float
    forecast_sigma_now: float
    forecast_alpha: float
    forecast_df: float
    forecast_n: int
    forecast_zone_sigmas: str
    """These three are by zone, and empty without zones."""
    forecast_zone_drifts: str
    forecast_zone_drift_se: str


def _text(numbers: Iterable[float]) -> str:
    return " ".join(f"{number:.9g}" for number in numbers)


def _numbers(fit: Record, *names: str) -> list[tuple[float, ...]]:
    """Those of some fields that must hold equally many."""
    try:
        texts = [fit[f"forecast_{name}"].split() for name in names]
        return [*map(tuple, np.asarray_chkfinite(texts, float).tolist())]
    except (AttributeError, KeyError, ValueError):
        raise DataError(Saved.DAMAGED(field=f"forecast_{names[0]}")) from None


def state_of(dynamics: Dynamics, edge: str) -> ForecastState:
    """What a fit must keep to be forecast later."""
    parts = vars(dynamics) | vars(dynamics.noise)
    state: dict[str, Any] = {key: float(parts[key]) for key in _RANGES} | {"n": parts["n"]}
    state |= {key: _text(parts[key]) for key in ("lags", "last_steps")}
    state |= {f"zone_{key}": _text(getattr(dynamics.zones, key, ())) for key in _OF_ZONES}
    state["model"] = dynamics.name(edge)
    return ForecastState(**{f"forecast_{key}": value for key, value in state.items()})


def _saved_zones(fit: Record) -> Zones | None:
    if "forecast_zone_sigmas" not in fit:
        return None
    sigmas, drifts, errors = _numbers(fit, *(f"zone_{key}" for key in _OF_ZONES))
    edges = saved_edges((fit.get(key) for key in ("threshold", *_BAND)), fit["log"])
    if len(sigmas) != len(edges) + 1 or not all(1e-150 <= sigma <= LARGEST for sigma in sigmas):
        raise DataError(Saved.DAMAGED(field="forecast_zone_sigmas"))
    return Zones(edges, sigmas, drifts, errors, bool(fit.get("reverts")))


def _saved_dynamics(fit: Record) -> Dynamics | None:
    """The inverse of `state_of`; None for a fit of an early release."""
    if "forecast_sigma" not in fit:
        return None
    parts: dict[str, Any] = {key: fit.get(f"forecast_{key}") for key in _RANGES}
    for key, (low, high) in _RANGES.items():
        if not (_is_number(parts[key]) and low <= parts[key] <= high):
            raise DataError(Saved.DAMAGED(field=f"forecast_{key}"))
    if (name := fit.get("forecast_model")) not in ("walk", "linear", "threshold", "band"):
        raise DataError(Saved.DAMAGED(field="forecast_model"))
    parts["lags"], parts["last_steps"] = _numbers(fit, "lags", "last_steps")
    noise = Garch(*map(parts.pop, ("sigma", "sigma_now", "alpha", "df", "n")))
    if name in ("walk", "linear"):
        return Dynamics(noise, **parts)
    return Dynamics(noise, **parts, zoned=True, zones=_saved_zones(fit))


def _saved_warnings(fit: Record) -> tuple[str, ...]:
    """Each with its kind, if that was saved and is still known. Its facts are only in its text."""
    known = {kind.label: kind for group in Sentence.__subclasses__() for kind in group}
    texts = fit.get("warnings", ())
    labels = dict(zip(texts, fit.get("warning_kinds", ()), strict=False))
    return tuple(
        known[labels[text]].saved(text) if labels.get(text) in known else text for text in texts
    )


def _saved_deviation(fit: Record) -> float | None:
    """`long_run_sd`, which earlier releases saved only as the unit of the z-score."""
    levels, z = np.array([fit["last_value"], fit.get("long_run_mean")], float), fit.get("z_score")
    if "long_run_sd" in fit or not _is_number(z):
        return fit.get("long_run_sd")
    with np.errstate(all="ignore"):
        last, mean = np.log(levels) if fit["log"] else levels
        deviation = float((last - mean) / z)
    return deviation if 0 < deviation < math.inf else None


@dataclass(frozen=True)
class SavedFit:
    """A fit without its series."""

    read: SeriesFields
    """A field that an old fit lacks is None."""
    summary: FitSummary
    timeline: Timeline
    baseline: Baseline | None

    @classmethod
    def of(cls, fit: Record, dynamics: Dynamics | None, series: Series | None = None) -> "SavedFit":
        """From the fields of `dobm estimate`. The series itself tells more of its time zone."""
        own = {field.name: fit[field.name] for field in fields(FitSummary) if field.name in fit}
        own |= {"removed": tuple(fit.get("removed") or ()), "dynamics": dynamics}
        line = Timeline.of(fit, series)
        return cls(_read(fit), FitSummary(**own), line, Baseline.of(fit, line))

    def residual(self, stated: Stated) -> Stated:
        """With the start less any season and trend, as the model takes it."""
        if self.baseline is None or stated.x0 is None:
            return stated
        return replace(stated, x0=self.baseline.taken_from(stated.x0))

    def percentiles(self, times: Floats, values: Floats, seed: int = 0) -> Floats:
        """Each value's place, from 0 to 1, in the forecast made at the fit's last row.

        The times are the model's, since that row, and rise. The values are in the file's units,
        with their season and trend.
        """
        future = Future.of(self.summary, Stated(), Draws(seed), self.baseline)
        return future.percentiles(times, values)


@dataclass(frozen=True)
class FailedFit:
    """A saved record that holds an error, or a model that is damaged."""

    read: SeriesFields
    error: str


def _read(fit: Record) -> SeriesFields:
    read: dict[str, Any] = {name: fit.get(name) for name in SERIES_FIELDS}
    return SeriesFields(**read, notes=tuple(fit.get("notes") or ()))


def _finite(text: str) -> float | None:
    """Tools such as pandas write NaN where a fit has null."""
    return number if math.isfinite(number := float(text)) else None


def _values(text: str) -> Iterator[Any]:
    """The JSON values of a text: one a line as saved, or as a tool such as jq lays them out."""
    decoder, at = json.JSONDecoder(parse_float=_finite, parse_constant=_finite), 0
    while at < len(text):
        if text[at].isspace():
            at += 1
            continue
        value, at = decoder.raw_decode(text, at)
        yield from value if isinstance(value, list) else [value]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _is_of(value: Any, declared: Any) -> bool:
    """Whether a saved value is null or of a declared type; a whole number is a float too."""
    members = get_args(declared) if isinstance(declared, UnionType) else (declared,)
    kinds = [get_origin(member) or member for member in members]
    return value is None or type(value) in kinds or (float in kinds and _is_number(value))


def _faulty_field(fit: Record) -> str | None:
    banded = fit["schema"] > 1 and fit.get("threshold") is None
    numbers = (*(_BAND if banded else ["threshold"]), "last_value", "dt")
    estimates = [field.name for field in fields(FitSummary) if field.default is MISSING]
    estimates += ["b_inside", "sigma_inside"] * banded
    declared = SeriesFields.__annotations__ | FitSummary.__annotations__
    sound = {key: _is_of(fit.get(key), kind) for key, kind in declared.items()}
    sound |= {key: key in fit and sound[key] for key in estimates}
    sound |= {key: fit.get(key) is None for key in _BAND}
    sound |= {key: _is_number(fit.get(key)) for key in numbers}
    sound["log"] = isinstance(fit.get("log"), bool)
    sound["removed"] = (fit.get("removed") or []) in (_REMOVALS if fit.get("baseline") else [[]])
    for key in ("notes", "warnings", "warning_kinds"):
        texts = fit.get(key, [])
        sound[key] = isinstance(texts, list) and all(isinstance(text, str) for text in texts)
    if banded and all(sound[key] for key in _BAND):
        sound["band_upper"] = fit["band_lower"] < fit["band_upper"]
    return next((key for key, fine in sound.items() if not fine), None)


def _loaded(fit: Any, path: str) -> SavedFit | FailedFit:
    if not isinstance(fit, dict) or type(fit.get("schema")) is not int:
        raise DataError("{} is not a saved fit: it has no schema. {}", path, _FIX)
    if fit["schema"] > SCHEMA:
        raise DataError(
            "{} has schema {}, newer than the {} that this release reads. Upgrade dobm.",
            path,
            fit["schema"],
            SCHEMA,
        )
    if fit.get("error"):
        return FailedFit(_read(fit | {"notes": ()}), str(fit["error"]))
    if field := _faulty_field(fit):
        raise DataError("{} is not a saved fit: '{}' is missing or wrong. {}", path, field, _FIX)
    fit = fit | {"warnings": _saved_warnings(fit), "long_run_sd": _saved_deviation(fit)}
    try:
        return SavedFit.of(fit, _saved_dynamics(fit))
    except DataError as error:
        return FailedFit(_read(fit), error.message)


def load_fits(path: str) -> list[SavedFit | FailedFit]:
    """Every fit of a file, or of stdin for "-"."""
    if path == "-" and sys.stdin is None:
        raise DataError("Stdin is closed: give {--from} a file.")
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise DataError(
                "{} is over {} MiB, too large for fits. {}", path, MOST_BYTES >> 20, _FIX
            )
        fits = list(_values(data.decode(json.detect_encoding(data))))
    except OSError as error:
        raise DataError("Cannot read {}: {}. Check {--from}.", path, error.strerror) from error
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise DataError("{} is not JSON. {}", path, _FIX) from error
    if not fits:
        raise DataError("{} is empty. {}", path, _FIX)
    return [_loaded(fit, path) for fit in fits]
