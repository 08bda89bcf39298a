"""From a series as it was read to the subject of an analysis, and back."""

from dataclasses import replace

from dobm_cli.core.answers.settings import Settings
from dobm_cli.core.answers.subject import Subject, prepare
from dobm_cli.io.series import Series, time_label
from dobm_cli.report.numbers import moment


def subject_of(series: Series, settings: Settings) -> Subject:
    """The series prepared, with any spike named by its time."""

    def when(position: int) -> str:
        return moment(time_label(series.times, series.utc_offsets, position) or 0)

    return prepare(series.values, series.dt, settings, None if series.times is None else when)


def as_analysed(series: Series, subject: Subject) -> Series:
    """The series without the values that were left out of the subject."""
    if (kept := subject.kept) is None:
        return series
    times, offsets = (
        None if each is None else each[kept] for each in (series.times, series.utc_offsets)
    )
    return replace(
        series,
        values=series.values[kept],
        dt=subject.path.dt,
        times=times,
        utc_offsets=offsets,
        first_time=time_label(times, offsets, 0),
        last_time=time_label(times, offsets, -1),
    )
