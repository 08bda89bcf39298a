"""`dobm estimate`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from dobm_cli.commands.flags.declare import EXPERT, flag
from dobm_cli.commands.flags.groups import Inference, Output, Plot, Rank, Reading, Workers

if TYPE_CHECKING:
    from dobm_cli.core.answers.prepared import PreparedSeries
    from dobm_cli.io.series import Series

Interval = Annotated[
    Literal["fixed", "anytime"],
    flag(EXPERT, "anytime stays valid if a growing file is looked at again and again."),
]
LocalTime = Annotated[
    Literal["overshoot", "covariation", "crossings"],
    flag(
        EXPERT,
        "overshoot, covariation or crossings: the paper's L, L†, L×. qmle uses it.",
        metavar="KIND",
    ),
]


def _analyse(
    interval: Interval,
    local_time: LocalTime,
    plot: str | None,
    prepared: "PreparedSeries",
    series: "Series",
) -> dict[str, Any]:
    from dobm_cli.run import analyses, delivery

    fit = analyses.estimate(prepared, series, interval, local_time)
    if plot is not None:
        delivery.save_plot(plot, fit._drawing().as_bytes)
    return fit._record


def estimate(
    reading: Reading,
    inference: Inference,
    workers: Workers,
    output: Output,
    interval: Interval = "fixed",
    local_time: LocalTime = "overshoot",
    rank: Rank = False,
    plot: Plot = None,
) -> None:
    """Say whether a series reverts, and whether it differs above and below a level.

    Example: dobm estimate prices.csv --dt 0.01

    Example: dobm estimate prices.csv --log --threshold 50 --plot fit.png
    """
    from dobm_cli.core.answers.estimation import check_options
    from dobm_cli.run import batch, delivery
    from dobm_cli.run.analyses import Fit

    settings = inference.settings()
    check_options(settings, interval, local_time)
    delivery.check_outputs(output, reading.sources, plot)
    one_plot = None if reading.many else plot
    analyse = partial(_analyse, interval, local_time, one_plot)
    records = batch.analyse_files(analyse, reading, settings, workers.unless(one_plot), rank)
    if plot is not None and reading.many:
        from dobm_cli.report.plots.batch import draw

        delivery.deliver(records, output, Fit, (plot, draw))
    else:
        delivery.deliver(records, output, Fit)
