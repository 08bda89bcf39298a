"""From the columns of a table to its series: one for each label, and each column or pair."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dobm_cli.io import limits
from dobm_cli.io.cells import Cells, Mask, mapped
from dobm_cli.io.cells.dates import NO_ZONE
from dobm_cli.io.remarks import Fault, Remarks, counted, listed, quoted
from dobm_cli.io.series import Reading, ReadOptions, Series, Unreadable, ranges, spreads, time_label
from dobm_cli.io.series.clock import step_lengths
from dobm_cli.io.series.track import (
    Table,
    Times,
    Track,
    Values,
    check_text,
    check_times,
    check_values,
    in_time_order,
)
from dobm_cli.wording import Flag, kind_of, phrase
from dobm_cli.wording.reading import Cell, Layout, Timing

Rows = slice | NDArray[np.intp]

_MOST_NAMES = 30
"""A longer header is not repeated in every record."""


class Choice(NamedTuple):
    """One series of a table: its labels and rows, its column, and any second leg."""

    name: str
    labels: tuple[str, ...]
    rows: Rows
    column: Values
    other: Values | None


@dataclass(frozen=True)
class Assembly:
    """The series that the flags choose from a table. Each is made only when its turn comes."""

    source: str
    table: Table
    options: ReadOptions
    remarks: Remarks
    kept: list[Mask]
    """The rows in range, as `ranges.kept_rows` gives them."""

    def __len__(self) -> int:
        return len(self.choices)

    def __iter__(self) -> Iterator[Series | Unreadable]:
        return map(self._made, self.choices)

    @cached_property
    def choices(self) -> list[Choice]:
        table, options = self.table, self.options
        columns = self._without_idle() if options.all_columns else table.values
        named = options.all_columns or len(columns) > 1
        legs = [([column.label] * named, column, table.other) for column in columns]
        if options.pairs:
            legs = [([f"{a.field.asked} ~ {b.field.asked}"], a, b) for a, b in _pairs(columns)]
        if empty := ["/".join(labels) for labels, rows in self.groups.items() if rows is None]:
            self.remarks.note("none of the rows chosen, so left out: {}", listed(empty, most=5))
        return [
            Choice("/".join([*labels, *name]), labels, rows, column, other)
            for labels, rows in self.groups.items()
            if rows is not None
            for name, column, other in legs
        ]

    def is_idle(self, column: Values) -> bool:
        """Whether it is empty or constant throughout."""
        if column.fault or len(column.text):
            return False
        array = column.array[self.kept[column.field.clock]] if self.kept else column.array
        return bool(np.fmin.reduce(array, initial=np.inf) >= np.fmax.reduce(array, initial=-np.inf))

    def _without_idle(self) -> list[Values]:
        """Idle columns are not series, unless nothing else is."""
        columns = self.table.values
        idle = {id(column): column.label for column in columns if self.is_idle(column)}
        if not 0 < len(idle) < len(columns):
            return columns
        self.remarks.note("empty or constant, so left out: {}", listed(idle.values(), most=5))
        return [column for column in columns if id(column) not in idle]

    @cached_property
    def groups(self) -> dict[tuple[str, ...], Rows | None]:
        return _members(self.table.by, np.logical_or.reduce(self.kept) if self.kept else None)

    def again(self, one: Reading, column: Values, leg: Values | None) -> Series | Unreadable:
        """The series of a reading, whose columns these are."""
        name, source = "/".join(one.labels), self.source
        if (rows := self.groups.get(one.labels)) is None:
            error = Fault("no rows have the label {}.", quoted(name)).located(source)
            return Unreadable(source, name, one.column, error)
        options = replace(
            self.options,
            weight="fit" if one.weight is None and one.spread == "subtract" else one.weight,
            divide_by=one.leg if one.spread == "divide" else None,
        )
        return replace(self, options=options)._made(Choice(name, one.labels, rows, column, leg))

    def _made(self, choice: Choice) -> Series | Unreadable:
        try:
            return self._series(choice)
        except Fault as fault:
            error = fault.with_traceback(None).located(self.source)
            return Unreadable(self.source, choice.name or None, choice.column.label, error)

    def _times(self, column: Values) -> Times | None:
        return self.table.times[column.field.clock] if self.table.times else None

    def _track(self, column: Values, rows: Rows, remarks: Remarks) -> Track:
        """A column's rows, those without a value included."""
        if column.fault:
            raise column.fault
        remarks.notes += column.remarks.notes
        remarks.warnings += column.remarks.warnings
        clock = (times.array, times.offsets) if (times := self._times(column)) else ()
        track = Track(self.table.lines, column.array, None, *clock)[rows]
        if len(self.kept) > 1:
            track = track[self.kept[column.field.clock][rows]]
        check_text(track, column, remarks)
        return track

    def _observed(self, track: Track, missing: Mask, column: Values) -> Track:
        """The other rows, each of which must have its time."""
        track = track[~missing] if missing.any() else track
        if track.offsets is not None and (track.offsets == NO_ZONE).all():
            track = replace(track, offsets=None)
        if times := self._times(column):
            check_times(track, times)
        return track

    def _in_order(self, track: Track, column: Values, fixed_step: bool, remarks: Remarks) -> Track:
        times, hint, offer_dt = self._times(column), self.table.by_hint, not self.options.any_length
        return in_time_order(track, times, fixed_step, hint, remarks, offer_dt) if times else track

    def _warn_of_blank_end(self, column: Values, count: int, remarks: Remarks) -> None:
        """After a fit, the newest rows are those that matter."""
        if count and self.options.any_length:
            remarks.warn(Cell.BLANK_END(column=quoted(column.label), rows=counted(count, "row")))

    def _aligned(
        self, columns: list[Values], rows: Rows, remarks: Remarks
    ) -> tuple[list[Track], Mask]:
        """The observations that the legs share, and which of all the observations are missing."""
        legs = [self._track(column, rows, remarks) for column in columns]
        empty = [np.isnan(leg.values) for leg in legs]
        if len({column.field.clock for column in columns}) == 1:
            missing = empty[0] | empty[1] if empty[1:] else empty[0]
            # Under --dt rows may share a time, which then does not tell which values are a pair.
            keys = legs[0].times if self.options.dt is None else None
            if len(legs) == 1 or not (missing.all() or _apart(keys, empty[0], empty[1])):
                shared = [self._observed(leg, missing, columns[0]) for leg in legs]
                for column, blank in zip(columns, empty, strict=True):
                    self._warn_of_blank_end(column, _blank_end(legs[0].times, blank), remarks)
                # A row with neither a time nor a value is no observation at all.
                timed = self.table.times and missing.any()
                return shared, missing[~np.isnan(legs[0].times)] if timed else missing
        for k, column in enumerate(columns):
            legs[k] = self._observed(legs[k], empty[k], column)
            self._check_count(legs[k], column.label, "")
            legs[k] = self._in_order(legs[k], column, False, remarks)
        labels = [column.label for column in columns]
        shared, missing = spreads.joined(legs, labels, self.options.every, remarks)
        ended = columns[int(legs[1].stamps[-1] < legs[0].stamps[-1])]
        self._warn_of_blank_end(ended, _blank_end(None, missing), remarks)
        return shared, missing

    def _check_count(self, track: Track, label: str, leg: str) -> None:
        options = self.options
        if len(track) < (least := 1 if options.any_length else limits.MIN_VALUES):
            held = f"only {counted(len(track), 'value')}" if len(track) else "no values"
            held += f" beside one of {quoted(leg)}" * bool(leg)
            chosen = options.since or options.until or options.every
            under = phrase(" under {--since}, {--until} or {--every}") if chosen else ""
            needed = "one is" if least == 1 else f"{least} are"
            raise Fault(
                "column {} has {}{}; at least {} needed.", quoted(label), held, under, needed
            )

    def _series(self, choice: Choice) -> Series:
        table, options, remarks = self.table, self.options, self.remarks + Remarks()
        column, other, times = choice.column, choice.other, self._times(choice.column)
        columns, label, pair = [column, other] if other else [column], column.label, None
        legs, missing = self._aligned(columns, choice.rows, remarks)
        self._check_count(track := legs[0], label, other.label if other else "")
        for leg, own in zip(legs, columns, strict=True):
            check_values(leg, own.label, options.log, remarks)
        if other:
            pair = spreads.asked(label, other.label, options)
            track = spreads.combined(replace(track, other=legs[1].values), pair, options, remarks)
            label = pair.formula(bool(options.divide_by) or options.log)
        track = self._in_order(track, column, options.dt is not None, remarks)
        if options.every:
            self._check_count(track := ranges.thinned(track, options.every, remarks), label, "")
        if not options.any_length and (low := track.values.min()) == track.values.max():
            name = quoted(label if track.other is None else column.label)
            raise Fault(
                "column {} is constant at {:.15g}. Choose another with {--column}.", name, low
            )
        advised = Timing.KEPT_OR_SEVERAL in map(kind_of, remarks.warnings)
        if table.labelled and not advised and (hint := table.by_hint()):
            remarks.warn(Layout.SEVERAL_SERIES(flags=hint))
        unit = times.unit if times else "step"
        dt, unit = step_lengths(track, unit, options, remarks) if len(track) > 1 else (1.0, unit)
        stamps = track.stamps
        in_rows = (options.period or options.any_length) and not (times or options.every)
        return Series(
            source=self.source,
            name=choice.name or None,
            column=label,
            values=np.ascontiguousarray(track.values),
            dt=dt,
            times=stamps,
            first_time=time_label(stamps, track.offsets, 0),
            last_time=time_label(stamps, track.offsets, -1),
            time_unit=unit,
            n_missing=int(np.count_nonzero(missing)),
            notes=tuple(dict.fromkeys(remarks.notes)),
            warnings=tuple(dict.fromkeys(remarks.warnings)),
            utc_offsets=track.offsets,
            spread=replace(pair, leg=track.other) if pair and not options.divide_by else None,
            remove=options.remove,
            period=options.period,
            rows=np.flatnonzero(~missing) if in_rows else None,
            zone=None if track.offsets is None else options.timezone,
            reading=self._reading(choice, pair.weight if pair else None),
            newest_first=track.line(0) > track.line(-1),
        )

    def _reading(self, choice: Choice, weight: float | None) -> Reading:
        options, times, other = self.options, self._times(choice.column), choice.other
        settled: dict[str, Any] = {"day_order": times and times.day_order}
        if len(self.table.times) < 2:
            settled["time_column"] = times.field.first.asked if times else "none"
        # Nothing in the record of a pair may depend on the order of the columns.
        if any(names := self.table.names) and len(names) <= _MOST_NAMES and not options.pairs:
            settled["header"] = names
        return Reading(
            **options.shared() | settled,
            column=choice.column.field.asked,
            labels=choice.labels,
            all_columns=(options.all_columns and not options.pairs) or None,
            leg=other.field.asked if other else None,
            spread=("divide" if options.divide_by else "subtract") if other else None,
            weight=None if options.divide_by else weight,
        )


