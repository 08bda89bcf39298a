"""Seasonality: harmonic regression with autoregressive lags, chosen by an information criterion.

The lags allow for persistence, without which any slow swing would pass for a season.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dobm_cli.core.evidence.autoregression import nested_fits
from dobm_cli.core.evidence.prewhitening import MOST_STEPS
from dobm_cli.core.model import Floats, Indices
from dobm_cli.core.regression import LEG, TREND, UNSEEN, Cycle, Regressors

LEAST_CYCLES = 2
_YEAR = 365.2425
_FEW_PHASES = 12  # up to which each weekday or month gets a mean of its own
_MOST_HARMONICS = 100  # of a cycle given in rows
_NOTICED_HARMONICS = 3  # which find any season that matters, and are quick to fit
_MATTERS = 0.1  # chosen: the share of the variance from which a season is worth a warning
_MONTHLY = 0.03  # chosen: the same for a monthly cycle to be removed
_GLANCE = 1000  # rows, which give that share to within about 0.02
_BESIDE = 12  # frequencies at least, in the bands that it is compared with
_FALSE_PEAKS = 0.01  # for each width of band, by Chernoff's bound
_LEAST_PEAK = 2.0  # chosen: times the spectrum beside it, under which a peak is a mere hump


def _usual_step(times: Floats) -> float:
    return float(np.median(np.diff(times)))


def candidates(regressors: Regressors) -> list[Cycle]:
    """The cycles of two rows or more, shortest first, each with the most harmonics it may have."""
    if regressors.period is not None:
        return [Cycle("given", regressors.period, "time", _MOST_HARMONICS)]
    if (dates := regressors[-1000:].dates) is None:
        return []
    days = _usual_step((dates - dates[0]).astype("m8[us]") / np.timedelta64(1, "D"))
    # Up to a swing of an hour in the day, two hours in the week, and a month in the year.
    yearly = Cycle("yearly", 24 * _YEAR, "hour", 12)
    if 0 < days <= 0.5:
        return [Cycle("daily", 24, "hour", 24), Cycle("weekly", 168, "hour", 84), yearly]
    if 0 < days < 28:
        shorter = [Cycle("weekly", 7, "day", 3), Cycle("monthly", 31, "monthday", 15)]
        return shorter * (days <= 3.5) + [yearly]
    return [Cycle("yearly", 12, "month", 6)] * (0 < days <= 184)


def _turns(cycle: Cycle, regressors: Regressors) -> Floats:
    assert regressors.times is not None
    return cycle.turns(regressors.times, regressors.dates)


def _rows_in(cycle: Cycle, regressors: Regressors) -> float:
    """The rows that a cycle would have without gaps, such as nights and weekends."""
    return round(1 / max(_usual_step(_turns(cycle, regressors[-1000:])), 1e-12), 3)


def cycles_covered(cycle: Cycle, regressors: Regressors) -> float:
    """To one decimal, since a year's trading days fall short of it by a holiday."""
    first, last = _turns(cycle, regressors[np.array([0, -1])])
    return round(float(last - first) + 1 / _rows_in(cycle, regressors), 1)


def _sample(rows: int, cycle: Cycle, regressors: Regressors) -> slice:
    """The newest rows of a long series, thinned no further than leaves every harmonic in view."""
    widest = int(_rows_in(cycle, regressors) / (4 * cycle.harmonics))
    stride = max(min(math.ceil(rows / MOST_STEPS), widest), 1)
    return slice(max(rows - stride * MOST_STEPS, 0), None, stride)


def _standardised(table: Floats) -> Floats:
    table -= table.mean(axis=0)
    table /= np.maximum(np.sqrt(np.einsum("ij,ij->j", table, table)), 1e-300)
    return table


