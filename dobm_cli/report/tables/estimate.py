"""The table of `dobm estimate`."""

from rich.console import RenderableType

from dobm_cli.report import layout, numbers
from dobm_cli.report.messages import Record
from dobm_cli.report.tables import verdict
from dobm_cli.report.tables.regime import regime_fact

_CHECKS = {
    "normality": "Steps are not normal ({p}): drift intervals survive that, forecast tails do not.",
    "autocorrelation": "Steps are autocorrelated ({p}): tests allow for it, but b, σ and their "
    "intervals do not; try --every.",
    "clustering": "Volatility clusters ({p}): tests allow for it, but the intervals of σ and of "
    "a threshold are too narrow.",
}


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


def _zones(record: Record) -> RenderableType:
    kind = "anytime" if record["interval"] == "anytime" else "interval"
    interval, zones = f"  {numbers.confidence(record['level'])} {kind}", layout.zones(record)
    time = sum(record[f"q_{zone}"] for zone in zones)
    rows = []
    for title, name in (("Drift b", "b"), ("Volatility σ", "sigma")):
        rows.append([title, *(_value(record, f"{name}_{z}") for z in zones)])
        rows.append([interval, *(_interval(record, f"{name}_{z}") for z in zones)])
    rows.insert(2, ["  p-value of 0", *(numbers.p_value(record[f"b_{z}_p_value"]) for z in zones)])
    rows.append(["Share of time", *(numbers.percent(record[f"q_{z}"] / time) for z in zones)])
    edges = [layout.threshold_text(record, field) for field in layout.edge_fields(record)]
    titles = [f"At or above {edges[-1]}", *["Inside"] * (len(edges) - 1), f"Below {edges[0]}"]
    return layout.columns(["", *titles], rows, gap=5 - len(zones))


def _edge_fact(record: Record) -> tuple[str, str]:
    (name, text), edge = layout.threshold_fact(record), layout.edge_word(record)
    if (p_value := record.get(f"{edge}_p_value")) is not None:
        clause, fields = numbers.p_clause(p_value), layout.edge_fields(record)
        if not layout.significant(record, f"{edge}_p_value"):
            rival = "none at all" if edge == "threshold" else "one threshold or a straight line"
            return name, f"{text[:-1]}, but {rival} may do ({clause}): no level is ruled out."
        if record[f"{fields[0]}_low"] is not None:
            ranges = " and ".join(
                " to ".join(layout.threshold_text(record, field, end) for end in ("_low", "_high"))
                for field in fields
            )
            plural = "s" * (len(fields) - 1)
            text = f"{text[:-1]}; {numbers.confidence(record['level'])} interval{plural} {ranges}."
        beaten = (
            "one drift and volatility for all"
            if edge == "threshold"
            else "one threshold and a straight line"
        )
        text += f" It beats {beaten} ({clause})."
    return name, f"{text} Crossings: {record['crossings']:,}."


def _line_facts(record: Record) -> list[tuple[str, str]]:
    if record["linear_p_value"] is None or layout.edge_word(record) == "band":
        return []
    clause = numbers.p_clause(record["linear_p_value"])
    if layout.significant(record, "linear_p_value"):
        return [("Needed?", f"Yes: it beats a straight-line pull with one volatility ({clause}).")]
    rival = (
        "a straight-line (Ornstein-Uhlenbeck) pull"
        if record["reverts"]
        else "a straight-line drift"
    )
    return [("Needed?", f"Not shown: {rival} with one volatility is not rejected ({clause}).")]


def _drift_facts(record: Record) -> list[tuple[str, str]]:
    """Why an interval and the p-value under it disagree, where they do."""
    drifts = [f"b_{zone}" for zone in layout.zones(record) if record[f"b_{zone}_low"] is not None]
    gaps = {
        (record[f"{b}_low"] > 0 or record[f"{b}_high"] < 0)
        - layout.significant(record, f"{b}_p_value")
        for b in drifts
    }
    if 1 in gaps:
        search = ", and for the search" * (record["threshold_source"] == "estimated")
        words = (
            "An interval leaves out 0 though its p-value is large. Intervals assume the model; "
            f"p-values allow for the pull that a walk shows by chance{search}. Go by the p-value."
        )
    elif -1 in gaps:
        words = (
            "An interval takes in 0 though its p-value is small: there is evidence of a drift, but "
            "the fit cannot pin down its size."
        )
    else:
        return []
    return [("Drifts", words)]


def _check_facts(record: Record) -> list[tuple[str, str]]:
    lines = [
        words.format(p=numbers.p_clause(record[f"{name}_p_value"]))
        for name, words in _CHECKS.items()
        if layout.significant(record, f"{name}_p_value")
    ]
    if record["normality_p_value"] is None:
        lines = ["Too few steps to check the model."]
    lines = lines or ["No sign of heavy tails, autocorrelation or volatility clusters."]
    return [("" if i else "Checks", line) for i, line in enumerate(lines)]


def table(records: list[Record]) -> RenderableType:
    if len(records) > 1:
        return verdict.screen(records)
    (record,) = records
    facts = [_edge_fact(record), *_line_facts(record), *_drift_facts(record), regime_fact(record)]
    facts += _check_facts(record)
    if record["interval"] == "anytime":
        facts.append(
            ("Anytime", "The intervals of b and σ hold over repeated looks; the rest does not.")
        )
    return layout.page(
        verdict.lead(record), _zones(record), layout.facts(facts + layout.reading_facts(record))
    )
