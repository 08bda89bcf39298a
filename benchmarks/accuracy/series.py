"""Series that are not the model's own, each of 1,500 steps of about unit variance."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import lfilter

from dobm_cli import Model
from dobm_cli.core.model import Floats
from dobm_cli.core.simulation.sampler import sample_path

Generator = np.random.Generator
Maker = Callable[[Generator], Floats]

STEPS = 1500


def normal(rng: Generator) -> Floats:
    return rng.standard_normal(STEPS)


def garch(shocks: Floats, any_way: float, falls: float, memory: float) -> Floats:
    variance, floor = 1.0, 1 - any_way - falls / 2 - memory
    for i in range(len(shocks)):
        shocks[i] *= variance**0.5
        variance = floor + (any_way + falls * (shocks[i] < 0)) * shocks[i] ** 2 + memory * variance
    return shocks


def garch_t(rng: Generator) -> Floats:
    return garch(rng.standard_t(5, STEPS) * np.sqrt(3 / 5), 0.10, 0, 0.88)


def leverage(rng: Generator) -> Floats:
    return garch(normal(rng), 0, 0.17, 0.895)


def correlated(rng: Generator) -> Floats:
    return lfilter([1], [1, 0.3], normal(rng))


def trending(rng: Generator) -> Floats:
    return normal(rng) + 0.04


def skewed(rng: Generator) -> Floats:
    return 1 - rng.standard_exponential(STEPS)


def doubling(rng: Generator) -> Floats:
    return normal(rng) * np.repeat([1, 2], STEPS // 2)


def _path(shocks: Maker, half_life: float, bounce: float, rng: Generator) -> Floats:
    values = np.r_[0, lfilter([1], [1, -(0.5 ** (1 / half_life))], shocks(rng))]
    return values + bounce * rng.choice([-1, 1], STEPS + 1)


def path(shocks: Maker = normal, half_life: float = np.inf, bounce: float = 0) -> Maker:
    """A walk, or an AR(1) with this half-life."""
    return partial(_path, shocks, half_life, bounce)


def averaged(rng: Generator) -> Floats:
    return rng.standard_normal(20 * (STEPS + 1)).cumsum().reshape(-1, 20).mean(axis=1) / 20**0.5


def bad_prints(rng: Generator) -> Floats:
    values = path()(rng)
    values[rng.choice(STEPS - 1, 5, replace=False) + 1] += rng.choice([-30, 30], 5)
    return values


def reflected(rng: Generator) -> Floats:
    return np.abs((path()(rng) - 18) % 72 - 36) - 18


def exact(model: Model, rng: Generator) -> Floats:
    return sample_path(model, 0.0, 1.0, STEPS, rng).values
