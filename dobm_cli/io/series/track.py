"""The columns of a file once read, and the rows of one series: put in time order, and checked."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dobm_cli.io.cells import Cells, Floats, dates, numbers
from dobm_cli.io.detect import Field, TimeField
from dobm_cli.io.remarks import Fault, Remarks, argument, counted, quoted
from dobm_cli.io.series import time_label
from dobm_cli.wording import Flag, in_a_row, phrase
from dobm_cli.wording.reading import Cell, Timing

_HOUR = np.timedelta64(60, "m")
_AS_THEY_STAND = phrase("give {--time-column:none} to take the rows as they stand")
_CODE = re.compile(r"-?9{2,}(\.9+)?|-9\.9+|-999\.25|-?3276[78]|-?[\d.]+e\+[23]\d+")


@dataclass(frozen=True)
class Values:
    field: Field
    array: Floats
    """NaN where a cell is missing or is among the `text`."""
    text: Cells
    remarks: Remarks
    fault: Fault | None = None

    @property
    def label(self) -> str:
        return self.field.label


@dataclass(frozen=True)
class Times:
    field: TimeField
    array: NDArray[Any]
    """Numbers or datetime64; NaN or NaT where a cell is missing or is among the `text`."""
    offsets: NDArray[np.int16] | None
    text: Cells
    unit: str
    short_years: bool = False
    day_order: str | None = None


@dataclass(frozen=True)
class Table:
    names: tuple[str, ...]
    lines: "pd.Index[int]"
    times: list[Times]
    """`Field.clock` says which a column has."""
    values: list[Values]
    other: Values | None
    by: list[Cells]
    by_hint: Callable[[], Flag | None]
    """The flags that would split the file into series, if any would."""
    labelled: bool


@dataclass(frozen=True)
class Track:
    lines: "pd.Index[int]"
    values: Floats
    other: Floats | None = None
    times: Any = None
    offsets: NDArray[np.int16] | None = None
    repeated_hours: NDArray[np.timedelta64] | None = None
    """What was added to each time, so that time runs on where the clock was set back."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, keep: slice | NDArray[Any]) -> "Track":
        """Some of the observations: a view for a slice, a copy for a mask or indices."""
        parts: list[Any] = [None if part is None else part[keep] for part in vars(self).values()]
        return Track(*parts)

    @property
    def stamps(self) -> Any:
        """The times without `repeated_hours`."""
        return self.times if self.repeated_hours is None else self.times - self.repeated_hours

    @property
    def local(self) -> Any:
        """The times as the file has them, in its own zone."""
        return self.stamps if self.offsets is None else self.stamps + self.offsets.astype("m8[m]")

    def line(self, index: int | np.integer[Any]) -> int:
        return int(self.lines[int(index)])

    def when(self, index: int | np.integer[Any]) -> str:
        """The time of an observation, for a message."""
        label = time_label(self.stamps, self.offsets, int(index))
        return f"{label:.15g}" if isinstance(label, float) else str(label).removesuffix("T00:00:00")


def in_time_order(
    track: Track,
    times: Times,
    fixed_step: bool,
    by_hint: Callable[[], Flag | None],
    remarks: Remarks,
    offer_dt: bool,
) -> Track:
    """Each time once, unless `fixed_step` says that --dt was given and the rows are in order."""
    if (track.stamps[1:] > track.stamps[:-1]).all():
        return track
    later, earlier = track.stamps[1:] > track.stamps[:-1], track.stamps[1:] < track.stamps[:-1]
    backwards = earlier.sum() > later.sum()
    written = _across_clock_changes(track[::-1] if backwards else track, remarks)
    turns = np.flatnonzero(written.times[1:] < written.times[:-1])
    set_back = len(turns) == 1 and _is_set_back(written, turns[0] + 1) and not by_hint()
    if set_back and fixed_step:
        return _running_on(written, turns[0] + 1, remarks)
    ordered = written[np.argsort(written.times, kind="stable")] if len(turns) else written
    in_order = not len(turns) or set_back
    ordered = _without_repeats(ordered, fixed_step, in_order, by_hint, remarks, offer_dt)
    if len(turns):
        _check_disorder(track, int((later if backwards else earlier).argmax()) + 1, times, remarks)
    elif backwards:
        remarks.note("newest first, so sorted")
    return ordered


