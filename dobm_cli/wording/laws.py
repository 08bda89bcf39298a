"""What is said of a model: its regime and its simulation."""

from dobm_cli.wording import Sentence


class Behaviour(Sentence):
    """Each regime in words; `edge` is "threshold" or "band"."""

    E = "The series reverts: it is pulled back to the {edge} from both sides."
    N0 = "No drift on either side: the series is a random walk, and returns only by chance."
    N1 = "The series is pulled back from {other} the {edge}, but is a random walk {lead} it."
    T0 = "The series drifts away for good, {lead} the {edge}."
    T1 = "The series is pushed away on both sides, and chance decides where it escapes."


class Simulating(Sentence):
    """Why a simulation is refused, and what a study leaves out."""

    TOO_STEEP = (
        "The drift is so strong beside the volatility that a step takes {substeps:.2g} substeps "
        "(the limits are {most:.0e} a step and {work:.0e} in all). Lower {--dt}."
    )
    TOO_NARROW = (
        "The band is so narrow beside one step that a step takes {substeps:.2g} substeps (the "
        "limits are {most:.0e} a step and {work:.0e} in all). Widen {--band}, lower {--dt}, or "
        "{use --threshold}."
    )
    OVERFLOW = (
        "The simulated prices leave the range of a double: lower {--steps}, {--dt}, the drift or "
        "the volatility."
    )
    LEFT_OUT = (
        "{where} the threshold, {no_interval:,} of {paths:,} paths gave no interval and "
        "{undefined:,} no estimate (too few steps there, or no convergence). The figures leave "
        "them out."
    )
