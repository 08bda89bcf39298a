"""Tables for a paper, in Markdown or LaTeX."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dobm_cli.report import layout, numbers, outlook
from dobm_cli.report.messages import Record, say
from dobm_cli.text import printable
from dobm_cli.wording.reading import Work

# Text as LaTeX sets it with no package.


def _commands(characters: str, names: str) -> dict[str, str]:
    return {c: "\\" + name for c, name in zip(characters, names.split(), strict=True)}


_MATHEMATICS = {
    **_commands(
        "αβγδεζηθικλμµνξπρςστυφχψωΓΔ∆ΘΛΞΠΣΥΦΨΩ",
        """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu mu nu xi pi rho
        varsigma sigma tau upsilon phi chi psi omega Gamma Delta Delta Theta Lambda Xi Pi Sigma
        Upsilon Phi Psi Omega""",
    ),
    **_commands(
        "≤≥≠≈∼±×·⋅∞√∑∂←→↑↓",
        """leq geq neq approx sim pm times cdot cdot infty surd sum partial leftarrow rightarrow
        uparrow downarrow""",
    ),
    **{"<": "<", ">": ">", "|": "|", "−": "-", "′": "{}'", "″": "{}''"},
}
# The default font lacks these. LaTeX knows the encoding T1, which has them, without a package.
_IN_T1 = _commands(
    "ąĄęĘįĮųŲðÐđĐþÞŋŊ«»‹›„‚",
    """k{a} k{A} k{e} k{E} k{i} k{I} k{u} k{U} dh DH dj DJ th TH ng NG guillemotleft guillemotright
    guilsinglleft guilsinglright quotedblbase quotesinglbase""",
)
_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        '"': "''",
        # These would be taken for arguments of the \\ that ends the row before.
        **{character: f"{{{character}}}" for character in "[]*"},
        **{character: f"${command}$" for character, command in _MATHEMATICS.items()},
        **{c: rf"{{\fontencoding{{T1}}\selectfont{command}}}" for c, command in _IN_T1.items()},
        **{"℃": "°C", "℉": "°F", "\u2009": r"\,", "\u202f": r"\,"},
    }
)
_SCRIPT = re.compile("([⁰¹²³⁴-⁹⁺⁻⁽⁾ⁿ]+)|[₀-₉₊₋₍₎ₓ]+")
_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=[!?`])(?=`)|(?<=,)(?=,)")
_ADJOINING = re.compile(r"(?<!\\)\$\$")
_UNSUPPORTED = re.compile("[ĦħĸĿŀŉŦŧſ]|[^\0-\u017fȘșȚț–—‘’“”†‡•…‰€₩₫₦₱№™]")
"""pdfLaTeX itself reads the Latin letters of Europe, but for a few, and these signs."""


def _script(run: re.Match[str]) -> str:
    mark, plain = "^" if run[1] else "_", unicodedata.normalize("NFKC", run[0]).replace("−", "-")
    return f"${mark}{plain}$" if len(plain) == 1 else f"${mark}{{{plain}}}$"


def escaped(text: str) -> str:
    """Source that prints as the text does: `a--b` keeps its hyphens, and `μg/m³` compiles."""
    text = _LIGATURE.sub(r"\\/", unicodedata.normalize("NFC", text).translate(_ESCAPES))
    return _ADJOINING.sub("", _SCRIPT.sub(_script, text))


def unsupported(source: str) -> list[str]:
    """The characters that need a Unicode engine, in order of appearance."""
    return list(dict.fromkeys(_UNSUPPORTED.findall(source)))


# The fields that a paper would print, in its order, each with a title and a way to round it.


Show = Callable[[Record, str, Any], str]
"""From a record, a field, and that field's value, error or bound, to text."""

_SIDES = {"plus": ("above", "₊"), "inside": ("inside", " inside"), "minus": ("below", "₋")}


@dataclass(frozen=True)
class Entry:
    """`short` heads a column of many series; with None the entry is for a lone record only."""

    field: str
    title: str
    short: str | None
    show: Show


def _plainly(form: Callable[[Any], str]) -> Show:
    return lambda record, field, value: form(value)


def _parameter(record: Record, field: str, value: float) -> str:
    """To the digits that its standard error earns."""
    error = record.get(f"{field}_se")
    return numbers.level(value, error) if error else numbers.number(value)


def _level(record: Record, field: str, value: float) -> str:
    scale = layout.step_size(record)
    return numbers.level(value, scale and scale / 10)


