"""From bytes in any encoding and with any line end to UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

from dobm_cli.io.cells import names
from dobm_cli.io.remarks import Fault, Remarks
from dobm_cli.io.series import ReadOptions
from dobm_cli.io.source.unpack import chunks, not_csv, spool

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


def as_utf8(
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
        remarks.note(f"text read as {encoding}")
    _refuse_other_formats(head.decode(encoding, "replace"))
    file.seek(0)
    if encoding == "utf-8" and (valid or not options.encoding) and not _BARE_CR.search(head):
        return file
    return spool(_converted(file, encoding), stack)


def foreign_lines(file: IO[bytes]) -> bytes:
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
        for chunk in chunks(file):
            text = decoder.decode(chunk)
            yield text.encode()
            lines += text.count("\n")
        chunk = b""
        yield decoder.decode(chunk, final=True).encode()
    except UnicodeError as error:
        line = lines + chunk.decode(encoding, "replace").partition("\ufffd")[0].count("\n") + 1
        message = f"the text is not valid {encoding}. Give its encoding with --encoding."
        raise Fault(message, line) from error


def _refuse_other_formats(text: str) -> None:
    start = text[:4096].lstrip("\ufeff \t\r\n").rstrip("\0")
    if re.match(
        r"(?i)<(!doctype html|!--|(html|head|body|title|div|table|h1|meta|script)\b)", start
    ):
        raise Fault("this is an HTML page, not CSV; the download probably failed.")
    if start.startswith("<?xml"):
        raise not_csv("an XML document")
    if re.match(r'\{\s*["}]|\[\s*[\[{]|\[\s*("[^"]*"|[-\d.]+)\s*,', start):
        raise not_csv("JSON")
    if start.startswith("version https://git-lfs"):
        raise Fault("this is a Git LFS pointer, not the data. Fetch it with `git lfs pull`.")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", start)) > 1 + len(start) / 50:
        raise Fault("this is binary data, not CSV text. If it is text, give --encoding.")
