"""The notes, warnings and errors of a run, each said once however many series share it."""

from collections.abc import Container
from dataclasses import dataclass, field

from dobm_cli.report.messages import Label, Record, as_said, label, say
from dobm_cli.text import source_label
from dobm_cli.wording import Message, kind_of, parts

_MOST_LINES, _MOST_NAMES, _MOST_KEPT = 12, 3, 1000


@dataclass
class _Remark:
    """The messages of one kind, and whether their facts differ by more than the series' names."""

    count: int = 0
    varies: bool = False
    examples: list[tuple[Record, str]] = field(default_factory=list)


def _shape(kind: str, text: str) -> object:
    """What like messages share. An error is known by its cause too, which is one of its facts."""
    shapes = [part.templates for part in parts(text) if isinstance(part, Message)]
    return kind_of(text) if kind != "error" and kind_of(text) else tuple(shapes) or text


def _facts(text: str) -> list[str]:
    return [str(part) for part in parts(text) if not isinstance(part, Message)]


def _details(one: Record, text: str) -> tuple[str, ...]:
    """A message's facts, less the names of its series."""
    names = source_label(str(one.get("source"))), one.get("series"), one.get("column")
    return tuple(fact for fact in _facts(text) if fact not in (*names, *map(repr, names)))


class RunRemarks:
    """Takes a run's records one by one, in memory that does not grow with them."""

    def __init__(self, label: Label = label) -> None:
        self._label = label
        self.records = self.failures = 0
        self._sources: set[str] = set()
        self._found: dict[str, dict[object, _Remark]] = {"warning": {}, "note": {}, "error": {}}

    def add(self, one: Record) -> None:
        """It also gives the record's messages their last wording."""
        one["warnings"] = [*map(as_said, one["warnings"])]
        one["error"] = one["error"] and as_said(one["error"])
        self.records += 1
        self.failures += one["error"] is not None
        self._sources.add(str(one.get("source")))
        for kind, found in self._found.items():
            texts = filter(None, [one["error"]]) if kind == "error" else one[kind + "s"]
            shapes: set[object] = set()
            for text in dict.fromkeys(texts):
                shape, details = _shape(kind, text), _details(one, text)
                shapes.add(shape := (shape, details) if shape in shapes else shape)
                if shape in found or len(found) < _MOST_KEPT:
                    remark = found.setdefault(shape, _Remark())
                    remark.count += 1
                    if remark.count <= _MOST_NAMES:
                        remark.examples.append((one, text))
                    first = remark.examples[0]
                    remark.varies |= text != first[1] and details != _details(*first)

    def _name(self, one: Record) -> str:
        several = len(self._sources) > 1
        nameless = one.get("window") and one.get("series") is None and not several
        return "window " * bool(nameless) + self._label(one, several)

    def _lines(self, kind: str, remark: _Remark) -> list[str]:
        named = [(self._name(one), text) for one, text in remark.examples]
        own = [
            text if kind == "error" and {name, repr(name)} & {*_facts(text)} else f"{name}: {text}"
            for name, text in named
        ]
        text, everyone = named[0][1], remark.count == self.records
        if everyone and kind != "error" and not remark.varies:
            return [text]
        # A few with figures of their own, such as line numbers, are each worth a line.
        few = remark.varies and remark.count <= _MOST_NAMES and not everyone
        if remark.count == 1 or few:
            return own
        who = f"all {self.records:,}" if everyone else f"{remark.count:,} of {self.records:,}"
        if not everyone and remark.count <= _MOST_NAMES:
            who += f" ({', '.join(name for name, _ in named)})"
        alike = not remark.varies and len({text for _, text in named}) == 1
        return [f"{who}: {text}" if alike else f"{who}, such as {own[0]}"]

    def tell(self, notes: bool, shown: Container[str] = ()) -> None:
        """Each remark on stderr; of many series, a dozen of a kind and how many more there are.

        The warnings that a table has `shown` are not repeated.
        """
        for kind, found in self._found.items():
            if kind == "note" and not notes:
                continue
            lines = [line for remark in found.values() for line in self._lines(kind, remark)]
            lines = [line for line in lines if line not in shown]
            first = lines[:_MOST_LINES] if self.records > 1 else lines
            for line in first:
                say(kind, line)
            if more := len(lines) - len(first):
                written = self.failures < self.records
                say(kind, f"And {more:,} more" + ": see --format json or csv" * written + ".")
