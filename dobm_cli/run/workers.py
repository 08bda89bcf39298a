"""Run tasks here, in local processes or on a Dask cluster, and get the results in order."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any

from dobm_cli.errors import DataError
from dobm_cli.run.request import Pool
from dobm_cli.threads import AHEAD, Item, Result, ahead


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _locally(task: Callable[[Item], Result], items: Iterable[Item], jobs: int) -> Iterator[Result]:
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _follow_parent)

    def submit(item: Item) -> Any:
        # A worker may start here. It inherits the mask, so Ctrl-C cannot hit it while it loads.
        if not hasattr(signal, "pthread_sigmask"):
            return pool.submit(task, item)
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return pool.submit(task, item)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    try:
        for future in ahead(map(submit, items), AHEAD * jobs):
            yield future.result()
    except BrokenExecutor as error:
        raise DataError("A worker was killed, perhaps for memory: lower --jobs.") from error
    except BaseException:
        for child in multiprocessing.active_children():
            child.kill()
        raise
    finally:
        pool.shutdown()


def run_all(
    task: Callable[[Item], Result], items: Iterable[Item], workers: Pool
) -> Iterator[Result]:
    """task(item) for each item. A task depends on its item alone, so where it runs cannot show."""
    if workers.cluster:
        from dobm_cli.run.cluster import on_cluster

        return on_cluster(task, items, workers.cluster)
    return map(task, items) if workers.jobs == 1 else _locally(task, items, workers.jobs)
