"""How flags, and groups of flags, are declared to typer and described in help."""

import inspect
import shutil
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import is_dataclass
from functools import wraps
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

import typer

from dobm_cli.io.write.destination import check_destination, write_text

COMMON, CHOOSING, MANY = "Most used", "Choosing the series", "Many series"
MODEL, OUTPUT, READING, EXPERT = "Model", "Output", "If the file is misread", "For experts"
PANELS = ("Commands", "Input", COMMON, MODEL, CHOOSING, MANY, OUTPUT, READING, EXPERT)
"""In the order of --help. A flag with no panel is among the most used."""

EXAMPLE = "Example: "

_INDENT, _WIDTH = 26, 80


class Flag(NamedTuple):
    panel: str
    usage: str
    text: str


def _choices(kind: Any) -> list[str]:
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [choice for part in get_args(kind) for choice in _choices(part)]


def _flag(parameter: inspect.Parameter) -> Flag:
    kind, option = get_args(parameter.annotation)
    value, text = "|".join(_choices(kind)) or option.metavar or "", option.help
    if not isinstance(option, typer.models.OptionInfo):
        return Flag("Input", value, text)
    # Inside Annotated, typer keeps the first name in the place of the default.
    names = [
        name for name in (option.default, *(option.param_decls or ())) if isinstance(name, str)
    ]
    if parameter.default is parameter.empty:
        text += " Required."
    elif parameter.default is not None and parameter.default is not False:
        text += f" Default: {parameter.default}."
    usage = f"{', '.join(names) or '--' + parameter.name.replace('_', '-')} {value}"
    return Flag(option.rich_help_panel or COMMON, usage.strip(), text)


def flags_of(command: Callable[..., Any]) -> list[Flag]:
    parameters = inspect.signature(command).parameters.values()
    return [_flag(parameter) for parameter in parameters if get_args(parameter.annotation)]


def paragraphs(command: Callable[..., Any]) -> list[str]:
    """The paragraphs of a command's description, each on one line."""
    return [" ".join(part.split()) for part in (inspect.getdoc(command) or "").split("\n\n")]


def _fill(text: str, first: str = "") -> str:
    width = max(min(_WIDTH, shutil.get_terminal_size().columns), 2 * _INDENT)
    return textwrap.fill(
        text,
        width,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_on_hyphens=False,
    )


def _entry(flag: Flag) -> str:
    usage = f"  {flag.usage}  "
    if len(usage) > _INDENT:
        return f"{usage.rstrip()}\n{_fill(flag.text, ' ' * _INDENT)}"
    return _fill(flag.text, usage.ljust(_INDENT))


def show_help(usage: str, command: Callable[..., Any], flags: Iterable[Flag]) -> None:
    """An example is never wrapped, so that it can be pasted."""
    panels: dict[str, list[str]] = {panel: [] for panel in PANELS}
    for one in flags:
        panels[one.panel].append(_entry(one))
    parts = [
        f"Usage: {usage}",
        *(text if text.startswith(EXAMPLE) else _fill(text) for text in paragraphs(command)),
        *("\n".join([f"{panel}:", *entries]) for panel, entries in panels.items() if entries),
    ]
    check_destination("output", None, [])
    write_text(None, ["\n\n".join(parts) + "\n"])


def flag(panel: str | None, text: str, *names: str, **settings: Any) -> Any:
    """An option in one panel of --help. A boolean one needs its name, to have no --no- form."""
    return typer.Option(*names, help=text, rich_help_panel=panel, **settings)


def help_flag(show: Callable[[typer.Context], None]) -> Any:
    """--help, which calls `show` and ends the run."""

    def answer(context: typer.Context, asked: bool) -> None:
        if asked and not context.resilient_parsing:
            show(context)
            raise typer.Exit

    return flag(OUTPUT, "Show this help.", "--help", "-h", callback=answer, is_eager=True)


def _show_command(context: typer.Context) -> None:
    command: Any = context.command.callback
    flags = flags_of(command)
    inputs = [one.usage for one in flags if not one.usage.startswith("-")]
    show_help(" ".join([context.command_path, *inputs, "[OPTIONS]"]), command, flags)


_OF_EVERY_COMMAND = [
    inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=False, annotation=annotation)
    for name, annotation in (
        ("quiet", Annotated[bool, flag(OUTPUT, "Only errors and alerts on stderr.", "--quiet")]),
        ("help", Annotated[bool, help_flag(_show_command)]),
    )
]


def expand_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each dataclass parameter of a command as that dataclass's own fields.

    It adds --quiet and --help, which are dealt with before the command is called.
    """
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
    ] + _OF_EVERY_COMMAND

    @wraps(command)
    def run(quiet: bool, help: bool, **values: Any) -> None:
        gathered = {
            name: parameters[name].annotation(**{m.name: values.pop(m.name) for m in members})
            for name, members in groups.items()
        }
        command(**gathered, **values)

    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {member.name: member.annotation for member in flat}
    return run
