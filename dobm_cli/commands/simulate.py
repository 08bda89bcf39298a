"""`dobm simulate`."""

from typing import TYPE_CHECKING, Annotated

from dobm_cli.commands.flags.declare import MODEL, flag
from dobm_cli.commands.flags.groups import (
    FreshSeed,
    OutputFile,
    Parameters,
    Scheme,
    Start,
    parse_band,
)
from dobm_cli.commands.flags.groups import SavedFit as From
from dobm_cli.errors import DataError
from dobm_cli.report.messages import say
from dobm_cli.wording.forecasts import Scenario

if TYPE_CHECKING:
    from dobm_cli.core.forecasting.fit import FitSummary, Stated
    from dobm_cli.run.saved_fit import SavedFit


def _one_fit(path: str) -> "SavedFit":
    from dobm_cli.run.saved_fit import FailedFit, load_fits

    fit, *others = load_fits(path)
    if others:
        count = 1 + len(others)
        raise DataError("{} holds {} fits, one a line: keep the one to continue.", path, count)
    if isinstance(fit, FailedFit):
        raise DataError("The fit in {} had failed, so fit again: {}", path, fit.error)
    for warning in fit.summary.warnings:
        say("warning", warning)
    return fit


def _say_what_is_drawn(fit: "FitSummary", stated: "Stated") -> None:
    edge = "band" if stated.band or fit.band else "threshold"
    if fit.threshold_needed is False and not (stated.parameters or stated.edges):
        say("warning", Scenario.NOT_NEEDED(edge=edge))
    if fit.dynamics:
        say("note", Scenario.AS_FITTED(edge=edge))
    if fit.removed:
        say("note", Scenario.BASELINE(removed=" and the ".join(fit.removed)))


def simulate(
    parameters: Parameters,
    threshold: Annotated[
        float | None, flag(MODEL, "Default: 0, or 1 with --log.", metavar="X")
    ] = None,
    band: Annotated[
        str | None, flag(MODEL, "Two edges, in place of --threshold.", metavar="LOW:HIGH")
    ] = None,
    x0: Start = None,
    saved: From = None,
    dt: Annotated[
        float | None, flag(None, "Time between rows. Default: the fit's, or 0.01.", metavar="X")
    ] = None,
    steps: Annotated[int, flag(None, "Steps in each path.", metavar="N")] = 1000,
    paths: Annotated[int, flag(None, "Number of paths.", metavar="N")] = 1,
    seed: FreshSeed = None,
    scheme: Scheme = "exact",
    log: Annotated[bool, flag(None, "The model is of logarithms: write prices.", "--log")] = False,
    output: OutputFile = None,
) -> None:
    """Write paths of the model as CSV.

    Drifts default to 0, volatilities to 1, and the start to the threshold or the middle of the
    band. With --from, paths continue a saved fit from its last value, and any flag given
    overrides it. They are of its threshold or band model as fitted, with any removed season and
    trend added back.

    Example: dobm simulate --b-plus -1 --b-minus 2 --steps 20000 --seed 1 | dobm estimate
    """
    from dobm_cli.core.forecasting.fit import Stated
    from dobm_cli.core.simulation.sampler import fresh_seed
    from dobm_cli.io.write.destination import check_destination, destination
    from dobm_cli.io.write.series import write_paths
    from dobm_cli.run import forecasting

    check_destination("output", output, [saved] if saved else [])
    fit = None if saved is None else _one_fit(saved)
    edges = None if band is None else parse_band(band)
    stated = Stated(parameters.given, threshold, edges, x0, log)
    if dt is None:
        dt = float(fit.summary.dt) if fit else 0.01
    chosen = fresh_seed() if seed is None else seed
    drawn = forecasting.simulate(fit, stated, dt, steps, paths, chosen, scheme)
    if seed is None:
        say("note", f"--seed {chosen} repeats this run.")
    if fit is not None:
        _say_what_is_drawn(fit.summary, stated)
    with destination(output) as file:
        write_paths(file, drawn, dt, many=paths > 1)
