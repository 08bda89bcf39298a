"""Flags and input that a run has no use for are named in a warning."""

import os
import select
import stat
import sys
from collections.abc import Collection
from contextlib import suppress
from dataclasses import fields
from typing import Any

from dobm_cli.report.messages import given_flags, say
from dobm_cli.wording.reading import Work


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
