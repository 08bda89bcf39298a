"""Print the command reference, from the same definitions as `--help`. Run by `make docs`."""

import inspect
from typing import Any

import typer

from dobm_cli.cli import app

HEAD = """# Commands

Generated from `--help` by `make docs`. [Output](output.md) lists each command's fields.
"""


def _row(option: Any) -> str:
    choices = getattr(option.type, "choices", None)
    value = "|".join(choices) if choices else option.metavar or ""
    names = value if option.name == "files" else f"{', '.join(option.opts)} {value}".strip()
    text = option.help
    if option.required:
        text += " Required."
    elif option.default is not None and option.default is not False:
        text += f" Default: {option.default}."
    return "| `{}` | {} |".format(names.replace("|", "\\|"), text)


def reference() -> str:
    """The whole page."""
    root: Any = typer.main.get_command(app)
    lines = [HEAD]
    for name, command in root.commands.items():
        lines.append(f"## dobm {name}\n")
        for paragraph in inspect.cleandoc(command.help).split("\n\n"):
            example = paragraph.removeprefix("Example: ")
            lines.append(f"{paragraph}\n" if example == paragraph else f"    {example}\n")
        lines += ["| flag | meaning |", "|---|---|", *map(_row, command.params), ""]
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference(), end="")
