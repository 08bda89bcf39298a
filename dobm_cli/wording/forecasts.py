"""What is said of simulations, and of a forecast: its horizon, its model and its backtest."""

from dobm_cli.wording import Sentence


class Saved(Sentence):
    """About a saved fit."""

    DAMAGED = "The saved fit's '{field}' is missing or wrong. Fit again with dobm estimate."


class Scenario(Sentence):
    """About the paths that continue a fit."""

    AS_FITTED = (
        "The paths are of the {edge} model as fitted, with normal, independent steps: that of "
        "forecast {--model:fitted}. They may spread more or less than the default forecast."
    )
    NOT_NEEDED = (
        "The fit found no evidence that a {edge} is needed, yet the paths switch drift and "
        "volatility there. What differs between the zones may be chance."
    )
    BASELINE = "The paths have the {removed} of the fit added back."
    NO_CALENDAR = (
        "The fit has no dates and counts time in steps, so a timedelta has no length in it. Give "
        "dt as a number of steps."
    )
    IN_YEARS = (
        "The fit has no dates, so dt is taken as {years:.6g} years, beside the fit's own dt of "
        "{dt:.6g}. If the fit's time is not in years, give dt as a number."
    )


class Caution(Sentence):
    """What a fit says against a forecast that leans on it."""

    UNPROVEN_PULL = (
        "There is no evidence that the series reverts, yet this forecast uses a fitted pull that "
        "may be chance. For a random walk, give {flags}."
    )
    MISSING_PULL = (
        "The series reverts, but the fitted model does not pull it back from {where}, so a long "
        "forecast strays too far that way."
    )
    OFF_CENTRE = (
        "The model pulls toward its threshold, but the series settles around {mean:.6g}, so a "
        "forecast far ahead may be off-centre and too wide. Compare with a fit at "
        "{--threshold:{mean:.6g}}."
    )
    WEAK_DRIFT = (
        "The forecast uses a fitted drift that is not significant. To see it without, give {flags}."
    )
    COARSE_TOUCH = (
        "So far ahead, paths are simulated {rows:,} rows at a time, which misses short swings: the "
        "chance of touching the target may be much higher. Shorten {--horizon}."
    )
    HEAVY_TAILS = (
        "The steps have heavy tails or volatility clusters, so do not trust extreme quantiles or "
        "small chances."
    )
    AUTOCORRELATED = (
        "The steps are autocorrelated, which the model leaves out, so the range may be too wide "
        "or too narrow."
    )


class Trust(Sentence):
    """What a backtest found."""

    NEEDS_SERIES = "{--backtest} refits on past values, so it needs a series, not only a model."
    NO_QUANTILES = "{--backtest} scores the quantiles: give at least one."
    FAR_QUANTILE = "No backtest: one of the quantiles is too far out to be simulated."
    TOO_SHORT = (
        "No backtest: the series is too short for {least} steps to fit on and a whole horizon "
        "after them. Shorten {--horizon}, or give more data."
    )
    NO_FITS = "No backtest: the model could be fitted at none of {tried} past origins. {error}"
    SKIPPED = (
        "The backtest leaves out {failed} of {tried} past origins, where the fit failed; that may "
        "make it look better. The last failure: {error}"
    )
    EMPTY_ZONE = "Too few steps had started {where}."
    ONE_ROW = "The horizon is shorter than one row, so the backtest scores forecasts one row ahead."
    ONE_QUANTILE = "One quantile makes no range, so the backtest has no coverage."

    TOO_FEW = "Too few separate periods to tell whether to trust this forecast."
    NARROW = "Do not trust the range, which has been too narrow."
    WORSE = "Do not rely on this forecast: a random walk has done better."
    BETTER = "This forecast has beaten a random walk."
    LEVEL = "This forecast has not been clearly better or worse than a random walk."
    WIDE = "Its range has been wider than it needed to be."


class Forecasting(Sentence):
    """What to beware of in a forecast, and why there may be none."""

    PARAMETERS_KNOWN = (
        "The parameters are taken as known: parameter uncertainty is not included, so the true "
        "spread is wider."
    )
    TOO_FAR = (
        "Over this horizon the drift dwarfs the noise too far for an accurate forecast. Shorten "
        "{--horizon}."
    )
    FAR_QUANTILE = (
        "A simulated forecast has no quantiles beyond {tail:g} in either tail. {--model:fitted} "
        "gives them, but for normal steps, whose tails are thinner than those of most series."
    )
    SMALL_CHANCE = (
        "The chance of touching the target is too small for a simulation to measure: read it as "
        "under {chance:.1%}."
    )
    NO_MEAN = (
        "No mean is given, since rare huge rises would decide it. Use the 50% quantile, the median."
    )
    TOO_LARGE = "The mean or a quantile is too large for a double: shorten {--horizon}."


class Ahead(Sentence):
    """About the horizon."""

    UNREADABLE = (
        "{--horizon} must be a number, a span such as 63d, 2w, 3m, 1y or 20rows, or a date such as "
        "2027-06-30; not {text!r}."
    )
    NO_CALENDAR = (
        "{--horizon:{text}} needs dates, and this series has none. Give rows, such as 20rows, or a "
        "plain number in the model's time unit."
    )
    NO_SERIES = (
        "{--horizon:{text}} needs a series or a fit, and a model alone has no {lacking}. Give a "
        "plain number in the model's time unit."
    )
    PAST = (
        "{--horizon:{text}} is not after the last value, of {last}. Give a later date, or a span."
    )
    TOO_FAR = "{--horizon:{text}} ends after the year 9999. Shorten it."
    NO_SEASON = "The season needs a date, and this goes beyond the year 9999. Go less far ahead."
    UNSEEN = (
        "The {cycle} season is unknown at {end}, as the series has no rows at such times. The "
        "nearest that works is {--horizon:{nearest}}."
    )
    CLOSED = "{--horizon:{text}} ends when the series has no rows, so it is moved to {row}."
    SUMMER_TIME = (
        "Summer time may start or end before the horizon, and the times do not tell their zone, so "
        "it is taken as {end}. To settle it, read the series with {--timezone}."
    )
    LONG = "The horizon is {times} times as long as the data, which say little about so far ahead."
    LONG_IN_YEARS = (
        "{--horizon:{text}} means {text} years, {times} times as long as the data. For days give "
        "{text}d, and for rows {text}rows."
    )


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
