"""The plot of `dobm estimate`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from dobm_cli.report import numbers
from dobm_cli.report.plots import canvas
from dobm_cli.report.plots.canvas import ABOVE, BELOW, FAINT, INK, ZONE_COLOURS, Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from dobm_cli.core.answers.estimation import Estimate, FitPicture
    from dobm_cli.io.series import Series

_ZONES = ("at or above", "below", "inside")
_NOT_NEEDED = "no evidence of a switch"
_MEAN_LINE: dict[str, Any] = {"color": INK, "linewidth": 1.4, "linestyle": ":"}


def _fixed_mean(result: "Estimate") -> float | None:
    return result.long_run_mean if result.shift_time is None else None


def _mean_text(result: "Estimate") -> str:
    low, high = result.long_run_mean_low, result.long_run_mean_high
    scale = None if low is None or high is None else high - low
    return f"long-run mean {numbers.level(result.long_run_mean, scale)}"


def _title(result: "Estimate", series: "Series", trading_hours: float | None) -> str:
    switch = f" It switches in {' and in '.join(result.switch_in)}." * bool(result.switch_in)
    if result.half_life is None:
        return result.verdict + switch
    life = " ".join(numbers.duration(result.half_life, series.time_unit, None, trading_hours))
    if result.half_life < np.mean(series.dt):
        life = "less than one row"
    mean = "" if _fixed_mean(result) is None else f", {_mean_text(result)}"
    return f"{result.verdict} Half-life {life}{mean}.{switch}"


def _edges(axes: "Axes", fit: "FitPicture", scale: float) -> None:
    result, banded = vars(fit.estimate), len(fit.edges) > 1
    levels = " to ".join(numbers.level(edge, scale) for edge in fit.edges)
    label = f"{'band' if banded else 'threshold'} {levels}"
    interval = f"{numbers.confidence(fit.estimate.level)} interval"
    needed = fit.estimate.threshold_needed
    label += f" ({_NOT_NEEDED})" * (needed is False)
    names = ("band_lower", "band_upper") if banded else ("threshold",)
    for edge, name in zip(fit.edges, names, strict=True):
        axes.axhline(edge, color=INK, linewidth=0.8, linestyle="--", label=label)
        low, high = result[f"{name}_low"], result[f"{name}_high"]
        if low is not None and high is not None and needed:
            axes.axhspan(low, high, color=FAINT, alpha=0.2, linewidth=0, label=interval)
        label = interval = ""


def _less_what(fit: "FitPicture") -> str:
    result = fit.estimate
    weight = f", w = {numbers.number(result.weight)}" * (result.weight_source == "fitted")
    removed = f"\n{'over' if fit.log else 'less'} its {' and '.join(result.removed)}"
    return weight + removed * bool(result.removed)


def _series(axes: "Axes", fit: "FitPicture", series: "Series") -> None:
    from matplotlib.patches import Rectangle

    values = series.values if fit.kept is None else series.values[fit.kept]
    values = values if fit.residual is None else fit.residual
    rows = canvas.outline(values)
    times = canvas.times_of(series, rows if fit.kept is None else fit.kept[rows])
    values = values[rows]
    if fit.log and values.max() > 3 * values.min():
        canvas.log_axis(
            axes, min(values.min(), *fit.edges) / 1.1, max(values.max(), *fit.edges) * 1.1
        )
    lines = {
        zone: axes.plot(times, values, color=ZONE_COLOURS[zone], lw=0.7, label=_ZONES[zone])[0]
        for zone in reversed(fit.zones)
    }
    _edges(axes, fit, np.ptp(values) / 100)
    if (mean := _fixed_mean(fit.estimate)) is not None:
        axes.axhline(mean, label=_mean_text(fit.estimate), **_MEAN_LINE)
    bottom, top = axes.get_ylim()
    limits = (bottom, *fit.edges, top)
    for zone, low, high in zip(fit.zones, limits[:-1], limits[1:], strict=True):
        strip = Rectangle((0, low), 1, high - low, transform=axes.get_yaxis_transform())
        lines[zone].set_clip_path(strip)
    axes.margins(x=0)
    if times.dtype.kind != "M":
        axes.set_xlabel(canvas.time_title("time", series.time_unit))
    axes.set_ylabel(canvas.name_of(series.name, series.column) + _less_what(fit))
    canvas.legend_above(axes)


def _likelihood(axes: "Axes", fit: "FitPicture") -> None:
    """Each edge of a band has a profile of its own, in the colour of the zone beyond it."""
    banded = len(fit.edges) > 1
    styles = (("lower edge", BELOW), ("upper edge", ABOVE)) if banded else (("threshold", INK),)
    for i, (name, colour) in enumerate(styles):
        scan = f"{name}, rough scan"
        axes.plot(*fit.scans[i], color=colour, alpha=0.35, linewidth=0.9, label=scan)
        if fit.exact:
            axes.plot(*fit.exact[i], color=colour, linewidth=0.9, label=f"{name}, exact")
        axes.axvline(fit.edges[i], color=colour, linewidth=0.6, linestyle="--")
    title = "Where the edges fit best" if banded else "Where the threshold fits best"
    title += f"\n({_NOT_NEEDED})" * (fit.estimate.threshold_needed is False)
    axes.set(title=title, ylabel="log-likelihood below its top")
    axes.legend(frameon=True, edgecolor="none")


def _long_run(axes: "Axes", fit: "FitPicture") -> None:
    assert fit.histogram is not None and fit.invariant is not None
    bins, density = fit.histogram
    ranks = np.searchsorted(fit.edges, (bins[1:] + bins[:-1]) / 2, "right")
    for rank, zone in enumerate(fit.zones):
        axes.stairs(
            density * (ranks == rank), bins, fill=True, color=ZONE_COLOURS[zone], alpha=0.45
        )
    axes.plot(*fit.invariant, color=INK)
    if (mean := _fixed_mean(fit.estimate)) is not None:
        axes.axvline(mean, **_MEAN_LINE)
    # A narrow calm zone gives the law a peak that would flatten all the rest.
    axes.set_ylim(0, min(axes.get_ylim()[1], 2 * density.max()))
    axes.set(title="Time spent at each level,\nand the fitted law", ylabel="density")


def _quantiles(axes: "Axes", fit: "FitPicture") -> None:
    axes.axline((0, 0), slope=1, color=FAINT, linewidth=0.8)
    axes.plot(*fit.quantiles, ".", color=INK, markersize=2.5)
    axes.set_title("Steps against the model:\non the line if it fits")
    axes.set(xlabel="expected, in standard deviations", ylabel="observed")


def drawing(fit: "FitPicture", series: "Series", trading_hours: float | None) -> Drawing:
    """The verdict, over the series by zone, over the panels that apply to this fit."""
    by_level = [_likelihood] * bool(fit.scans) + [_long_run] * (fit.histogram is not None)

    def paint(figure: "Figure") -> None:
        grid = figure.add_gridspec(2, len(by_level) + 1, height_ratios=(6, 5))
        _series(figure.add_subplot(grid[0, :]), fit, series)
        for i, panel in enumerate(by_level):
            axes = figure.add_subplot(grid[1, i], xlabel=canvas.name_of(None, series.column))
            axes.locator_params(axis="x", nbins=4)
            panel(axes, fit)
        _quantiles(figure.add_subplot(grid[1, -1]), fit)

    return Drawing(_title(fit.estimate, series, trading_hours), paint, (9, 6.4))
