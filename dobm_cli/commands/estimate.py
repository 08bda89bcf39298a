"""`dobm estimate`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from dobm_cli.commands.flags import Inference, Output, Plot, Reading, Workers, flag

if TYPE_CHECKING:
    from dobm_cli.core.analysis import Subject
    from dobm_cli.io.series import Series

Interval = Annotated[
    Literal["fixed", "anytime"],
    flag(None, "anytime stays valid if a growing file is looked at again and again."),
]
LocalTime = Annotated[
    Literal["overshoot", "covariation", "crossings"],
    flag(
        None,
        "overshoot, covariation or crossings: the paper's L, L†, L×. qmle uses it.",
        metavar="KIND",
    ),
]


def _analyse(
    interval: Interval,
    local_time: LocalTime,
    plot: str | None,
    subject: "Subject",
    series: "Series",
) -> dict[str, Any]:
    from dobm_cli.core import estimation

    result = estimation.estimate(subject, interval, local_time)
    if plot is not None:
        from dobm_cli.commands.finish import save_plot
        from dobm_cli.core.pictures import fit_picture
        from dobm_cli.report.plots.fit import draw

        save_plot(plot, partial(draw, fit_picture(result), series))
    return vars(result.estimate)


def estimate(
    reading: Reading,
    inference: Inference,
    workers: Workers,
    output: Output,
    interval: Interval = "fixed",
    local_time: LocalTime = "overshoot",
    plot: Plot = None,
) -> None:
    """Fit the drift and volatility on each side of a threshold.

    Example: dobm estimate sample_data/prices.csv --log --plot fit.png
    """
    from dobm_cli.commands import batch, finish
    from dobm_cli.core.estimation import check_options
    from dobm_cli.report.tables.estimate import table

    settings = batch.settings_from(inference)
    check_options(settings, interval, local_time)
    finish.check_outputs(output, reading.sources, plot, reading.many)
    analyse = partial(_analyse, interval, local_time, plot)
    records = batch.analyse_files(analyse, reading, settings, Workers() if plot else workers)
    finish.deliver(records, output, table)
