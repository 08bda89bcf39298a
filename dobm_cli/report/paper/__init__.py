"""Tables for a paper: `entries` picks figures, `sheet` lays them out and `dialects` writes."""

from collections.abc import Sequence

from dobm_cli.report.messages import Record
from dobm_cli.report.paper.dialects import latex, markdown
from dobm_cli.report.paper.sheet import sheet


def markup(records: Sequence[Record], dialect: str) -> str:
    """The table of some records, of which one at least is a success."""
    return {"markdown": markdown, "latex": latex}[dialect](sheet(records))
