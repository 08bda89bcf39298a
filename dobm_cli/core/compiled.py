"""Inner loops, compiled by Numba on first use and kept in its cache where one can be had.

Importing Numba is slow, so only modules named `*_loops` import this one, and they are imported
where they are called. Numba notices a change in a kernel's own file only, so a kernel calls
nothing from another file.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

import numba
from numba.core import caching, serialize
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from dobm_cli.core.compiling import announce

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Checksummed(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Damaged or stale machine code would be run unnoticed, so it is saved with a checksum.

    The sum covers the source's stamp too, since Numba writes its index before the code.
    """

    def _checksum(self, data: bytes) -> int:
        return zlib.crc32(data + repr(self.locator.get_source_stamp()).encode())

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        data = serialize.dumps(super().reduce(compiled))
        return self._checksum(data), data

    def rebuild(self, context: Any, saved: tuple[int, bytes]) -> Any:
        checksum, data = saved
        if self._checksum(data) != checksum:
            raise pickle.UnpicklingError("checksum")
        return super().rebuild(context, pickle.loads(data))


class _HealingCache(caching.FunctionCache):  # type: ignore[misc]
    """A cache whose faults cost a compilation, which then replaces what was damaged."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first load its whole compiler, which takes longer than most commands do.
        # Finished code needs only the runtime.
        rtsys.initialize(context)
        try:
            compiled = self._load_overload(signature, context)
        except Exception:  # unpickling damaged bytes can raise anything
            compiled = None
            with suppress(OSError):
                self.flush()
        if compiled is None:
            announce(kept=True)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(signature, compiled)


class _NoCache(caching.NullCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> None:
        announce(kept=False)


def part(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function that the kernels of its file call."""
    register_jitable(error_model="numpy")(function)
    return function


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A loop that Python calls. Each new type or layout of argument compiles it again."""
    loop: Any = numba.njit(nogil=True, error_model="numpy")(function)
    try:
        loop._cache = _HealingCache(function)
    except (RuntimeError, OSError):  # a read-only install, and no home
        loop._cache = _NoCache()
    compiled: Callable[Arguments, Result] = loop
    return compiled
