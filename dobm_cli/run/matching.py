"""Saved fits matched to the series of files, each read as it was for its fit."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.series import Reading, Series, Unreadable
from dobm_cli.run.monitoring import MonitorResult, Rules, Watch
from dobm_cli.run.saved_fit import FailedFit, SavedFit
from dobm_cli.wording import kind_of, phrase
from dobm_cli.wording.forecasts import Saved
from dobm_cli.wording.monitoring import Request, Unchecked
from dobm_cli.wording.reading import Steps

_FORMULA = re.compile(r"(.+) ([-+/]) (?:([\d.e+-]+)\*)?(.+?)(?:\^([\d.e+-]+))?")
_DAY_ORDERS = {"day": "dmY", "month": "mdY", "year": "Ymd"}


def _failure(source: str, name: str | None, column: str | None, error: str) -> MonitorResult:
    return MonitorResult(source=source, series=name, column=column, error=error)


def monitor(fit: SavedFit, series: Series, rules: Rules, all_rows: bool) -> list[MonitorResult]:
    """Of a series as read, with any second leg still apart."""
    reading, summary = reading_of(fit), fit.summary
    if series.spread and (leg := series.spread.leg) is not None:
        weight = reading.weight if summary.weight is None else summary.weight
        assert weight is not None
        with np.errstate(all="ignore"):
            values = series.values / leg**weight if summary.log else series.values - weight * leg
        series = replace(series, values=values)
    notes = [note for note in series.notes if kind_of(note) not in set(Steps)]  # Δt is the fit's
    if fit.read.window:
        notes.append(phrase("the fit is that of the last window, number {}", fit.read.window))
    if rules.max_age and isinstance(series.last_time, str) and series.utc_offsets is None:
        notes.append("no time zone, so the age is by this machine's clock")
    stride = int(every) if (every := reading.every or "").isdigit() else 1
    return [*Watch(fit, replace(series, notes=tuple(notes)), rules, stride).results(all_rows)]


def reading_of(fit: SavedFit, by: tuple[str, ...] = ()) -> Reading:
    """How the fit's series was read. Early releases saved that only in its names and notes.

    The patterns are thus of what those releases wrote, and must not follow later wording.
    """
    read, notes = fit.read, "\n".join(fit.read.notes or ())
    if read.reading is not None:
        try:
            reading = Reading.from_fields(read.reading)
        except (TypeError, ValueError):
            raise DataError(Saved.DAMAGED(field="reading")) from None
        return replace(reading, by=by or reading.by)
    found: dict[str, Any] = {"column": read.column, "by": by}
    combined = fit.summary.weight is not None or re.search("(?m) subtracted$|^divided by", notes)
    if combined and (parts := _FORMULA.fullmatch(read.column)):
        found["column"], sign, factor, found["leg"], power = parts.groups()
        found["spread"] = "divide" if re.search("(?m)^divided by", notes) else "subtract"
        found["weight"] = float(factor or power or 1) * (-1 if sign == "+" else 1)
    if every := re.search(r"(?m)^(?:the last value of each|one value in) (\w+)", notes):
        found["every"] = every[1]
    if order := re.search(r"(?m)^dates read (day|month|year) first", notes):
        found["day_order"] = _DAY_ORDERS[order[1]]
    if read.last_time is None:
        found["time_column"] = "none"
    elif isinstance(read.last_time, str) and read.time_unit == "time unit":
        found["dt"] = read.dt  # under which rows may share a time
    label = f"/{read.series or ''}".removesuffix(f"/{found['column']}")[1:]
    return Reading(**found, labels=tuple(label.split("/", max(len(by) - 1, 0))) if label else ())


def newest_fits(fits: Sequence[SavedFit | FailedFit]) -> list[SavedFit | FailedFit]:
    """Of the windows of a series, only the last."""
    kept: dict[object, SavedFit | FailedFit] = {}
    for place, fit in enumerate(fits):
        read = fit.read
        legs = re.sub(r"[-+] \S+\*|\^.*", "", read.column or "")  # each window has its own weight
        key = (read.source, read.series, legs) if read.window else place
        kept[key] = max(fit, kept.get(key, fit), key=lambda one: one.read.window or 0)
    return [*kept.values()]


def _file_of(fitted: str, sources: Sequence[str]) -> str | None:
    """The file with the fit's path, or else the only one with its name."""
    named = [source for source in sources if PurePath(source).name == PurePath(fitted).name]
    return fitted if fitted in sources else named[0] if len(named) == 1 else None


