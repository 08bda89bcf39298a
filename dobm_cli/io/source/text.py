"""The steps from a source to plain text, in order."""

from contextlib import ExitStack
from typing import IO

from dobm_cli.io.remarks import Remarks
from dobm_cli.io.series import ReadOptions
from dobm_cli.io.source import decode, unpack, unwrap


def open_text(source: str, options: ReadOptions, stack: ExitStack, remarks: Remarks) -> IO[bytes]:
    """UTF-8 with one row a line, seekable, and open until `stack` closes."""
    file = unpack.open_bytes(source, stack)
    # Most long files are plain ASCII, and one quick look at them spares two.
    plain = all(chunk.isascii() and b'"' not in chunk for chunk in unpack.chunks(file))
    file = decode.as_utf8(
        file, b"" if plain else decode.foreign_lines(file), options, stack, remarks
    )
    if not plain and unwrap.has_open_quote(file):
        file = unpack.spool(unwrap.joined(file), stack)
    return unwrap.unwrapped(file, stack, remarks)
