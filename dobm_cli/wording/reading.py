"""What the reader warns of. Text from the file comes quoted already."""

from dobm_cli.wording import Sentence


class Layout(Sentence):
    """About the lines of a file."""

    TABLE_ABOVE = "another table, from line {line}, lies above the data and was left out"
    SECOND_TABLE = (
        "a second table starts at line {line} and was left out; to read it, give it a file of its "
        "own"
    )
    SHORT_HEADER = "rows have {extra} more than the header; names were matched from the left"
    SHORT_ROW = "line {line} has {fields} of {width} fields; the last were taken as empty"
    DAMAGED_FIRST_ROW = "left out line {line}, {text}, which is not a whole row of data"
    DAMAGED_LAST_ROW = "left out {text} at the end, which is not a whole row of data"
    LAST_LINE_CUT = "left out the last line, {text}, which is cut short"
    SEVERAL_SERIES = "the file may hold several series; if so, give {flags}"


class Cell(Sentence):
    """About the values."""

    ONLY_COLUMN = "the only column, {column}, was read as the values"
    MAYBE_CUT_OFF = "the last line has no line end, and its value {cell} looks cut off"
    CUT_OFF = MAYBE_CUT_OFF + "; it was left out"
    BLANK_END = "column {column} has no value in the newest {rows}"
    THOUSANDS = "{cell} was read with a thousands mark; give {--decimal:,} if it is a decimal comma"
    ODD_MARK = (
        "{cell} at line {line} was read with a thousands mark, far from the other values; if it is "
        "a decimal mark, mend it"
    )
    MIXED_UNITS = "the values mix units: {units}"
    STATUS_CODE = (
        "{text!r} stands for {count} values at an end of the series, from line {line}, and was "
        "taken as missing; {--na-value:{text}} confirms it"
    )
    FAR_OFF = (
        "{value} ({count}, first at line {line}) lies far from the others; if it marks a missing "
        "value, give {--na-value:{value}}"
    )


class Timing(Sentence):
    """About the times: which they are, and their order."""

    NOT_READ = (
        "column {column} was not read as times, so rows are in file order; if it holds times, "
        "{give --time-column} and {--date-format}"
    )
    FILE_ORDER = (
        "rows are in file order; if column {column} holds the times, or their years, give "
        "{--time-column:{typed}}"
    )
    RIVALS = (
        "the equal steps of column {column} were taken as the times; if those are in {rivals}, "
        "give {--time-column} with that name"
    )
    NEARER_DATES = (
        "{column} was read with the dates of column {own}; if those of column {near} are its own, "
        "give both date columns the same name, and if not, give {--time-column:{own}}"
    )
    UNUSED_FORMAT = "{--date-format} has no effect, as no column is read as dates"
    BEFORE_PRESENT = (
        "if column {column} counts time before the present, the series runs backwards and its last "
        "value is the oldest; put a minus sign before each time"
    )
    DAY_OR_MONTH = (
        "dates such as {example} could be day first or month first; the steps are the same either "
        "way, and {flags} settles it"
    )
    SORTED = "rows were out of time order, first at line {line}, and were sorted"
    SUMMER_TIME_ENDS = (
        "the clock goes back an hour at {time}, line {line}, as summer time ends; the rows of both "
        "hours were kept, in the file's order"
    )
    SET_BACK = (
        "the clock goes back from {before} to {time} at line {line}; all rows were kept, in the "
        "file's order and {--dt} apart"
    )
    KEEP_BY_STEP = (
        " or, if all rows are of one series, give {--dt} to keep them",
        " or, if all rows are of one series, give {--time-column:none} to keep them",
    )
    CLASH = "lines {first} and {second} give different values for the time {time}"
    KEPT = "{clash}; all rows were kept, {--dt} apart"
    KEPT_OR_SEVERAL = KEPT + "; if they are several series, give {flags}"


class Zone(Sentence):
    """About --timezone."""

    NO_CLOCK = "{--timezone} has no effect, as there are no dates with a time of day"
    LOCAL_ALREADY = (
        "{--timezone} has no effect, as the times are local already: they skip the hour that "
        "{zone} does in spring"
    )
    TAKEN_AS_UTC = (
        "the times have no UTC offset, and were taken as UTC; if they are those of {zone} already, "
        "drop {--timezone}"
    )


class Work(Sentence):
    """About a run: what it leaves unused, and where the series are analysed."""

    REPEATED = "{flag} takes one value: using {last}, not {lost}."
    UNUSED = "{flags} {have} no effect {reason}."
    STDIN_UNREAD = (
        "Stdin was not read. Where a command takes a FILE or {--from}, - stands for stdin; to "
        "leave it unread, add </dev/null."
    )
    STDIN_UNFITTED = (
        "Stdin was not read: the model is that of the flags and their defaults, and is not fitted. "
        "To analyse stdin give - as the file, or else add </dev/null."
    )
    NEEDS_UNICODE = (
        "pdfLaTeX cannot set {letters}{more}. Compile with XeLaTeX or LuaLaTeX, and fontspec with "
        "a font that has them."
    )
    ONE_SERIES = "{--jobs} has no effect on one series, which is never split among processes."
    NO_WORKERS = "Workers could not start ({reason}), so the work is done in one process."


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
