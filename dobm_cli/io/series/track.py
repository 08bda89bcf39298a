"""The columns of a file once read, and the rows of one series on their way to a `Series`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dobm_cli.io.cells.column import Cells, Floats
from dobm_cli.io.remarks import Fault, Remarks
from dobm_cli.io.series import time_label


@dataclass(frozen=True)
class Values:
    label: str
    array: Floats
    """NaN where a cell is missing or is among the `text`."""
    text: Cells
    remarks: Remarks
    fault: Fault | None = None


@dataclass(frozen=True)
class Times:
    label: str
    form: str
    array: NDArray[Any]
    """Numbers or datetime64; NaN or NaT where a cell is missing or is among the `text`."""
    offsets: NDArray[np.int16] | None
    text: Cells
    unit: str
    example: str = ""
    short_years: bool = False


@dataclass(frozen=True)
class Table:
    lines: "pd.Index[int]"
    times: Times | None
    values: list[Values]
    other: Values | None
    by: list[Cells]
    by_hint: Callable[[], str | None]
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
    """What was added to each time, so that time runs on where summer time ends."""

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
