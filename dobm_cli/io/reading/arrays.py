"""Arrow arrays to NumPy and back, through their buffers.

pyarrow's own converters import pandas, which a long file does not otherwise need.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike, NDArray

Cells: TypeAlias = Any
"""An Arrow array of strings, without nulls."""

Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]


def cells_of(texts: Sequence[str]) -> Cells:
    encoded = [text.encode() for text in texts]
    ends = np.zeros(len(encoded) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, encoded), np.int32, len(encoded)), out=ends[1:])
    buffers = [None, pa.py_buffer(ends), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(encoded), buffers)


def view(array: Any, dtype: DTypeLike) -> NDArray[Any]:
    """The memory of a fixed-width Arrow array without nulls."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def cast(cells: Cells, dtype: DTypeLike) -> NDArray[Any] | None:
    """Every cell as a number of this type, correctly rounded; None if any is not one."""
    cast_cells = cast_to(cells, pa.from_numpy_dtype(np.dtype(dtype)))
    return None if cast_cells is None else view(cast_cells, dtype)


def cast_to(cells: Cells, arrow_type: Any) -> Any | None:
    try:
        # Arrow builds a message for every cell that fails, so a few cells go first.
        pc.cast(cells[:20], arrow_type)
        return pc.cast(cells, arrow_type)
    except pa.ArrowInvalid:
        return None


def mask_of(flags: Any) -> Mask:
    return view(pc.cast(flags, pa.uint8()), np.bool_)


def matches(cells: Cells, pattern: str) -> Mask:
    return mask_of(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def lengths(cells: Cells) -> NDArray[np.int32]:
    return view(pc.binary_length(cells), np.int32)


def ends_in_digit(cells: Cells) -> Mask:
    _, offsets, data = cells.buffers()
    ends = np.frombuffer(offsets, np.int32, cells.offset + len(cells) + 1)[cells.offset :]
    if ends[0] == ends[-1]:
        return np.zeros(len(cells), bool)
    last = np.frombuffer(data, np.uint8)[ends[1:] - 1]
    return (ends[1:] > ends[:-1]) & (last >= ord("0")) & (last <= ord("9"))


def holds(cells: Cells, char: str) -> bool:
    """Whether a character may be in some cell: a slice answers for all of its block."""
    data = cells.buffers()[2]
    return data is not None and bool((np.frombuffer(data, np.uint8) == ord(char)).any())


def copied(cells: Cells) -> Cells:
    """A slice on its own, so that it does not keep its whole block alive."""
    return pa.concat_arrays([cells])


def where(cells: Cells, mask: Mask) -> Cells:
    if mask.all():
        return cells
    bits = pa.py_buffer(np.packbits(mask, bitorder="little"))
    return pc.filter(cells, pa.Array.from_buffers(pa.bool_(), len(mask), [None, bits]))


def distinct(cells: Cells) -> tuple[list[str], NDArray[np.int32]]:
    """The different texts in order of appearance, and each cell's place among them."""
    encoded = pc.dictionary_encode(cells)
    return encoded.dictionary.to_pylist(), view(encoded.indices, np.int32)


def joined(columns: Sequence[Cells], separator: str) -> Cells:
    return pc.binary_join_element_wise(*columns, cells_of([separator])[0])


class Growing:
    """An array built block by block and enlarged in place, so that it is never held twice."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)
        self._bytes = bytearray()

    def add(self, block: NDArray[Any]) -> None:
        self._bytes += np.ascontiguousarray(block, self._dtype).view(np.uint8).data

    def array(self) -> NDArray[Any]:
        return np.frombuffer(self._bytes, self._dtype)
