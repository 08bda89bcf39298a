"""Simulated paths as CSV, written a batch at a time with digits enough to round-trip."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np
import pyarrow
import pyarrow.csv
from numpy.typing import NDArray

from dobm_cli.threads import threaded_map

Floats = NDArray[np.float64]

_BATCH = 1 << 17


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
