"""Whether a column's decimal mark is a point or a comma.

Most cells settle it themselves. `1.234` does not, and then the rest of the file is asked.
"""

import re
from collections import Counter
from functools import cached_property

from dobm_cli.io.reading import numbers
from dobm_cli.io.reading.cells import Kind
from dobm_cli.io.reading.columns import Column
from dobm_cli.io.reading.layout import Layout
from dobm_cli.io.reading.remarks import Fault, Remarks, quoted


class DecimalMarks:
    def __init__(self, columns: list[Column], layout: Layout, given: str | None) -> None:
        self._columns = columns
        self._delimiter = layout.delimiter
        # Where commas delimit and nothing is quoted, no number can have a decimal comma.
        self._commas_fit = layout.delimiter != "," or layout.has_quotes
        self._given = given

    def of(self, column: Column, remarks: Remarks) -> str:
        if self._given:
            return self._given
        mark = _shown_by(column) or self._of_the_file or self._by_custom(column, remarks)
        if mark == ",":
            remarks.note("decimal comma")
        return mark

    @cached_property
    def _of_the_file(self) -> str | None:
        shown = {_shown_by(c) for c in self._columns if c.kind is Kind.NUMBER} - {None}
        return shown.pop() if len(shown) == 1 else None

    def _by_custom(self, column: Column, remarks: Remarks) -> str:
        marked = [cell for cell in column.filled if re.search(r"\d[.,]\d", cell)]
        if not marked:
            return "."
        mark = "," if "," in marked[0] else "."
        # 998 beside 1.002: a number too small for a thousands mark has no mark at all.
        small = [cell for cell in column.filled if re.fullmatch(r"-?\d{3}", cell)]
        if small and any(re.match(r"-?\d[.,]", cell) for cell in marked):
            return numbers.OTHER_MARK[mark]
        continental = self._delimiter == ";" or any(
            re.match(r"\d\d?\.\d\d?\.\d\d", c.filled[0])
            for c in self._columns
            if c.kind is Kind.DATE and c.filled
        )
        if (continental and self._commas_fit) == (mark == ","):
            return mark
        if mark == "," and self._delimiter == ",":
            remarks.warn(
                f"{quoted(marked[0])} was read with a thousands mark; "
                "give --decimal , if it is a decimal comma"
            )
            return "."
        raise Fault(
            f"{quoted(marked[0])} in column {quoted(column.label)} could have a decimal mark or a "
            "thousands mark. Give --decimal . or --decimal , to settle it."
        )


def _shown_by(column: Column) -> str | None:
    """The mark that most of the cells which allow only one of them allow."""
    votes = Counter(numbers.decimals_allowed(c) for c in column.filled if "," in c or "." in c)
    return max(".,", key=lambda mark: votes[mark]) if votes["."] or votes[","] else None
