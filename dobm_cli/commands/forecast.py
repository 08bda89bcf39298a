"""`dobm forecast`."""

from collections.abc import Iterable
from functools import partial
from typing import Annotated, Literal

from dobm_cli.commands.flags.declare import MODEL, flag
from dobm_cli.commands.flags.groups import (
    Inference,
    Output,
    Parameters,
    Plot,
    Reading,
    SavedFit,
    Start,
    Workers,
)
from dobm_cli.commands.flags.parsing import warn_unused
from dobm_cli.errors import UsageError
from dobm_cli.report.messages import Record, tracked

_OF_A_MODEL = ("--threshold", "--band", "--log")


def _tracked(origins: range) -> Iterable[int]:
    return tracked(origins, "Backtest", len(origins))


def forecast(
    horizon: Annotated[
        str,
        flag(
            None,
            "How far ahead: 63d, 2w, 3m or 1y of the calendar, 20rows, or a date such as "
            "2027-06-30. A plain number is in the model's time unit: with dates, years.",
            metavar="WHEN",
        ),
    ],
    reading: Reading,
    inference: Inference,
    parameters: Parameters,
    workers: Workers,
    output: Output,
    quantile: Annotated[
        list[float] | None, flag(None, "Repeatable. Default: 0.05, 0.5 and 0.95.", metavar="P")
    ] = None,
    target: Annotated[
        float | None, flag(None, "Also give the chance of touching this level.", metavar="X")
    ] = None,
    backtest: Annotated[
        bool,
        flag(
            None,
            "Refit at past dates, and score those forecasts against a random walk.",
            "--backtest",
        ),
    ] = False,
    model: Annotated[
        Literal["auto", "fitted"],
        flag(
            MODEL,
            "The simplest model that the data do not reject, or the threshold model as fitted.",
        ),
    ] = "auto",
    saved: SavedFit = None,
    x0: Start = None,
    plot: Plot = None,
) -> None:
    """Give the mean, quantiles and chances at a horizon.

    The model is fitted to a file, read with --from, or stated by model flags and --x0, which
    also override a fit.

    Example: dobm forecast prices.csv --log --horizon 3m

    Example: dobm forecast --b-plus -1 --b-minus 2 --threshold 0 --x0 0.5 --horizon 1
    """
    from dobm_cli.core.forecasting.fit import Stated
    from dobm_cli.core.forecasting.forecast import QUANTILES
    from dobm_cli.run import batch, delivery, forecasting
    from dobm_cli.run.horizon import Horizon
    from dobm_cli.run.saved_fit import load_fits

    settings = inference.settings()
    by_flags = saved is None and not reading.files and (bool(parameters.given) or x0 is not None)
    # With a series, the edges go to its fit.
    threshold, band = (settings.threshold, settings.band) if saved or by_flags else (None, None)
    if isinstance(threshold, str):
        raise UsageError("{--threshold:auto} needs a series: give a number, or a file.")
    if isinstance(band, str):
        raise UsageError("{--band:auto} needs a series: give LOW:HIGH, or a file.")
    stated = Stated(parameters.given, threshold, band, x0, settings.log)
    question = Horizon.parse(horizon), quantile or QUANTILES, target
    progress = iter if reading.many else _tracked
    request = forecasting.Request(*question, stated, model, settings.seed, backtest, progress)
    records: Iterable[Record]
    of_a_series = reading, inference, workers
    if parameters.given and model == "auto" and (saved is not None or reading.files):
        warn_unused("beside a given parameter, which keeps the threshold model", "--model")
    if saved is not None:
        if reading.files:
            raise UsageError("Give a file or {--from}, not both.")
        reason = "with --from, which reads no series"
        warn_unused(reason, *of_a_series, but=(*_OF_A_MODEL, "--seed"))
        fits = load_fits(saved)
        delivery.check_outputs(output, [saved], plot, len(fits) > 1)
        records = [forecasting.of_saved(request, plot, fit) for fit in fits]
    elif by_flags:
        reason = "on a model stated by flags; to fit one give a file, or - for stdin"
        warn_unused(reason, *of_a_series, "--model", but=(*_OF_A_MODEL, "--dt"))
        delivery.check_outputs(output, [], plot)
        if x0 is None:
            raise UsageError("A forecast from model flags needs its start: {give --x0}.")
        records = [forecasting.record_of(request, plot, None, reading.dt)]
    else:
        delivery.check_outputs(output, reading.sources, plot, reading.many)
        analyse = partial(forecasting.of_series, request, plot)
        records = batch.analyse_files(analyse, reading, settings, workers.unless(plot))
    delivery.deliver(records, output, forecasting.ForecastResult)
