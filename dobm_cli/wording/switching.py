"""What is said of a threshold or a band, and of the search for one."""

from dobm_cli.wording import Sentence


class Switching(Sentence):
    """About a threshold or a band, which `edge` names."""

    ZERO_UNFIT = (
        "The default threshold {zero:g} has too few steps {where} it for a fit ({count}), so the "
        "threshold was estimated instead."
    )
    ZERO_LOPSIDED = (
        "Only {share:.1%} of the steps start {where} the default threshold {zero:g}. Unless that "
        "level means something for this series, {try --threshold:auto}."
    )
    GROWING = "The steps grow with the level, as those of a price do. If this is one, {use --log}."
    UNTESTED = (
        "A switch cannot be tested for: the steps have no noise, or too few levels to compare."
    )
    OPEN_ENDED = (
        "The {edge} may lie beyond the range searched, which leaves {share:.0%} of the steps on "
        "each side, so its interval runs to the data's extreme."
    )
    UNRESOLVED = (
        "The intervals of the two edges overlap: the data cannot resolve a band between them. One "
        "threshold may be enough: {try --threshold:auto}."
    )


class Searching(Sentence):
    TOO_SHORT = (
        "Estimating the {what} takes at least {least} values, and there are {count}. "
        "Give {flag}, or more data."
    )
    NO_THRESHOLD = (
        "No level leaves {share:.0%} of the steps, with some noise in them, on each side, so the "
        "threshold cannot be estimated. Check {--column}, or {give --threshold}."
    )
    NO_BAND = (
        "No two levels leave {share:.0%} of the steps, with some noise in them, in each of the "
        "three zones, so the band cannot be estimated. Check {--column}, or give {--band:LOW:HIGH}."
    )
