"""What is said of seasons, trends and fitted weights."""

from dobm_cli.wording import Sentence


class Unfit(Sentence):
    NO_DATES = (
        "{--remove:season} needs dates, or the length of the season in rows: {give --period}."
    )
    COARSE_DATES = (
        "The dates show no daily, weekly or yearly cycle, as those need two rows each. For another "
        "cycle, give its length in rows with {--period}."
    )
    FEW_CALENDAR_CYCLES = (
        "{--remove:season} needs {least} whole cycles, and the dates cover {covered:g} of the "
        "{name} one. Give more data, or the length of a shorter cycle with {--period}."
    )
    FEW_CYCLES = (
        "{--remove:season} needs {least} whole cycles, and the series covers {covered:g}. Give "
        "more data, or a shorter {--period}."
    )
    CONSTANT_LEG = (
        "The column to subtract is constant, so it has no weight to fit. Choose another with "
        "{--subtract}, or give {--weight} a number."
    )
    EXPLAINED_LEG = (
        "The column to subtract is nothing but a {removed}, which is removed already, so it has no "
        "weight to fit. Drop {--remove}, or give {--weight} a number."
    )
    NOTHING_LEFT = (
        "The regression explains the series exactly, so nothing is left to analyse. Check "
        "{--subtract} and {--remove}."
    )
    NO_RATIO = (
        "With the fitted weight, {weight:.4g}, the ratio of the two columns is too large or too "
        "small to hold. Rescale the column to subtract so that it lies near 1."
    )


class Outliers(Sentence):
    SPIKES = (
        "Isolated far-off values, perhaps bad prints or marks of missing data: {spikes}. The "
        "verdict leaves them out; {--drop-spikes} leaves them out of the fit too."
    )
    SPIKES_DROPPED = "Left out as isolated far-off values: {spikes}."
    IN_LEG = (
        "Column {label!r} has far-off values, perhaps bad prints or marks of missing data, which "
        "are kept out of the weight: {spikes}."
    )
    SPIKE = "{value:.7g} at {time}"
    POSITION = "value no. {number:,}"
    MORE = "and {count:,} more"


class Season(Sentence):
    FOUND = "The series has a {names} season, which distorts this answer: {use --remove:season}."
    NONE = "The series shows no season, so none was removed."
    WITHOUT = (
        "The season is fitted without the episode from {first} to {last}, which would bend it."
    )
    LEFT_IN = "{what} is left in, and distorts the half-life."
    PART = "The {name} season changes in size or shape, so a part of it"
    OTHER = "Besides any season, a cycle of about {rows:g} rows"
    LEFT_IN_UTC = (
        "The daily season changes in size or shape, so a part of it is left in, and distorts the "
        "half-life. If the times are in UTC and it follows summer time, {give --timezone}."
    )


class Pair(Sentence):
    """Why the test of a fitted spread does not apply."""

    ALONE = (
        "Not a pair: {first!r} reverts by itself, so its spread shows no tie to {second!r}. "
        "Analyse it alone, or give {--weight:{weight:.3g}} for this spread all the same."
    )
    ROUNDING = (
        "Not a pair: {first!r} follows {weight:.6g} times {second!r} exactly, and only rounding is "
        "left."
    )