def monitor_files(
    sources: Sequence[str],
    fits: Sequence[SavedFit | FailedFit],
    rules: Rules,
    all_rows: bool,
    given: dict[str, Any],
) -> list[MonitorResult]:
    """Every series that is in the fits or in the files. `given` is what flags say of the reading.

    Files are matched by name only where there are several, on either side.
    """
    results: list[MonitorResult] = []
    fitted = {str(fit.read.source) for fit in fits}
    lone = len(fitted) == len(sources) == 1
    files = {one: sources[0] if lone else _file_of(one, sources) for one in fitted}
    newest = newest_fits(fits)
    for source in dict.fromkeys([*sources, None]):
        own = [fit for fit in newest if files[str(fit.read.source)] == source]
        if source is None:
            lost = (fit.read for fit in own)
            results += [_failure(r.source, r.series, r.column, Unchecked.NO_FILE()) for r in lost]
        elif own:
            try:
                results += _of_file(source, own, rules, all_rows, dict(given))
            except DataError as error:
                results += [
                    _failure(source, f.read.series, f.read.column, error.message) for f in own
                ]
        else:
            results.append(_failure(source, None, None, Unchecked.NO_FIT()))
    return results


def _of_file(
    source: str,
    fits: list[SavedFit | FailedFit],
    rules: Rules,
    all_rows: bool,
    given: dict[str, Any],
) -> Iterator[MonitorResult]:
    from dobm_cli.io.read import read_again

    by, until = given.pop("by", ()), given.pop("until", None)
    readings = [reading_of(fit, by) for fit in fits if isinstance(fit, SavedFit)]
    columns, own = set(given.pop("column", ())), {one.column for one in readings}
    if columns and columns <= own:  # which chooses among the fits
        fits = [f for f in fits if isinstance(f, SavedFit) and reading_of(f, by).column in columns]
        readings = [replace(one, all_columns=None) for one in readings if one.column in columns]
    elif len(columns) == len(own) == 1:
        given["column"] = columns.pop()
    elif columns and own:
        raise UsageError(Request.OTHER_COLUMNS(columns=", ".join(map(repr, sorted(own)[:15]))))
    if any(len(one.labels) != len(one.by) for one in readings):
        raise DataError(Unchecked.NO_LABELS())
    if "subtract" in given:
        if not all(one.leg for one in readings):
            raise UsageError(Request.NO_SPREAD())
        given["leg"] = given.pop("subtract")
    # Weights, logarithms and steps of N rows are applied afterwards, as the fit had them.
    marks, asked = given.pop("na_value", ()), []
    for one in readings:
        every = None if str(one.every).isdigit() else one.every
        asked.append(
            replace(one, weight=None, every=every, na_values=one.na_values + marks, **given)
        )
    found = iter(read_again(source, asked, False, until) if asked else ())
    for fit in fits:
        names = source, fit.read.series, fit.read.column
        if isinstance(fit, FailedFit):
            yield _failure(*names, Unchecked.FAILED(error=fit.error))
        elif isinstance(series := next(found), Unreadable):
            yield _failure(*names, series.error)
        else:
            try:
                yield from monitor(fit, series, rules, all_rows)
            except DataError as error:
                yield _failure(*names, error.message)
    known = {fit.read.series for fit in fits}
    for extra in found:
        if isinstance(extra, Unreadable) and extra.name not in known:
            yield _failure(source, extra.name, extra.column, extra.error)