def _blank_end(times: NDArray[Any] | None, blank: Mask) -> int:
    """How many rows are later than the last that is not blank."""
    if blank.all() or not blank.any():
        return 0
    if times is None:
        return int(blank[::-1].argmin())
    return int(np.count_nonzero(times[blank] > times[~blank].max()))


def _apart(times: NDArray[Any] | None, no_first: Mask, no_second: Mask) -> bool:
    """Whether the two legs' values for some time stand in rows of their own."""
    if times is None:
        return False
    return bool(np.isin(times[no_first & ~no_second], times[no_second & ~no_first]).any())


def _pairs(columns: Sequence[Values]) -> Iterator[tuple[Values, Values]]:
    """Each pair once, with the first leg by name, so that the order of the columns cannot matter.

    Columns without a name of their own go by their sums. No rule that looks at the evidence would
    do: the better of a pair's two tests is significant too often.
    """

    def place(column: Values) -> tuple[str, str, float]:
        field = column.field
        name = field.label if field.asked == field.label != str(field.index + 1) else ""
        return name.casefold(), name, float(np.nansum(column.array))

    if faulty := [column.fault for column in columns if column.field.error and column.fault]:
        raise faulty[0]
    distinct = {column.field.index: column for column in columns}
    if len(distinct) < 2:
        raise Fault(
            "{--pairs} needs two columns of values, and there is only {}. Give each series a "
            "column of its own.",
            quoted(columns[0].label),
        )
    return combinations(sorted(distinct.values(), key=place), 2)


