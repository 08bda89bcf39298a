"""The `dobm` command, and the one place where failures become exit codes."""

import atexit
import gc
import io
import os
import sys
from contextlib import suppress
from typing import Annotated, Any

import typer

from dobm_cli import __version__, stopping
from dobm_cli.commands import estimate, forecast, monitor, read, regime, simulate, study, test_drift
from dobm_cli.commands.flags.declare import (
    OUTPUT,
    Flag,
    expand_groups,
    flag,
    flags_of,
    help_flag,
    paragraphs,
    show_help,
)
from dobm_cli.commands.flags.parsing import Command, Group
from dobm_cli.core import compiling
from dobm_cli.errors import DobmError
from dobm_cli.io.write.destination import check_destination, write_text
from dobm_cli.report.messages import say, say_compiling, set_given_flags

app = typer.Typer(name="dobm", cls=Group, pretty_exceptions_enable=False, add_help_option=False)

for _command in (
    estimate.estimate,
    test_drift.test_drift,
    regime.regime,
    forecast.forecast,
    monitor.monitor,
    read.read,
    simulate.simulate,
    study.study,
):
    app.command(cls=Command, add_help_option=False)(expand_groups(_command))


def _show_version(asked: bool) -> None:
    if asked:
        check_destination("output", None, [])
        write_text(None, [f"dobm {__version__}\n"])
        raise typer.Exit


def _show_commands(context: typer.Context) -> None:
    group: Any = context.command
    commands = [
        Flag("Commands", name, paragraphs(command.callback)[0])
        for name, command in group.commands.items()
    ]
    completion = [
        Flag(OUTPUT, "--install-completion", "Set up Tab completion for this shell."),
        Flag(OUTPUT, "--show-completion", "Print the script that does so."),
    ]
    show_help("dobm COMMAND [OPTIONS]", _root, [*commands, *flags_of(_root), *completion])


@app.callback(invoke_without_command=True, add_help_option=False)
def _root(
    context: typer.Context,
    version: Annotated[
        bool, flag(OUTPUT, "Show the version.", "--version", callback=_show_version, is_eager=True)
    ] = False,
    help: Annotated[bool, help_flag(_show_commands)] = False,
) -> None:
    """Does a series behave differently above and below a level, and does it revert?

    Simulates, fits and tests the drifted oscillating Brownian motion on CSV time series.
    `dobm COMMAND --help` lists a command's flags.

    Example: dobm estimate prices.csv --dt 0.01

    Example: dobm simulate --b-plus -1 --b-minus 2 --steps 5000 --seed 1 | dobm estimate
    """
    if context.invoked_subcommand is None:
        _show_commands(context)
        raise typer.Exit(2)


def _explained(error: Exception) -> tuple[str, int]:
    """The message and the exit code of a failure that is not a bug."""
    if isinstance(error, DobmError):
        return error.message, error.exit_code
    if isinstance(error, MemoryError):
        return "Out of memory. Analyse fewer rows, steps or series at a time.", 1
    if isinstance(error, OSError):
        return f"The system refused: {error}.", 1
    if isinstance(error, typer.Abort):  # what typer makes of an EOFError
        return f"A file or a pipe ended too soon: {error.__cause__}.", 1
    if hasattr(error, "format_message"):  # the parser's, whose base class typer does not export
        return f"{error.format_message().rstrip('.')}. See --help.", 2
    raise error


def run(arguments: list[str]) -> int:
    """Run one command line, and give its exit code."""
    try:
        return int(app(arguments, prog_name="dobm", standalone_mode=False) or 0)
    except Exception as error:
        # A library that a signal interrupts may raise an error of its own.
        if stopped := stopping.exit_code():
            return stopped
        message, code = _explained(error)
        say("error", message)
        return code
    finally:
        set_given_flags({})


def _leave(codes: list[int]) -> None:
    """Spare the user the taking apart of the interpreter, once everything else is done."""
    if codes:
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, AttributeError):
                stream.flush()
        os._exit(codes[0])


def _spare_address_space() -> None:
    """Arrow's own allocator reserves a gigabyte at once, which counts against `ulimit -v`."""
    if sys.platform != "win32":
        import resource

        if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def main() -> None:
    """Run the command line of this process."""
    stopping.stop_on_signals()
    # The matrices here are small: threads would only compete with --jobs.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(variable, "1")
    _spare_address_space()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    compiling.listeners.append(say_compiling)
    # Imports make many objects and no garbage; searching them costs a tenth of a short run.
    gc.set_threshold(500_000)
    codes: list[int] = []
    atexit.register(_leave, codes)  # registered first, so it runs last
    code = run(sys.argv[1:])
    codes.append(stopping.exit_code() or code)
    sys.exit(codes[0])
