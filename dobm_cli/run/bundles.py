"""Small tasks travel to a worker in bundles, sized by how long the last ones took."""

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import TypeVar

from dobm_cli.threads import Item, Result, ahead

Ticket = TypeVar("Ticket")

_BUNDLE_SECONDS, _MOST_ITEMS = 0.1, 64
_AHEAD = 4
"""Bundles queued for each worker; more would only hold more series in memory."""


def work_through(task: Callable[[Item], Result], bundle: list[Item]) -> tuple[list[Result], float]:
    """What a worker does with a bundle: its results, and the seconds they took."""
    start = time.perf_counter()
    return [task(item) for item in bundle], time.perf_counter() - start


def in_bundles(
    items: Iterable[Item],
    workers: int,
    send: Callable[[list[Item]], Ticket],
    receive: Callable[[Ticket], tuple[list[Result], float]],
) -> Iterator[Result]:
    """The results in order. `send` has a worker `work_through` a bundle; `receive` awaits it."""
    rest, size = iter(items), 1

    def tickets() -> Iterator[Ticket]:
        while bundle := list(islice(rest, size)):
            yield send(bundle)

    for ticket in ahead(tickets(), _AHEAD * workers):
        results, seconds = receive(ticket)
        fitting = int(_BUNDLE_SECONDS * len(results) / max(seconds, 1e-6))
        size = max(min(fitting, 2 * size, _MOST_ITEMS), 1)
        yield from results
