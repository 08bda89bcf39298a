"""`dobm regime`."""

from typing import TYPE_CHECKING, Any

from dobm_cli.commands.flags import Inference, Output, Parameters, Reading, Workers
from dobm_cli.errors import UsageError

if TYPE_CHECKING:
    from dobm_cli.core.analysis import Subject


def _analyse(subject: "Subject", _: object) -> dict[str, Any]:
    from dobm_cli.core.regime_inference import observed_regime

    return vars(observed_regime(subject))


def regime(
    reading: Reading, inference: Inference, parameters: Parameters, workers: Workers, output: Output
) -> None:
    """Say whether a series, or a model, reverts, wanders or escapes.

    Give a file, or model flags (defaults 0, 0, 1, 1) and no file.

    Example: dobm regime sample_data/simulated.csv

    Example: dobm regime --b-plus 0.3 --b-minus -0.4
    """
    from dobm_cli.commands import finish
    from dobm_cli.core.model import Model
    from dobm_cli.core.regimes import classify
    from dobm_cli.io.records import record
    from dobm_cli.report.tables.regime import table

    if parameters.given and reading.files:
        raise UsageError("Give a file or model flags, not both.")
    finish.check_outputs(output, [] if parameters.given else reading.sources)
    if parameters.given:
        model = Model(**parameters.given)
        stated = {name: getattr(model, name) for name in vars(parameters)}
        records = [record(stated, vars(classify(model)))]
    else:
        from dobm_cli.commands import batch

        records = batch.analyse_files(_analyse, reading, batch.settings_from(inference), workers)
    finish.deliver(records, output, table)
