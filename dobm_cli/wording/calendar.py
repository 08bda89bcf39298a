"""What is said of a horizon, and of the times at which a file has rows."""

from dobm_cli.wording import Sentence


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


class Steps(Sentence):
    """About the lengths of the steps."""

    NOT_ELAPSED = "{--clock:elapsed} has no effect, as {cause}"
    NO_TIMES = "there are no times"
    GIVEN = "{--dt} sets every step"
    GAP = "the gap from {start} to {end}{line}{others} is {times:,.0f} times the usual step{advice}"
    OWN_LENGTH = (
        "; only {--clock:elapsed}, without {--dt}, gives it its own length",
        "; only a dt for each step gives it its own length",
    )
    STRETCH = (
        "; equal steps share it out, which multiplies Δt and the half-life by {stretch:.3g}, and "
        "divides the drifts by that and the volatilities by {root:.3g}"
    )
    AVOID = (
        "{effect}. Give {--clock:elapsed}, or {--since:{end}}",
        "{effect}. Give a dt for each step, or {--since:{end}}",
    )
    UNTIMED = "no times, so Δt = {rows}"
    OF_ROWS = "{--dt} taken as the time between the file's rows, so Δt = {dt:.6g}"
