"""What the Python API says of its arguments."""

from dobm_cli.wording import Sentence


class Argument(Sentence):
    """About the values, their index, and a fit that is passed on."""

    STEP_OF_ONE = (
        "The series has a time index, but dt was left out, so each step counts as 1. Give "
        'dt="index" for time in years, or dt=1 to count steps.'
    )
    NOT_VALUES = "This function needs the values of a series, not a fit or a model."
    NOT_NUMBERS = (
        "The values must be real numbers ({reason}). Pass one column of them, or convert text with "
        'pandas.to_numeric(values, errors="coerce").dropna().'
    )
    MASKED = "Some entries of {name} are masked. Pass {name}.compressed() to leave them out."
    WRONG_KIND = "{name} must be a {kind}, not {value}."
    UNKNOWN_DT = (
        'dt must be a number, a timedelta, one of those for each step, or "index"; not {dt}.'
    )
    NO_INDEX = (
        'dt="index" needs a pandas Series whose index is of dates or numbers. Convert it with '
        "pandas.to_datetime, or give dt as a number."
    )
    TEXT_DATES = (
        "The index looks like dates in text, which are not read, so the values are taken as oldest "
        "first. Convert it with pandas.to_datetime."
    )
    NOT_A_STEP = "dt must be a number or a timedelta, not {dt!r}."
    MISSING_TIME = "The index has a missing time: drop that row with values[values.index.notna()]."
    REPEATED_TIME = (
        "The index has {time} more than once. Keep one value for each time, as with "
        "values.groupby(level=0).last(), or give dt as a number."
    )
    STEPS_OUT_OF_ORDER = (
        "The index is not in time order, so it is unclear which step each dt belongs to. Use "
        "values.sort_index(), and give the steps in that order."
    )
    SEVERAL_SERIES = "These are {count} series: choose one, as with values[{first!r}]."
    NEEDS = "{function} needs {name}= with a Model. Give it, or pass a fit from estimate."
    NOT_A_MODEL = "{function} takes a Model, or a fit from estimate; not {kind}."
    OTHER_SCALE = "The fit was made with log={log}: leave log out, or fit again."
    SETTLED = "A fit has its settings already: leave out {names}, or pass the values."
    UNUSED = "A Model has its regime without data: leave out {names}, or pass the values."
    COPY = "A copy made by dataclasses.replace has no series behind it: use the original."
    NO_ESTIMATE = (
        "The fit has no {names}, as the series never moved there, and so no whole model. Fit "
        "with another threshold or band, or build a Model by hand."
    )


class Keyword(Sentence):
    """About the arguments of the Python functions."""

    WEIGHT_ALONE = "weight multiplies the series to subtract: give subtract too."
    OTHER_ROWS = (
        "subtract takes a second series with the same rows as the first. Align them, as with "
        'first.align(second, join="inner"), and drop the rows that lack either value.'
    )
    BAD_LEG = "The values of subtract must be finite, and with log=True positive."
    SUBTRACTED = "read has subtracted a column already: leave subtract out of one of the two calls."
    OTHER_SCALE = "read removed a fit from this series with log={log}: give the same log to both."
    LOST_REMOVAL = (
        "These values come from a series out of which read took a fitted season, trend or hedge. "
        "The tests cannot allow for that in a copy or a part, and so find reversion too often. "
        "Read the series without those, and give remove, or subtract and weight, to this function."
    )
