"""Why a fit fails, and what to do about it."""

from dobm_cli.wording import Sentence


class Unfitted(Sentence):
    """What a fit cannot give."""

    STILL = "The series does not move enough to measure a volatility: rescale it."
    NO_CONVERGENCE = "The exact fit did not converge: {why}, or --method qmle for the closed form."


class Cause(Sentence):
    """Why the exact likelihood has no top, and a fix. `place` is a zone, and `edge` its flag."""

    STUCK = "no step raises the likelihood. Try another --{edge}"
    UNFINISHED = "the likelihood still rises where the search gives up. Try another --{edge}"
    FLAT = "the likelihood is flat where the search stopped. Try another --{edge}"
    STRAIGHT = "{place} the series is a straight line. Try another --{edge}"
    STICKY = "a volatility runs off, as when values stick at the {edge}. Try another --{edge}"
    FORGETFUL = (
        "the series forgets its level within one step. Use levels and not returns, or rows closer "
        "together"
    )
    SPIKE = "isolated far-off values, such as bad prints, outweigh the rest. Use --drop-spikes"
    GROWING = "the steps grow with the level, as those of a price or a population do. Use --log"
    BRIEF_VISITS = (
        "{place} the series is thrown back in a small part of one step. Use a --{edge} nearer the "
        "middle of the values, or rows closer together"
    )
    NARROW_BAND = (
        "the band is {width:.2g} typical steps wide, too narrow for the data to tell the drift "
        "inside it. Use a wider --band, or one --threshold"
    )