def _edge(record: Record, field: str, value: float) -> str:
    searched = record.get("threshold_source") == "estimated"
    return _level(record, field, value) if searched else numbers.number(value, 12)


def _p_value(record: Record, field: str, _: float) -> str:
    return layout.p_value(record, field)


_WORD, _NUMBER, _P = _plainly(str), _plainly(numbers.number), _p_value
_SHARE, _YES = _plainly(numbers.percent), _plainly(lambda value: "yes" if value else "no")
_ROUGH = _plainly(lambda value: numbers.measured(value, 3))


def _by_side(stem: str, title: str, short: str | None, show: Show) -> list[Entry]:
    return [
        Entry(
            stem.format(side), title.format(where, sign), short and short.format(where, sign), show
        )
        for side, (where, sign) in _SIDES.items()
    ]


_MONITORED = [
    Entry("last_time", "Time", "Time", _plainly(numbers.moment)),
    Entry("n_new", "Rows since the fit", "New", _WORD),
    Entry("last_value", "Value", "Value", _plainly(lambda value: numbers.number(value, 6))),
    Entry("z_score", "Standard deviations from the saved mean", "z", _plainly("{:.2f}".format)),
    Entry("zone", "Side of the saved threshold or band", "Zone", _WORD),
    Entry("percentile", "Percentile in the fit's forecast", "Percentile", _SHARE),
    Entry("alerts", "Alerts", "Alerts", _plainly(lambda kinds: ", ".join(kinds) or "none")),
]


def entries(kind: str, record: Record) -> list[Entry]:
    """Every entry that a record of this kind could have."""
    if kind == "monitor":
        return _MONITORED
    drift, volatility = (None, None) if kind == "forecast" else ("b{1}", "σ{1}")
    return [
        *_by_side("b_{}", "Drift {0}", drift, _parameter),
        *_by_side("sigma_{}", "Volatility {0}", volatility, _parameter),
        Entry("b_difference", "Drift above minus below", None, _parameter),
        Entry("b_difference_p_value", "p-value of equal drifts", None, _P),
        Entry("sigma_ratio", "Volatility above over below", None, _parameter),
        Entry("sigma_ratio_p_value", "p-value of equal volatilities", None, _P),
        *_by_side("null_b_{}", "Drift {0} under the null", None, _NUMBER),
        Entry("threshold", "Threshold", "Threshold", _edge),
        Entry("band_lower", "Lower edge of the band", "Lower edge", _edge),
        Entry("band_upper", "Upper edge of the band", "Upper edge", _edge),
        Entry("switch_p_value", "p-value of no switch", "p, switch", _P),
        Entry("reversion_p_value", "p-value of no reversion", "p", _P),
        Entry("reversion_q_value", "q-value of no reversion", "q", _P),
        Entry("half_life", "Half-life", "Half-life", _ROUGH),
        Entry("long_run_mean", "Long-run mean", None, _level),
        Entry("break_time", "Time of the break", None, _plainly(numbers.moment)),
        Entry("shift_p_value", "p-value of no shift in the mean", None, _P),
        Entry("shift_time", "Likeliest time of the shift", None, _plainly(numbers.moment)),
        *[Entry("weight", "Weight", "Weight", _NUMBER)] * (record.get("weight_source") == "fitted"),
        Entry("trend_slope", "Slope of the trend", "Slope", _NUMBER),
        Entry("regime", "Regime", None if kind == "estimate" else "Regime", _WORD),
        Entry("recurrence", "Recurrence", None, _WORD),
        *_by_side("b_{}_p_value", "p-value of no drift {0}", None, _P),
        Entry("share_plus", "Long-run share of time above", None, _SHARE),
        Entry("wilks_statistic", "Wilks statistic of no drift", None, _NUMBER),
        Entry("wilks_df", "Its degrees of freedom", None, _WORD),
        Entry("wilks_p_chi2", "Its p-value by χ²", None, _P),
        Entry("drift_p_value", "Its calibrated p-value", None, _P),
        Entry("statistic", "Test statistic", "Statistic", _NUMBER),
        Entry("df", "Degrees of freedom", "df", _WORD),
        Entry("p_chi2", "p-value by χ²", "p by χ²", _P),
        Entry("p_value", "Calibrated p-value", "p", _P),
        Entry("calibration", "Calibration", "Calibration", _WORD),
        Entry("reject", "Null rejected", "Rejected", _YES),
        *[Entry("forecast_model", "Model", "Model", _WORD)] * (kind == "forecast"),
        Entry("x0", "Start", "Start", _level),
        Entry("horizon", "Horizon", "Horizon", _NUMBER),
        Entry("horizon_time", "Time reached", None, _plainly(numbers.moment)),
        Entry("mean", "Mean", "Mean", _level),
        *(
            Entry(field, f"{numbers.confidence(p)} quantile", numbers.confidence(p), _level)
            for p, field in outlook.quantiles(record).items()
        ),
        Entry("p_above", "Chance of ending above", "Above", _SHARE),
        Entry("p_inside", "Chance of ending inside", "Inside", _SHARE),
        Entry("target", "Target", None, _plainly(lambda value: numbers.number(value, 12))),
        Entry("p_target", "Chance of touching it", "Target touched", _SHARE),
        Entry("p_target_at_row", "Chance that a row shows it", None, _SHARE),
        Entry("backtest_n", "Past origins", "Origins", _WORD),
        Entry("backtest_coverage", "Coverage at past origins", "Coverage", _SHARE),
        Entry("backtest_loss_ratio", "Pinball loss over a random walk's", "Loss ratio", _ROUGH),
        *_by_side("bias_{}", "Bias {0}", "Bias {0}", _ROUGH),
        *_by_side("rmse_{}", "Root mean square error {0}", "RMSE {0}", _ROUGH),
        *_by_side("coverage_{}", "Coverage {0}", "Coverage {0}", _SHARE),
        *_by_side("ks_{}", "Distance from the limit law {0}", None, _ROUGH),
        Entry("rejection_rate", "Rejections of the true drift by χ²", None, _SHARE),
        Entry("steps", "Steps", None, _WORD),
        Entry("paths", "Paths", "Paths", _WORD),
        Entry("n", "Observations, n", "n", _WORD),
        Entry("log_likelihood", "Log-likelihood", "Log-likelihood", _plainly("{:.2f}".format)),
    ]


