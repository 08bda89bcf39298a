"""Lines that all have the same number of fields, cut into columns of text.

Each function gives the `wanted` columns, passes over empty lines, and gives None if any line has
another width.
"""

import io
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.csv as arrow_csv

from dobm_cli.io.reading import arrays
from dobm_cli.io.reading.arrays import Cells

LONG_BYTES = 1 << 22
"""From this size on, a file is cut by Arrow."""


def by_pandas(data: bytes, delimiter: str, width: int, wanted: Sequence[int]) -> list[Cells] | None:
    """For files of ordinary size."""
    import pandas as pd

    if b"\0" in data:  # pandas would end the cell there
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(data), sep=delimiter, header=None, dtype=object, na_filter=False
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        return None
    # pandas pads a short row without a word, so count the delimiters that lie outside cells.
    inside = "".join(map(str, frame.to_numpy().ravel())).count(delimiter) if b'"' in data else 0
    between = data.count(delimiter.encode()) - inside
    if frame.shape[1] != width or between != len(frame) * (width - 1):
        return None
    return [arrays.cells_of(frame[k].tolist()) for k in wanted]


def by_arrow(data: bytes, delimiter: str, width: int, wanted: Sequence[int]) -> list[Cells] | None:
    """For long files: it makes no Python object for a cell, and threads can share the work."""
    names = [str(k) for k in range(width)]
    chosen = [names[k] for k in wanted]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=delimiter, quote_char=b'"' in data and '"'),
            arrow_csv.ConvertOptions(
                include_columns=chosen,
                column_types=dict.fromkeys(chosen, pa.string()),
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    return [column.chunk(0) for column in table.combine_chunks().columns] if len(table) else None
