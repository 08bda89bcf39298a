"""Detect on a sample, then read the columns that are needed in one pass."""

from dataclasses import dataclass
from typing import IO

import numpy as np

from dobm_cli.io.reading import names
from dobm_cli.io.reading.blocks import Text, read_blocks
from dobm_cli.io.reading.collect import Groups, LineNumbers, Values
from dobm_cli.io.reading.columns import Column, describe_columns, find_column
from dobm_cli.io.reading.decimal_mark import DecimalMarks
from dobm_cli.io.reading.delimiter import find_delimiter
from dobm_cli.io.reading.header import Header, find_header
from dobm_cli.io.reading.layout import Layout, find_layout
from dobm_cli.io.reading.numbers import NumberFormat, Numbers
from dobm_cli.io.reading.remarks import Fault, Remarks, listed, quoted
from dobm_cli.io.reading.rows import Block, Splitter
from dobm_cli.io.reading.sample import take_sample
from dobm_cli.io.reading.stamps import Stamps
from dobm_cli.io.reading.time_columns import find_times
from dobm_cli.io.reading.times import Times
from dobm_cli.io.reading.value_columns import default_value, grouping_hint, possible_values
from dobm_cli.io.series import ReadOptions
from dobm_cli.threads import threaded_map


@dataclass(frozen=True)
class Table:
    values: list[tuple[str, Values | Fault]]
    """Each column asked for, by label, or the reason it cannot be read."""
    times: Times | None
    groups: Groups | None
    lines: LineNumbers
    by_hint: str | None
    """The flag that would split the file into series, if one seems to."""
    labelled: bool
    """Whether a column such as "symbol" changes in a file that is read as one series."""


def read_table(file: IO[bytes], options: ReadOptions, remarks: Remarks) -> Table:
    sample = take_sample(file)
    layout = find_layout(sample, find_delimiter(sample, options), options, remarks)
    header = find_header(layout, remarks)
    columns = describe_columns(layout, header)
    marks = DecimalMarks(columns, layout, options.decimal)

    groups = Groups(find_column(columns, options.by[0], "--by")) if options.by else None
    times, time_columns = None, []
    if source := find_times(columns, options, remarks):
        time_columns = source.columns
        decimal = "." if source.pattern else marks.of(time_columns[0], Remarks())
        times = Times(source, NumberFormat(decimal))
    taken = time_columns + ([groups.column] if groups else [])
    asked = _asked_values(columns, taken, marks, options)
    values = [entry for _, entry in asked if isinstance(entry, Values)]
    by_hint = None if groups else grouping_hint(columns, time_columns)
    labelled = any(c.is_label and 1 < c.variety <= len(c.cells) / 2 for c in columns)

    lines = _collect(file, layout, header, values, times, groups, remarks)
    if not lines.count:
        raise Fault("found no rows of data.")
    for entry in values:
        cut = layout.unfinished and entry.column is columns[-1]
        entry.finish(lines.of(lines.count - 1) if cut else None)
    if times:
        times.finish(remarks)
    if options.all_columns:
        asked = _without_idle(asked, remarks)
    return Table(asked, times, groups, lines, by_hint, labelled)


def _collect(
    file: IO[bytes],
    layout: Layout,
    header: Header,
    values: list[Values],
    times: Times | None,
    groups: Groups | None,
    remarks: Remarks,
) -> LineNumbers:
    """Fill the values, times and groups from the body of the file."""
    wanted = [entry.column for entry in values] + (times.source.columns if times else [])
    wanted += [groups.column] if groups else []
    splitter = Splitter(layout, header, [column.index for column in wanted])

    def parse(text: Text) -> tuple[Block, list[Numbers], Stamps | None]:
        block = splitter.split(text)
        numbers = [entry.format.read(block.cells[entry.column.index]) for entry in values]
        return block, numbers, times.read(block.cells) if times else None

    lines, doubts = LineNumbers(), Remarks()
    # Each column costs a few calls a block, so many columns want long blocks.
    blocks = read_blocks(file, layout, reads_a_block=min(8, 4 + len(wanted) // 50))
    for block, numbers, stamps in threaded_map(parse, blocks):
        for entry, read in zip(values, numbers, strict=True):
            entry.add(block.cells[entry.column.index], read, lines.count)
        if times and stamps:
            times.add(block.cells, stamps, lines.count)
        if groups:
            groups.add(block.cells[groups.column.index])
        lines.add(block.lines)
        doubts += block.remarks
    remarks.notes += doubts.notes[:1]
    remarks.warnings += doubts.warnings[:1] + doubts.warnings[1:][-1:]
    return lines


def _asked_values(
    columns: list[Column], taken: list[Column], marks: DecimalMarks, options: ReadOptions
) -> list[tuple[str, Values | Fault]]:
    choices: list[str | Column] = [*options.columns]
    if options.all_columns:
        choices = [*possible_values(columns, taken)]
    asked: list[tuple[str, Values | Fault]] = []
    for choice in choices or [default_value(columns, taken)]:
        label = choice if isinstance(choice, str) else choice.label
        try:
            column = find_column(columns, choice, "--column") if isinstance(choice, str) else choice
            if column in taken:
                raise Fault(
                    f"column {quoted(column.label)} holds the times or the labels. Choose another "
                    "with --column, or give --time-column none."
                )
            remarks = Remarks()
            if len(columns) == 1 and names.stem(column.name) in names.TIME - {"data"}:
                remarks.warn(f"the only column, {quoted(column.name)}, was read as the values")
            number_format = NumberFormat(marks.of(column, remarks), options.na_values)
            asked.append((column.label, Values(column, number_format, remarks)))
        except Fault as fault:
            asked.append((label, fault))
    if all(isinstance(entry, Fault) for _, entry in asked) and (len(asked) == 1 or options.by):
        raise next(entry for _, entry in asked if isinstance(entry, Fault))
    return asked


def _without_idle(
    asked: list[tuple[str, Values | Fault]], remarks: Remarks
) -> list[tuple[str, Values | Fault]]:
    """Columns that are empty or constant throughout are not series, unless nothing else is."""

    def is_idle(entry: Values | Fault) -> bool:
        if isinstance(entry, Fault) or entry.rejected is not None:
            return False
        return not np.fmin.reduce(entry.array, initial=np.inf) < np.fmax.reduce(
            entry.array, initial=-np.inf
        )

    active = [(label, entry) for label, entry in asked if not is_idle(entry)]
    if active and len(active) < len(asked):
        idle = listed((label for label, entry in asked if is_idle(entry)), most=5)
        remarks.note(f"empty or constant, so left out: {idle}")
    return active or asked
