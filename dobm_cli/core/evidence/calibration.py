"""P-values by resampling: whatever was done to the data is repeated on paths from the null."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from dobm_cli.core.fitting.closed_form import MIN_STEPS
from dobm_cli.core.fitting.scan import best_splits
from dobm_cli.core.model import SIDES, Floats, Model
from dobm_cli.core.path import LONG, Lengths, Path, pick
from dobm_cli.core.simulation.sampler import check_size, sample_path, stream
from dobm_cli.threads import threaded_map

MOST_STEPS = 20_000
"""Longer series are thinned to this for the draws."""

_BLOCK = 1 << 15  # values rebuilt at once
_DRIFT_FLIPS, _THRESHOLD_FLIPS, _SIMULATION = range(3)


def _p_value(observed: float, drawn: Floats) -> float:
    """(1 + draws at least as extreme)/(1 + draws); a tie up to rounding counts as extreme."""
    return (1 + int(np.count_nonzero(drawn >= observed - 1e-9 * abs(observed)))) / (1 + len(drawn))


def _over_flips(
    measure: Callable[[Floats], Floats],
    path: Path,
    drift: float,
    draws: int,
    rng: np.random.Generator,
    threads: bool,
) -> Floats:
    """Measure blocks of paths from 0, of the path's own steps in order, each flipped about `drift`.

    The sizes stay where they were, so heavy tails and volatility clusters are kept.
    """
    n, trend = path.n_steps, drift * path.dt
    moves, rows = np.diff(path.values) - trend, max(1, (8 * _BLOCK if threads else _BLOCK) // n)

    def rebuild(block: tuple[int, NDArray[np.uint8]]) -> Floats:
        count, signs = block[0], 2 * np.unpackbits(block[1], count=block[0] * n).view(np.int8) - 1
        flipped = signs.reshape(count, n) * moves
        if drift:
            flipped += trend
        values = np.zeros((count, n + 1))
        np.cumsum(flipped, axis=1, out=values[:, 1:])
        return measure(values)

    counts = (min(rows, draws - done) for done in range(0, draws, rows))
    blocks = ((k, rng.integers(0, 256, -(-k * n // 8), dtype=np.uint8)) for k in counts)
    return np.concatenate(list((threaded_map if threads else map)(rebuild, blocks)))


def _side_scores(
    values: Floats, dt: Lengths, threshold: float | None, drift: tuple[float, float], quasi: bool
) -> Floats:
    """For each row of paths and each side: Σr/√Σr², with r = Δξ − bΔt; Σr/√Q if `quasi`.

    A side with too few steps scores 0. Without a threshold, each row gets that of its own scan.
    """
    level = best_splits(values, dt)[0][:, None] if threshold is None else threshold
    sums = np.zeros((3, len(values), 2))
    width = max(1, _BLOCK * 8 // len(values))
    for i in range(0, values.shape[1] - 1, width):
        part = values[:, i : i + width + 1]
        lengths = pick(dt, slice(i, i + width))
        moves, above = np.diff(part, axis=1), part[:, :-1] >= level
        for side, here in zip(SIDES, (above, ~above), strict=True):
            residual = (moves - drift[side] * lengths if drift[side] else moves) * here
            spread = (
                (here * lengths).sum(axis=1) if quasi else np.einsum("rn,rn->r", residual, residual)
            )
            steps = [np.count_nonzero(row) for row in here]  # quicker than along an axis
            sums[:, :, side] += steps, residual.sum(axis=1), spread
    count, shift, spread = sums
    return np.asarray(
        shift / np.sqrt(np.where((count >= MIN_STEPS) & (spread > 0), spread, np.inf))
    )


@dataclass(frozen=True)
class ZeroDrift:
    """The sign-flip test of b₊ = b₋ = 0."""

    p_value: float
    side_p_values: tuple[float, ...]
    """Each at least the joint p-value, which holds the chance of any false side to the level."""
    signs: tuple[int, ...]


def zero_drift(
    path: Path, threshold: float | None, draws: int, seed: int, quasi: bool = False
) -> ZeroDrift:
    """Compare Σ± (Σ steps)²/(Σ steps²) with its value on paths of flipped steps.

    The scores do not depend on the scale of time, so at a given threshold the whole series may
    face thinned draws. A search does depend on the number of rows, so then both are thinned.
    """
    thin, null = path.thinned(MOST_STEPS), (0.0, 0.0)
    data = thin if threshold is None or quasi else path
    observed = _side_scores(data.values[None, :], data.dt, threshold, null, quasi)[0]
    level = None if threshold is None else threshold - path.values[0]
    measure = partial(_side_scores, dt=thin.dt, threshold=level, drift=null, quasi=quasi)
    rng = stream(seed, _DRIFT_FLIPS)
    drawn = _over_flips(measure, thin, 0.0, draws, rng, path.n_steps > LONG) ** 2
    joint = _p_value(float(observed @ observed), drawn.sum(axis=1))
    sides = tuple(max(joint, _p_value(observed[s] ** 2, drawn[:, s])) for s in SIDES)
    return ZeroDrift(joint, sides, tuple(int(sign) for sign in np.sign(observed)))


def no_threshold(path: Path, draws: int, seed: int) -> float:
    """The p-value of one drift and one volatility for all: the scan's best gain against flips."""
    thin = path.thinned(MOST_STEPS)
    drift = (thin.values[-1] - thin.values[0]) / thin.duration

    def gain(values: Floats) -> Floats:
        return best_splits(values, thin.dt)[1]

    drawn = _over_flips(
        gain, thin, drift, draws, stream(seed, _THRESHOLD_FLIPS), path.n_steps > LONG
    )
    return _p_value(float(gain(thin.values[None, :])[0]), drawn)


def simulated_null(
    path: Path, null: Model, searched: bool, draws: int, seed: int, quasi: bool = False
) -> float:
    """The p-value of the null's drifts against exact paths from it.

    The scores are centred first: they share the closed form's step bias, which would otherwise
    hide a departure in the opposite direction.
    """
    thin, rng = path.thinned(MOST_STEPS), stream(seed, _SIMULATION)
    check_size(null, thin.mean_dt, thin.n_steps, draws, "exact")
    threshold = None if searched else null.threshold

    def score(values: Floats) -> Floats:
        return _side_scores(values[None, :], thin.dt, threshold, null.drift, quasi)

    paths = (sample_path(null, thin.values[0], thin.dt, thin.n_steps, rng) for _ in range(draws))
    scores = np.concatenate([score(thin.values), *(score(drawn.values) for drawn in paths)])
    statistics = np.square(scores - scores.mean(axis=0)).sum(axis=1)
    return _p_value(statistics[0], statistics[1:])
