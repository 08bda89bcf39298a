"""One series from two columns: --subtract with --weight, and --divide-by."""

from dataclasses import replace

import numpy as np

from dobm_cli.errors import UsageError
from dobm_cli.io.remarks import Fault, Remarks, quoted
from dobm_cli.io.series import ReadOptions
from dobm_cli.io.series.track import Track


def check_flags(options: ReadOptions) -> None:
    if "" in (options.subtract, options.divide_by):
        raise UsageError("--subtract and --divide-by take a column's name or position.")
    if options.subtract and options.divide_by:
        raise UsageError("Give --subtract or --divide-by, not both.")
    if options.weight is not None and not options.subtract:
        raise UsageError("--weight multiplies the column to subtract: give --subtract too.")
    if options.weight is not None and not np.isfinite(options.weight):
        raise UsageError(f"--weight takes a finite number; got {options.weight}.")


def _weight(options: ReadOptions) -> float:
    return 1.0 if options.weight is None else options.weight


def spread_label(label: str, other: str, options: ReadOptions) -> str:
    """The formula of the values. The difference of two logarithms is that of a ratio."""
    weight = _weight(options)
    if options.divide_by or options.log:
        return f"{label} / {other}" + f"^{weight:.15g}" * (weight != 1)
    return f"{label} {'-+'[weight < 0]} " + f"{abs(weight):.15g}*" * (abs(weight) != 1) + other


def spread(track: Track, other: str, options: ReadOptions, remarks: Remarks) -> Track:
    """The values combined with the column called `other`, row by row."""
    assert track.other is not None
    weight, ratio = _weight(options), options.divide_by or options.log
    with np.errstate(all="ignore"):
        values = (
            track.values / track.other**weight if ratio else track.values - weight * track.other
        )
    if (lost := ~np.isfinite(values) | (options.log & (values == 0))).any():
        fix = "Give a smaller --weight, or rescale the columns."
        if track.other[at := lost.argmax()] == 0:
            fix = f"Column {quoted(other)} is 0; if that marks a missing value, give --na-value 0."
        raise Fault(f"the two columns give no finite value here. {fix}", track.line(at))
    if np.ptp(values) <= 4e-16 * np.abs(values if ratio else track.values).max():
        values[:] = values[0]  # What is left is rounding.
    factor = f"{weight:.15g} times " * (weight != 1) + "the logarithm of " * options.log
    name = quoted(other, 120)
    remarks.note(f"divided by {name}" if options.divide_by else f"{factor}{name} subtracted")
    return replace(track, values=values, other=None)
