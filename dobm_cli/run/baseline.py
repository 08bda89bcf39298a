"""The season and the trend of a fit, at times after its last value."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache

import numpy as np

from dobm_cli.core.answers.removal import Removal
from dobm_cli.core.model import Floats, to_file_units, to_model_units
from dobm_cli.core.regression import Dates
from dobm_cli.errors import DataError, UsageError
from dobm_cli.io.write.records import Record
from dobm_cli.run.horizon import Reach, Timeline, local
from dobm_cli.wording.forecasts import Ahead, Saved


@dataclass(frozen=True)
class Baseline:
    """Called with times in the model's unit, it gives what to add in the model's units."""

    removal: Removal
    line: Timeline
    log: bool
    horizon: tuple[float, str | float | None] | None = None
    """A time whose date was stated, and so need not be worked out from the file's pace."""

    @classmethod
    def of(cls, fit: Record | None, line: Timeline) -> "Baseline | None":
        if fit is None or fit.get("baseline") is None:
            return None
        try:
            baseline = cls(Removal.from_baseline(fit["baseline"]), line, fit["log"])
        except (KeyError, TypeError, ValueError):
            raise DataError(Saved.DAMAGED(field="baseline")) from None
        if baseline._dated and not isinstance(line.last, datetime):
            raise DataError(Saved.DAMAGED(field="last_time"))
        return baseline

    @property
    def _dated(self) -> bool:
        return any(cycle.unit != "time" for cycle in self.removal.cycles)

    def until(self, reach: Reach) -> "Baseline":
        """For a forecast to this horizon, which must lie where the season has been seen."""
        line, calendar = self.line, self.line.calendar
        if calendar and isinstance(line.last, datetime) and isinstance(reach.time, str):
            origin, end = local(line.last), local(datetime.fromisoformat(reach.asked or reach.time))
            for name in (c.name for c in self.removal.cycles if not calendar.has_seen(c.name, end)):
                times = np.append(end, calendar.nearest(origin, end)[0])
                asked, nearest = np.datetime_as_string(times, "auto")
                raise DataError(Ahead.UNSEEN(cycle=name, end=asked, nearest=nearest))
        return replace(self, horizon=(reach.length, reach.time))

    def _dates(self, times: Floats) -> Dates:
        """By the local clock."""
        try:
            dates = self.line.dates(times)
        except (OverflowError, ValueError):
            raise UsageError(Ahead.NO_SEASON()) from None
        if self.horizon and isinstance(self.horizon[1], str):
            stated = np.abs(times / self.horizon[0] - 1) < 1e-9
            dates[stated] = local(datetime.fromisoformat(self.horizon[1]))
        return dates

    def on(self, times: Floats, dates: Dates | None) -> Floats:
        """At model times whose `dates`, by the local clock, are known."""
        line, removal = self.line, self.removal
        # A trend is a line in the dates, which rows do not keep pace with across a gap.
        if line.by_rows and all(cycle.unit != "time" for cycle in removal.cycles):
            assert line.calendar and line.first and isinstance(line.last, datetime)
            assert dates is not None
            elapsed = line.calendar.elapsed(local(line.first), np.append(local(line.last), dates))
            times = removal.last_time * (elapsed[1:] / elapsed[0] - 1)
        return removal.at(times, dates)

    def __call__(self, times: Floats) -> Floats:
        return self.on(times, self._dates(times) if self._dated or self.line.by_rows else None)

    def at(self, time: float) -> float:
        """In the file's units."""
        return to_file_units(self(np.array([time]))[0], self.log)

    def added(self, residual: float) -> float:
        """A start in the file's units, without the rounding of its two parts."""
        return float(f"{residual * self.at(0) if self.log else residual + self.at(0):.12g}")

    def taken_from(self, x0: float) -> float:
        to_model_units("{--x0}", x0, self.log)
        return x0 / self.at(0) if self.log else x0 - self.at(0)

    @lru_cache(maxsize=1)  # noqa: B019 (every path of a simulation asks for the same)
    def _rows(self, first: int, count: int, dt: float) -> Floats:
        return self(dt * np.arange(first, first + count, dtype=np.float64))

    def added_to_path(self, pieces: Iterable[Floats], dt: float) -> Iterator[Floats]:
        """Consecutive pieces of a path in the file's units."""
        done = 0
        for piece in pieces:
            offsets, done = self._rows(done, len(piece), dt), done + len(piece)
            yield piece * np.exp(offsets) if self.log else piece + offsets
