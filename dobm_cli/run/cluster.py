"""Tasks on an existing Dask scheduler, which reruns those of a worker that dies."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from dobm_cli import __version__
from dobm_cli.errors import DataError, UsageError
from dobm_cli.threads import AHEAD, Item, Result, ahead

_CONNECT_SECONDS, _FIRST_WORKER_SECONDS, _NO_WORKER_SECONDS = 4, 15, 60


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError as error:
        raise UsageError(
            "--cluster needs Dask: install dobm with its extra, as in pip install '.[cluster]'."
        ) from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise UsageError(f"--cluster must look like tcp://HOST:PORT, not {address!r}.") from error
    except OSError as error:
        raise DataError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or "
            "correct --cluster."
        ) from error


def _check_workers(client: Any) -> int:
    """The number of workers, once there is one, all with this release."""

    def installed() -> str | None:  # nested, so that it travels to a worker without dobm
        try:
            import dobm_cli
        except ImportError:
            return None
        return dobm_cli.__version__

    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
    except TimeoutError as error:
        raise DataError("The scheduler has no workers: start one with `dask worker`.") from error
    versions = client.run(installed, on_error="ignore")
    if any(version != __version__ for version in versions.values()):
        raise DataError(f"Every worker of the cluster needs dobm {__version__}: install it there.")
    return max(sum(client.nthreads().values()), 1)


def _wait(client: Any, future: Any) -> Any:
    last_worker = time.monotonic()
    while True:
        try:
            return future.result(timeout=2)
        except TimeoutError:
            if client.nthreads():
                last_worker = time.monotonic()
            elif time.monotonic() - last_worker > _NO_WORKER_SECONDS:
                raise


def on_cluster(
    task: Callable[[Item], Result], items: Iterable[Item], address: str
) -> Iterator[Result]:
    """task(item) for each item, in order."""
    with _connect(address) as client:
        from distributed import KilledWorker

        try:
            queued = AHEAD * _check_workers(client)
            for future in ahead((client.submit(task, item, pure=False) for item in items), queued):
                yield _wait(client, future)
        except (OSError, CancelledError, KilledWorker) as error:
            raise DataError(
                f"The cluster at {address} lost its scheduler or its workers. Restart them and "
                "run again."
            ) from error
