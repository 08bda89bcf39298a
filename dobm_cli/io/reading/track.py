"""The rows of one series on their way from the file to a `Series`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dobm_cli.io.reading.arrays import Floats, Integers
from dobm_cli.io.reading.collect import LineNumbers
from dobm_cli.io.series import time_label


@dataclass(frozen=True)
class Track:
    values: Floats
    times: NDArray[Any] | None
    offsets: NDArray[np.int16] | None
    rows: range | Integers
    """Where each observation is among the rows of the file."""
    lines: LineNumbers

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, keep: slice | NDArray[Any]) -> "Track":
        """Some of the observations: a view for a slice, a copy for a mask or indices."""
        rows = self.rows
        if isinstance(keep, slice):
            rows = rows[keep]
        elif isinstance(rows, range):
            rows = rows.start + rows.step * (np.flatnonzero(keep) if keep.dtype == bool else keep)
        else:
            rows = rows[keep]
        return replace(
            self,
            values=self.values[keep],
            times=None if self.times is None else self.times[keep],
            offsets=None if self.offsets is None else self.offsets[keep],
            rows=rows,
        )

    def row(self, index: int | np.integer[Any]) -> int:
        return int(self.rows[int(index)])

    def line(self, index: int | np.integer[Any]) -> int:
        return self.lines.of(self.row(index))

    def when(self, index: int | np.integer[Any]) -> str:
        """The time of an observation, for a message."""
        label = time_label(self.times, self.offsets, int(index))
        return f"{label:.15g}" if isinstance(label, float) else str(label).removesuffix("T00:00:00")
