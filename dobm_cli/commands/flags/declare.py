"""How a flag, and a group of flags, is shown to typer."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any

import typer


def flag(panel: str | None, text: str, *names: str, **settings: Any) -> Any:
    """An option in one panel of --help."""
    return typer.Option(*names, help=text, rich_help_panel=panel, **settings)


def switch(panel: str | None, text: str, name: str, **settings: Any) -> Any:
    """An option that takes no value; the blank keeps --help from showing a type for it."""
    return flag(panel, text, name, metavar=" ", **settings)


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each dataclass parameter of a command as that dataclass's own fields."""
    parameters = inspect.signature(command).parameters
    groups = {
        name: list(inspect.signature(parameter.annotation).parameters.values())
        for name, parameter in parameters.items()
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)
    }
    flat = [
        member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name, parameter in parameters.items()
        for member in groups.get(name, [parameter])
    ]

    @wraps(command)
    def run(**values: Any) -> None:
        gathered = {
            name: parameters[name].annotation(**{m.name: values.pop(m.name) for m in members})
            for name, members in groups.items()
        }
        command(**gathered, **values)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {member.name: member.annotation for member in flat}
    return run


READING, MANY, MODEL, OUTPUT = "Reading the file", "Many series", "Model", "Output"
