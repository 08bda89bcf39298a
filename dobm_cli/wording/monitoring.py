"""What `monitor` says."""

from dobm_cli.wording import Sentence


class Alert(Sentence):
    """A rule that is broken, and by how much. The names are those in `alerts`."""

    BEYOND = "{value} is {distance} the saved mean (limit {limit:g})."
    ABOVE = "{value} is above {limit:.12g}, by {excess}."
    BELOW = "{value} is below {limit:.12g}, by {excess}."
    STALE = "The newest row is {age} old (limit {limit})."


class Unchecked(Sentence):
    """Why a series, or a rule, cannot be checked."""

    NOT_REVERTING = (
        "{--beyond} cannot be checked, as the fit found no long-run mean to measure from. Watch a "
        "level with {--above} or {--below}, or fit a stretch in which the series reverts."
    )
    NO_DEVIATION = (
        "{--beyond} cannot be checked, as the fit lacks a long-run mean or deviation: it is from "
        "an early release, or of too few rows. Fit again, or watch a level with {--above} or "
        "{--below}."
    )
    NO_DATES = "{--max-age} cannot be checked, as the rows have no dates. Add them, or drop it."
    LEFT_OUT = "The newest row cannot be checked ({cause}). Mend or remove it."
    FUTURE = (
        "The newest row, at {time}, is {age} in the future, and may hide today's. Mend its date, "
        "or {give --until}."
    )
    LOST_PLACE = (
        "The rows may hold the fit's own, but its last value, {fitted:.9g}, is not among them, so "
        "they cannot be placed on the saved season or trend. Give only the new rows, or fit again."
    )
    NO_SEASON = (
        "The fit saw no rows at this time of its {cycle} cycle, so there is no z-score. Fit again "
        "with such rows."
    )
    UNCOUNTED = (
        "The season is counted in rows, and dates do not tell how many have passed, so there is no "
        "z-score. Give all rows from the fit's last on."
    )
    BEHIND = "The rows end before the fit does, at {fitted}. Give the current file."
    NO_VALUE = "The series has no finite value at {row}. Mend or remove that row."
    OTHER_TIMES = (
        "The fit ends at {fitted} and the rows at {found}, which are not times of one kind. Write "
        "the times as they were for the fit, or fit again."
    )
    OTHER_CLOCK = (
        "The saved season follows the clock of {fitted}, and {found} is on another. Convert the "
        "times, or give {--timezone} with the fit's zone."
    )
    NO_LABELS = (
        "The rows cannot be matched to the fits' labels. Give {--by} just as for the fit: early "
        "releases did not save it."
    )
    FAILED = "Its fit failed: {error}"
    NO_FILE = "The file of this fit is not among those named. Name it too."
    NO_FIT = "No fit is of this file. Fit it too, or leave it out."


class Watching(Sentence):
    """Warnings about the rows that are scored."""

    UNPLACED = (
        "With no times to go by, and without the fit's last row among them, all rows were taken "
        "to follow it directly."
    )
    REVISED = (
        "The value at the fit's last row is {found:.9g}, but was {fitted:.9g}: the data were "
        "revised, or this is another series."
    )
    AHEAD = "The newest row is {age} in the future, so {--max-age} passes: check its date and zone."
    MONTHS = "{--max-age:{text}} is in months; for minutes, write {text}in."
    NO_PERCENTILE = "There is no percentile, as the fit cannot be forecast. Fit again."


class Request(Sentence):
    """About the rules and the arguments."""

    NO_SPAN = "{--max-age} takes a span such as 90min, 6h, 3d or 2w; got {text!r}."
    ALWAYS = "Every value is above {above:g} or below {below:g}: swap {--above} and {--below}."
    STDIN_TWICE = "Stdin cannot hold both the rows and the fits: name a file for one of them."
    OTHER_COLUMNS = "{--column} chooses among the fits' columns, or renames a lone one: {columns}."
    NOT_A_FIT = "monitor takes a fit from estimate, or the path of saved fits; not {kind}."
    MANY_FITS = "{path} holds {count} fits: pass the path of the data too, not its values."
    RESIDUAL = "These values are a residual, fitted anew. Read them without remove= or weight=."
    NO_LEG = "The fit is of the spread {column}: pass its first leg, and its second as subtract=."
    NO_SPREAD = "The fit is of no spread: drop {--subtract}."
    OWN_LEG = "A file holds its own second leg: drop {--subtract}."
    NO_ROWS = "The values must be one column of numbers, and hold at least one."
