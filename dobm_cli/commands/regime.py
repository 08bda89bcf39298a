"""`dobm regime`."""

from typing import TYPE_CHECKING, Any

from dobm_cli.commands.flags.groups import (
    Inference,
    Output,
    Parameters,
    Rank,
    Reading,
    Workers,
    parse_band,
)
from dobm_cli.commands.flags.parsing import warn_unused
from dobm_cli.errors import UsageError

if TYPE_CHECKING:
    from dobm_cli.core.answers.prepared import PreparedSeries
    from dobm_cli.io.series import Series


def _analyse(prepared: "PreparedSeries", series: "Series") -> dict[str, Any]:
    from dobm_cli.run import analyses

    return analyses.regime(prepared, series)._record


def regime(
    reading: Reading,
    inference: Inference,
    parameters: Parameters,
    workers: Workers,
    output: Output,
    rank: Rank = False,
) -> None:
    """Say whether a series, or a model, reverts, wanders or escapes.

    Give a file, or model flags (defaults 0, 0, 1, 1) and no file.

    Example: dobm regime prices.csv --log

    Example: dobm regime --b-plus 0.3 --b-minus -0.4
    """
    from dobm_cli.core.model import Model
    from dobm_cli.run import analyses, batch, delivery

    if parameters.given and reading.files:
        raise UsageError("Give a file or model flags, not both.")
    if parameters.given and rank:
        raise UsageError("{--rank} orders series: give files, or drop it.")
    delivery.check_outputs(output, [] if parameters.given else reading.sources)
    if parameters.given:
        band = None if inference.band is None else parse_band(inference.band)
        used = ("--band", "--log") if band else ()
        warn_unused(
            "on the regime of a model stated by flags", reading, inference, workers, but=used
        )
        stated = analyses.model_regime(Model(**parameters.given, band=band), inference.log)
        delivery.deliver([stated._record], output, analyses.ModelRegime)
    else:
        records = batch.analyse_files(_analyse, reading, inference.settings(), workers, rank)
        delivery.deliver(records, output, analyses.SeriesRegime)
