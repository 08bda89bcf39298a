"""Series, and simulated paths, as CSV that reads back the same."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np
import pyarrow
import pyarrow.csv
from numpy.typing import NDArray

from dobm_cli.io.series import Series, zone_label
from dobm_cli.io.write.records import csv_cell
from dobm_cli.threads import threaded_map

Floats = NDArray[np.float64]

_BATCH = 1 << 17


def write_series(
    file: BinaryIO, named: Iterable[tuple[str, Series]], many: bool, log: bool
) -> None:
    """Write `time,value`, or `series,time,value`. Without times, they count from 0 in steps."""
    file.write(b"series," * many + b"time,value\n")
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    for name, series in named:
        label = csv_cell(name)
        if any(sign in label for sign in ',"#'):
            label = '"{}"'.format(label.replace('"', '""'))
        start, values = f"{label},".encode() * many, np.log(series.values) if log else series.values
        times: Any = series.times
        unit, offsets = None, series.utc_offsets
        if times is None:
            times = np.arange(len(values)) * series.dt
        elif times.dtype.kind == "M":
            times = series.local()
            units: list[Any] = ["D", "s", "ms", "us", "ns"][offsets is not None :]
            unit = next(u for u in units if (times.astype(f"M8[{u}]") == times).all())
        for at in range(0, len(values), _BATCH):
            part, text = slice(at, at + _BATCH), pyarrow.BufferOutputStream()
            stamps = np.datetime_as_string(times[part], unit) if unit else times[part]
            if offsets is not None:
                zones, places = np.unique(offsets[part], return_inverse=True)
                stamps = np.strings.add(stamps, np.array([zone_label(z) for z in zones])[places])
            pyarrow.csv.write_csv(pyarrow.table([stamps, values[part]], ["t", "x"]), text, options)
            lines = text.getvalue().to_pybytes()
            file.write(start + lines[:-1].replace(b"\n", b"\n" + start) + b"\n")


def _times(first: int, count: int, dt: float) -> Floats:
    """k·Δt, rounded once, so that three steps of 0.1 come to 0.3."""
    k, exact = np.arange(first, first + count, dtype=np.float64), Fraction(repr(dt))
    if max(exact.denominator, exact.numerator * (first + count)) < 2**53:
        return k * exact.numerator / exact.denominator
    return k * dt


def _batches(paths: Iterable[Iterable[Floats]], dt: float) -> Iterator[list[NDArray[Any]]]:
    """Columns of path, time and value; short paths are gathered, since each write has a cost."""
    held: list[tuple[NDArray[Any], ...]] = []
    rows = 0
    for number, pieces in enumerate(paths, start=1):
        done = 0
        for piece in pieces:
            held.append((np.full(len(piece), number), _times(done, len(piece), dt), piece))
            done, rows = done + len(piece), rows + len(piece)
            if rows >= _BATCH:
                yield [np.concatenate(column) for column in zip(*held, strict=True)]
                held, rows = [], 0
    if held:
        yield [np.concatenate(column) for column in zip(*held, strict=True)]


def _wrap(column: NDArray[Any]) -> Any:
    """An Arrow array over the same memory; pyarrow.array would import pandas."""
    kind = pyarrow.from_numpy_dtype(column.dtype)
    return pyarrow.Array.from_buffers(kind, len(column), [None, pyarrow.py_buffer(column)])


def write_paths(file: BinaryIO, paths: Iterable[Iterable[Floats]], dt: float, many: bool) -> None:
    """Write `time,value`, or `path,time,value` with paths numbered from 1."""
    names = ["path", "time", "value"][not many :]
    header, options = ",".join(names) + "\n", pyarrow.csv.WriteOptions(include_header=False)

    def lines(columns: list[NDArray[Any]]) -> Any:
        batch = pyarrow.RecordBatch.from_arrays([_wrap(c) for c in columns[not many :]], names)
        text = pyarrow.BufferOutputStream()
        pyarrow.csv.write_csv(batch, text, options)
        return text.getvalue()

    for text in threaded_map(lines, _batches(paths, dt)):
        file.write(header.encode())
        file.write(text)
        header = ""
