"""Series as CSV that reads back the same."""

from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np
import pyarrow
import pyarrow.csv

from dobm_cli.io.series import Series, zone_label
from dobm_cli.io.write.records import csv_cell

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
            times = times if offsets is None else times + offsets.astype("m8[m]")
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
