"""Tasks in worker processes on this machine."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice
from multiprocessing.process import BaseProcess
from multiprocessing.synchronize import Lock
from typing import Any, cast

from dobm_cli.core import compiling
from dobm_cli.errors import DataError
from dobm_cli.report.messages import is_quiet, say, say_compiling
from dobm_cli.threads import Item, Result, in_bundles, work_through
from dobm_cli.wording.reading import Work

_MOST_ON_WINDOWS = 61
"""Windows can wait on no more handles than this at once."""


def _start_worker(announcer: Lock | None) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it. One worker may say that it compiles."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    gc.set_threshold(500_000)
    if announcer:
        compiling.listeners.append(
            lambda kept: say_compiling(kept) if announcer.acquire(block=False) else None
        )


@contextmanager
def _shielded() -> Iterator[None]:
    """A process started within inherits a mask, which leaves a terminal's signals to this one."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _stop(pool: ProcessPoolExecutor, others: list[BaseProcess]) -> None:
    # The workers hold nothing that is wanted, and a tidy exit would keep the user waiting.
    for child in set(multiprocessing.active_children()).difference(others):
        child.kill()
    # The pool would wait for ever for the rest of an answer that the kill cut short.
    with suppress(AttributeError):
        cast(Any, pool)._result_queue._writer.close()
    pool.shutdown()


def _started(jobs: int, stack: ExitStack) -> ProcessPoolExecutor:
    """A pool that has answered, and that stops when `stack` closes."""
    context, others = multiprocessing.get_context("spawn"), multiprocessing.active_children()
    with _shielded():
        announcer = context.Lock() if compiling.listeners and not is_quiet() else None
        pool = ProcessPoolExecutor(jobs, context, _start_worker, (announcer,))
        stack.callback(_stop, pool, others)
    # Anew: the first lock starts the resource tracker, which on Python 3.11 unblocks SIGINT.
    with _shielded():
        answers = [pool.submit(os.getpid) for _ in range(jobs)]  # each starts a worker
    for answer in answers:
        answer.result()
    return pool


def in_processes(
    task: Callable[[Item], Result], items: Iterable[Item], jobs: int
) -> Iterator[Result]:
    """task(item) for each item, in order; in this process, if workers cannot start."""
    rest = iter(items)
    first = list(islice(rest, min(jobs, _MOST_ON_WINDOWS) if sys.platform == "win32" else jobs))
    jobs, items = max(len(first), 1), chain(iter(first), rest)
    del first
    with ExitStack() as stack:
        try:
            pool = _started(jobs, stack)
        except (OSError, RuntimeError) as error:  # no descriptors, semaphores, threads or memory
            reason = getattr(error, "strerror", None) or str(error).rstrip(".")
        else:

            def send(bundle: list[Item]) -> Any:
                with _shielded():
                    return pool.submit(work_through, task, bundle)

            try:
                yield from in_bundles(items, jobs, send, Future.result)
            except BrokenExecutor as error:
                raise DataError(
                    "A worker was killed, perhaps for memory: lower {--jobs}."
                ) from error
            return
    say("warning", Work.NO_WORKERS(reason=reason))
    yield from map(task, items)
