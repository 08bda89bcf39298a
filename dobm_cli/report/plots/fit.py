"""The plot of `dobm estimate`."""

from typing import TYPE_CHECKING

import numpy as np

from dobm_cli.report import numbers
from dobm_cli.report.plots.canvas import ABOVE, BELOW, FAINT, INK, outline, picture
from dobm_cli.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from dobm_cli.core.answers.plot_data import FitPicture
    from dobm_cli.io.series import Series


def _series(axes: "Axes", fit: "FitPicture", series: "Series") -> None:
    from matplotlib.patches import Rectangle
    from matplotlib.ticker import LogFormatter

    keep, result = outline(series.values), fit.estimate
    times = keep * np.mean(series.dt) if series.times is None else series.times[keep]
    if fit.log and series.values.max() > 3 * series.values.min():
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    lines = [
        axes.plot(times, series.values[keep], color=colour, linewidth=0.7, label=label)[0]
        for colour, label in ((ABOVE, "at or above"), (BELOW, "below"))
    ]
    label = f"threshold {numbers.level(result.threshold, np.ptp(series.values[keep]) / 100)}"
    axes.axhline(result.threshold, color=INK, linewidth=0.8, linestyle="--", label=label)
    if result.threshold_low is not None and result.threshold_high is not None:
        label = f"its {numbers.confidence(result.level)} interval"
        axes.axhspan(
            result.threshold_low, result.threshold_high, color=FAINT, alpha=0.2, lw=0, label=label
        )
    for line, edge in zip(lines, reversed(axes.get_ylim()), strict=True):
        corner, height = (0, result.threshold), edge - result.threshold
        line.set_clip_path(Rectangle(corner, 1, height, transform=axes.get_yaxis_transform()))
    axes.margins(x=0)
    if times.dtype.kind != "M":
        axes.set_xlabel("time")
    axes.set_ylabel(printable(series.column)[:40])
    axes.set_title(f"Regime {result.regime}")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)


def _likelihood(axes: "Axes", fit: "FitPicture") -> None:
    assert fit.scan is not None and fit.estimate.threshold_p_value is not None
    axes.plot(*fit.scan, color=FAINT, linewidth=0.9, label="Gaussian scan")
    if fit.exact is not None:
        axes.plot(*fit.exact, color=INK, linewidth=0.9, label="exact")
    axes.axvline(fit.estimate.threshold, color=INK, linewidth=0.6, linestyle="--")
    axes.set_title(f"Test of no threshold: {numbers.p_clause(fit.estimate.threshold_p_value)}")
    axes.set(xlabel="threshold", ylabel="log-likelihood below its top")
    axes.locator_params(axis="x", nbins=4)
    axes.legend()


def _long_run(axes: "Axes", fit: "FitPicture") -> None:
    assert fit.histogram is not None and fit.invariant is not None
    edges, density = fit.histogram
    above = edges[1:] + edges[:-1] >= 2 * fit.estimate.threshold
    for colour, chosen in ((ABOVE, above), (BELOW, ~above)):
        axes.stairs(density * chosen, edges, fill=True, color=colour, alpha=0.45)
    axes.plot(*fit.invariant, color=INK)
    axes.set(title="Time spent, and the fitted law", xlabel="level", ylabel="density")
    axes.locator_params(axis="x", nbins=4)


def _quantiles(axes: "Axes", fit: "FitPicture") -> None:
    axes.axline((0, 0), slope=1, color=FAINT, linewidth=0.8)
    axes.plot(*fit.quantiles, ".", color=INK, markersize=2.5)
    axes.set(title="Steps against the model", xlabel="normal quantile", ylabel="normal score")


def draw(fit: "FitPicture", series: "Series", kind: str) -> bytes:
    """The series by side, over the panels that apply to this fit."""
    panels = [_likelihood] * (fit.scan is not None) + [_long_run] * (fit.histogram is not None)
    panels.append(_quantiles)

    def paint(figure: "Figure") -> None:
        grid = figure.add_gridspec(2, len(panels), height_ratios=(6, 5))
        _series(figure.add_subplot(grid[0, :]), fit, series)
        for i, panel in enumerate(panels):
            panel(figure.add_subplot(grid[1, i]), fit)

    return picture(paint, (9, 6), kind)
