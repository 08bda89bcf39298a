"""Files as people have them, to series: the plan carried out a block at a time."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from dobm_cli.errors import DataError, UsageError
from dobm_cli.io import tidy
from dobm_cli.io.cells import Cells, dates
from dobm_cli.io.convert import NumberColumn, TimeColumn
from dobm_cli.io.detect import ReadPlan, Shape
from dobm_cli.io.detect.layout import NAMES, SecondTable
from dobm_cli.io.detect.planning import make_plan
from dobm_cli.io.remarks import Fault, Remarks, quoted
from dobm_cli.io.series import Reading, ReadOptions, Series, Unreadable, ranges, spreads, zones
from dobm_cli.io.series.assemble import Assembly, splitting_flags
from dobm_cli.io.series.track import Table, Times
from dobm_cli.io.source import open_bytes, open_text
from dobm_cli.threads import threaded_map
from dobm_cli.wording import Flag, verbatim
from dobm_cli.wording.reading import Layout, Zone

Reader = NumberColumn | TimeColumn
Found = list[Series | Unreadable] | Assembly

_DELIMITERS = {name: mark for mark, name in NAMES.items()}
_DELIMITERS |= {"\\t": "\t", "pipe": "|", "blanks": " ", "whitespace": " "}
_DECIMALS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


def read_series(source: str, options: ReadOptions) -> Found:
    """The series in a file, or in stdin if `source` is "-", in input order.

    A fault of one series among several puts an `Unreadable` in its place. A fault of the file, or
    one that all its series share, raises `DataError`, and a bad flag `UsageError`. Pairs are too
    many to hold, so they are made anew in each pass over them.
    """
    options = checked(options)
    with _opened(source) as (file, stack):
        assembly = _assembly(source, file, options, stack)
        found = assembly if options.pairs else list(assembly)
        if options.pairs:
            assembly.table.by_hint()  # while the file is open
        first = next(iter(found))
    if isinstance(first, Unreadable) and all(getattr(x, "error", "") == first.error for x in found):
        raise DataError("{}", first.error)
    return found


def read_again(
    source: str, readings: Sequence[Reading], log: bool, until: str | None = None
) -> list[Series | Unreadable]:
    """The series of each reading, in order; then an `Unreadable` for each that has no reading.

    One value is enough, and its `dt` then means nothing. The file is parsed once for all the
    readings that share their flags.
    """
    batches: dict[ReadOptions, list[Reading]] = {}
    for one in readings:
        options = ReadOptions(**one.shared(), log=log, until=until, any_length=True)
        batches.setdefault(options, []).append(one)
    found: dict[Reading, Series | Unreadable] = {}
    unread: list[str] = []
    labels = {(), *(one.labels for one in readings)}
    named = {name for one in readings for name in (one.column, one.leg)}
    with _opened(source) as (file, stack):
        for options, batch in batches.items():
            asked = tuple(dict.fromkeys(c for one in batch for c in (one.column, one.leg) if c))
            others = any(one.all_columns for one in batch)
            options = replace(checked(options), columns=asked, all_columns=others)
            assembly = _assembly(source, file, options, stack)
            columns = dict(zip(asked, assembly.table.values, strict=False))
            for one in batch:
                found[one] = assembly.again(one, columns[one.column], columns.get(one.leg or ""))
            unread += [
                "/".join(own)
                for own, rows in assembly.groups.items()
                if own not in labels and rows is not None
            ]
            rest = assembly.table.values[len(asked) :]
            unread += [c.label for c in rest if not (c.field.asked in named or assembly.is_idle(c))]
    return [found[one] for one in readings] + [
        Unreadable(source, name, None, Fault("no fit is of {}.", quoted(name)).located(source))
        for name in dict.fromkeys(unread)
    ]


@contextmanager
def _opened(source: str) -> Iterator[tuple[IO[bytes], ExitStack]]:
    """Within, the source is open, and a fault gets its name."""
    try:
        with ExitStack() as stack:
            yield open_bytes(source, stack), stack
    except Fault as fault:
        raise DataError(fault.located(source)) from None
    except OSError as error:
        reason = verbatim(error.strerror or str(error))
        raise DataError(Fault("cannot be read: {}.", reason).located(source)) from error


def _assembly(source: str, file: IO[bytes], options: ReadOptions, stack: ExitStack) -> Assembly:
    file = open_text(file, options, stack, opening := Remarks())
    size, remarks = file.seek(0, os.SEEK_END), opening + Remarks()
    while True:
        try:
            table = _table(file, make_plan(file, size, options, remarks), options, remarks)
            kept = ranges.kept_rows(table, options, remarks)
            return Assembly(source, table, options, remarks, kept)
        except SecondTable as second:
            file.seek(0)
            size = sum(map(len, islice(file, second.line - 1)))
            remarks = opening + Remarks(warnings=[Layout.SECOND_TABLE(line=second.line)])


def _table(file: IO[bytes], plan: ReadPlan, options: ReadOptions, remarks: Remarks) -> Table:
    fields = [*plan.values, *filter(None, [plan.other])]
    columns = [NumberColumn(field, plan.custom, options.na_values) for field in fields]
    clocks = [TimeColumn(field, plan.custom) for field in plan.times]
    readers: list[Reader] = [*(c for c in columns if not c.field.error), *clocks]
    wanted = [k for reader in readers for k in reader.indices] + [f.index for f in plan.by]
    lines, labels = [], []
    for frame, parsed in _frames(file, plan, wanted, remarks, readers):
        lines.append(frame.index)
        labels.append([frame[field.index] for field in plan.by])
        for reader, block in zip(readers, parsed, strict=True):
            reader.add(block)
    if not lines:
        raise Fault("found no rows of data.")
    by: list[Cells] = [pd.concat(blocks) for blocks in zip(*labels, strict=True)]
    times = [clock.finish(lines[-1][-1], options.day_order, remarks) for clock in clocks]
    if options.timezone:
        times = [_in_zone(one, options.timezone, remarks) for one in times]
        remarks.warnings += [Zone.NO_CLOCK()] * (not times)

    @cache
    def by_hint() -> Flag | None:
        """The sample cannot tell which labels part the series, so they are read when needed."""
        if not plan.possible_by:
            return None
        fields = [*plan.by, *plan.possible_by]
        frames = _frames(file, plan, wanted + [f.index for f in fields], Remarks(), [])
        whole = pd.concat(frame[[f.index for f in fields]] for frame, _ in frames)
        found: dict[str, Cells] = {f.typed: whole.iloc[:, k] for k, f in enumerate(fields)}
        return splitting_flags(found, len(by), times[0].array if times else None, plan.labelled)

    values = [column.finish(lines[-1][-1]) for column in columns]
    pa.default_memory_pool().release_unused()  # NumPy cannot use what Arrow keeps for itself.
    other = values.pop() if plan.other else None
    numbers = lines[0].append(lines[1:])
    return Table(plan.names, numbers, times, values, other, by, by_hint, plan.labelled)


def _in_zone(times: Times, zone: str, remarks: Remarks) -> Times:
    zoneless = np.True_ if times.offsets is None else times.offsets == dates.NO_ZONE
    label = times.field.first.label
    offsets = zones.local_offsets(times.array, not zoneless.all(), zone, label, remarks)
    if offsets is not None and not zoneless.all():
        offsets[zoneless] = dates.NO_ZONE  # to be reported
    return replace(times, offsets=offsets)


def _frames(
    file: IO[bytes], plan: ReadPlan, wanted: list[int], remarks: Remarks, readers: list[Reader]
) -> Iterator[tuple[pd.DataFrame, list[Any]]]:
    """The wanted cells of each block, indexed by line number, and what the readers make of them.

    Plain numbers are parsed as such. A block with any other cell among them is read as text, and
    one with irregular lines is tidied first.
    """
    shape, wanted = plan.shape, sorted({*wanted, plan.shape.anchor})
    plain = {k for reader in readers for k in reader.plain} - {f.index for f in plan.by}

    def parse(block: tuple[bytes, range]) -> tuple[pd.DataFrame, list[Any], Remarks]:
        (data, lines), own, frame = block, Remarks(), None
        if not tidy.has_odd_lines(data, plan):
            frame = _parsed(data, lines, shape, wanted, plain) if plain else None
            frame = _parsed(data, lines, shape, wanted) if frame is None else frame
        # An empty anchor may belong to an empty row.
        if frame is None or _has_blank(frame[shape.anchor], data):
            frame = _parsed(*tidy.tidied(data, lines, plan, wanted, own), shape, wanted)
        if frame is None:
            raise Fault("the quotes from here on do not pair up. Mend them.", line=lines.start)
        return frame, [reader.read(frame) for reader in readers if len(frame)], own

    doubts = Remarks()
    for frame, parsed, own in threaded_map(parse, tidy.blocks(file, plan)):
        doubts += own
        if len(frame):
            yield frame, parsed
    remarks.notes += doubts.notes[:1]
    remarks.warnings += doubts.warnings[:1]


def _has_blank(cells: Cells, data: bytes) -> bool:
    if (array := pa.array(cells)).type != pa.string():
        return bool(array.null_count)
    padded = b" " in data or b"\t" in data
    return not pc.min(pc.binary_length(pc.utf8_trim_whitespace(array) if padded else array)).as_py()


def _parsed(
    data: bytes, lines: Sequence[int], shape: Shape, wanted: list[int], plain: Collection[int] = ()
) -> pd.DataFrame | None:
    """The one parser, which is pandas' Arrow engine, but told each column's type.

    None if the lines are not one row each, all of one width, with numbers in the `plain` columns.
    """
    if not data:
        return pd.DataFrame()
    types = {str(k): pa.float64() if k in plain else pa.string() for k in wanted}
    names = list(map(str, range(shape.width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data), column_names=names),
            pyarrow.csv.ParseOptions(delimiter=shape.delimiter),
            pyarrow.csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=[""]
            ),
        )
    except ValueError:
        return None
    if len(table) != len(lines):
        return None
    columns = zip(wanted, map(pd.arrays.ArrowExtensionArray, table.columns), strict=True)
    return pd.DataFrame(dict(columns), pd.Index(lines), copy=False)


def checked(options: ReadOptions) -> ReadOptions:
    """The flags in one spelling, before any file is opened."""
    delimiter, decimal = options.delimiter, options.decimal
    if delimiter is not None:
        delimiter = _DELIMITERS.get(delimiter.lower(), delimiter)
        if not re.fullmatch(r'[^A-Za-z0-9"\r\n\0\x80-\U0010ffff]', delimiter):
            raise UsageError(
                "{--delimiter} takes one ASCII sign, or tab, space, comma, semicolon or bar; got "
                "{!r}.",
                options.delimiter,
            )
    if decimal is not None:
        if decimal.lower() not in _DECIMALS:
            raise UsageError("{--decimal} takes . or , but got {!r}.", decimal)
        decimal = _DECIMALS[decimal.lower()]
    if options.encoding is not None:
        try:
            "0".encode(options.encoding).decode(options.encoding, "replace")
        except (LookupError, ValueError):
            raise UsageError(
                "{--encoding} {!r} is unknown; try utf-8, utf-16, cp1252 or gbk.", options.encoding
            ) from None
    if options.date_format not in (None, "%s"):
        dates.pattern_of(options.date_format or "")
    if options.columns and options.all_columns:
        raise UsageError("Give {--column} or {--all-columns}, not both.")
    ranges.check_flags(options)
    spreads.check_flags(options)
    return replace(
        options,
        all_columns=options.all_columns or (options.pairs and not options.columns),
        by=tuple(dict.fromkeys(options.by)),
        delimiter=delimiter,
        decimal=decimal,
        timezone=None if options.timezone is None else zones.checked_zone(options.timezone),
    )
