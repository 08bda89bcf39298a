"""From a path, a pipe or an archive to UTF-8 text with one row a line."""

import bz2
import codecs
import gzip
import io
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
from itertools import chain, islice
from typing import IO, Any

import numpy as np

from dobm_cli.io import limits
from dobm_cli.io.cells import names
from dobm_cli.io.cells.kinds import Kind, kind_of
from dobm_cli.io.remarks import Fault, Remarks, listed
from dobm_cli.io.series import ReadOptions
from dobm_cli.wording import verbatim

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
                raise _not_csv(what)
        if not (unpack := next((how for p, how in _UNPACKERS.items() if re.match(p, magic)), None)):
            return file
        try:
            file = _spool(_chunks(stack.enter_context(unpack(file))), stack)
        except _DAMAGED as error:
            raise Fault("the archive is damaged, cut short or encrypted.") from error
    raise Fault("archives are nested too deeply; unpack the file first.")


def open_text(
    file: IO[bytes], options: ReadOptions, stack: ExitStack, remarks: Remarks
) -> IO[bytes]:
    """UTF-8 with one row a line, seekable, and open until `stack` closes."""
    file.seek(0)
    # Most long files are plain ASCII, and one quick look at them spares two.
    plain = all(chunk.isascii() and b'"' not in chunk for chunk in _chunks(file))
    file = _as_utf8(file, b"" if plain else _foreign_lines(file), options, stack, remarks)
    if not plain and _has_open_quote(file):
        file = _spool(_joined(file), stack)
    return _unwrapped(file, stack, remarks)


def _not_csv(what: str) -> Fault:
    return Fault("this is {}, not CSV text. Export or unpack the data as CSV.", verbatim(what))


def long_line(line: int | None = None) -> Fault:
    return Fault("a line is longer than the limit of {:,} bytes.", limits.MAX_LINE_BYTES, line=line)


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    while chunk := file.read(_CHUNK_BYTES):
        yield chunk


def _spool(pieces: Iterable[bytes], stack: ExitStack) -> IO[bytes]:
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
                "the temporary folder cannot hold a copy of the data: {}. Free some space there, "
                "set TMPDIR to another folder, or give a plain UTF-8 file.",
                error.strerror,
            ) from error
    copy.seek(0)
    return copy


def _too_large() -> Fault:
    return Fault(
        "the data pass the limit of {:,} bytes for piped, packed or re-encoded input. Give a "
        "plain UTF-8 file instead.",
        limits.MAX_UNPACKED_BYTES,
    )


def _open(source: str, stack: ExitStack) -> IO[bytes]:
    if source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise Fault("nothing is piped in. Give a file, or pipe CSV to the command.")
        return _spool(_chunks(sys.stdin.buffer), stack)
    file = stack.enter_context(open(source, "rb"))  # noqa: SIM115
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        return file
    return _spool(_chunks(file), stack)


def _only_table(file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        raise _not_csv("a spreadsheet workbook")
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
        raise Fault("the archive holds several files ({}). Unpack the one to read.", names)
    if tables[0].file_size > limits.MAX_UNPACKED_BYTES:
        raise _too_large()
    return archive.open(tables[0])


_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"PK(\x03\x04|\x05\x06)": _only_table,
}


# From bytes in any encoding and with any line end to UTF-8.


_SAMPLE_BYTES = 1 << 18
_BARE_CR = re.compile(rb"\r[^\r\n]")
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "gb18030", "cp932", "cp949", "cp950", "euc_jp", "cp1251", "cp1250"),
    *("cp1254", "cp1253", "cp1255", "cp1256", "koi8_r", "cp866", "mac_roman", "cp850"),
)


def _as_utf8(
    file: IO[bytes], foreign: bytes, options: ReadOptions, stack: ExitStack, remarks: Remarks
) -> IO[bytes]:
    """The file itself if it is UTF-8 with LF or CRLF line ends, else a converted copy."""
    file.seek(0)
    head = file.read(_SAMPLE_BYTES)
    marked, valid = _by_marks(head), _decoded(foreign, "utf-8") is not None
    encoding = options.encoding or marked or "utf-8"
    if not (options.encoding or marked or valid):
        _refuse_other_formats(head.decode("latin-1"))
        encoding = _code_page(foreign, options)
    encoding = codecs.lookup(encoding).name
    if not options.encoding and encoding != "utf-8":
        remarks.note("text read as {}", verbatim(encoding))
    _refuse_other_formats(head.decode(encoding, "replace"))
    file.seek(0)
    if encoding == "utf-8" and (valid or not options.encoding) and not _BARE_CR.search(head):
        return file
    return _spool(_converted(file, encoding), stack)


def _foreign_lines(file: IO[bytes]) -> bytes:
    """The first fifty lines that are not ASCII, however far down they lie."""
    found: list[bytes] = []
    file.seek(0)
    while len(found) < 50 and (chunk := file.read(_SAMPLE_BYTES)):
        if not chunk.isascii():
            chunk += file.readline(_SAMPLE_BYTES)
            found += [line + b"\n" for line in chunk.splitlines() if not line.isascii()]
    return b"".join(found[:50])


