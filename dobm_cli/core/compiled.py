"""Inner loops, compiled by Numba on first use and kept in its cache where one can be had.

Importing Numba is slow, so only modules named `*_loops` import this one, and they are imported
where they are called. Numba notices a change in a kernel's own file only, so a kernel calls
nothing from another file.
"""

import pickle
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

import numba
from numba.extending import register_jitable

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_OPTIONS = {"nogil": True, "error_model": "numpy"}
# A read-only install with no home, a full disk, or a cache file cut short.
_CACHE_FAULTS = (RuntimeError, OSError, EOFError, pickle.UnpicklingError)


def part(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function that the kernels of its file call."""
    register_jitable(error_model="numpy")(function)
    return function


def kernel(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A loop that Python calls. Each new type or layout of argument compiles it again."""
    uncached: Callable[Arguments, Result] = numba.njit(**_OPTIONS)(function)
    try:
        loop: Callable[Arguments, Result] = numba.njit(cache=True, **_OPTIONS)(function)
    except _CACHE_FAULTS:
        loop = uncached

    @wraps(function)
    def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        nonlocal loop
        try:
            return loop(*arguments, **named)
        except _CACHE_FAULTS:
            loop = uncached
            return loop(*arguments, **named)

    return call
