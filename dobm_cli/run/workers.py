"""Run tasks here, in local processes or on a Dask cluster, and get the results in order."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from dobm_cli.run.request import Pool
from dobm_cli.threads import Item, Result, cores

_START_SECONDS = 1.5
"""About what a worker takes to start, and so the least work that is worth one."""
_TRIAL_SECONDS = 0.3
_MOST_IN_SIGHT = 20_000


def _locally(task: Callable[[Item], Result], items: Iterable[Item], jobs: int) -> Iterator[Result]:
    from dobm_cli.run.processes import in_processes

    return in_processes(task, items, jobs)


def _where_it_pays(task: Callable[[Item], Result], items: Iterator[Item]) -> Iterator[Result]:
    """Work here, until the pace shows enough work in sight for several workers."""
    yield from map(task, islice(items, 1))  # untimed, as it loads and compiles for the others
    most, in_sight, seconds, done = cores(), deque[Item](), 0.0, 0
    while True:
        if seconds >= _TRIAL_SECONDS:
            each = max(_START_SECONDS * done / seconds, 1)
            wanted = min(int(each * most) + 1, _MOST_IN_SIGHT)
            in_sight.extend(islice(items, max(wanted - len(in_sight), 0)))
            jobs = most if len(in_sight) >= wanted else min(int(len(in_sight) / each), most)
            if jobs > 1:
                yield from _locally(task, chain(_drained(in_sight), items), jobs)
                return
        in_sight.extend(islice(items, 0 if in_sight else 1))
        if not in_sight:
            return
        start = time.perf_counter()
        result = task(in_sight.popleft())
        seconds, done = seconds + time.perf_counter() - start, done + 1
        yield result


def _drained(queue: deque[Item]) -> Iterator[Item]:
    while queue:
        yield queue.popleft()


def run_all(
    task: Callable[[Item], Result], items: Iterable[Item], workers: Pool
) -> Iterator[Result]:
    """task(item) for each item. A task depends on its item alone, so where it runs cannot show."""
    if workers.cluster:
        from dobm_cli.run.cluster import on_cluster

        return on_cluster(task, items, workers.cluster)
    if (workers.jobs or cores()) == 1:
        return map(task, items)
    return (
        _locally(task, items, workers.jobs) if workers.jobs else _where_it_pays(task, iter(items))
    )
