"""`dobm monitor`."""

from typing import Annotated

import typer

from dobm_cli.commands.flags.declare import flag
from dobm_cli.commands.flags.groups import Output, Plot, Source
from dobm_cli.errors import UsageError
from dobm_cli.report.messages import say
from dobm_cli.wording.monitoring import Request, Watching

ALERT = 3


def monitor(
    saved: Annotated[
        str, flag(None, "Fits saved by `dobm estimate -o fit.json`.", "--from", metavar="FIT")
    ],
    source: Source,
    output: Output,
    beyond: Annotated[
        float | None,
        flag(None, "Alert over Z long-run deviations from the saved mean.", metavar="Z"),
    ] = None,
    above: Annotated[
        float | None, flag(None, "Alert above this level, in the file's units.", metavar="X")
    ] = None,
    below: Annotated[float | None, flag(None, "Alert below this level.", metavar="X")] = None,
    max_age: Annotated[
        str | None,
        flag(None, "Alert if the newest row is older than, say, 3d or 90min.", metavar="SPAN"),
    ] = None,
    all_rows: Annotated[
        bool, flag(None, "Every row after the fit's last, not only the newest.", "--all-rows")
    ] = False,
    plot: Plot = None,
) -> None:
    """Check new rows against a saved fit; exit with 3 on an alert.

    Example: dobm estimate prices.csv -o f.json && dobm monitor prices.csv --from f.json

    The file is read as the fit's was, and nothing is fitted. Flags for reading are needed only if
    its layout differs, or for --by after an early release.
    """
    from dobm_cli.io.write.records import frozen
    from dobm_cli.report.monitoring import alert_lines, drawing
    from dobm_cli.run import delivery
    from dobm_cli.run.matching import monitor_files
    from dobm_cli.run.monitoring import MonitorResult, Rules, years_in
    from dobm_cli.run.saved_fit import load_fits

    rules = Rules(beyond, above, below, None if max_age is None else years_in(max_age))
    if max_age and max_age.lower().endswith("m"):
        say("warning", Watching.MONTHS(text=max_age))
    if saved == "-" and "-" in source.sources:
        raise UsageError(Request.STDIN_TWICE())
    source.check_stdin()
    delivery.check_outputs(output, [*source.sources, saved], plot)
    given = frozen({name: v for name, v in vars(source).items() if v and name != "files"})
    results = monitor_files(source.sources, load_fits(saved), rules, all_rows, given)
    records = [result._record for result in results]

    def draw(_: object, kind: str) -> bytes:
        newest = {id(one._working): one for one in results if one.last_value is not None}
        traced = [(one._record, one._working.trace()) for one in newest.values()]
        return drawing(traced, records).as_bytes(kind)

    lines = [*alert_lines(records)]
    try:
        delivery.deliver(records, output, MonitorResult, (plot, draw) if plot else None)
    except typer.Exit:  # some series failed, which must not hide the alert of another
        if not lines:
            raise
    finally:
        shown = len(records) == 1 and not records[0]["error"] and output.form == "table"
        for line in () if shown and delivery.to_terminal(output) else lines:
            say("alert", line)
    if lines:
        raise typer.Exit(ALERT)