def _best_order(values: Floats, regressors: Regressors, penalty: float) -> int:
    """The number K of the last cycle's harmonics that minimises n log RSS + penalty·2K.

    y is regressed on the other known columns, the leg's lag, its own 4 (n/100)^¼ lags, and those.
    """
    known, lags = regressors.matrix(), int(4 * (len(values) / 100) ** 0.25)
    past = sliding_window_view(values, lags + 1)
    table = np.column_stack([past[:, :-1], known[lags - 1 : -1, LEG], known[lags:], past[:, -1]])
    orders = np.arange(regressors.cycles[-1].harmonics + 1)
    rss = nested_fits(_standardised(table))[1][-1 - 2 * orders[-1] :: 2]
    # The residual degrees of freedom stand for n, which keeps a short series from overfitting.
    freedom = len(table) - table.shape[1]
    return int(np.argmin(freedom * np.log(rss) + penalty * 2 * orders)) if freedom > 0 else 0


def _is_large(values: Floats, regressors: Regressors) -> bool:
    """Whether the last cycle explains a share of the values, or of the steps, beyond chance.

    A monthly one must, or a holiday at the end of December would pass for it.
    """
    table = np.column_stack([regressors.matrix(), values])
    size = 2 * regressors.cycles[-1].harmonics
    fits = (nested_fits(_standardised(one))[1] for one in (np.diff(table, axis=0), table))
    return any(rss[-1] < (1 - _MONTHLY - 2 * size / len(values)) * rss[-1 - size] for rss in fits)


def _is_cramped(cycle: Cycle, regressors: Regressors) -> bool:
    """Whether the harmonics are so alike on the rows that the fit would lose some of their shapes.

    Few can follow a short working day only by huge swings at night. It then takes them all.
    """
    assert regressors.times is not None
    columns = cycle.columns(regressors.times, regressors.dates)
    sizes = np.linalg.eigvalsh(np.cov(columns.T))
    return bool(((sizes > 1e-12) & (sizes < 10 * UNSEEN)).any())


