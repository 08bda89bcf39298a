"""Messages: a kind with its facts, put into words last, for the command line or for Python.

A template is a format string. Besides facts, which may be messages too, its fields are these:

    {--log}, {--method:qmle}, {--since:{time}}    a flag, which in Python is a keyword
    {Use --log}, {or}                             advice, which changes if the flag was given

The other files hold the kinds. An error or a note that no code asks about has a template instead.
"""

import json
import math
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from string import Formatter
from typing import Any, NamedTuple

_SWITCHES = ("log", "drop_spikes", "backtest", "all_columns", "pairs", "all_rows")
_OF_TEXT = ("na_value", "by")  # whose values are quoted, though they look like numbers
_RENAMED = {"quantile": "quantiles", "plot": "path"}


class Sentence(Enum):
    """A kind of message. Its value is a template, or two: the command's and Python's."""

    value: str | tuple[str, str]

    def __call__(self, **facts: object) -> str:
        templates = (self.value,) if isinstance(self.value, str) else self.value
        return _Wording().of(self, templates, facts)

    def saved(self, text: str) -> str:
        """A message of this kind, of which only the words were kept."""
        return _Wording().of(self, ("{}",), {0: text})

    @property
    def label(self) -> str:
        """The name by which records know the kind."""
        return f"{type(self).__name__}.{self.name}".lower()


class Message(str):
    """Words that know how they were made, and so can be made again for another reader."""

    kind: Sentence | None
    templates: tuple[str, ...]
    facts: Mapping[Any, Any]


class Flag(NamedTuple):
    """A flag as a fact, named as its keyword is. With several values it is repeated."""

    name: str
    values: tuple[str, ...] = ()
    verb: str = ""
    """Set if the flag is advised."""

    def typed(self) -> str:
        """A name that ends in = is joined to its value by that."""
        flag = "--" + self.name.replace("_", "-") + " " * (not self.name.endswith("="))
        return " ".join(flag + shlex.quote(value) for value in self.values) or flag.rstrip()

    def keyword(self) -> str:
        name = self.name.removesuffix("=")
        if not self.values:
            return _RENAMED.get(name, name) + "=True" * (name in _SWITCHES)
        values = ", ".join(_literal(name, value) for value in self.values)
        return f"{name}=[{values}]" if self.values[1:] else f"{name}={values}"


def _literal(name: str, value: str) -> str:
    """A flag's value as Python has it. X and LOW:HIGH stand for numbers."""
    if name == "band" and ":" in value:
        return "({}, {})".format(*value.split(":"))
    with suppress(ValueError):
        if name not in _OF_TEXT and (
            (name, value) == ("threshold", "X") or math.isfinite(float(value))
        ):
            return value
    return json.dumps(value, ensure_ascii=False)


class _Wording(Formatter):
    def __init__(self, keywords: bool = False, given: Mapping[str, object] | None = None) -> None:
        self._keywords, self._given, self._otherwise = keywords, given or {}, ", or"

    def of(self, kind: Sentence | None, templates: tuple[str, ...], facts: Any) -> Message:
        message = Message(self.vformat(templates[-1 if self._keywords else 0], facts, facts))
        message.kind, message.templates, message.facts = kind, templates, facts
        return message

    def get_value(self, key: int | str, _: Any, facts: Any) -> Any:
        verb, dashes, name = str(key).partition("--")
        if dashes:
            return Flag(name.replace("-", "_"), verb=verb.strip())
        return self._otherwise if key == "or" else facts[key]

    def format_field(self, value: Any, spec: str) -> str:
        if isinstance(value, Message):
            return self.of(value.kind, value.templates, value.facts)
        if isinstance(value, Flag):
            return self._flag(value._replace(values=(spec,)) if spec else value)
        return format(value, spec)

    def _flag(self, flag: Flag) -> str:
        words = flag.keyword() if self._keywords else flag.typed()
        given = self._given.get(flag.name)
        if not flag.verb:
            return words
        if given is True or (isinstance(given, str) and given in flag.values):
            self._otherwise = f"; {flag.verb.lower()}"
            return f"{words} was given, and is not enough"
        return f"{flag.verb}{' another' * (given is not None and not flag.values)} {words}"


def phrase(template: str, *facts: object) -> str:
    """A message of no named kind. Text from outside is one of its facts, never the template."""
    if isinstance(template, Message):
        return template
    return _Wording().of(None, (template,), dict(enumerate(facts)))


def verbatim(text: str) -> str:
    """Words as a message. As a fact they make another message of it, where a figure does not."""
    return phrase(text.replace("{", "{{").replace("}", "}}"))


def in_a_row(between: str, items: Iterable[object]) -> str:
    """Messages or flags as one, which `str.join` would make mere text."""
    facts = [*items]
    return phrase(between.join(["{}"] * len(facts)), *facts)


def worded(text: str, given: Mapping[str, object], keywords: bool = False) -> str:
    """For a reader who has `given` these keywords, or their flags. A switch has the value True."""
    if not isinstance(text, Message):
        return text
    return _Wording(keywords, given).of(text.kind, text.templates, text.facts)


def kind_of(text: str) -> Sentence | None:
    """None for a phrase, and for mere text, such as a warning that an early release saved."""
    return text.kind if isinstance(text, Message) else None


def parts(text: str) -> Iterator[object]:
    """A message, and each of its facts with theirs."""
    yield text
    for fact in text.facts.values() if isinstance(text, Message) else ():
        yield from parts(fact)
