"""Where results go: stdout, or a file that is replaced whole or not at all."""

import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from dobm_cli.errors import DataError, UsageError
from dobm_cli.stopping import tidied
from dobm_cli.wording import Flag

_OF_THE_PROCESS = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)
"""Shortages that writing elsewhere would not mend."""


def _is_stream(path: str) -> bool:
    """A device, a pipe or an open descriptor, which cannot be replaced."""
    if os.path.abspath(path).startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/")):
        return True
    return os.path.exists(path) and not os.path.isfile(path)


def _same_file(path: str, other: str) -> bool:
    with suppress(OSError):
        return os.path.samestat(os.stat(path), os.fstat(0) if other == "-" else os.stat(other))
    return os.path.realpath(path) == os.path.realpath(other)


def check_destination(name: str, path: str | None, protected: Iterable[str]) -> None:
    """Before any work: refuse a file that cannot be written, or that is one of `protected`."""
    flag = Flag(name)
    if path is None or path == "-":
        if sys.stdout is None:
            raise DataError("Stdout is closed: give {--output} FILE.")
        return
    if os.path.basename(path) in ("", ".", "..") or os.path.isdir(path):
        raise UsageError("{} '{}' is a folder: name a file in it.", flag, path)
    if _is_stream(path):
        return
    if any(_same_file(path, other) for other in protected):
        raise UsageError("{} {} would overwrite a file this run uses: name another.", flag, path)
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise DataError("Cannot write {}: its folder does not exist. Create it first.", path)
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise DataError("Cannot write {}: permission denied. Name another {}.", path, flag)


@contextmanager
def _standard_output() -> Iterator[BinaryIO]:
    try:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    except OSError:
        # What is still buffered would fail again, noisily, when the interpreter exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


@contextmanager
def _replacement(path: str) -> Iterator[BinaryIO]:
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".dobm-{os.urandom(6).hex()}.tmp")

    def discard() -> None:
        with suppress(FileNotFoundError):
            os.unlink(draft)

    with tidied(discard):
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(draft, stat.S_IMODE(os.stat(target).st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)


@contextmanager
def destination(path: str | None) -> Iterator[BinaryIO]:
    """A file to write to; None or "-" is stdout. A reader that has gone ends the block quietly."""
    try:
        if path is None or path == "-":
            with _standard_output() as file:
                yield file
        else:
            with open(path, "ab") if _is_stream(path) else _replacement(path) as file:
                yield file
    except BrokenPipeError:
        pass
    except OSError as error:
        if error.errno in _OF_THE_PROCESS:
            raise
        raise DataError(
            "Cannot write {}: {}. Free some space, or write elsewhere.",
            path or "to stdout",
            error.strerror or error,
        ) from error


def write_text(path: str | None, pieces: Iterable[str], encoding: str | None = None) -> None:
    """Each piece as soon as it comes. A file is UTF-8, and by default stdout is in its own code."""
    encoding = encoding or (sys.stdout.encoding if path in (None, "-") else "utf-8")
    with destination(path) as file:
        for piece in pieces:
            file.write(piece.encode(encoding, "replace"))
            file.flush()
