"""The table of `dobm estimate`."""

from rich.console import RenderableType

from dobm_cli.report import layout, numbers
from dobm_cli.report.messages import Record
from dobm_cli.report.tables.regime import regime_fact

_SIDES = ("plus", "minus")

_CHECKS = {
    "normality": "Steps are not normal ({p}): drift intervals survive that, forecast tails do not.",
    "autocorrelation": "Steps are autocorrelated ({p}): intervals and p-values may mislead; try "
    "rows further apart.",
    "clustering": "Volatility clusters ({p}): tests allow for it, but the intervals of σ and of "
    "a threshold are too narrow.",
}


def _significant(record: Record, key: str) -> bool:
    return record[key] is not None and record[key] <= 1 - record["level"] + 1e-12


def _doubtful_threshold(record: Record) -> bool:
    return record["threshold_p_value"] is not None and not _significant(record, "threshold_p_value")


def _value(record: Record, name: str, end: str = "") -> str:
    """An estimate or one of its bounds, to the digits that its standard error earns."""
    error = record[f"{name}_se"]
    return numbers.level(record[name + end], error) if error else numbers.measured(record[name], 2)


def _interval(record: Record, name: str) -> str:
    if record[name] is None:
        return numbers.UNDEFINED
    if record[f"{name}_low"] is None:
        return "too few steps"
    return f"{_value(record, name, '_low')} to {_value(record, name, '_high')}"


def _sides(record: Record) -> RenderableType:
    kind = "anytime" if record["interval"] == "anytime" else "interval"
    interval, threshold = (
        f"  {numbers.confidence(record['level'])} {kind}",
        layout.threshold_text(record),
    )
    time = record["q_plus"] + record["q_minus"]
    rows = []
    for title, name in (("Drift b", "b"), ("Volatility σ", "sigma")):
        rows.append([title, *(_value(record, f"{name}_{s}") for s in _SIDES)])
        rows.append([interval, *(_interval(record, f"{name}_{s}") for s in _SIDES)])
    rows.insert(2, ["  p-value of 0", *(numbers.p_value(record[f"b_{s}_p_value"]) for s in _SIDES)])
    rows.append(["Share of time", *(numbers.percent(record[f"q_{s}"] / time) for s in _SIDES)])
    return layout.columns(["", f"At or above {threshold}", f"Below {threshold}"], rows)


def _threshold_fact(record: Record) -> tuple[str, str]:
    name, text = layout.threshold_fact(record)
    if _doubtful_threshold(record):
        text += " No level in the data's range is ruled out."
    elif record["threshold_p_value"] is not None:
        if record["threshold_low"] is not None:
            low, high = (layout.threshold_text(record, f"threshold_{e}") for e in ("low", "high"))
            text = f"{text[:-1]}; {numbers.confidence(record['level'])} interval {low} to {high}."
        text += f" The sides do differ ({numbers.p_clause(record['threshold_p_value'])})."
    return name, f"{text} Crossings: {record['crossings']:,}."


def _check_facts(record: Record) -> list[tuple[str, str]]:
    lines = [
        words.format(p=numbers.p_clause(record[f"{name}_p_value"]))
        for name, words in _CHECKS.items()
        if _significant(record, f"{name}_p_value")
    ]
    if record["normality_p_value"] is None:
        lines = ["Too few steps to check the model."]
    lines = lines or ["No sign of heavy tails, autocorrelation or volatility clusters."]
    return [("" if i else "Checks", line) for i, line in enumerate(lines)]


def _row(record: Record) -> list[str]:
    return [
        layout.threshold_text(record) + "?" * _doubtful_threshold(record),
        *(
            numbers.measured(record[f"b_{s}"], 3) + "*" * _significant(record, f"b_{s}_p_value")
            for s in _SIDES
        ),
        *(numbers.measured(record[f"sigma_{s}"], 3) for s in _SIDES),
        record["regime"],
    ]


def table(records: list[Record]) -> RenderableType:
    if len(records) > 1:
        header = ["Threshold", "b above", "b below", "σ above", "σ below", "Regime"]
        legend = "* significant drift   ? no evidence of a threshold   Intervals: --format csv"
        return layout.one_row_each(records, header, _row, legend)
    (record,) = records
    caution = None
    if _doubtful_threshold(record):
        caution = layout.plain(
            f"No evidence of a threshold ({numbers.p_clause(record['threshold_p_value'])}). "
            "The search flatters the intervals below.",
            "bold",
        )
    facts = [_threshold_fact(record), regime_fact(record), *_check_facts(record)]
    if record["interval"] == "anytime":
        facts.append(("Anytime", "The intervals hold over repeated looks; the p-values do not."))
    return layout.page(caution, _sides(record), layout.facts(facts + layout.reading_facts(record)))
