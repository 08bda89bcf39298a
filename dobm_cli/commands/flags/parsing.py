"""What every command does with its command line, beyond what typer does."""

import glob
import os
import re
import select
import stat
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import fields
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from dobm_cli.report.messages import given_flags, quietly, say, set_given_flags
from dobm_cli.wording.reading import Work

# Flags and input that a run has no use for are named in a warning.


def warn_unused(reason: str, *unused: Any, but: Collection[str] = ()) -> None:
    """Name those of `unused` that were given. Each is a flag, or a dataclass of flags.

    A flag that is added to such a group is thus reported until it is listed in `but`.
    """
    flags = {
        "--" + field.name.replace("_", "-")
        for group in unused
        if not isinstance(group, str)
        for field in fields(group)
    } | {flag for flag in unused if isinstance(flag, str)}
    if named := [flag for flag in given_flags() if flag in flags and flag not in but]:
        have = "have" if named[1:] else "has"
        say("warning", Work.UNUSED(flags=", ".join(named), have=have, reason=reason))


def _is_file(status: os.stat_result, path: str) -> bool:
    with suppress(OSError, ValueError):
        return os.path.samestat(status, os.stat(path))
    return False


def _pending(descriptor: int, status: os.stat_result) -> tuple[bool, bool]:
    """Whether input is waiting, and whether some may yet come. This neither reads nor waits."""
    if stat.S_ISREG(status.st_mode):  # one that is partly read is the list of a shell's loop
        return status.st_size > 0 == os.lseek(descriptor, 0, os.SEEK_CUR), False
    if sys.platform == "win32" or not stat.S_ISFIFO(status.st_mode):  # no select on pipes there
        return False, False
    if not select.select([descriptor], [], [], 0)[0]:
        return False, True
    import fcntl
    import termios

    return any(fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4))), False


def warn_of_unread_stdin(named: Collection[str], takes_files: bool) -> None:
    """After a run, whose inputs were `named`: warn if stdin was meant for it, and is unread.

    A stdin that the parent process has too belongs to a loop, or to a session of ssh or CI. Linux
    can tell; elsewhere any stdin may be the command's own. More doubt is allowed where the command
    would have read stdin but for its model flags, as the answer is then of another model.
    """
    try:
        status = os.fstat(descriptor := sys.stdin.fileno())
        waiting, coming = _pending(descriptor, status)
    except (OSError, ValueError, AttributeError):  # closed, or no real file
        return
    if any(_is_file(status, path) for path in named):
        return
    own = not _is_file(status, f"/proc/{os.getppid()}/fd/0")
    if takes_files and not named:
        if waiting or (coming and own):
            say("warning", Work.STDIN_UNFITTED())
    elif own and (waiting or (coming and sys.platform == "linux")):
        say("warning", Work.STDIN_UNREAD())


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


# Flags that are given twice, and patterns of files that a shell has left unexpanded.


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
