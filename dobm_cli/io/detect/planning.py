"""The steps of detection, in order."""

import re
from dataclasses import replace
from typing import IO

from dobm_cli.io.cells import names
from dobm_cli.io.cells.kinds import Kind
from dobm_cli.io.cells.numbers import Custom
from dobm_cli.io.detect import Field, ReadPlan, Row, layout
from dobm_cli.io.detect.columns import (
    Column,
    check_not_across,
    find_column,
    find_values,
    free_column,
    possible_labels,
    with_last_cell,
)
from dobm_cli.io.detect.layout import thinned, usual_shape
from dobm_cli.io.detect.times import clock_of, doubt_times, find_times, nearer_dates
from dobm_cli.io.remarks import Fault, Remarks, listed, quoted
from dobm_cli.io.series import ReadOptions
from dobm_cli.wording import Flag, phrase, verbatim
from dobm_cli.wording.reading import Cell

_SAMPLE_CELLS = 40_000


def make_plan(file: IO[bytes], size: int, options: ReadOptions, remarks: Remarks) -> ReadPlan:
    """How to read the first `size` bytes."""
    sample = layout.take_sample(file, size)
    head, spread = list(sample.head.values()), list(sample.spread.values())
    delimiter = options.delimiter or layout.find_delimiter(head, spread, options.decimal)
    most = max(12, min(150, _SAMPLE_CELLS // max(line.count(delimiter) + 1 for line in head)))
    shape = usual_shape(thinned(head, most) + thinned(spread, most), delimiter, options.date_format)
    shape = shape or usual_shape(thinned(head, 15 * most), delimiter, options.date_format)
    if shape is None:
        raise Fault(
            "found no rows of numbers. If there are some, {give --delimiter} or {--encoding}."
        )
    above = layout.first_row(head, shape)
    start = list(sample.head)[above]
    stop = layout.end_of_data(sample, shape, start, remarks)
    if delimiter not in (",", layout.UNDIVIDED) and not options.delimiter:
        remarks.note("{}-separated", verbatim(layout.NAMES.get(delimiter, delimiter)))
    body = [line for at, line in sample.head.items() if start <= at < stop]

    def rows_of(lines: list[str]) -> list[Row]:
        rows = filter(shape.is_anchored, map(shape.row, lines))
        return [(row + [""] * shape.width)[: shape.width] for row in rows]

    top = rows_of(body[:most])
    rows = top + rows_of(thinned(body[most:], most) + thinned(spread, most))
    header = layout.find_header(head[:above], shape, rows, remarks)
    if header.line is None and len(options.header) == shape.width:
        header = header._replace(names=list(options.header))
        remarks.note("the columns are taken to be those of the fit's file")
    elif header.line is None and options.any_length:
        _check_positions(options, shape.width)
    layout.check_one_table(body, above + 1, shape, header.line)
    columns = [Column(k, header, kind, rows, len(top)) for k, kind in enumerate(shape.kinds)]

    by = [find_column(columns, asked, Flag("by")) for asked in options.by]
    clocks = find_times(
        [c for c in columns if options.time_column or c not in by], options, remarks
    )
    if (times := next(iter(clocks), None)) is None:
        check_not_across(columns, titled=not options.time_column)
    taken = {c.index for c in by} | {part.index for one in clocks for part in one.parts}
    other = None
    if (asked := options.subtract or options.divide_by) is not None:
        flag = Flag("subtract" if options.subtract else "divide_by")
        other = free_column(columns, taken, asked, flag).field()
        taken.add(other.index)
    fields = find_values(columns, taken, options)
    taken |= {field.index for field in fields}
    unused = [c for c in columns if c.index not in taken]
    remarks.warnings += doubt_times(times, columns, unused, options)
    labels = possible_labels(unused, times.first.label if times else "")

    def finished(field: Field) -> Field:
        field = replace(field, decimal=options.decimal or field.decimal)
        if shape.width == 1 and names.stem(field.label) in names.TIME - {"data"}:
            field = replace(field, warning=Cell.ONLY_COLUMN(column=quoted(field.label)))
        if stop == size and not sample.finished and field.index == shape.width - 1:
            last = [row for row in map(shape.row, list(sample.tail.values())[-30:]) if row]
            return with_last_cell(field, last) if last else field
        return field

    def timed(field: Field) -> Field:
        if len(clocks) == 1 and other_dates and not (options.time_column or field.error):
            field = replace(field, warning=nearer_dates(field, clocks[0], columns))
        return finished(replace(field, clock=clock_of(field, clocks, columns)))

    other_dates = any(c.kind is Kind.DATE for c in unused)
    numeric = [c for c in columns if c.kind is Kind.NUMBER]
    shown = {c.decimal for c in numeric[:200]} - {None}
    dotted = any(
        re.match(r"\d\d?\.\d\d?\.\d\d", "".join(c.filled[:1]))
        for c in columns
        if c.kind is Kind.DATE
    )
    # Where commas delimit and nothing is quoted, no number can have a decimal comma.
    continental = delimiter == ";" or (dotted and (delimiter != "," or '"' in head[above]))
    return ReadPlan(
        shape=shape,
        header=header.line,
        names=tuple(header.names),
        first_line=above + 1,
        start=start,
        stop=stop,
        custom=Custom(shown.pop() if len(shown) == 1 else None, continental, delimiter == ","),
        times=tuple(replace(one, first=finished(one.first)) for one in clocks),
        values=tuple(map(timed, fields)),
        other=other and timed(other),
        by=tuple(c.field() for c in by),
        possible_by=tuple(c.field() for c in labels),
        labelled=not by and any(c.is_varying_label for c in labels),
    )


def _check_positions(options: ReadOptions, width: int) -> None:
    """Rows without a header can be read again only by a fit that knows its columns by position."""
    asked = [options.time_column or "none", *options.by, *options.columns]
    if named := [name for name in asked if not (name.isdigit() or name.lower() == "none")]:
        bare = width == len(asked) - 1 == 1
        raise Fault(
            "the rows have no header, and the fit does not tell where to find {}. {}",
            listed(named),
            phrase("Give {--time-column:none} {--column:1}.")
            if bare
            else "Add a header line above them.",
        )
