"""From bytes in any encoding and with any line end to UTF-8."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

from dobm_cli.io.reading import names
from dobm_cli.io.reading.remarks import Fault, Remarks
from dobm_cli.io.reading.source import chunks, not_csv, spool
from dobm_cli.io.series import ReadOptions

_SAMPLE_BYTES = 1 << 18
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


def as_utf8(file: IO[bytes], options: ReadOptions, stack: ExitStack, remarks: Remarks) -> IO[bytes]:
    """The file itself if it is UTF-8 with LF or CRLF line ends, else a converted copy."""
    head = file.read(_SAMPLE_BYTES)
    encoding = codecs.lookup(options.encoding or _detect(head, options)).name
    if not options.encoding and encoding != "utf-8":
        remarks.note(f"text read as {encoding}")
    text = _decoded(head, encoding)
    if text is None:
        if options.encoding:
            raise _undecodable(head, encoding, 0)
        text = head.decode(encoding, "replace")
    _refuse_other_formats(text)
    file.seek(0)
    if encoding == "utf-8" and not re.search(rb"\r[^\r\n]", head):
        return file
    return spool(_converted(file, encoding), stack)


def _detect(head: bytes, options: ReadOptions) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    start = head[:4096].rstrip(b"\0")
    if start.count(0) > len(start) / 5:
        zero = [start[k::4].count(0) > len(start) / 8 for k in range(4)]
        width = 32 if zero[1] and zero[2] else 16
        return f"utf-{width}-{'be' if zero[0] else 'le'}"
    if _decoded(head, "utf-8") is not None:
        return "utf-8"
    _refuse_other_formats(head.decode("latin-1"))
    foreign = b"\n".join([line for line in head.splitlines()[:2000] if not line.isascii()][:50])
    return _code_page(foreign + b"\n", options)


def _code_page(foreign: bytes, options: ReadOptions) -> str:
    """The code page of a few lines. They are too short for statistics, so known words go first."""
    asked = {
        names.key(name) for name in (*options.columns, *options.by, options.time_column) if name
    }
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
        whole = len(data) < _SAMPLE_BYTES
        return codecs.getincrementaldecoder(encoding)().decode(data, final=whole)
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
        raise _undecodable(chunk, encoding, lines) from error


def _undecodable(chunk: bytes, encoding: str, lines_before: int) -> Fault:
    try:
        good = chunk.decode(encoding, "replace").partition("\ufffd")[0]
    except UnicodeError:
        good = ""
    line = lines_before + good.count("\n") + 1
    return Fault(f"the text is not valid {encoding}. Give its encoding with --encoding.", line)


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
