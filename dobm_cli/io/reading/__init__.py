"""Files as people have them, to series.

The stages, in order: `source` (pipes, archives), `encoding` and `unwrap` give plain text;
`sample`, `delimiter`, `shape`, `layout`, `header`, `time_columns` and `value_columns` decide how
to read it; `blocks`, `rows`, `fields`, `collect` and `times` read it in one pass; `checks`,
`order` and `clock` finish each series.
"""

from contextlib import ExitStack

from dobm_cli.errors import DataError
from dobm_cli.io.reading.assemble import series_of
from dobm_cli.io.reading.encoding import as_utf8
from dobm_cli.io.reading.flags import checked
from dobm_cli.io.reading.remarks import Fault, Remarks
from dobm_cli.io.reading.source import open_bytes
from dobm_cli.io.reading.table import read_table
from dobm_cli.io.reading.unwrap import unwrapped
from dobm_cli.io.series import ReadOptions, Series, Unreadable

__all__ = ["read_series"]


def read_series(source: str, options: ReadOptions) -> list[Series | Unreadable]:
    """The series in a file, or in stdin if `source` is "-", in input order.

    A fault of one series among several puts an `Unreadable` in its place. Any other fault of
    the file raises `DataError`, and a bad flag `UsageError`.
    """
    options = checked(options)
    remarks = Remarks()
    try:
        with ExitStack() as stack:
            file = as_utf8(open_bytes(source, stack), options, stack, remarks)
            table = read_table(unwrapped(file, stack, remarks), options, remarks)
        return list(series_of(source, table, options, remarks))
    except Fault as fault:
        raise DataError(fault.located(source)) from None
    except OSError as error:
        reason = error.strerror or str(error)
        raise DataError(Fault(f"cannot be read: {reason}.").located(source)) from error