def _across_clock_changes(track: Track, remarks: Remarks) -> Track:
    """Local times go back an hour on one weekend night of a northern or southern autumn."""
    if track.stamps.dtype.kind != "M" or track.offsets is not None:
        return track
    steps = np.diff(track.stamps)
    usual, back = np.median(steps), np.flatnonzero(steps <= np.timedelta64(0))
    if not np.timedelta64(0) < usual <= _HOUR:
        return track
    true_steps, night = steps[back] + _HOUR, pd.DatetimeIndex(track.stamps[back + 1] + _HOUR)
    back = back[
        (true_steps > np.timedelta64(0))
        & (true_steps <= max(usual * 3 // 2, _HOUR // 4))
        & (night.day_of_week == 6)
        & (night.hour <= 4)
        & night.month.isin([3, 4, 9, 10, 11])
    ]
    added = np.searchsorted(back, np.arange(len(track))) * _HOUR
    once_a_year = (np.diff(track.stamps[back]) > np.timedelta64(300, "D")).all()
    if (
        not len(back)
        or not once_a_year
        or (np.diff(track.stamps + added) < np.timedelta64(0)).any()
    ):
        return track
    first = back[0] + 1
    remarks.warn(Timing.SUMMER_TIME_ENDS(time=track.when(first), line=track.line(first)))
    return replace(track, times=track.stamps + added, repeated_hours=added)


def _is_set_back(track: Track, turn: int) -> bool:
    """Whether the rows from `turn` on go over the same times again, with other values.

    A row that is out of place leaves a hole where it belongs, a download that overlaps the last
    repeats its values, and another series starts from the beginning.
    """
    before, after, usual = track.times[:turn], track.times[turn:], np.median(np.diff(track.times))
    first, last = np.searchsorted(before, after[0]), np.searchsorted(after, before[-1], "right")
    return bool(
        track.times.dtype.kind == "M"
        and before[0] < after[0]
        and before[first] - after[0] < usual
        and (before[-1] - after[last - 1] < usual or last == len(after) > 2)
        and not np.array_equal(track.values[first:turn], track.values[turn : turn + last])
    )


def _running_on(track: Track, turn: int, remarks: Remarks) -> Track:
    """The rows in the file's order, with one usual step where the clock was set back."""
    remarks.warn(
        Timing.SET_BACK(before=track.when(turn - 1), time=track.when(turn), line=track.line(turn))
    )
    steps = np.diff(track.times)
    times = track.times + (np.arange(len(track)) >= turn) * (np.median(steps) - steps[turn - 1])
    return replace(track, times=times, repeated_hours=times - track.stamps)


def _check_disorder(track: Track, turn: int, times: Times, remarks: Remarks) -> None:
    """Rows out of order are sorted, unless the times only seem so because they wrap around."""
    if times.field.form == "clock":
        cause = "the times of day turn back here, and there are no dates to order them"
        raise Fault("{}. Add dates, or {}.", cause, _AS_THEY_STAND, line=track.line(turn))
    if (
        times.short_years
        and np.ptp(track.stamps[turn - 1 : turn + 1].astype("M8[Y]").view(int)) >= 95
    ):
        cause = phrase("two-digit years jump from {} to {}", track.when(turn - 1), track.when(turn))
        raise Fault("{}. Write them in full, or {}.", cause, _AS_THEY_STAND, line=track.line(turn))
    remarks.warn(Timing.SORTED(line=track.line(turn)))


def _without_repeats(
    track: Track,
    fixed_step: bool,
    ordered: bool,
    by_hint: Callable[[], Flag | None],
    remarks: Remarks,
    offer_dt: bool,
) -> Track:
    repeated = track.times[1:] == track.times[:-1]
    clashing = repeated & (track.values[1:] != track.values[:-1])
    if track.other is not None:
        clashing |= repeated & (track.other[1:] != track.other[:-1])
    if not clashing.any():
        if repeated.any():
            remarks.note("{} counted once", counted(int(repeated.sum()), "repeated row"))
        return track[np.append(True, ~repeated)] if repeated.any() else track
    at, hint = int(clashing.argmax()), by_hint()
    first, second = sorted((track.line(at), track.line(at + 1)))
    clash = Timing.CLASH(first=first, second=second, time=track.when(at))
    if fixed_step and ordered:
        remarks.warn((Timing.KEPT_OR_SEVERAL if hint else Timing.KEPT)(clash=clash, flags=hint))
        return track
    if hint:
        raise Fault("{}. If the file holds several series, give {}.", clash, hint)
    if ordered:
        keep = Timing.KEEP_BY_STEP() if offer_dt else ""
        raise Fault("{}. Remove one{}.", clash, keep)
    if repeated.mean() > 0.1:
        raise Fault(
            "{}, and many times recur. If the file holds several series, label them in a column "
            "for {--by}; if another column holds the times, {give --time-column}.",
            clash,
        )
    raise Fault("{}. Remove one, or {}.", clash, _AS_THEY_STAND)


def check_text(track: Track, column: Values, remarks: Remarks) -> None:
    """Text amid numbers is a fault; one short word repeated at their ends is a status code."""
    if column.text.empty:
        return
    missing = np.isnan(track.values)
    found, known = column.text.reindex(track.lines[missing]).dropna(), track.lines[~missing]
    if found.empty:
        return
    line, text = found.index[0], found.iloc[0]
    if (
        2 <= len(found) <= min(1000, len(known) / 10)
        and re.fullmatch(r"[^\W\d_]{1,4}", text)
        and not ((found.index > known[0]) & (found.index < known[-1])).any()
        and (found == text).all()
    ):
        remarks.warn(Cell.STATUS_CODE(text=text, count=len(found), line=line))
        return
    fix = phrase("If it marks a missing value, give {--na-value:{}}.", argument(text))
    if other := numbers.decimals_allowed(text):
        fix = phrase("If its decimal mark is {0!r}, give {--decimal:{0}}", other)
    raise Fault(
        "{} in column {} is not a number. {}", quoted(text), quoted(column.label), fix, line=line
    )


def check_times(track: Track, times: Times) -> None:
    """Every value needs a time; rows without a value are gone by now."""
    if (unknown := np.isnan(track.stamps)).any():
        line = track.line(unknown.argmax())
        if numbers.is_missing(text := times.text.get(line, "")):
            raise Fault("this row has a value but no time. Mend or remove it.", line=line)
        field = times.field
        some = [*times.text.reindex(track.lines[unknown]).dropna().unique()[:2000], field.example]
        examples = {kind: cell for cell in some if (kind := dates.frequency(cell))}
        if len(examples) > 1 and len(some) > 2 and dates.frequency(text):
            flags = (phrase("{} for the {}", dates.format_flag(examples[k]), k) for k in examples)
            raise Fault(
                "the times mix frequencies. Give {} rows.", in_a_row(", or ", flags), line=line
            )
        flag = Flag("date_format" if field.form == "date" else "time_column", verb="give")
        raise Fault(
            "{} is not a time like the others in column {}. Mend it, or {}.",
            quoted(text),
            quoted(field.first.label),
            flag,
            line=line,
        )
    if track.offsets is not None and (zoneless := track.offsets == dates.NO_ZONE).any():
        raise Fault(
            "this time has no known UTC offset, though others do. Give all or none an offset.",
            line=track.line(zoneless.argmax()),
        )


def check_values(track: Track, label: str, log: bool, remarks: Remarks) -> None:
    values = track.values
    low, high, column = float(values.min()), float(values.max()), quoted(label)
    if np.isinf(low) or np.isinf(high):
        at = np.isinf(values).argmax()
        fix = phrase("Remove it, or give {--na-value=:{}}.", values[at])
        raise Fault("column {} has an infinite value. {}", column, fix, line=track.line(at))
    if log and low <= 0:
        text = _typed(values[at := (values <= 0).argmax()])
        fix = phrase("Drop {--log}, or give {--na-value=:{}} if it marks a missing value.", text)
        raise Fault("{} in column {} has no logarithm. {}", text, column, fix, line=track.line(at))
    for extreme in (low, high) if low < high else ():
        if _is_a_mark(values, extreme):
            marks = np.flatnonzero(values == extreme)
            count, line = counted(len(marks), "time"), track.line(marks[0])
            remarks.warn(Cell.FAR_OFF(value=_typed(extreme), count=count, line=line))


def _typed(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _is_a_mark(values: Floats, extreme: float) -> bool:
    """A code such as -999, or any value that recurs, is suspect far outside all the others."""
    others, code = values != extreme, _CODE.fullmatch(f"{extreme:.15g}")
    count = np.count_nonzero(others)
    if not code and (count < 10 or (extreme not in (0, -1) and count == len(values) - 1)):
        return False
    low = float(values.min(where=others, initial=np.inf))
    high = float(values.max(where=others, initial=-np.inf))
    distance = max(low - extreme, extreme - high)
    if code:
        return distance > max((high - low) / 2, abs(extreme) / 10) or (extreme < -99 and low >= 0)
    return distance > (1 if extreme in (0, -1) else 5) * (high - low) > 0
