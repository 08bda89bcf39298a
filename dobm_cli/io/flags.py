"""The reading flags, checked and put in one spelling before any file is opened."""

import re
from dataclasses import replace

from dobm_cli.errors import UsageError
from dobm_cli.io.cells import dates
from dobm_cli.io.detect.delimiter import NAMES
from dobm_cli.io.series import ReadOptions, ranges, spreads

_DELIMITERS = {name: mark for mark, name in NAMES.items()}
_DELIMITERS |= {"\\t": "\t", "pipe": "|", "blanks": " ", "whitespace": " "}
_DECIMALS = {".": ".", ",": ",", "point": ".", "dot": ".", "comma": ","}


def checked(options: ReadOptions) -> ReadOptions:
    delimiter, decimal = options.delimiter, options.decimal
    if delimiter is not None:
        delimiter = _DELIMITERS.get(delimiter.lower(), delimiter)
        if not re.fullmatch(r'[^A-Za-z0-9"\r\n\0\x80-\U0010ffff]', delimiter):
            raise UsageError(
                "--delimiter takes one ASCII sign, or tab, space, comma, semicolon or bar; "
                f"got {options.delimiter!r}."
            )
    if decimal is not None:
        if decimal.lower() not in _DECIMALS:
            raise UsageError(f"--decimal takes . or , but got {decimal!r}.")
        decimal = _DECIMALS[decimal.lower()]
    if options.encoding is not None:
        try:
            "0".encode(options.encoding).decode(options.encoding, "replace")
        except (LookupError, ValueError):
            raise UsageError(
                f"--encoding {options.encoding!r} is unknown; try utf-8, utf-16, cp1252 or gbk."
            ) from None
    if options.date_format not in (None, "%s"):
        dates.pattern_of(options.date_format or "")
    if options.columns and options.all_columns:
        raise UsageError("Give --column or --all-columns, not both.")
    if options.clock not in (None, "rows", "elapsed"):
        raise UsageError(f"--clock takes rows or elapsed; got {options.clock!r}.")
    ranges.check_flags(options)
    spreads.check_flags(options)
    by = tuple(dict.fromkeys(options.by))
    return replace(options, by=by, delimiter=delimiter, decimal=decimal)
