"""Tasks on an existing Dask scheduler, which reruns those of a worker that dies."""

import logging
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from dobm_cli import __version__
from dobm_cli.errors import DataError, UsageError
from dobm_cli.threads import Item, Result, in_bundles, work_through

_CONNECT_SECONDS, _FIRST_WORKER_SECONDS, _NO_WORKER_SECONDS = 4, 15, 60


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise UsageError(
            "{--cluster} needs Dask: install dobm with its extra, as in pip install '.[cluster]'."
        ) from error
    # Dask logs a traceback for each failure that is reported here in a line.
    for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise UsageError(
            "{--cluster} must look like tcp://HOST:PORT, not {!r}.", address
        ) from error
    except OSError as error:
        raise DataError(
            "No Dask scheduler answers at {}. Start one with `dask scheduler`, or correct "
            "{--cluster}.",
            address,
        ) from error


def _guard(release: str) -> Callable[[bytes | None], Any]:
    """What a worker runs: the work it is sent if it has this release, and else it gives None.

    The function is nested and the work is pickled, so that both can reach a worker without dobm.
    """

    def run(work: bytes | None) -> Any:
        try:
            import dobm_cli
        except ImportError:
            return None
        if dobm_cli.__version__ != release:
            return None
        return work is None or pickle.loads(work)()

    return run


def _accepted(answer: Any) -> Any:
    if answer is None:
        raise DataError("Every worker of the cluster needs dobm {}: install it there.", __version__)
    return answer


def _check_workers(client: Any) -> int:
    """The number of workers, once there is one, all with this release."""
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError as error:
        raise DataError("The scheduler has no workers: start one with `dask worker`.") from error
    for answer in client.run(_guard(__version__), None, on_error="ignore").values():
        _accepted(answer)
    return max(sum(client.nthreads().values()), 1)


def _wait(client: Any, future: Any) -> Any:
    last_worker = time.monotonic()
    while True:
        try:
            return _accepted(future.result(timeout=2))
        except TimeoutError:
            if client.nthreads(callback_timeout=_NO_WORKER_SECONDS):
                last_worker = time.monotonic()
            elif time.monotonic() - last_worker > _NO_WORKER_SECONDS:
                raise


def on_cluster(
    task: Callable[[Item], Result], items: Iterable[Item], address: str
) -> Iterator[Result]:
    """task(item) for each item, in order."""
    with _connect(address) as client:
        from distributed import KilledWorker

        def send(bundle: list[Item]) -> Any:
            work = pickle.dumps(partial(work_through, task, bundle))
            return client.submit(_guard(__version__), work, pure=False)

        try:
            yield from in_bundles(items, _check_workers(client), send, partial(_wait, client))
        except Exception as error:
            # A client that has lost its scheduler fails in many ways.
            lost = isinstance(error, OSError | CancelledError | KilledWorker)
            if not lost and client.status == "running":
                raise
            raise DataError(
                "The cluster at {} lost its scheduler or its workers. Restart them and run again.",
                address,
            ) from error
