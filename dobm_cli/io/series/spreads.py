"""One series from two columns: --subtract or --pairs with --weight, and --divide-by."""

from dataclasses import replace

import numpy as np

from dobm_cli.errors import UsageError
from dobm_cli.io.cells import Mask
from dobm_cli.io.remarks import Fault, Remarks, counted, quoted
from dobm_cli.io.series import ReadOptions, Spread, parsed_weight, ranges
from dobm_cli.io.series.track import Track
from dobm_cli.wording import phrase


def check_flags(options: ReadOptions) -> None:
    if "" in (options.subtract, options.divide_by):
        raise UsageError("{--subtract} and {--divide-by} take a column's name or position.")
    if options.subtract and options.divide_by:
        raise UsageError("Give {--subtract} or {--divide-by}, not both.")
    if options.pairs and (options.subtract or options.divide_by):
        raise UsageError("{--pairs} chooses both legs itself: drop {--subtract} and {--divide-by}.")
    if options.pairs and len(options.columns) == 1:
        raise UsageError("{--pairs} needs two columns or more: repeat {--column}, or leave it out.")
    if options.weight is not None and not (options.subtract or options.pairs):
        raise UsageError("{--weight} multiplies the column to subtract: give {--subtract} too.")
    if options.weight is not None:
        parsed_weight(options.weight)


def asked(label: str, other: str, options: ReadOptions) -> Spread:
    weight = ("fit" if options.pairs else 1.0) if options.weight is None else options.weight
    return Spread((label, other), None if isinstance(weight, str) else weight)


def joined(
    legs: list[Track], labels: list[str], every: str | None, remarks: Remarks
) -> tuple[list[Track], Mask]:
    """Two legs at the times that both have, and which of the times of either are not those.

    Legs that share no time are joined by the periods of --every, at the first leg's times.
    """
    (first, second), both = legs, f"columns {' and '.join(map(quoted, labels))}"
    counts = f"{both} have {len(first):,} and {len(second):,} values"
    if first.times is None:
        raise Fault("{}, but never in the same row. Put each pair of values in one row.", counts)
    if (first.offsets is None) != (second.offsets is None):
        raise Fault("{} have times with and without a UTC offset. Give both or neither one.", both)
    keys, what = [first.stamps, second.stamps], "time"
    if every in ranges.PERIODS and not np.isin(keys[0], keys[1]).any():
        legs = [ranges.thinned(leg, every, remarks) for leg in legs]
        keys, what = [ranges.period_starts(leg, every) for leg in legs], every
    shared, *places = np.intersect1d(keys[0], keys[1], return_indices=True)
    if not len(shared):
        if first.stamps[0] > second.stamps[-1] or second.stamps[0] > first.stamps[-1]:
            raise Fault("{}, but one ends before the other starts. Choose another pair.", counts)
        dated = first.times.dtype.kind == "M"
        daily = dated and not every and np.ptp(first.times) >= np.timedelta64(3, "D")
        fix = phrase(" or, to pair the last values of each day, give {--every:day}" * bool(daily))
        raise Fault("{}, but never at the same time. Put both on the same times{}.", counts, fix)
    remarks.note("legs joined at the {} that they share", counted(len(shared), what))
    legs = [leg[at] for leg, at in zip(legs, places, strict=True)]
    legs = [replace(leg, times=leg.stamps, repeated_hours=None) for leg in legs]
    return legs, ~np.isin(np.union1d(keys[0], keys[1]), shared)


def combined(track: Track, pair: Spread, options: ReadOptions, remarks: Remarks) -> Track:
    """The values combined with the other column, row by row, unless its weight is to be fitted."""
    assert track.other is not None
    weight, other, ratio = pair.weight, pair.labels[1], options.divide_by or options.log
    if weight is None:
        return track
    with np.errstate(all="ignore"):
        values = (
            track.values / track.other**weight if ratio else track.values - weight * track.other
        )
    if (lost := ~np.isfinite(values) | (options.log & (values == 0))).any():
        fix = phrase("Give a smaller {--weight}, or rescale the columns.")
        if track.other[at := lost.argmax()] == 0:
            fix = phrase(
                "Column {} is 0; if that marks a missing value, give {--na-value:0}.", quoted(other)
            )
        raise Fault("the two columns give no finite value here. {}", fix, line=track.line(at))
    if np.ptp(values) <= 4e-16 * np.abs(values if ratio else track.values).max():
        values[:] = values[0]  # What is left is rounding.
    factor = f"{weight:.15g} times " * (weight != 1) + "the logarithm of " * options.log
    name = quoted(other, 120)
    remarks.note("divided by {1}" if options.divide_by else "{0}{1} subtracted", factor, name)
    return replace(track, values=values, other=None)