def _label(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).strip().splitlines()) or "(blank)"


def _codes(cells: Cells) -> NDArray[np.int32]:
    """One number for each label, however it is padded or its accents are encoded."""
    numbers: dict[str, int] = {}
    return mapped(cells, lambda cell: numbers.setdefault(_label(cell), len(numbers)), np.int32)


def _compact(rows: NDArray[np.intp], kept: Mask | None = None) -> Rows | None:
    """The rows kept: a slice if they follow one another, so that a series is a view, or None."""
    rows = rows if kept is None else rows[kept[rows]]
    if not len(rows):
        return None
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows


def _members(by: list[Cells], kept: Mask | None) -> dict[tuple[str, ...], Rows | None]:
    """Each combination of labels, in order of appearance, and which of its rows are `kept`."""
    if not by:
        return {(): slice(None) if kept is None else _compact(np.flatnonzero(kept))}
    groups = by[0].groupby([_codes(cells) for cells in by], sort=False)
    if groups.ngroups > limits.MAX_GROUPS:
        raise Fault(
            "{--by} finds more than the limit of {:,} labels. Give it a column that names each "
            "series.",
            limits.MAX_GROUPS,
        )
    found = sorted(map(np.asarray, groups.indices.values()), key=lambda rows: rows[0])
    return {tuple(_label(c.iloc[rows[0]]) for c in by): _compact(rows, kept) for rows in found}


