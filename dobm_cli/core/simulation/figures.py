"""The settings of the paper's five figures."""

from dataclasses import dataclass

from dobm_cli.core.model import MINUS, PLUS, Model
from dobm_cli.core.simulation.study import Comparison, Summary


@dataclass(frozen=True)
class Setting:
    """A simulation of a figure, and the (side, abandoned) pairs that the figure shows of it."""

    b_plus: float
    b_minus: float
    duration: float
    steps: int
    shown: tuple[tuple[int, bool], ...]

    @property
    def model(self) -> Model:
        return Model(self.b_plus, self.b_minus, 0.01, 0.01)


_ABOVE, _BELOW = ((PLUS, False),), ((MINUS, False),)

FIGURES = {
    1: [Setting(-0.003, 0.004, 1000, 10**5, _ABOVE + _BELOW)],
    2: [
        Setting(0.0, 0.004, 1000, 10**3, _ABOVE),
        Setting(0.006, 0.004, 1000, 10**3, _ABOVE),
        Setting(0.003, -0.004, 1000, 10**3, _ABOVE + _BELOW),
    ],
    3: [Setting(0.0, 0.004, 1000, 10**5, _BELOW)],
    4: [
        Setting(0.003, 0.004, 20, 10**4, _BELOW),
        Setting(0.01, -0.003, 20, 10**5, ((PLUS, True), (MINUS, True))),
    ],
    5: [Setting(0.0, 0.0, 10**k, 10 ** (k + 2), _ABOVE + _BELOW) for k in (1, 2, 3)],
}


def panels(figure: int | None, summaries: list[Summary]) -> list[tuple[Summary, Comparison]]:
    """The comparisons that a figure shows; without a figure, all of them."""
    return [
        (summary, comparison)
        for i, summary in enumerate(summaries)
        for comparison in summary.comparisons
        if figure is None or (comparison.side, comparison.abandoned) in FIGURES[figure][i].shown
    ]
