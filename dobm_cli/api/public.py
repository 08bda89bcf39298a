"""What every public function shares: checked keywords, and messages that name them."""

import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from dobm_cli.api.arguments import documented
from dobm_cli.errors import UsageError
from dobm_cli.stopping import interruptible
from dobm_cli.wording.keywords import in_keywords, keyword_errors
from dobm_cli.wording.python import Argument

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _members(annotation: Any) -> set[Any]:
    origin: Any = get_origin(annotation)
    return set(get_args(annotation)) if origin in (Union, UnionType) else {annotation}


def _checked(name: str, value: Any, kinds: set[Any]) -> Any:
    """The value of a keyword that is declared as one of `kinds`. A count may be written as 1e3."""
    words = {kind for kind in kinds if get_origin(kind) is Literal}
    numeric = kinds - words - {NoneType}
    if (
        numeric not in ({int}, {float})
        or type(value) in kinds
        or (words and isinstance(value, str))
    ):
        return value
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, str):
            if numeric == {float}:
                return float(value)
            if int(value) == value:
                return int(value)
    kind = "whole number" if numeric == {int} else "number"
    raise UsageError(Argument.WRONG_KIND(name=name, kind=kind, value=repr(value)[:40]))


def published(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function with keywords, not flags, in its errors and in its result's warnings.

    Keywords that are declared as numbers are checked, as the command line's parser does for flags.
    """
    kinds = {name: _members(declared) for name, declared in function.__annotations__.items()}

    @wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        checked: Any = {k: _checked(k, v, kinds.get(k, set())) for k, v in keywords.items()}
        given = {k: v for k, v in checked.items() if v is not None and v is not False}
        with keyword_errors(given), interruptible():
            result = function(*arguments, **checked)
        if said := getattr(result, "__dict__", {}).get("warnings"):
            object.__setattr__(result, "warnings", tuple(in_keywords(text, given) for text in said))
        return result

    call.__doc__ = documented(function)
    call.__module__ = "dobm_cli.api"  # where pickle finds it
    return call


def warn(text: str) -> None:
    """A Python warning, at the line that called into the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("dobm_cli."):
        frame, level = frame.f_back, level + 1
    warnings.warn(in_keywords(text), stacklevel=level)