def splitting_flags(
    labels: dict[str, Cells], given: int, times: NDArray[Any] | None, labelled: bool
) -> Flag | None:
    """The fewest --by flags, besides the first `given`, under which hardly a time repeats.

    Where times are tied within each series too, a column serves if it is named as a label, or if
    times that turn back in the file run one way under it.
    """
    codes = pd.DataFrame({name: _codes(cells) for name, cells in labels.items()})

    def repeats(chosen: list[str]) -> float:
        if chosen and len(codes) < limits.MIN_VALUES * codes.groupby(chosen).ngroups:
            return np.inf
        return 0 if times is None else codes[chosen].assign(**{"": times}).duplicated().sum()

    def in_order(chosen: list[str]) -> bool:
        ranks = pd.Series(pd.factorize(np.asarray(times), sort=True)[0])
        steps = (ranks.groupby([codes[name] for name in chosen]) if chosen else ranks).diff()
        return not ((steps > 0).any() and (steps < 0).any())

    chosen, others = list(labels)[:given], list(labels)[given:]
    now = before = repeats(chosen)
    if not before and labelled and repeats(others[:1]) == 0:
        return Flag("by", (others[0],))
    for name in others:
        if now and (fewer := repeats([*chosen, name])) < now:
            chosen, now = [*chosen, name], fewer
    for name in chosen[given:][::-1]:
        if repeats(rest := [kept for kept in chosen if kept != name]) <= now + before / 100:
            chosen = rest
    if not chosen[given:] or now > before / 10:
        start = chosen[:given]
        better = [name for name in others if repeats([*start, name]) < before]
        if not labelled or better[:1] != others[:1]:
            better = [name for name in better if in_order([*start, name]) and not in_order(start)]
        chosen = start + better[:1]
    return Flag("by", tuple(chosen)) if chosen[given:] else None
