"""Inner loops, compiled by Numba on first use and kept in its cache where one can be had.

Importing Numba is slow, so only modules named `*_loops` import this one, and they are imported
where they are called. Numba notices a change in a kernel's own file only, so a kernel calls
nothing from another file. A kernel allocates no array and returns none: its caller passes them.
"""

import gc
import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import caching, event, serialize
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from dobm_cli.core.compiling import announce

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Without reference counts and a wrapper for C callers, there is a third less to compile.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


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


class _Pause(event.Listener):  # type: ignore[misc]
    """Holds off garbage collection while Numba compiles, as that makes very many objects."""

    def __init__(self) -> None:
        self._were_on: list[bool] = []

    def on_start(self, _: object) -> None:
        self._were_on.append(gc.isenabled())
        gc.disable()

    def on_end(self, _: object) -> None:
        if self._were_on and self._were_on.pop():
            gc.enable()


event.register("numba:compile", _Pause())


def part(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function that the kernels of its file call."""
    register_jitable(**_OPTIONS)(function)
    return function


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    loop = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    try:
        loop._cache = _HealingCache(function)
    except (RuntimeError, OSError):  # a read-only install, and no home
        loop._cache = _NoCache()
    return loop


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A loop that Python calls. Each new type or layout of argument compiles it again."""
    return cast("Callable[Arguments, Result]", _compiled(function))


def fused_kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A kernel that may round a·b + c once: faster, but its last bits depend on the processor."""
    return cast("Callable[Arguments, Result]", _compiled(function, fastmath={"contract"}))
