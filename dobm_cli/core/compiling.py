"""Word that a loop is about to be compiled, for a caller who wants to explain the wait."""

from collections.abc import Callable

listeners: list[Callable[[bool], None]] = []
"""Each is called once, before the first compilation, with whether the result can be kept."""


def announce(kept: bool) -> None:
    while listeners:
        listeners.pop()(kept)
