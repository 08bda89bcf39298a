"""The exact log-likelihood of a path, with the steps far from every edge folded into sums."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from dobm_cli.core.law.transition import BLOCK, log_density_and_scores
from dobm_cli.core.model import Edges, Floats, Model, as_edges, rising_zones
from dobm_cli.core.path import LONG, Path, Steps
from dobm_cli.core.special import LOG_ROOT_TAU
from dobm_cli.threads import threaded_map

_HEADROOM = 1.05  # by how much σ may grow before the steps must be sorted again


class GaussianSums:
    """Steps of one zone taken as Gaussian, held as power sums of their residuals.

    With e = (Δξ − b₀Δt)/(σ₀√Δt) and r = √(Δt/unit) around a pilot (b₀, σ₀), the sums Σ eⁱrʲ for
    i + j ≤ 4 give the likelihood, the scores and their products at any b and σ.
    """

    def __init__(
        self, drift: float, volatility: float, unit: float, sums: Floats, log_dt: float
    ) -> None:
        self._drift, self._volatility, self._root_unit = drift, volatility, unit**0.5
        self._sums: list[list[float]] = sums.tolist()
        self._log_dt = log_dt

    def _moment(self, i: int, j: int, drift: float, volatility: float) -> float:
        """Σ zⁱrʲ, where z is the residual under this b and σ."""
        shift = (self._drift - drift) * self._root_unit / self._volatility
        terms = (math.comb(i, k) * shift**k * self._sums[i - k][j + k] for k in range(i + 1))
        return sum(terms) * (self._volatility / volatility) ** i

    def evaluate(self, drift: float, volatility: float) -> tuple[float, float, float]:
        """The log-likelihood and its derivatives in b and log σ."""
        count, squares = self._sums[0][0], self._moment(2, 0, drift, volatility)
        value = -squares / 2 - count * (math.log(volatility) + LOG_ROOT_TAU) - self._log_dt / 2
        slope = self._moment(1, 1, drift, volatility) * self._root_unit / volatility
        return value, slope, squares - count

    def score_products(self, drift: float, volatility: float) -> Floats:
        def m(i: int, j: int) -> float:
            return self._moment(i, j, drift, volatility)

        scale = self._root_unit / volatility
        mixed = (m(3, 1) - m(1, 1)) * scale
        return np.array([[m(2, 2) * scale**2, mixed], [mixed, m(4, 0) - 2 * m(2, 0) + m(0, 0)]])


class Likelihood:
    """The likelihood of a path, for models whose edges lie between those of `low` and `high`.

    Derivatives are in each zone's b, and then in each zone's log σ.
    """

    def __init__(self, path: Path, low: Edges, high: Edges) -> None:
        self._path, rank = path, np.argsort(rising_zones(low))
        floors, tops = [-math.inf, *as_edges(high)], [*as_edges(low), math.inf]
        self._bounds = np.array([floors, tops])[:, rank]
        self._ceiling = [0.0] * len(rank)
        self._far: list[GaussianSums] = []
        self._near: list[Steps] = []

    def _sort_steps(self, model: Model) -> None:
        from dobm_cli.core.fitting.likelihood_loops import sort_steps

        if all(model.volatility[z] <= self._ceiling[z] for z in model.zones):
            return
        self._ceiling, self._near = [_HEADROOM * sigma for sigma in model.volatility], []
        zones = np.array([*self._bounds, model.drift, model.volatility, self._ceiling]).T.copy()
        unit = self._path.mean_dt

        def sort(chunk: Steps) -> tuple[Floats, Steps]:
            sums, near = np.zeros((len(zones), 6, 5)), np.empty((3, len(chunk)))
            count = sort_steps(*chunk.arrays, zones, unit, sums, near)
            if count > 0.4 * len(chunk):  # a copy would cost memory, and save little time
                return 0 * sums, chunk
            start, end = near[:2, :count].copy()
            if len(lengths := chunk.arrays[2]) > 1:
                return sums, Steps(start, end, near[2, :count].copy())
            sums[:, :5] = sums[:, :5, :1] * (lengths[0] / unit) ** (np.arange(5) / 2)
            sums[:, 5, 0] = sums[:, 0, 0] * math.log(lengths[0])
            return sums, Steps(start, end, float(lengths[0]))

        whole = np.zeros((len(zones), 6, 5))
        for sums, near in self._path.steps.over_chunks(sort):
            whole += sums
            self._near.append(near)
        self._far = [
            GaussianSums(model.drift[z], model.volatility[z], unit, whole[z, :5], whole[z, 5, 0])
            for z in model.zones
        ]

    def _over_near(self, model: Model, reduce: Callable[[Floats], Floats]) -> Iterator[Floats]:
        """reduce(rows of `log_density_and_scores`), summed over each run of near steps."""
        self._sort_steps(model)

        def work(steps: Steps) -> Floats:
            parts = [reduce(log_density_and_scores(block, model)) for block in steps.chunks(BLOCK)]
            return sum(parts[1:], parts[0])

        threaded = sum(map(len, self._near)) > LONG // 8
        return (threaded_map if threaded else map)(work, filter(len, self._near))

    def evaluate(self, model: Model) -> tuple[float, Floats]:
        """The log-likelihood and its gradient."""
        count = len(model.zones)
        sums = sum(self._over_near(model, lambda rows: rows.sum(axis=1)), np.zeros(1 + 2 * count))
        value, gradient = float(sums[0]), sums[1:]
        for z, far in enumerate(self._far):
            part, *slopes = far.evaluate(model.drift[z], model.volatility[z])
            value += float(part)
            gradient[z::count] += slopes
        return value, gradient

    def score_products(self, model: Model) -> Floats:
        """Σ score · scoreᵀ over the steps: the filling of the sandwich."""
        count = len(model.zones)
        parts = self._over_near(model, lambda rows: np.einsum("in,jn->ij", rows[1:], rows[1:]))
        products = sum(parts, np.zeros((2 * count, 2 * count)))
        for z, far in enumerate(self._far):
            products[z::count, z::count] += far.score_products(model.drift[z], model.volatility[z])
        return products
