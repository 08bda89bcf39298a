"""What every command does with its command line, beyond what typer does."""

import glob
import os
import re
import sys
from collections.abc import Iterator
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from dobm_cli.commands.flags.unused import warn_of_unread_stdin
from dobm_cli.report.messages import quietly, say, set_given_flags
from dobm_cli.wording.reading import Work

# Plain values of flags, read without the pydantic that recent releases of typer load for it.
#
# Loading that takes 0.13 s, a tenth of `estimate` on a few thousand rows. Whatever is not plainly
# valid is left to typer, so the errors are its own; and a typer that works otherwise is left alone.


_PLAIN = {int: r"-?[0-9]{1,18}", float: r"-?[0-9]+(\.[0-9]+)?(e-?[0-9]+)?", str: r"[ -~]*"}


def _plain(value: Any, option: Any) -> Any:
    """The value as its option's type, or ValueError."""
    described = option.type_descriptor
    kind, limits = described.annotation, described.parameter_info
    if option.multiple or option.nargs != 1:
        if kind == list[str] and all(re.fullmatch(_PLAIN[str], word) for word in value):
            return list(value)
    elif value in (described.choices or ()):
        return value
    elif kind in _PLAIN and re.fullmatch(_PLAIN[kind], str(value)):
        value = kind(value)
        if (limits.min is None or value >= limits.min) and (
            limits.max is None or value <= limits.max
        ):
            return value
    raise ValueError(value)


class _Shortcut:
    def coerce(self, value: Any, param: Any, ctx: Any) -> Any:
        if value is None:
            return () if param.multiple or param.nargs == -1 else None
        try:
            return _plain(value, param)
        except (ValueError, TypeError, AttributeError):
            param._runtime_param = None
            return param.get_runtime_param().coerce(value, param=param, ctx=ctx)


def take_shortcuts(options: list[Any]) -> None:
    for option in options:
        if getattr(option, "_runtime_param", False) is None:
            option._runtime_param = _Shortcut()


# What every command does with its command line, beyond what typer does.


def _settings(words: list[str], names: dict[str, Any]) -> Iterator[tuple[Any, str]]:
    """Each of the options `names` that the words give a value, with that value."""
    rest = iter(words)
    for word in rest:
        if word == "--":
            return
        name, equals, value = word.partition("=")
        if name in names and (name.startswith("--") or not equals):
            yield names[name], value if equals else next(rest, "")
        elif word[:2] in names:
            yield names[word[:2]], word[2:]


def _same(one: str, other: str) -> bool:
    try:
        return one == other or float(one) == float(other)
    except ValueError:
        return False


def _expanded(pattern: str) -> list[str]:
    """What a Unix shell would make of a file's name. Those of Windows leave it to the program."""
    if os.path.exists(pattern):
        return [pattern]
    return sorted(glob.glob(os.path.expanduser(pattern))) or [pattern]


class Group(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        take_shortcuts(self.params)
        return super().parse_args(ctx, args)


class Command(TyperCommand):
    """Obeys --quiet, warns of repeated flags and unread stdin, and expands *.csv on Windows."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["words"] = list(args)
        take_shortcuts(self.params)
        return super().parse_args(ctx, args)

    def _warn_of_repeats(self, words: list[str]) -> None:
        valued = [option for option in self.params if not getattr(option, "is_flag", True)]
        given: dict[str, list[str]] = {}
        for option, value in _settings(words, {name: o for o in valued for name in o.opts}):
            if not option.multiple:
                given.setdefault(option.opts[0], []).append(value)
        for name, (*earlier, last) in given.items():
            if lost := [value for value in earlier if not _same(value, last)]:
                say("warning", Work.REPEATED(flag=name, last=last, lost=" or ".join(lost)))

    def invoke(self, ctx: Any) -> Any:
        if sys.platform == "win32" and ctx.params.get("files"):
            ctx.params["files"] = [name for word in ctx.params["files"] for name in _expanded(word)]
        typed = [o for o in self.params if ctx.get_parameter_source(o.name).name == "COMMANDLINE"]
        set_given_flags({option.opts[0]: ctx.params[option.name] for option in typed})
        inputs = [*(ctx.params.get("files") or ()), *filter(None, [ctx.params.get("saved")])]
        code = None
        with quietly(ctx.params["quiet"]):
            self._warn_of_repeats(ctx.meta["words"])
            try:
                super().invoke(ctx)
            except typer.Exit as ended:
                code = ended.exit_code
            warn_of_unread_stdin(inputs, "files" in ctx.params)
        return code
