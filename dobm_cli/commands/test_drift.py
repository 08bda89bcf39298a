"""`dobm test-drift`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from dobm_cli.commands.flags.declare import EXPERT, flag
from dobm_cli.commands.flags.groups import Inference, Output, Parameters, Reading, Workers
from dobm_cli.commands.flags.parsing import warn_unused

if TYPE_CHECKING:
    from dobm_cli.core.answers.drift_test import NullDrifts
    from dobm_cli.core.answers.prepared import PreparedSeries
    from dobm_cli.io.series import Series


def _analyse(null: "NullDrifts", prepared: "PreparedSeries", series: "Series") -> dict[str, Any]:
    from dobm_cli.run import analyses

    return analyses.test_drift(prepared, series, null)._record


def test_drift(
    reading: Reading,
    inference: Inference,
    parameters: Parameters,
    workers: Workers,
    output: Output,
    statistic: Annotated[
        Literal["wilks", "quasi"],
        flag(EXPERT, "Likelihood ratio, or the paper's quasi-likelihood."),
    ] = "wilks",
    fail_on_reject: Annotated[
        bool, flag(None, "Exit 3 if the null is rejected.", "--fail-on-reject")
    ] = False,
) -> None:
    """Test that the drifts have given values, by default zero.

    --b-plus and --b-minus (and --b-inside, with a band) state the null.
    Give a volatility only if it is known.

    Example: dobm test-drift prices.csv --dt 0.01 --threshold 50
    """
    from dobm_cli.core.answers.drift_test import NullDrifts
    from dobm_cli.run import batch, delivery
    from dobm_cli.run.analyses import DriftTestResult

    settings, null = inference.settings(), NullDrifts(**parameters.given, statistic=statistic)
    null.check_zones(settings.band is not None)
    if statistic == "quasi" and settings.method != "qmle":
        warn_unused("with --statistic quasi, which exists in closed form only", "--method")
    delivery.check_outputs(output, reading.sources)
    records = batch.analyse_files(partial(_analyse, null), reading, settings, workers)
    if "reject" in delivery.deliver(records, output, DriftTestResult) and fail_on_reject:
        raise typer.Exit(3)
