"""How often the regime of the paper's first figure is recognised."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import dobm_cli as dobm
from benchmarks.accuracy.trials import PAPER, Row, Runner, rate
from dobm_cli.core.simulation.sampler import sample_path

BESIDE = "closed form"


def power_trial(searched: bool, rng: np.random.Generator) -> list[float]:
    values = sample_path(PAPER, 0.0, 0.01, 10**5, rng).values
    seed = int(rng.integers(2**32))
    return [
        dobm.regime(values, 0.01, threshold="auto" if searched else 0.0, seed=seed).regime == "E"
    ]


def rows(run: Runner) -> Iterator[Row]:
    for searched, paths in ((False, 1000), (True, 300)):
        out = run(partial(power_trial, searched), paths)
        case = f"E, paper's, 100,000 steps, threshold {'estimated' if searched else 'given'}"
        yield case, f"{len(out):,}", "E recognised", rate(out), ""
