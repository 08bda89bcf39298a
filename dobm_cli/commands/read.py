"""`dobm read`."""

from collections.abc import Iterator
from itertools import chain
from typing import Annotated, Any

import typer

from dobm_cli.commands.flags.declare import flag
from dobm_cli.commands.flags.groups import OutputFile, Reading
from dobm_cli.text import source_label
from dobm_cli.wording import phrase


def read(
    reading: Reading,
    log: Annotated[bool, flag(None, "Write the logarithms of the values.", "--log")] = False,
    output: OutputFile = None,
) -> None:
    """Write the series exactly as the other commands would analyse it.

    The CSV has time,value, or series,time,value if there may be several. What was detected or
    assumed goes to stderr.

    Example: dobm read prices.csv --every month
    """
    from dobm_cli.io.series import Series
    from dobm_cli.io.write.destination import check_destination, destination
    from dobm_cli.io.write.records import record, series_fields
    from dobm_cli.io.write.series import write_series
    from dobm_cli.report.messages import RunRemarks
    from dobm_cli.run.batch import each_series, read_files
    from dobm_cli.run.preparing import residual_series

    check_destination("output", output, reading.sources)
    remarks = RunRemarks()

    def named() -> Iterator[tuple[str, Series]]:
        for found in each_series(read_files(reading, reading.options(log)), reading):
            fields = series_fields(series := residual_series(found, log), log)
            remarks.add(record({"notes": _described(fields, reading.many)}, fields))
            if isinstance(series, Series):
                source = source_label(series.source) if len(reading.sources) > 1 else None
                parts = (source, series.name, series.window and f"window {series.window}")
                yield " ".join(map(str, filter(None, parts))) or series.column, series

    if first := next(rest := named(), None):
        with destination(output) as file:
            write_series(file, chain([first], rest), reading.many, log)
    remarks.tell(notes=True)
    if remarks.failures:
        raise typer.Exit(1)


def _described(fields: dict[str, Any], many: bool) -> list[str]:
    if fields.get("error"):
        return []
    what = ("logarithms" if fields["log"] else "values") + f" of {fields['column']!r}" * (not many)
    step = f"{fields['dt']:.6g} {fields['time_unit']}" + " on average" * (not fields["equal_steps"])
    missing = [phrase("{} missing", fields["n_missing"])] * bool(fields["n_missing"])
    return [phrase("{:,} {}, Δt = {}", fields["n"], what, step), *missing]
