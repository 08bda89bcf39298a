"""The `dobm` command, and the one place where failures become exit codes."""

import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

from dobm_cli import __version__
from dobm_cli.commands import estimate, forecast, regime, simulate, study, test_drift
from dobm_cli.commands.flags.declare import expand_groups, switch
from dobm_cli.errors import DobmError
from dobm_cli.report.messages import say

app = typer.Typer(
    name="dobm",
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)

for _command in (
    estimate.estimate,
    test_drift.test_drift,
    regime.regime,
    forecast.forecast,
    simulate.simulate,
    study.study,
):
    app.command()(expand_groups(_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dobm {__version__}")
        raise typer.Exit


@app.callback(no_args_is_help=True)
def _root(
    version: Annotated[
        bool, switch(None, "Show the version.", "--version", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Does a series behave differently above and below a level, and does it revert?

    Simulates, fits and tests the drifted oscillating Brownian motion on CSV time series.

    Example: dobm estimate sample_data/prices.csv --dt 0.01
    """


def run(arguments: list[str]) -> int:
    """Run one command line, and give its exit code."""
    try:
        return int(app(arguments, prog_name="dobm", standalone_mode=False) or 0)
    except DobmError as error:
        say("error", str(error))
        return error.exit_code
    except MemoryError:
        say("error", "Out of memory. Analyse fewer rows, steps or series at a time.")
        return 1
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except Exception as error:
        # The parser's errors, whose base class typer does not export.
        if not hasattr(error, "format_message"):
            raise
        if message := error.format_message():
            say("error", f"{message.rstrip('.')}. See --help.")
        return 2


def main() -> None:
    """Run the command line of this process."""
    # The matrices here are small: threads would only compete with --jobs.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    # Unwinding removes a half-written file and stops the workers.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # Imports make many objects and no garbage; searching them costs a tenth of a short run.
    gc.set_threshold(50_000)
    code = run(sys.argv[1:])
    gc.freeze()
    sys.exit(code)
