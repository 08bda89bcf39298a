"""From the columns of a table to its series, each on its own."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dobm_cli.io.reading import checks
from dobm_cli.io.reading.arrays import Integers
from dobm_cli.io.reading.clock import step_lengths
from dobm_cli.io.reading.collect import Values
from dobm_cli.io.reading.order import in_time_order
from dobm_cli.io.reading.remarks import Fault, Remarks
from dobm_cli.io.reading.stamps import NO_ZONE
from dobm_cli.io.reading.table import Table
from dobm_cli.io.reading.track import Track
from dobm_cli.io.series import ReadOptions, Series, Unreadable, time_label


def series_of(
    source: str, table: Table, options: ReadOptions, remarks: Remarks
) -> Iterator[Series | Unreadable]:
    """One result for each group and column. A fault is raised if only one series was asked for."""
    several_columns = options.all_columns or len(options.columns) > 1
    groups = table.groups.members() if table.groups else {"": slice(None)}
    for group, rows in groups.items():
        for label, values in table.values:
            parts = [group] * bool(table.groups) + [label] * several_columns
            name = "/".join(parts) if parts else None
            try:
                if isinstance(values, Fault):
                    raise values.with_traceback(None)
                own = remarks + values.remarks
                track, n_missing = _observations(table, values, rows, options, own)
                unit = table.times.unit_name if table.times else ""
                dt, unit = step_lengths(track, unit, options, own)
            except Fault as fault:
                if name is None:
                    raise
                yield Unreadable(source, name, label, fault.located(source))
                continue
            yield Series(
                source=source,
                name=name,
                column=label,
                values=np.ascontiguousarray(track.values),
                dt=dt,
                times=track.times,
                first_time=time_label(track.times, track.offsets, 0),
                last_time=time_label(track.times, track.offsets, -1),
                time_unit=unit,
                n_missing=n_missing,
                notes=tuple(own.notes),
                warnings=tuple(own.warnings),
                utc_offsets=track.offsets,
            )


def _observations(
    table: Table, values: Values, rows: slice | Integers, options: ReadOptions, remarks: Remarks
) -> tuple[Track, int]:
    """The checked observations of one series in time order, and how many are missing."""
    times = table.times
    stamps, offsets = (times.array, times.offsets) if times else (None, None)
    track = Track(values.array, stamps, offsets, range(table.lines.count), table.lines)[rows]
    checks.check_text(track, values, remarks)
    missing = np.isnan(track.values)
    n_missing = int(np.count_nonzero(missing))
    if n_missing:
        if times and times.rejected is not None:
            # A row with neither a time nor a value is no observation at all.
            n_missing -= int(np.count_nonzero(missing & times.rejected[rows]))
        track = track[~missing]
    if track.offsets is not None and (track.offsets == NO_ZONE).all():
        track = replace(track, offsets=None)
    if times:
        checks.check_times(track, times)
    label = values.column.label
    checks.check_values(track, label, options.log, remarks)
    if times:
        track = in_time_order(track, times, options.dt is not None, table.by_hint, remarks)
        checks.check_count(track, label)
    if table.by_hint and table.labelled and not any(table.by_hint in w for w in remarks.warnings):
        remarks.warn(f"the file may hold several series; if so, give {table.by_hint}")
    return track, n_missing
