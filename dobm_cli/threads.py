"""Work on a few threads with the results in order, so that they do not depend on how many."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 4


@cache
def cores() -> int:
    """The cores that this process may use, within a container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        with open("/sys/fs/cgroup/cpu.max", encoding="ascii") as file:
            quota, period = map(int, file.read().split())
    except (OSError, ValueError):
        return count or 1
    return min(count or 1, math.ceil(quota / period))


def ahead(items: Iterable[Item], count: int) -> Iterator[Item]:
    """The items again, each only once `count` later ones have been made."""
    queued: deque[Item] = deque()
    for item in items:
        queued.append(item)
        if len(queued) > count:
            yield queued.popleft()
    while queued:
        yield queued.popleft()


def threaded_map(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, a few items ahead. It pays where Arrow or NumPy release the interpreter lock."""
    threads = min(_MOST_THREADS, cores())
    with ThreadPoolExecutor(threads) as pool:
        for future in ahead((pool.submit(work, item) for item in items), threads + 1):
            yield future.result()
