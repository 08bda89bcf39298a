"""The fan chart of `dobm forecast`."""

from typing import TYPE_CHECKING

from dobm_cli.report.numbers import confidence
from dobm_cli.report.plots.canvas import ABOVE, BELOW, FAINT, INK, outline, picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dobm_cli.core.answers.plot_data import FanPicture


def draw(fan: "FanPicture", kind: str) -> bytes:
    """Bands between quantiles paired from the outside in, after the recent past if there is one."""

    def paint(figure: "Figure") -> None:
        axes, count = figure.add_subplot(), len(fan.levels)
        if fan.past is not None:
            keep = outline(fan.past[1])
            axes.plot(fan.past[0][keep], fan.past[1][keep], color=INK, linewidth=0.8)
        for i in range(count // 2):
            label = f"{confidence(fan.levels[i])} to {confidence(fan.levels[-1 - i])}"
            low, high = fan.bands[:, i], fan.bands[:, -1 - i]
            shade = 0.18 + 0.25 * i / count
            axes.fill_between(fan.times, low, high, color=BELOW, alpha=shade, lw=0, label=label)
        if count % 2:
            label = f"{confidence(fan.levels[count // 2])} quantile"
            axes.plot(fan.times, fan.bands[:, count // 2], color=BELOW, label=label)
        axes.axhline(fan.threshold, color=FAINT, linewidth=0.9, linestyle="--", label="threshold")
        if fan.target is not None:
            axes.axhline(fan.target, color=ABOVE, linewidth=0.9, linestyle=":", label="target")
        axes.set(title="Forecast, with the parameters taken as known", ylabel="value")
        axes.set_xlabel("time from the last value")
        axes.margins(x=0)
        figure.legend(loc="outside lower center", ncols=6)

    return picture(paint, (8, 4.2), kind)
