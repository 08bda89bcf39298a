"""From files to one record a series, where one bad series does not stop the rest."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from dobm_cli.commands.flags.output import Workers
from dobm_cli.commands.flags.reading import Reading
from dobm_cli.core.answers.subject import Settings, Subject, prepare
from dobm_cli.errors import DataError, DobmError
from dobm_cli.io.series import ReadOptions, Series, Unreadable
from dobm_cli.io.windows import windows
from dobm_cli.io.write.records import Record, record, series_fields
from dobm_cli.report.messages import tracked
from dobm_cli.run.workers import run_all

Analyse = Callable[[Subject, Series], Record]


@dataclass(frozen=True)
class _Task:
    series: Series | Unreadable
    window: int | None = None


def _split(series: Series | Unreadable, flags: Reading) -> Iterator[_Task]:
    if isinstance(series, Unreadable) or not flags.window:
        yield _Task(series)
        return
    try:
        for number, part in enumerate(windows(series, flags.window, flags.step or flags.window), 1):
            yield _Task(part, number)
    except DataError as error:
        yield _Task(Unreadable(series.source, series.name, series.column, str(error)))


def _tasks(flags: Reading, options: ReadOptions) -> Iterator[_Task]:
    from dobm_cli.io.reading import read_series

    for source in flags.sources:
        try:
            found = read_series(source, options)
        except DobmError as error:
            if len(flags.sources) == 1:
                raise
            found = [Unreadable(source, None, None, str(error))]
        for series in found:
            yield from _split(series, flags)


def _run(analyse: Analyse, settings: Settings, task: _Task) -> Record:
    series, read = task.series, series_fields(task.series, task.window, settings.log)
    if isinstance(series, Unreadable):
        return record(read)
    try:
        return record(read, analyse(prepare(series.values, series.dt, settings), series))
    except DobmError as error:
        return record(read, {"error": str(error)})


def analyse_files(
    analyse: Analyse, reading: Reading, settings: Settings, workers: Workers
) -> list[Record]:
    """One record for each series, in input order; that of a failed one has `error`."""
    tasks = _tasks(reading, reading.options(settings.log))
    if not reading.many and not workers.cluster:
        workers = Workers()
    results = run_all(partial(_run, analyse, settings), tasks, workers)
    return list(tracked(results, "Series") if reading.many else results)
