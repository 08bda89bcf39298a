"""`dobm regime`."""

from typing import TYPE_CHECKING, Any

from dobm_cli.commands.flags.inference import Inference
from dobm_cli.commands.flags.model import Parameters
from dobm_cli.commands.flags.output import Output, Rank, Workers
from dobm_cli.commands.flags.reading import Reading
from dobm_cli.errors import UsageError

if TYPE_CHECKING:
    from dobm_cli.core.answers.subject import Subject


def _analyse(subject: "Subject", _: object) -> dict[str, Any]:
    from dobm_cli.core.answers.observed_regime import observed_regime

    return vars(observed_regime(subject))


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

    Example: dobm regime sample_data/simulated.csv

    Example: dobm regime --b-plus 0.3 --b-minus -0.4
    """
    from dobm_cli.core.law.regimes import classify
    from dobm_cli.core.model import Model
    from dobm_cli.io.write.records import record
    from dobm_cli.report.tables.regime import table
    from dobm_cli.run import delivery

    if parameters.given and reading.files:
        raise UsageError("Give a file or model flags, not both.")
    if parameters.given and rank:
        raise UsageError("--rank orders series: give files, or drop it.")
    delivery.check_outputs(output, [] if parameters.given else reading.sources)
    if parameters.given:
        model = Model(**parameters.given)
        stated = {name: getattr(model, name) for name in vars(parameters)}
        delivery.deliver([record(stated, vars(classify(model)))], output, table)
    else:
        from dobm_cli.run import batch

        records = batch.analyse_files(_analyse, reading, inference.settings(), workers, rank)
        delivery.deliver(records, output, table)