# A sheet of cells as Markdown or as LaTeX, in which text from a file stays text.


class Figures(str):
    """A cell of numbers, whose signs and exponents LaTeX sets as mathematics."""


@dataclass(frozen=True)
class Sheet:
    """Rows named in their first cell, and a note to go under them."""

    header: list[str]
    rows: list[list[str]]
    note: str


_MARKDOWN = re.compile(r"[\\`*_\[\]|&~$]|<(?![\d ])")
_NUMERAL = re.compile(r"([<>]?-?\d+(?:\.\d+)?)(?:e([-+]\d+))?")


def _lines(cells: list[list[str]], between: str) -> list[str]:
    """Rows with their cells lined up, so that the source can be read too."""
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    return [
        between.join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in cells
    ]


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", printable(text))


def markdown(sheet: Sheet) -> str:
    """A pipe table, as GitHub and Pandoc read it."""
    rule = [":--", *["--:"] * (len(sheet.header) - 1)]
    header, *rows = ([_markdown(cell) for cell in row] for row in [sheet.header, *sheet.rows])
    table = "".join(f"| {line} |\n" for line in _lines([header, rule, *rows], " | "))
    return table + f"\n{_markdown(sheet.note)}\n" * bool(sheet.note)


def _mathematics(number: re.Match[str]) -> str:
    if number[2]:
        return rf"${number[1]} \times 10^{{{int(number[2])}}}$"
    return number[0] if number[0][0].isdigit() else f"${number[0]}$"


def _latex(text: str) -> str:
    if not isinstance(text, Figures):
        return escaped(printable(text))
    marked = _NUMERAL.sub(_mathematics, text).replace("%", r"\%")
    return re.sub(r"[^ -~]+", lambda signs: escaped(signs[0]), marked)


