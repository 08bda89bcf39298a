"""From a path, a pipe or an archive to plain bytes that can be read more than once."""

import bz2
import gzip
import lzma
import os
import re
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from typing import IO, Any

from dobm_cli.io import limits
from dobm_cli.io.remarks import Fault, listed

_CHUNK_BYTES = 1 << 18
_IN_MEMORY_BYTES = 8 << 20
_NESTING = 3
_NOT_TEXT = {
    rb"\xd0\xcf\x11\xe0": "an Excel workbook",
    rb"%PDF-": "a PDF document",
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\x00": "an Arrow file",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"(?s).{257}ustar[\x00 ]": "a tar archive",
}
_DAMAGED = (
    EOFError,
    RuntimeError,
    ValueError,
    OSError,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)


def open_bytes(source: str, stack: ExitStack) -> IO[bytes]:
    """The unpacked content of `source`, seekable, and open until `stack` closes."""
    file = _open(source, stack)
    for _ in range(_NESTING + 1):
        file.seek(0)
        magic = file.read(512)
        file.seek(0)
        for pattern, what in _NOT_TEXT.items():
            if re.match(pattern, magic):
                raise not_csv(what)
        if not (unpack := next((how for p, how in _UNPACKERS.items() if re.match(p, magic)), None)):
            return file
        try:
            file = spool(chunks(stack.enter_context(unpack(file))), stack)
        except _DAMAGED as error:
            raise Fault("the archive is damaged, cut short or encrypted.") from error
    raise Fault("archives are nested too deeply; unpack the file first.")


def not_csv(what: str) -> Fault:
    return Fault(f"this is {what}, not CSV text. Export or unpack the data as CSV.")


def long_line(line: int | None = None) -> Fault:
    return Fault(f"a line is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes.", line)


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    while chunk := file.read(_CHUNK_BYTES):
        yield chunk


def spool(pieces: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
    """A seekable copy of a stream: in memory while it is small, else in a temporary file."""
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES))  # noqa: SIM115
    unbroken = 0
    for piece in chain(pieces, [b""]):
        unbroken = 0 if b"\n" in piece or b"\r" in piece else unbroken + len(piece)
        if unbroken > 4 * limits.MAX_LINE_BYTES:
            raise long_line()
        if copy.tell() + len(piece) > limits.MAX_UNPACKED_BYTES:
            raise _too_large()
        try:
            copy.write(piece) if piece else copy.flush()
        except OSError as error:
            with suppress(OSError):
                copy.close()
            raise Fault(
                f"the temporary folder cannot hold a copy of the data: {error.strerror}. Free some "
                "space there, set TMPDIR to another folder, or give a plain UTF-8 file."
            ) from error
    copy.seek(0)
    return copy


def _too_large() -> Fault:
    return Fault(
        f"the data pass the limit of {limits.MAX_UNPACKED_BYTES:,} bytes for piped, packed or "
        "re-encoded input. Give a plain UTF-8 file instead."
    )


def _open(source: str, stack: ExitStack) -> IO[bytes]:
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise Fault("nothing is piped in. Give a file, or pipe CSV to the command.")
        return spool(chunks(sys.stdin.buffer), stack)
    file = stack.enter_context(open(source, "rb"))  # noqa: SIM115
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        return file
    return spool(chunks(file), stack)


def _only_table(file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        raise not_csv("a spreadsheet workbook")
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/")
        and not re.search(r"(^|/)(\.[^./]|__MACOSX/)", member.filename)
    ]
    tables = [m for m in members if m.filename.lower().endswith((".csv", ".tsv"))] or members
    if not tables:
        raise Fault("the archive is empty.")
    if len(tables) > 1:
        names = listed((member.filename for member in tables), most=5)
        raise Fault(f"the archive holds several files ({names}). Unpack the one to read.")
    if tables[0].file_size > limits.MAX_UNPACKED_BYTES:
        raise _too_large()
    return archive.open(tables[0])


_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"PK(\x03\x04|\x05\x06)": _only_table,
}
