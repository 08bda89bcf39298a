"""`dobm study`."""

from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Literal

from dobm_cli.commands.flags.declare import EXPERT, flag
from dobm_cli.commands.flags.groups import (
    FreshSeed,
    Level,
    Output,
    Parameters,
    Plot,
    Scheme,
    Workers,
)
from dobm_cli.errors import UsageError
from dobm_cli.report.messages import say, tracked

if TYPE_CHECKING:
    from dobm_cli.core.model import Floats
    from dobm_cli.core.simulation.study import Design, Summary

_STEPS_A_TASK, _MOST_PATHS_A_TASK = 10**6, 50


@dataclass(frozen=True)
class StudyFlags:
    """What to simulate, and how to fit it."""

    figure: Annotated[
        int | None,
        flag(None, "Use the settings of the paper's figure 1 to 5.", min=1, max=5, metavar="N"),
    ] = None
    dt: Annotated[float | None, flag(None, "Time a step. Default: 0.01.", metavar="X")] = None
    steps: Annotated[int | None, flag(None, "Steps a path. Default: 10000.", metavar="N")] = None
    paths: Annotated[int, flag(None, "Paths for each setting.", metavar="N")] = 1000
    seed: FreshSeed = None
    scheme: Scheme = "exact"
    method: Annotated[
        Literal["auto", "robust", "exact", "qmle"] | None,
        flag(EXPERT, "As in estimate. Default: exact, or qmle with --figure."),
    ] = None
    level: Level = 0.95


def _designs(plan: StudyFlags, parameters: Parameters) -> "list[Design]":
    from dobm_cli.core.model import Model
    from dobm_cli.core.simulation.sampler import fresh_seed
    from dobm_cli.core.simulation.study import FIGURES, Design

    if parameters.given.keys() & {"b_inside", "sigma_inside"}:
        raise UsageError(
            "study has one threshold and no band: drop {--b-inside} and {--sigma-inside}."
        )
    if plan.figure is None:
        dt = 0.01 if plan.dt is None else plan.dt
        steps = 10_000 if plan.steps is None else plan.steps
        settings = [(Model(**parameters.given), dt, steps)]
    elif parameters.given or plan.dt is not None or plan.steps is not None:
        raise UsageError(
            "{--figure} fixes the model, {--dt} and {--steps}: drop those flags, or it."
        )
    else:
        settings = [(s.model, s.duration / s.steps, s.steps) for s in FIGURES[plan.figure]]
    seed = fresh_seed() if plan.seed is None else plan.seed
    method = plan.method or ("qmle" if plan.figure else "exact")
    return [Design(*s, plan.paths, seed, plan.scheme, method, plan.level) for s in settings]


def _run(task: "tuple[Design, range]") -> "Floats":
    from dobm_cli.core.simulation.study import run_paths

    return run_paths(*task)


def _summaries(designs: "list[Design]", workers: Workers) -> "list[Summary]":
    import numpy as np

    from dobm_cli.core.simulation.study import summarise
    from dobm_cli.run.workers import run_all

    shares = []
    for design in designs:
        size = min(1 + _STEPS_A_TASK // design.steps, _MOST_PATHS_A_TASK)
        paths = range(design.paths)
        shares.append([(design, paths[i : i + size]) for i in paths[::size]])
    tasks = [task for share in shares for task in share]
    outcomes = iter(list(tracked(run_all(_run, tasks, workers), "Simulating", len(tasks))))
    return [
        summarise(design, np.concatenate(list(islice(outcomes, len(share)))))
        for design, share in zip(designs, shares, strict=True)
    ]


def study(
    plan: StudyFlags, parameters: Parameters, workers: Workers, output: Output, plot: Plot = None
) -> None:
    """Measure by simulation how well a model's drifts can be estimated.

    Paths start at the threshold, which the fit is given. Model flags default to 0, 0, 1, 1.

    Example: dobm study --b-plus -1 --b-minus 2 --steps 1000 --paths 50 --seed 1

    Example: dobm study --figure 2 --paths 50 --seed 1 --plot figure2.png
    """
    from dobm_cli.io.write.records import record
    from dobm_cli.report.study import label, table
    from dobm_cli.run import delivery
    from dobm_cli.run.results import Result

    class Study(Result):
        _kind = "study"
        _table = staticmethod(table)
        _label = staticmethod(label)

    designs = _designs(plan, parameters)
    delivery.check_outputs(output, [], plot)
    if plan.seed is None:
        say("note", f"--seed {designs[0].seed} repeats this run.")
    summaries = _summaries(designs, workers)
    if plot is not None:
        from dobm_cli.core.simulation.study import panels
        from dobm_cli.report.study import draw

        delivery.save_plot(plot, partial(draw, panels(plan.figure, summaries)))
    records = [record({"figure": plan.figure}, summary.fields) for summary in summaries]
    delivery.deliver(records, output, Study)
