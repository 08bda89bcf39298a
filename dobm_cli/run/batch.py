"""From files to one record a series, where one bad series does not stop the rest."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from dobm_cli.core.answers.prepared import PreparedSeries
from dobm_cli.core.answers.settings import Settings
from dobm_cli.errors import DataError, DobmError, UsageError
from dobm_cli.io.series import ReadOptions, Series, Unreadable
from dobm_cli.io.series.windows import windows
from dobm_cli.io.write.records import Record, record, series_fields
from dobm_cli.report.messages import say, tracked
from dobm_cli.run.preparing import as_analysed, prepare_series
from dobm_cli.run.request import Pool, SeriesFlags
from dobm_cli.run.workers import run_all
from dobm_cli.threads import Item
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


# A screen: the records of a run, strongest evidence of reversion first.


def q_values(p_values: Sequence[float]) -> list[float]:
    """Benjamini and Hochberg's (1995): of m sorted p, the i-th has q = min over j ≥ i of m·pⱼ/j.

    scipy.stats has it too, but its import takes 0.5 s: over a tenth of a screen of 200 series.
    """
    p = np.asarray(p_values, dtype=np.float64)
    falling = np.argsort(-p)
    q = np.empty_like(p)
    q[falling] = np.minimum.accumulate(p[falling] * len(p) / np.arange(len(p), 0, -1))
    return [float(value) for value in q]


def _evidence(one: Record) -> float | None:
    """The p-value of a series that can be a discovery, as one in a break cannot."""
    return one.get("reversion_p_value") if one.get("break_time") is None else None


def _p_values(records: Sequence[Record]) -> dict[int, float]:
    """By position. A series to which the test does not apply was a chance of a discovery too."""
    judged = ((k, one) for k, one in enumerate(records) if one.get("reverts") is not None)
    return {k: _evidence(one) or 1.0 for k, one in judged}


def screen(
    analyse: Callable[[Settings, Sequence[Item]], Iterable[Record]],
    items: Sequence[Item],
    settings: Settings,
) -> list[Record]:
    """A record for each item, with p-values as fine as the false-discovery decision needs.

    With R discoveries among m tests, Benjamini and Hochberg's rule compares each p-value with
    αR/m. So the draws need resolve only what m/R series screened alone would. R is not known at
    first: the smallest p-values are drawn again, more finely, until they resolve that much. All
    share one resolution, so that no test stops early on a lucky run of its own draws.
    """
    records = list(analyse(settings, items))
    while True:
        plan = settings.verdict_plan
        p_values = _p_values(records)
        found = sum(map(plan.significant, q_values(list(p_values.values()))))
        needed = replace(settings, screened=math.ceil(len(p_values) / max(found, 1)) or 1)
        coarse = [k for k, p in p_values.items() if plan.coarse(p)]
        if not coarse or needed.verdict_plan.least <= plan.least:
            return records
        # Expect half of the tests that no draw has reached to be discoveries.
        unreached = sum(p <= 1 / (1 + plan.least) for p in p_values.values())
        expected = max(2 * len(p_values) // max(unreached, 1), 2 * settings.screened)
        settings = replace(settings, screened=min(expected, needed.screened))
        for k, one in zip(coarse, analyse(settings, [items[k] for k in coarse]), strict=True):
            records[k] = one


def _strength(one: Record) -> tuple[bool, float, float]:
    life = one.get("half_life")
    return one["error"] is not None, _evidence(one) or math.inf, math.inf if life is None else life


def ranked(records: Iterable[Record]) -> list[Record]:
    """By p-value, then by half-life, then as given; those with no test, and so no q, come last."""
    rows = [one | {"reversion_q_value": None} for one in sorted(records, key=_strength)]
    p_values = _p_values(rows)
    for k, q in zip(p_values, q_values(list(p_values.values())), strict=True):
        if _evidence(rows[k]) is not None:
            rows[k]["reversion_q_value"] = q
    return rows
