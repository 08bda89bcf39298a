"""What every result shares: its record, its table, and the way that a notebook shows it."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar

from dobm_cli.errors import UsageError
from dobm_cli.io.write.records import Kind, Record
from dobm_cli.report import messages, numbers
from dobm_cli.wording import worded
from dobm_cli.wording.python import Argument

if TYPE_CHECKING:
    from rich.console import RenderableType


Working = TypeVar("Working")


class Result:
    """A type of result chooses the columns and the table of its records."""

    __slots__ = ()
    _kind: ClassVar[Kind]
    _label = staticmethod(messages.label)

    @staticmethod
    def _table(records: list[Record]) -> "RenderableType":
        raise NotImplementedError

    @staticmethod
    def _in_table(record: Record) -> Sequence[str]:
        """Those of a lone record's warnings that its table shows."""
        return ()


class Backed(Generic[Working]):
    """A result that keeps the working behind it.

    That is held in a slot, and not in a field, so that `dataclasses.asdict`, `vars` and `==` see
    the command's fields and no more.
    """

    __slots__ = ("_kept",)
    _kept: Working

    def _backed(self, working: Working) -> Self:
        object.__setattr__(self, "_kept", working)
        return self

    def __setstate__(self, state: Any) -> None:
        fields, slots = state if isinstance(state, tuple) else (state, {})
        for name, value in (fields | slots).items():
            object.__setattr__(self, name, value)  # which pickle's own way cannot, when frozen

    @property
    def _working(self) -> Working:
        if not hasattr(self, "_kept"):
            raise UsageError(Argument.COPY())
        return self._kept


class _Text(str):
    """Text that a prompt shows as it would be printed."""

    def __repr__(self) -> str:
        return str(self)


def summary_of(result: Result, fields: Record) -> str:
    """The command's table, and the warnings that it would print beside it."""
    from dobm_cli.report.layout import WIDTH, render

    page, said = render(result._table([fields]), terminal=False), result._in_table(fields)
    unsaid = (text for text in fields["warnings"] if text not in said)
    warnings = [
        textwrap.fill(f"warning: {worded(text, {}, keywords=True)}", WIDTH) for text in unsaid
    ]
    return _Text("\n".join([page, *warnings]).rstrip())


def brief(result: Any, sentence: str, *names: str) -> str:
    """The answer, the figures that matter most among those defined, and a count of warnings."""

    def shown(value: object) -> str:
        return numbers.number(value, 6) if isinstance(value, float) else repr(value)

    values = {name: getattr(result, name) for name in names}
    figures = [f"{name}={shown(value)}" for name, value in values.items() if value is not None]
    if count := len(getattr(result, "warnings", ())):
        figures.append(f"{count} warning{'s' * (count > 1)}")
    lines = [f"<{type(result).__name__}: {sentence}", f"  {', '.join(figures)}>"]
    return "\n".join(textwrap.fill(line, 80, subsequent_indent="  ") for line in lines)
