"""Whether a column's decimal mark is a point or a comma.

Most cells settle it themselves. `1.234` does not, and then the rest of the file is asked.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from dobm_cli.io.cells.column import Cells, matches
from dobm_cli.io.cells.numbers import OTHER_MARK, decimals_allowed
from dobm_cli.io.remarks import Fault, Remarks, quoted


def shown_by(cells: Iterable[str]) -> str | None:
    """The mark that most of the cells which allow only one of them allow."""
    votes = Counter(decimals_allowed(cell) for cell in cells if "," in cell or "." in cell)
    return max(".,", key=lambda mark: votes[mark]) if votes["."] or votes[","] else None


@dataclass(frozen=True)
class Custom:
    """What the rest of the file says of the mark."""

    shown: str | None
    """By all the columns that show one."""
    continental: bool
    commas_delimit: bool

    def settle(self, cells: Cells, label: str, remarks: Remarks) -> str:
        """The mark of a whole column, whose sample did not show it."""
        marked = cells[matches(cells, r".*(?:\d[.,]|[.,]\d).*")]
        clear = marked[~matches(marked, r"\D*[1-9]\d{0,2}[.,]\d{3}\D*")]
        if (mark := shown_by(clear.iloc[:1000]) or self.shown) or marked.empty:
            return mark or "."
        example = marked.iloc[0]
        mark = "," if "," in example else "."
        # 998 beside 1.002: a number too small for a thousands mark has no mark at all.
        if matches(cells, r" *-?\d{3} *").any() and matches(marked, r" *-?\d[.,].*").any():
            return OTHER_MARK[mark]
        if self.continental == (mark == ","):
            return mark
        if mark == "," and self.commas_delimit:
            remarks.warn(
                f"{quoted(example)} was read with a thousands mark; "
                "give --decimal , if it is a decimal comma"
            )
            return "."
        raise Fault(
            f"{quoted(example)} in column {quoted(label)} could have a decimal mark or a "
            "thousands mark. Give --decimal . or --decimal , to settle it."
        )
