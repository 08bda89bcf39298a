"""False findings on random walks."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import dobm_cli as dobm
from benchmarks.accuracy.trials import Row, Runner, garch_walk, plain_scan, rate
from dobm_cli import Model
from dobm_cli.core.fitting.fit import fit_closed_form
from dobm_cli.core.fitting.wilks import closed_form_ratio
from dobm_cli.core.model import Floats
from dobm_cli.core.path import Path
from dobm_cli.core.simulation.sampler import sample_path

BESIDE = "closed form"


CHI2_2 = 5.991  # the 95% point of χ² with 2 degrees of freedom


def gaussian_walk(rng: np.random.Generator) -> Floats:
    return np.r_[0, rng.standard_normal(2500).cumsum()]


def oscillating_walk(rng: np.random.Generator) -> Floats:
    return sample_path(Model(sigma_minus=3), 0.0, 1.0, 2500, rng).values


def walk_trial(
    walk: Callable[[np.random.Generator], Floats], searched: bool, rng: np.random.Generator
) -> list[float]:
    seed = int(rng.integers(2**32))
    path = Path(walk(rng), 1.0)
    options = {"threshold": "auto" if searched else 0.0, "seed": seed}
    found = (dobm.estimate if searched else dobm.regime)(path.values, **options)
    split, gain = plain_scan(path) if searched else (0.0, np.nan)
    plain = fit_closed_form(path, split)
    return [
        dobm.test_drift(path.values, **options).reject,
        closed_form_ratio(plain, (0, 0)).p_value <= 0.05,
        found.regime != "N0",
        plain.drift[0] < 0 < plain.drift[1],
        found.threshold_p_value <= 0.05 if searched else np.nan,
        2 * gain > CHI2_2,
    ]


def rows(run: Runner) -> Iterator[Row]:
    kinds = {
        "Gaussian walk": gaussian_walk,
        "GARCH-t walk": garch_walk,
        "N0, σ₋/σ₊ = 3": oscillating_walk,
    }
    for name, walk in kinds.items():
        for searched in (False, True):
            out = run(partial(walk_trial, walk, searched), 500 if searched else 1000).T
            case = f"{name}, 2,500 steps, threshold {'estimated' if searched else 'given'}"
            yield case, f"{out.shape[1]:,}", "false drift", rate(out[0]), rate(out[1])
            yield "", "", "false regime", rate(out[2]), rate(out[3])
            if searched and walk is not oscillating_walk:
                yield "", "", "false threshold", rate(out[4]), rate(out[5])
