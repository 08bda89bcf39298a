"""From files to one record a series, where one bad series does not stop the rest."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.answers.settings import Settings
from dobm_cli.errors import DataError, DobmError, UsageError
from dobm_cli.io.series import ReadOptions, Series, Unreadable
from dobm_cli.io.series.windows import windows
from dobm_cli.io.write.records import Record, record, series_fields
from dobm_cli.report.messages import say, tracked
from dobm_cli.run.preparing import as_analysed, prepare_series
from dobm_cli.run.ranking import ranked, screen
from dobm_cli.run.request import Pool, SeriesFlags
from dobm_cli.run.workers import run_all
from dobm_cli.wording.reading import Work

if TYPE_CHECKING:
    from dobm_cli.io.read import Found

Analyse = Callable[[PreparedSeries, Series], Record]
"""It gets the series as read, which `PreparedSeries.kept` indexes, and gives a whole record."""


def read_files(flags: SeriesFlags, options: ReadOptions) -> Iterator["Found"]:
    """The series of each file, which is read when its turn comes."""
    from dobm_cli.io.read import read_series

    for source in flags.sources:
        try:
            yield read_series(source, options)
        except DobmError as error:
            if len(flags.sources) == 1 or isinstance(error, UsageError):
                raise
            yield [Unreadable(source, None, None, error.message)]


def each_series(files: Iterable["Found"], flags: SeriesFlags) -> Iterator[Series | Unreadable]:
    """Every series of the files, or every window of each."""
    spans = flags.spans
    for series in (one for found in files for one in found):
        try:
            if spans and isinstance(series, Series):
                yield from windows(series, *spans, flags.align)
            else:
                yield series
        except DataError as error:
            yield Unreadable(series.source, series.name, series.column, error.message)


def _run(analyse: Analyse, settings: Settings, series: Series | Unreadable) -> Record:
    found: Record = {}
    if isinstance(series, Series):
        prepared = None
        try:
            return analyse(prepared := prepare_series(series, settings), series)
        except DobmError as error:
            found = {"error": error.message, "warnings": prepared.warnings if prepared else ()}
        series = as_analysed(series, prepared) if prepared else series
    return record(series_fields(series, settings.log), found)


def analyse_files(
    analyse: Analyse, reading: SeriesFlags, settings: Settings, workers: Pool, rank: bool = False
) -> Iterator[Record]:
    """One record for each series, as soon as it is ready; that of a failed one has `error`.

    They come in input order, unless `rank`. A lone series is analysed here or on the cluster.
    """
    options = reading.options(settings.log)
    if settings.drop_spikes and not (options.subtract or options.divide_by or options.pairs):
        options = replace(options, log=False)  # a value with no logarithm may be a spike
    if not reading.many and (workers.jobs or 1) > 1:
        say("warning", Work.ONE_SERIES())

    def records(
        settings: Settings, tasks: Iterable[Series | Unreadable], total: int | None
    ) -> Iterator[Record]:
        work = partial(_run, analyse, settings)
        if reading.many:
            return tracked(run_all(work, tasks, workers), "Series", total)
        return run_all(work, tasks, workers) if workers.cluster else map(work, tasks)

    def numbered(settings: Settings, numbers: Sequence[int]) -> Iterator[Record]:
        """A screen holds only its series' numbers, which rise: pairs are made anew each time."""
        wanted, tasks = set(numbers), enumerate(each_series(files, reading))
        return records(settings, (one for k, one in tasks if k in wanted), len(wanted))

    if len(reading.sources) > 1 and not rank:
        yield from records(settings, each_series(read_files(reading, options), reading), None)
        return
    files = list(read_files(reading, options))
    total = sum(1 for _ in each_series(files, reading)) if reading.spans else sum(map(len, files))
    if rank:
        yield from ranked(screen(numbered, range(total), settings))
    else:
        yield from records(settings, each_series(files, reading), total)
