"""Advice, in the light of the flags that the user has already given."""

import re
from collections.abc import Mapping

_ADVICE = re.compile(
    r"\b(?P<verb>[Gg]ive|[Uu]se|[Tt]ry) (?P<flag>--[a-z][a-z0-9-]*)"
    r"(?: (?!or\b|and\b)(?P<value>\w+))?"
    r"(?P<end>,? or |(?= and |[.,;](?: |$)|$))"
)


def not_repeating(message: str, given: Mapping[str, object]) -> str:
    """A message that does not advise what was given. A switch has the value True."""

    def mended(advice: re.Match[str]) -> str:
        verb, flag, value, end = advice.groups()
        if flag not in given:
            return advice[0]
        if given[flag] is True or (value and value == given[flag]):
            tried = " ".join(filter(None, [flag, value]))
            return f"{tried} was given, and is not enough" + f"; {verb.lower()} " * bool(end)
        return advice[0] if value else f"{verb} another {flag}{end}"

    return _ADVICE.sub(mended, message)
