"""Failures that a user can mend. Each message names the cause and the fix."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from dobm_cli.wording import phrase, worded


class DobmError(ValueError):
    """Base of every expected failure; the command prints it without a traceback."""

    exit_code = 1

    @property
    def message(self) -> str:
        """With its kind and its facts, which `str` would drop."""
        message: str = self.args[0]
        return message


class _Worded(DobmError):
    def __init__(self, template: str, *facts: object) -> None:
        """From a message, or from a template and its facts."""
        super().__init__(phrase(template, *facts))


class DataError(_Worded):
    """The data cannot be read, written or fitted."""


class UsageError(_Worded):
    """A flag or argument is wrong, whatever the data."""

    exit_code = 2


@contextmanager
def keyword_errors(given: Mapping[str, object] | None = None) -> Iterator[None]:
    """An error raised within names keywords, until a command words it again."""
    try:
        yield
    except DobmError as error:
        error.args = (worded(error.message, given or {}, keywords=True),)
        raise
