"""`--rank` on 500 series of 500 steps: 499 walks, and one that is a walk or reverts."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from benchmarks.accuracy.trials import Row, Runner, rate
from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.answers.subject import prepare
from dobm_cli.core.answers.verdict import judge
from dobm_cli.core.evidence.discoveries import q_values

BESIDE = "by p alone"

SERIES, STEPS, HALF_LIFE = 500, 500, 5


def trial(rng: np.random.Generator) -> list[float]:
    settings = Settings(threshold=0.0, screened=SERIES)
    shocks = rng.standard_normal((SERIES + 1, STEPS + 1))
    paths = [*shocks[1:].cumsum(axis=1), lfilter([1], [1, -(0.5 ** (1 / HALF_LIFE))], shocks[0])]
    p_values = [judge(prepare(one, 1.0, settings)).verdict.reversion_p_value for one in paths]
    walks, mixed = p_values[:-1], p_values[1:]
    return [
        min(q_values(walks)) > 0.05,
        min(walks) > 0.05,
        q_values(mixed)[-1] <= 0.05,
        mixed[-1] <= 0.05,
    ]


def rows(run: Runner) -> Iterator[Row]:
    out = run(trial, 100).T
    yield "500 walks", f"{out.shape[1]} runs", "nothing found", rate(out[0]), rate(out[1])
    case = f"499 walks and an AR(1) of half-life {HALF_LIFE}"
    yield case, f"{out.shape[1]} runs", "that one found", rate(out[2]), rate(out[3])
