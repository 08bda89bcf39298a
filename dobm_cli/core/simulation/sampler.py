"""Paths of the model, exact or by Euler's scheme, each from its own random stream."""

import math
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dobm_cli.core.model import Floats, Model, check_choice, check_number, to_model_units
from dobm_cli.core.path import Lengths, Path, frozen, pick
from dobm_cli.errors import DataError, UsageError
from dobm_cli.wording.fitting import Setting
from dobm_cli.wording.forecasts import Simulating

Scheme = Literal["exact", "euler"]

MOST_VALUES = 10**10
MOST_SUBSTEPS = 10**6
MOST_WORK = 10**11
_PIECE = 1 << 16


def fresh_seed() -> int:
    """A seed from the operating system, short enough to type again."""
    return secrets.randbelow(10**12)


def stream(seed: int, *key: int) -> np.random.Generator:
    """The random stream that a seed gives to one path or purpose, independent of all others."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def check_size(model: Model, dt: float, steps: int, paths: int, scheme: Scheme) -> None:
    """Refuse at once a simulation that would not end."""
    check_number("{--dt}", dt, positive=True)
    check_choice("{--scheme}", scheme, "exact", "euler")
    if min(steps, paths) < 1 or steps * paths > MOST_VALUES:
        raise UsageError(
            "{--steps} and {--paths} must be at least 1, and their product at most {:.0e}.",
            MOST_VALUES,
        )
    if scheme == "euler":
        return
    substeps, limits = 4 * model.step_drift(dt) ** 2, {"most": MOST_SUBSTEPS, "work": MOST_WORK}
    # A path takes substeps only at an edge, and stays there only if both sides pull back.
    pulls = math.prod(max(pull, 0) for pull in model.pull(dt))
    if substeps > MOST_SUBSTEPS or 4 * pulls * steps * paths > MOST_WORK:
        raise UsageError(Simulating.TOO_STEEP(substeps=substeps, **limits))
    if model.band is not None:
        # Substeps inside the band, for the share of a step's time that can be spent there.
        width = model.width
        reach = max(model.volatility) * math.sqrt(dt) * (1 + model.step_drift(dt)) / width
        substeps = 300 * min(reach, model.sigma_inside**2 * dt / width**2)
        if substeps > MOST_SUBSTEPS or substeps * steps * paths > MOST_WORK:
            raise UsageError(Simulating.TOO_NARROW(substeps=substeps, **limits))


def pieces(
    model: Model, x0: float, dt: Lengths, steps: int, rng: np.random.Generator, scheme: Scheme
) -> Iterator[Floats]:
    """The steps + 1 values of a path in consecutive pieces, so memory does not grow with it."""
    from dobm_cli.core.simulation.sampler_loops import euler, exact

    loop, (low, high, drift, sigma) = exact if scheme == "exact" else euler, model.arrays
    state = np.array([x0 - low, 0.0])
    for done in range(0, steps, _PIECE):
        count, first = min(_PIECE, steps - done), done == 0
        out = np.empty(count + first)
        filled = 0
        while filled < count:
            lengths = frozen(pick(dt, slice(done + filled, done + count)))
            filled += loop(rng, state, lengths, high - low, drift, sigma, out[first + filled :])
        if low:
            out[first:] += low
        if first:
            out[0] = x0
        yield out


def gather(parts: Iterator[Floats], out: Floats) -> Floats:
    """Fill `out` with consecutive pieces, holding one at a time."""
    done = 0
    for part in parts:
        out[done : done + len(part)] = part
        done += len(part)
    return out


def sample_path(
    model: Model,
    x0: float,
    dt: Lengths,
    steps: int,
    rng: np.random.Generator,
    scheme: Scheme = "exact",
) -> Path:
    """One whole path."""
    return Path(gather(pieces(model, x0, dt, steps, rng, scheme), np.empty(steps + 1)), dt)


@dataclass(frozen=True)
class Simulation:
    """A set of paths. `x0` and the values are in the file's units; with `log`, not the model's."""

    model: Model
    x0: float
    dt: float
    steps: int
    paths: int
    seed: int
    scheme: Scheme = "exact"
    log: bool = False

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise UsageError(Setting.NEGATIVE_SEED())
        to_model_units("{--x0}", self.x0, self.log)
        check_size(self.model, self.dt, self.steps, self.paths, self.scheme)

    def path(self, index: int) -> Iterator[Floats]:
        """One path in pieces; it does not depend on how many others there are."""
        x0, rng = to_model_units("{--x0}", self.x0, self.log), stream(self.seed, index)
        for i, piece in enumerate(pieces(self.model, x0, self.dt, self.steps, rng, self.scheme)):
            if self.log:
                if np.abs(piece).max() > 708:
                    raise DataError(Simulating.OVERFLOW())
                np.exp(piece, out=piece)
                if i == 0:
                    piece[0] = self.x0
            yield piece