def latex(sheet: Sheet) -> str:
    """A tabular that needs no package, to \\input in a table of one's own."""
    cells = [[_latex(cell) for cell in row] for row in [sheet.header, *sheet.rows]]
    header, *rows = (line + r" \\" for line in _lines(cells, " & "))
    opening = rf"\begin{{tabular}}{{l{'r' * (len(sheet.header) - 1)}}}"
    lines = [opening, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    if sheet.note:
        lines.append(rf"\par\smallskip{{\footnotesize {_latex(sheet.note)}\par}}")
    if letters := unsupported("".join(lines)):
        need = Work.NEEDS_UNICODE(
            letters=" ".join(letters[:8]), more=" and more" * (len(letters) > 8)
        )
        say("warning", need)
        lines.insert(0, f"% {need}")
    return "\n".join(lines) + "\n"


# One record as a column of estimates, and many as a row each.


def _value(record: Record, field: str) -> Any:
    return None if field in record.get("unused", ()) else record.get(field)


def _cell(record: Record, entry: Entry, ending: str = "") -> str:
    value = _value(record, entry.field + ending)
    if value is None:
        return "" if ending else numbers.UNDEFINED
    text = entry.show(record, entry.field, value)
    return text if isinstance(value, str) else Figures(text)


def _interval(record: Record, entry: Entry) -> str:
    low, high = (_cell(record, entry, ending) for ending in ("_low", "_high"))
    return Figures(f"{low or '-∞'} to {high or '∞'}" if low or high else "")


def _with_error(record: Record, entry: Entry) -> str:
    value, error = _cell(record, entry), _cell(record, entry, "_se")
    return Figures(f"{value} ({error})") if error else value


def _lone(record: Record, shown: list[Entry]) -> tuple[list[str], list[list[str]]]:
    errors = [_cell(record, entry, "_se") for entry in shown]
    intervals = [_interval(record, entry) for entry in shown]
    columns = {
        "Quantity": [entry.title for entry in shown],
        "Estimate" if any(errors) else "Value": [_cell(record, entry) for entry in shown],
    }
    if any(errors):
        columns["Standard error"] = errors
    if any(intervals):
        columns[f"{numbers.confidence(record['level'])} interval"] = intervals
    return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def _many(
    records: Sequence[Record], names: Sequence[str], shown: list[Entry]
) -> tuple[list[str], list[list[str]]]:
    shown = [entry for entry in shown if entry.short]
    failed = ["failed", *[""] * (len(shown) - 1)]
    rows = [
        [
            name,
            *(
                failed
                if one["error"] and not one.get("alerts")
                else (_with_error(one, entry) for entry in shown)
            ),
        ]
        for one, name in zip(records, names, strict=True)
    ]
    return [entry.short or "" for entry in shown], rows


def _note(kind: str, records: Sequence[Record], many: bool) -> str:
    """What the figures mean, as far as it holds for all the records."""

    def shared(field: str) -> object:
        first = records[0].get(field)
        return first if all(one.get(field) == first for one in records) else None

    edges = "The threshold is" if records[0].get("band_lower") is None else "The band is"
    removed = " and the ".join(records[0].get("removed") or ())
    clauses = {
        "Standard errors in parentheses.": many and kind in ("estimate", "test-drift"),
        "p is of a random walk against reversion.": many and "reversion_p_value" in records[0],
        "q is Benjamini-Hochberg's over these series.": many and "reversion_q_value" in records[0],
        "Only the intervals of drifts and volatilities hold over repeated looks.": not many
        and shared("interval") == "anytime",
        "Exact likelihood.": shared("method") == "exact",
        "Robust method of moments.": shared("method") == "robust",
        "Closed-form quasi-likelihood.": shared("method") == "qmle",
        "Without a switch the threshold is the median.": any(
            one.get("threshold_at_median") for one in records
        ),
        f"{edges} estimated.": shared("threshold_source") == "estimated"
        and not shared("threshold_at_median")
        and (kind != "forecast" or any(map(outlook.edges_matter, records))),
        f"The series is less the {removed}.": removed and kind != "forecast",
        "The weight is fitted by least squares.": shared("weight_source") == "fitted",
        "Drifts and volatilities are of the logarithm.": shared("log"),
        f"Time is in {shared('time_unit')}s.": shared("time_unit") not in (None, "time unit"),
        "Parameter uncertainty is not included.": kind == "forecast"
        and all(one["volatility_ratio"] is None for one in records),
    }
    return " ".join(clause for clause, holds in clauses.items() if holds)


def markup(kind: str, records: Sequence[Record], names: Sequence[str], dialect: str) -> str:
    """The table of some named records of a kind, of which one at least is a success.

    An entry that no record has a value for is left out, unless it is a parameter.
    """
    if kind == "forecast":
        records = [
            one | {"unused": {name for name in one if outlook.shown(one, name) is None}}
            for one in records
        ]
    sound, many = [one for one in records if not one["error"]], len(records) > 1
    shown = [
        entry
        for entry in entries(kind, sound[0])
        if any(_value(one, entry.field) is not None or f"{entry.field}_se" in one for one in sound)
    ]
    header, rows = _many(records, names, shown) if many else _lone(records[0], shown)
    header = ["Setting" if kind == "study" else "Series"] * many + header
    sheet = Sheet(header, rows, "" if kind == "monitor" else _note(kind, sound, many))
    return markdown(sheet) if dialect == "markdown" else latex(sheet)
