"""What is said of a model and of its fit: the method, the tests, the threshold, and failures."""

from dobm_cli.wording import Sentence


class Setting(Sentence):
    """Why settings are refused, wherever they are given."""

    TWO_KINDS_OF_EDGE = "{--band} takes the place of {--threshold}: give only one of them."
    NO_BAND = "{--b-inside} and {--sigma-inside} need a band: give {--band:LOW:HIGH}."
    WRONG_ORDER = (
        "The edges of {--band} are in the wrong order: give {low!r}:{high!r}.",
        "The edges of {--band} are in the wrong order: give ({low!r}, {high!r}).",
    )
    NEGATIVE_SEED = "{--seed} must be at least 0."


class Choice(Sentence):
    """Why a fit has its method. `faults` lists the failed checks, in the words of `FailedCheck`."""

    ASKED = "as asked"
    SOUND = "as no check finds volatility clusters, heavy tails or autocorrelation"
    UNCHECKED = "with too few moves to check the model, which takes {least}"
    FAULTY = "as the steps show {faults}"
    LAGGED = "as the steps show {faults}; the drifts allow for bounce or averaging"
    NO_MAXIMUM = "as the exact likelihood has no maximum here"
    EXACT_BIASED = (
        "The steps show {faults}. That biases the exact likelihood's drifts, and makes its "
        "intervals too narrow. {Use --method:robust}."
    )
    STEP_BIAS = (
        "The steps are too coarse for the closed form: its step bias {place} is about {ratio:.1f} "
        "standard errors. {Use --method:auto}."
    )
    QMLE_BOUNCE = (
        "The steps are autocorrelated, which biases the closed form's drifts. "
        "{Use --method:robust}."
    )


class FailedCheck(Sentence):
    """What a failed check shows, by its name."""

    clustering = "volatility clusters"
    normality = "non-normal tails"
    autocorrelation = "autocorrelation"


class Unfitted(Sentence):
    """What a fit cannot give."""

    STILL = "The series does not move enough to measure a volatility: rescale it."
    NO_CONVERGENCE = "The exact fit did not converge: {why}{or} {--method:robust}."


class Cause(Sentence):
    """Why the exact likelihood has no top, and a fix. `flag` is that of the `edge`."""

    STUCK = "no step raises the likelihood. Try another {flag}"
    UNFINISHED = "the likelihood still rises where the search gives up. Try another {flag}"
    FLAT = "the likelihood is flat where the search stopped. Try another {flag}"
    STRAIGHT = "{place} the series is a straight line. Try another {flag}"
    STICKY = "a volatility runs off, as when values stick at the {edge}. Try another {flag}"
    FORGETFUL = (
        "the series forgets its level within one step. Use levels and not returns, or rows closer "
        "together"
    )
    SPIKE = "isolated far-off values, such as bad prints, outweigh the rest. {Use --drop-spikes}"
    GROWING = "the steps grow with the level, as those of a price or a population do. {Use --log}"
    BRIEF_VISITS = (
        "{place} the series is thrown back in a small part of one step. Use a {flag} nearer the "
        "middle of the values, or rows closer together"
    )
    NARROW_BAND = (
        "the band is {width:.2g} typical steps wide, too narrow for the data to tell the drift "
        "inside it. Use a wider {--band}, or one {--threshold}"
    )


class Observed(Sentence):
    """Data cannot show that a drift is zero, so these claim less than they do of a model."""

    E = "The series is pulled back from both sides."
    E_UNPROVEN = "The series is pulled back, from one side or from both."
    E_ELSEWHERE = (
        "The series is pulled back, but the fitted drifts do not both point to this {edge}."
    )
    N0 = "The series may be a random walk."
    N1 = "The series is pulled back from {other}; no pull was found from {lead}."
    T0 = "The series trends {way}, away from the {edge}."
    T1 = "The series is pushed away from the {edge} on both sides."
    UNSETTLED = "A drift points toward the {edge}, but the series was not shown to revert."
    UNTESTED = "Neither mean reversion nor a steady drift was shown."


class Data(Sentence):
    ON_THRESHOLD = (
        "{count:,} values lie exactly on the threshold and count as above it. If they are rounded, "
        "put {--threshold} halfway between two ticks."
    )
    ON_BAND = (
        "{count:,} values lie exactly on an edge and count as above it. If they are rounded, put "
        "each edge of {--band} halfway between two ticks."
    )
    STALE = (
        "{share:.0%} of the steps are zero. A diffusion suits such coarse or stale values poorly: "
        "sample them less often, with {--every}."
    )


class Fitting(Sentence):
    EMPTY = "No step starts {place}, so there are no estimates there."
    FEW = (
        "Only {steps} of the steps start {place}, and an interval or a test needs {least}. The "
        "values there are rough closed-form ones."
    )
    STILL = "The series never moves {place}, so there is no volatility there."
    NO_LOCAL_TIME = "{--local-time:{kind}} needs every volatility, so it is undefined here."
    OUTWEIGHED = (
        "The far-off values make up most of a volatility, so the two are not compared. "
        "{Use --drop-spikes}."
    )
    NOT_ANYTIME = (
        "These are ordinary intervals, for one look: {--interval:anytime} cannot hold when a "
        "weight, a season or a trend is fitted again at each look. To watch new rows against a "
        "saved fit, use dobm monitor."
    )
    FORGETFUL = (
        "The series forgets its level within about one step, so b and σ are hard to tell apart and "
        "their intervals are rough. Use rows closer together."
    )


class Testing(Sentence):
    MORE_DRAWS = "{asked} draws could never be significant at this level, so {used:,} were used."
    NO_ZONE = (
        "A test needs at least {least} steps on one side of the {edge}, and there are {steps} in "
        "all. Give more data."
    )
    LEFT_BEHIND = (
        "The series is moving away, so more data may never tell more about the drift {place}."
    )
    PULL_AT_FIXED = (
        "The pull {place} is significant by itself, but the test of reversion, which looks at "
        "every level, is not. Go by that test, unless this level was chosen before seeing the data."
    )
    BORDERLINE = "The decision is borderline: another {--seed} could change it."


class Calibration(Sentence):
    """Why a test of drifts took its p-value from where it did."""

    ZERO = "the χ² p-value is too small for a random walk"
    ZERO_SEARCHED = "the χ² p-value is too small for a random walk and an estimated {edge}"
    CHI2 = "the χ² law is valid for drifts that pull back to a fixed {edge}"
    WALD = "it allows for changing volatility and heavy tails, and the χ² p-value does not"
    SEARCHED = "the χ² p-value does not allow for estimating the {edge}"
    REMOVED = "the χ² p-value does not allow for a fitted season, trend or weight"
    TRANSIENT = "the χ² law is not valid for drifts that lead away ({regime})"
    NEAR_WALK = "over this span the drifts tested are too small for the χ² law"
    STEP_BIAS = "the χ² p-value does not allow for the closed form's step bias"
    AUTOCORRELATED = "the χ² p-value does not allow for autocorrelated steps"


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


class Behaviour(Sentence):
    """Each regime in words; `edge` is "threshold" or "band"."""

    E = "The series reverts: it is pulled back to the {edge} from both sides."
    N0 = "No drift on either side: the series is a random walk, and returns only by chance."
    N1 = "The series is pulled back from {other} the {edge}, but is a random walk {lead} it."
    T0 = "The series drifts away for good, {lead} the {edge}."
    T1 = "The series is pushed away on both sides, and chance decides where it escapes."
