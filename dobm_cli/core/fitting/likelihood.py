"""The exact log-likelihood of a path, with the steps far from the threshold folded into sums."""

import numpy as np

from dobm_cli.core.law.transition import FAR, LOG_ROOT_TAU, log_density_and_scores
from dobm_cli.core.model import SIDES, Floats, Model
from dobm_cli.core.path import Path, Steps, total

_HEADROOM = 1.05  # by how much σ may grow before the steps must be sorted again


class GaussianSums:
    """Steps of one side taken as Gaussian, held as power sums of their residuals.

    With e = (Δξ − b₀Δt)/(σ₀√Δt) and r = √(Δt/unit) around a pilot (b₀, σ₀), the sums Σ eⁱrʲ for
    i + j ≤ 4 give the likelihood, the scores and their products at any b and σ.
    """

    def __init__(self, drift: float, volatility: float, unit: float) -> None:
        self._drift, self._volatility, self._root_unit = drift, volatility, unit**0.5
        self._sums = np.zeros((5, 5))
        self._log_dt = 0.0

    def add(self, steps: Steps) -> None:
        root_dt = steps.dt**0.5
        e = (steps.end - steps.start - self._drift * steps.dt) / (self._volatility * root_dt)
        r, square = root_dt / self._root_unit, e * e
        e_powers = (np.ones(len(e)), e, square, square * e, square * square)
        if isinstance(r, np.ndarray):
            self._sums += np.array(e_powers) @ np.array([r**j for j in range(5)]).T
        else:
            self._sums += np.outer([power.sum() for power in e_powers], r ** np.arange(5))
        self._log_dt += total(np.log(steps.dt), len(e))

    def _moments(self, drift: float, volatility: float) -> Floats:
        """Σ zⁱrʲ, where z is the residual under this b and σ."""
        shift = (drift - self._drift) * self._root_unit / self._volatility
        sums, out = self._sums, np.zeros((5, 5))
        for i in range(5):
            out[i, : 5 - i] = sums[0] * (self._volatility / volatility) ** i
            sums = sums[1:, :-1] - shift * sums[:-1, 1:]
        return out

    def evaluate(self, drift: float, volatility: float) -> tuple[float, float, float]:
        """The log-likelihood and its derivatives in b and log σ."""
        m = self._moments(drift, volatility)
        value = -m[2, 0] / 2 - m[0, 0] * (np.log(volatility) + LOG_ROOT_TAU) - self._log_dt / 2
        return value, m[1, 1] * self._root_unit / volatility, m[2, 0] - m[0, 0]

    def score_products(self, drift: float, volatility: float) -> Floats:
        m, scale = self._moments(drift, volatility), self._root_unit / volatility
        mixed = (m[3, 1] - m[1, 1]) * scale
        return np.array([[m[2, 2] * scale**2, mixed], [mixed, m[4, 0] - 2 * m[2, 0] + m[0, 0]]])


class Likelihood:
    """The likelihood of a path, for models whose threshold lies between `low` and `high`."""

    def __init__(self, path: Path, low: float, high: float) -> None:
        self._path, self._low, self._high = path, low, high
        self._ceiling = np.zeros(2)
        self._far: list[GaussianSums] = []
        self._near = path.steps

    def _sort_steps(self, model: Model) -> None:
        if (model.volatility <= self._ceiling).all():
            return
        self._ceiling = _HEADROOM * np.array(model.volatility)
        unit = self._path.mean_dt
        self._far = [GaussianSums(model.drift[s], model.volatility[s], unit) for s in SIDES]
        near = []
        for chunk in self._path.steps.chunks():
            clearances = (
                (chunk.start - self._high, chunk.end - self._high),
                (self._low - chunk.start, self._low - chunk.end),
            )
            left = np.ones(len(chunk), dtype=bool)
            for side, (start, end) in zip(SIDES, clearances, strict=True):
                far = (start > 0) & (start * end > FAR * self._ceiling[side] ** 2 * chunk.dt)
                self._far[side].add(chunk[far])
                left &= ~far
            near.append(left)
        self._near = self._path.steps[np.concatenate(near)]

    def evaluate(self, model: Model) -> tuple[float, Floats]:
        """The log-likelihood, and its gradient in b₊, b₋, log σ₊ and log σ₋."""
        self._sort_steps(model)
        parts = self._near.over_chunks(lambda c: log_density_and_scores(c, model).sum(axis=1))
        sums = sum(parts, np.zeros(5))
        for s in SIDES:
            sums[[0, 1 + s, 3 + s]] += self._far[s].evaluate(model.drift[s], model.volatility[s])
        return float(sums[0]), sums[1:]

    def score_products(self, model: Model) -> Floats:
        """Σ score · scoreᵀ over the steps: the filling of the sandwich."""
        self._sort_steps(model)

        def outer(chunk: Steps) -> Floats:
            scores = log_density_and_scores(chunk, model)[1:]
            return np.asarray(np.einsum("in,jn->ij", scores, scores))

        products = sum(self._near.over_chunks(outer), np.zeros((4, 4)))
        for s in SIDES:
            products[s::2, s::2] += self._far[s].score_products(model.drift[s], model.volatility[s])
        return products