def _selected_cycles(
    values: Floats, regressors: Regressors, penalty: float, most: int = _MOST_HARMONICS
) -> tuple[Cycle, ...]:
    """The cycles that the values show, each tried beside the shorter ones that they do."""
    found: tuple[Cycle, ...] = ()
    for cycle in candidates(regressors):
        if cycles_covered(cycle, regressors) < LEAST_CYCLES:
            break
        phases = _rows_in(cycle, regressors)
        cycle = replace(cycle, harmonics=max(min(cycle.harmonics, int(phases / 2)), 1))
        rows = _sample(len(values), cycle, regressors)
        tried = replace(cycle, harmonics=min(cycle.harmonics, most, len(values) // 8 or 1))
        columns = replace(regressors[rows], cycles=(*found, tried))
        order = _best_order(values[rows], columns, penalty)
        if order and (cycle.name != "monthly" or _is_large(values[rows], columns)):
            fewer = replace(cycle, harmonics=order)
            found += (cycle if phases <= _FEW_PHASES or _is_cramped(fewer, columns) else fewer,)
    return found


def chosen_cycles(values: Floats, regressors: Regressors) -> tuple[Cycle, ...]:
    """The cycles to remove, by the criterion of Hannan and Quinn (1979), 2 log log n a column.

    Removing a slow cycle that is not there would shorten the half-life, so there may be none.
    """
    return _selected_cycles(values, regressors, 2 * math.log(math.log(len(values))))


@lru_cache(maxsize=2)  # the series of a screen mostly share their dates
def _sample_rows(count: int, most: int) -> Indices:
    """At random, since every k-th row could fall at one phase."""
    return np.random.default_rng(0).choice(count, min(count, most), False)


@lru_cache(maxsize=1)
def _harmonic_space(dates: bytes, count: int, cycles: tuple[Cycle, ...]) -> Floats:
    """An orthonormal basis at the sampled rows: the constant, the trend, then the harmonics."""
    stamps = np.frombuffer(dates, "M8[us]")
    times = _sample_rows(count, len(stamps)).astype(float)
    known = Regressors(times=times, stamps=stamps, cycles=cycles)
    basis, triangle = np.linalg.qr(np.delete(known.matrix(), LEG, axis=1))
    return np.asarray(basis * (np.abs(triangle.diagonal()) > 1e-6))  # less columns that repeat


def _share(values: Floats, regressors: Regressors, cycles: tuple[Cycle, ...], most: int) -> float:
    """Of the variance about a trend that the cycles explain, in a sample of the rows."""
    rows = _sample_rows(len(values), min(len(values), most))
    dates, sample = regressors[rows].dates, values[rows] - values[rows].mean()
    assert dates is not None
    parts = (sample @ _harmonic_space(dates.astype("M8[us]").tobytes(), len(values), cycles)) ** 2
    return float(parts[LEG:].sum() / max(sample @ sample - parts[TREND], 1e-300))


def noticed_cycles(
    values: Floats, regressors: Regressors, matters: float = _MATTERS
) -> tuple[Cycle, ...]:
    """The calendar's cycles that the values clearly show, if they explain the share `matters`.

    The penalty is the BIC's, log n a column, and one more to keep false finds rare in short series.
    """
    if regressors.stamps is None:
        return ()
    # The lags stand in for a trend, so a long series need not hold its times as well.
    known = replace(regressors, times=np.broadcast_to(0.0, len(values)), leg=None, period=None)
    ends = known[np.array([0, -1])]
    # Most series have no season, which a small sample tells far sooner than the criterion.
    twice = (c for c in candidates(known) if np.ptp(_turns(c, ends)) >= LEAST_CYCLES - 0.5)
    possible = tuple(replace(cycle, harmonics=_NOTICED_HARMONICS) for cycle in twice)
    if not possible or _share(values, known, possible, _GLANCE) < 0.7 * matters:
        return ()
    cycles = _selected_cycles(values, known, math.log(len(values)) + 1, _NOTICED_HARMONICS)
    cycles = tuple(replace(c, harmonics=min(c.harmonics, 2 * _NOTICED_HARMONICS)) for c in cycles)
    return cycles if cycles and _share(values, known, cycles, MOST_STEPS) > matters else ()


def spectral_peak(values: Floats) -> float | None:
    """The period in rows of the largest cycle, whether it is steady or varies in size and phase.

    A series that only reverts has a spectrum that falls with the frequency. A cycle is a band of
    the periodogram that stands above both a lower band and a higher one, by a likelihood-ratio
    test for exponential ordinates with Bonferroni's correction, and whose excess is a tenth of the
    variance of the values or of their steps.
    """
    # The periodogram is taken of the steps, so that slow swings do not leak into it.
    steps = np.diff(values)
    of_steps = np.abs(np.fft.rfft(steps)[1:]) ** 2
    frequencies = np.arange(1, len(of_steps) + 1) / len(steps)
    gain = np.sin(np.pi * frequencies) ** 2
    of_values = of_steps / gain
    sums, best = np.r_[0, of_values.cumsum()], (_MATTERS, math.nan)
    for width in (3**power for power in range(int(math.log(len(sums) / 4, 3)) + 1)):
        side = max(width, _BESIDE)
        first = np.arange(side, len(sums) - width - side)
        if not len(first):
            break
        band = (sums[first + width] - sums[first]) / width
        sides = (sums[side:] - sums[:-side]) / side
        lower, higher = np.minimum.accumulate(sides), np.minimum.accumulate(sides[::-1])[::-1]
        beside = np.maximum(lower[first - side], higher[first + width]) + 1e-12 * sums[-1]
        ratio = np.maximum(band / beside, 1)
        evidence = (width + side) * np.log((width * ratio + side) / (width + side))
        evidence -= width * np.log(ratio)
        clear = evidence > math.log(len(sums) ** 2 / (width * side * _FALSE_PEAKS))
        middle = first + width // 2
        shares = (band - beside) * width * np.maximum(1 / sums[-1], gain[middle] / of_steps.sum())
        shares *= clear & (ratio > _LEAST_PEAK)
        best = max(best, (float(shares.max()), float(1 / frequencies[middle[shares.argmax()]])))
    return None if math.isnan(best[1]) else best[1]
