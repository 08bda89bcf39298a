"""Print the command reference, from the same definitions as `--help`. Run by `make docs`."""

import inspect
from typing import Any, Literal, get_args, get_origin

import typer

from dobm_cli.cli import app

HEAD = """# Commands

Generated from `--help` by `make docs`. [Output](output.md) lists each command's fields.
"""


def _choices(kind: Any) -> list[str]:
    if get_origin(kind) is Literal:
        return list(get_args(kind))
    return [choice for part in get_args(kind) for choice in _choices(part)]


def _row(parameter: inspect.Parameter) -> str:
    kind, option = get_args(parameter.annotation)
    words = ["|".join(_choices(kind)) or option.metavar or ""]
    if isinstance(option, typer.models.OptionInfo):
        # Inside Annotated, typer keeps the first name in the place of the default.
        names = [name for name in (option.default, *option.param_decls) if isinstance(name, str)]
        words.insert(0, ", ".join(names) or "--" + parameter.name.replace("_", "-"))
    text = option.help
    if parameter.default is parameter.empty:
        text += " Required."
    elif parameter.default is not None and parameter.default is not False:
        text += f" Default: {parameter.default}."
    return "| `{}` | {} |".format(" ".join(words).strip().replace("|", "\\|"), text)


def reference() -> str:
    """The whole page."""
    lines = [HEAD]
    for command in (entry.callback for entry in app.registered_commands):
        lines.append(f"## dobm {command.__name__.replace('_', '-')}\n")
        for paragraph in inspect.getdoc(command).split("\n\n"):
            example = paragraph.removeprefix("Example: ")
            lines.append(f"{paragraph}\n" if example == paragraph else f"    {example}\n")
        rows = map(_row, inspect.signature(command).parameters.values())
        lines += ["| flag | meaning |", "|---|---|", *rows, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference(), end="")