def _by_marks(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    start = head[:4096].rstrip(b"\0")
    if start.count(0) > len(start) / 5:
        zero = [start[k::4].count(0) > len(start) / 8 for k in range(4)]
        width = 32 if zero[1] and zero[2] else 16
        return f"utf-{width}-{'be' if zero[0] else 'le'}"
    return None


def _code_page(foreign: bytes, options: ReadOptions) -> str:
    """The code page of a few lines. They are too short for statistics, so known words go first."""
    single = (options.time_column, options.subtract, options.divide_by)
    asked = {names.key(name) for name in options.columns + options.by + single if name}
    readings = {page: text for page in _CODE_PAGES if (text := _decoded(foreign, page))}

    def known_words(page: str) -> int:
        cells = {cell for cell in re.split(r"[,;|\t\n]", readings[page]) if not cell.isascii()}
        return sum(
            (names.key(cell) in asked or (names.is_known(cell) and _letters_only(cell)))
            + names.is_spelled_right(cell)
            for cell in cells
        )

    best = max(readings, key=known_words)
    if known_words(best):
        return best
    if "cp1252" in readings and not re.search(rb"[\x80-\xff]{3}", foreign):
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(foreign, cp_isolation=list(readings)).best()
    return match.encoding if match else best


def _letters_only(cell: str) -> bool:
    """A wrong code page turns letters into signs, and signs are ignored when names are compared."""
    return all(char.isascii() or char.isalpha() for char in cell)


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _converted(file: IO[bytes], encoding: str) -> Iterator[bytes]:
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), True)
    lines, chunk = 0, b""
    try:
        for chunk in _chunks(file):
            text = decoder.decode(chunk)
            yield text.encode()
            lines += text.count("\n")
        chunk = b""
        yield decoder.decode(chunk, final=True).encode()
    except UnicodeError as error:
        line = lines + chunk.decode(encoding, "replace").partition("\ufffd")[0].count("\n") + 1
        raise Fault(
            "the text is not valid {}. Give its encoding with {--encoding}.", encoding, line=line
        ) from error


def _refuse_other_formats(text: str) -> None:
    start = text[:4096].lstrip("\ufeff \t\r\n").rstrip("\0")
    if re.match(
        r"(?i)<(!doctype html|!--|(html|head|body|title|div|table|h1|meta|script)\b)", start
    ):
        raise Fault("this is an HTML page, not CSV; the download probably failed.")
    if start.startswith("<?xml"):
        raise _not_csv("an XML document")
    if re.match(r'\{\s*["}]|\[\s*[\[{]|\[\s*("[^"]*"|[-\d.]+)\s*,', start):
        raise _not_csv("JSON")
    if start.startswith("version https://git-lfs"):
        raise Fault("this is a Git LFS pointer, not the data. Fetch it with `git lfs pull`.")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", start)) > 1 + len(start) / 50:
        raise Fault("this is binary data, not CSV text. If it is text, {give --encoding}.")


# One row a line: join quoted cells of several lines, and free rows saved as one cell.


BREAK = b"\v"
"""Stands for a line end inside a cell. Empty lines follow the row, so line numbers stay true."""
_ONE_CELL = re.compile(rb'(?:\xef\xbb\xbf)?(?:"((?:[^"]|"")*+)";*|([^";]*);+)\r?\n?')
_OPENS = re.compile(rb'(?!\s*(#|//))(.*[^\w"])?"([^"]|"")*+\Z')
_CLOSES = re.compile(rb'([^"]|"")*+"(?!\w)')


def _unwrapped(file: IO[bytes], stack: ExitStack, remarks: Remarks) -> IO[bytes]:
    """The file itself, or a copy without the quotes and semicolons put around whole rows."""
    top = list(islice(_lines(file), 12))
    if sum(line != _row(line) and _is_a_row(_row(line)) for line in top) < max(2, len(top) - 1):
        return file
    remarks.note("each row was wrapped in one cell")
    return _spool(map(_row, _lines(file)), stack)


def _lines(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.readline(limits.MAX_LINE_BYTES + 1), b"")


def _has_open_quote(file: IO[bytes]) -> bool:
    file.seek(0)
    for chunk in _chunks(file):
        rest = file.readline(limits.MAX_LINE_BYTES)
        if b'"' in chunk or b'"' in rest:
            quotes, ends = (
                np.flatnonzero(np.frombuffer(chunk + rest, np.uint8) == c) for c in b'"\n'
            )
            if (np.searchsorted(quotes, ends) % 2).any():
                return True
    return False


def _joined(file: IO[bytes]) -> Iterator[bytes]:
    held: list[bytes] = []
    for line in _lines(file):
        odd = line.count(b'"') % 2
        if held and b'"' in line.replace(b'""', b"") and not _CLOSES.match(line):
            yield from held
            held = []
        if held and odd:
            yield BREAK.join([*(x.rstrip(b"\r\n") for x in held), line]) + b"\n" * len(held)
            held = []
        elif len(held) > limits.MAX_CELL_LINES:
            yield from (*held, line)
            held = []
        elif held or (odd and _OPENS.match(line)):
            held.append(line)
        else:
            yield line
    yield from held


def _row(line: bytes) -> bytes:
    match = _ONE_CELL.fullmatch(line)
    return (match[1] or match[2] or b"").replace(b'""', b'"') + b"\n" if match else line


def _is_a_row(row: bytes) -> bool:
    text = row.decode(errors="replace").strip()
    return kind_of(text) is Kind.TEXT and all(re.search(p, text) for p in (r"[,;\t]", r"\d"))
