"""The tables of `dobm estimate` and `dobm test-drift`."""

from rich.console import Group, RenderableType
from rich.text import Text

from dobm_cli.report import layout, numbers
from dobm_cli.report.messages import Record
from dobm_cli.report.tables import verdict
from dobm_cli.text import joined

_CALIBRATIONS = {
    "chi2": "The paper's χ² test",
    "wald": "A Wald test",
    "sign-flip": "A wild bootstrap",
    "simulation": "A parametric bootstrap",
}


def _value(record: Record, name: str, end: str = "") -> str:
    """An estimate or one of its bounds, to the digits that its precision earns."""
    if record[f"{name}_low"] is None:
        return numbers.measured(record[name], 2)
    width = record[f"{name}_high"] - record[f"{name}_low"]
    scale = width / 4 if name.startswith("b_") else min(width / 4, record[f"{name}_low"])
    return numbers.level(record[name + end], scale)


def _interval(record: Record, name: str) -> str:
    if record[name] is None:
        return numbers.UNDEFINED
    if record[f"{name}_low"] is None:
        return "too few steps"
    return f"{_value(record, name, '_low')} to {_value(record, name, '_high')}"


def _contrast(record: Record, name: str) -> str:
    if record[f"{name}_p_value"] is None:
        return numbers.UNDEFINED
    times = "× " * (name == "sigma_ratio")
    return f"{times}{_value(record, name)} ({layout.p_clause(record, f'{name}_p_value')})"


def _zones(record: Record, titles: dict[str, str], *more: list[str]) -> RenderableType:
    """The parameters named in `titles`, zone by zone. With one threshold, their contrasts too."""
    kind = "anytime CI" if record.get("interval") == "anytime" else "CI"
    interval, zones = f"  {numbers.confidence(record['level'])} {kind}", layout.zones(record)
    edges = [layout.threshold_text(record, field) for field in layout.edge_fields(record)]
    header = ["", f"At or above {edges[-1]}", *["Inside"] * (len(edges) - 1), f"Below {edges[0]}"]
    compared = "sigma" in titles and len(zones) == 2
    rows = []
    for name, title in titles.items():
        fields = [f"{name}_{zone}" for zone in zones]
        rows.append([title, *(_value(record, field) for field in fields)])
        if compared:
            fields.append("b_difference" if name == "b" else "sigma_ratio")
            rows[-1].append(_contrast(record, fields[-1]))
        rows.append([interval, *(_interval(record, field) for field in fields)])
    header += ["Above vs below"] * compared
    rows += [[*row, *[""] * compared] for row in more]
    if layout.width_of([header, *rows], gap=2) > layout.WIDTH:
        rows = [[cell.replace(" to ", "\nto ") for cell in row] for row in rows]
    return layout.columns(header, rows, gap=2)


def _volatility_differs(record: Record) -> str:
    ratio, band = record["sigma_ratio"], layout.edge_word(record) == "band"
    larger, smaller = ("above", "below") if ratio > 1 else ("below", "above")
    level = "the band" if band else layout.edges_text(record)
    times = numbers.measured(max(ratio, 1 / ratio), 2 + (1 / 1.1 < ratio < 1.1))
    p = layout.p_clause(record, "sigma_ratio_p_value")
    return f"Volatility is {times} times as large {larger} {level} as {smaller} it ({p})"


def _switch(record: Record) -> str:
    where = layout.edges_text(record)
    if layout.edge_word(record) == "band":
        edges = "both edges" if record["threshold_source"] == "estimated" else "an edge"
        where = f"{edges} of the band {where}"
    if list(record["switch_in"]) == ["drift"]:  # which a sharp but smooth bend passes for
        return f"Its drift changes at {where}, more than a straight-line pull would"
    return f"It switches at {where}, in {' and in '.join(record['switch_in'])}"


def _difference(record: Record) -> Text | None:
    """Whether the series differs by side, claiming no more than was tested."""
    if record["threshold_needed"] is None:
        return None
    p, edge = layout.p_clause(record, "switch_p_value"), layout.edge_word(record)
    if record["threshold_needed"]:
        return layout.plain(f"{_switch(record)} ({p}).", layout.FOUND)
    hint = {
        "other level": f" There is some at another level: try --{edge} auto.",
        "one threshold": " There is some of one switch: try --threshold auto.",
    }.get(record["simpler_model"], "")
    if layout.significant(record, "sigma_ratio_p_value"):
        text = f"{_volatility_differs(record)}, with no evidence of an abrupt switch ({p})."
        return layout.plain(text + hint, layout.FOUND)
    searched = record["threshold_source"] == "estimated"
    if edge == "band":
        where = "two edges" if searched else "the band's edges"
    else:
        where = "any level" if searched else layout.edges_text(record)
    compared = "that volatility differs by side, or " * (record["sigma_ratio_p_value"] is not None)
    text = f"No evidence {compared}of a switch at {where} ({p})."
    if not hint and layout.significant(record, "b_difference_p_value"):
        hint = " The drifts differ, but a straight-line pull could explain that."
    return layout.plain(text + hint, layout.NOT_FOUND)


def _edge_fact(record: Record) -> tuple[str, str]:
    (name, text), fields = layout.threshold_fact(record), layout.edge_fields(record)
    text = text.removesuffix(".")
    if record["threshold_needed"] and record.get(f"{fields[0]}_low") is not None:
        ranges = " and ".join(
            " to ".join(layout.threshold_text(record, field, end) for end in ("_low", "_high"))
            for field in fields
        )
        text += f" ({numbers.confidence(record['level'])} CI{'s' * (len(fields) - 1)} {ranges})"
    return name, f"{text}; crossed {record['crossings']:,} time{'s' * (record['crossings'] != 1)}."


def _wilks_facts(record: Record) -> list[tuple[str, str]]:
    if record["drift_p_value"] is None:
        return []
    answer = "Rejected" if layout.significant(record, "drift_p_value") else "Not rejected"
    # After a search that p-value is of every level, and the Wilks test of the one shown.
    scope = ", over all thresholds" * (record["threshold_source"] == "estimated")
    calibrated = f"{answer} (calibrated {layout.p_clause(record, 'drift_p_value')}{scope})."
    if record["wilks_statistic"] is None:
        return [("Zero drift", calibrated)]
    wilks = (
        f"χ²={numbers.number(record['wilks_statistic'], 3)}, df={record['wilks_df']}, "
        f"{layout.p_clause(record, 'wilks_p_chi2')}; act on the calibrated p-value."
    )
    return [("Zero drift", calibrated), ("Wilks test", wilks)]


def _switch_cell(record: Record) -> str | Text:
    if not record["threshold_needed"]:
        return numbers.UNDEFINED if record["threshold_needed"] is None else "not shown"
    marks = {"volatility": "σ", "drift": "b"}
    return layout.plain(f"yes: {' '.join(marks[one] for one in record['switch_in'])}", layout.FOUND)


def table(records: list[Record]) -> RenderableType:
    record = next(one for one in records if not one["error"])
    if len(records) > 1:
        cells = {
            layout.edge_word(record).capitalize(): layout.edges_text,
            "σ₊/σ₋": lambda one: numbers.measured(one["sigma_ratio"], 2),
            "Switch": _switch_cell,
        }
        legend = "Switch is each series' own test, of its volatility σ and its drift b."
        return verdict.screen(records, cells, legend)
    zones = layout.zones(record)
    time = sum(record[f"q_{zone}"] for zone in zones)
    shares = ["Share of time", *(numbers.percent(record[f"q_{zone}"] / time) for zone in zones)]
    facts = [*_wilks_facts(record), _edge_fact(record), verdict.regime_fact(record)]
    facts.append(layout.method_fact(record))
    if record["interval"] == "anytime":
        facts.append(("Anytime", "Only the intervals of b and σ hold over repeated looks."))
    lead = verdict.facts(record)
    return layout.page(
        Group(*filter(None, [verdict.headline(record), _difference(record)])),
        layout.facts(lead) if lead else None,
        _zones(record, {"b": "Drift b", "sigma": "Volatility σ"}, shares),
        layout.facts(facts + layout.reading_facts(record)),
    )


def _by_zone(record: Record, stem: str) -> str:
    """Such as "0 above and 2 below", of the zones that have the field."""
    values = {layout.PLACES[zone]: record[f"{stem}_{zone}"] for zone in layout.zones(record)}
    return joined([f"{numbers.number(x, 6)} {at}" for at, x in values.items() if x is not None])


def _test_row(record: Record) -> list[str]:
    return [
        layout.edges_text(record),
        numbers.p_value(record["p_chi2"]),
        layout.p_value(record, "p_value"),
        "yes" if record["reject"] else "no",
    ]


def test_table(records: list[Record]) -> RenderableType:
    record = next(one for one in records if not one["error"])
    size, edge = numbers.confidence(round(1 - record["level"], 12)), layout.edge_word(record)
    null = f"a drift of {_by_zone(record, 'null_b')} the {edge}"
    known = _by_zone(record, "known_sigma")
    known = known and f"Not fitted, but given with --sigma-*: {known}."
    if len(records) > 1:
        header = [edge.capitalize(), "χ² p", "Calibrated p", "Rejected"]
        legend = f"The test at {size} of {null}." + f" Volatility: {known.lower()}" * bool(known)
        return layout.one_row_each(records, header, _test_row, legend)
    answer = "Rejected" if record["reject"] else "Not rejected"
    headline = f"{answer} at {size} ({layout.p_clause(record, 'p_value')}): {null}."
    name = "Wilks χ²" if record["statistic_kind"] == "wilks" else "Quasi-likelihood ratio"
    paper = (
        f"{name}={numbers.number(record['statistic'])}, df={record['df']}, "
        f"{layout.p_clause(record, 'p_chi2')}."
    )
    facts = [
        *layout.removed_facts(record),
        *[("Volatility", known)] * bool(known),
        ("Decided by", f"{_CALIBRATIONS[record['calibration']]}: {record['calibration_reason']}."),
        ("Paper's test", paper),
        layout.threshold_fact(record),
        layout.method_fact(record),
        *layout.reading_facts(record),
    ]
    return layout.page(
        layout.plain(headline, layout.FOUND if record["reject"] else layout.NOT_FOUND),
        _zones(record, {"b": "Drift b"}),
        layout.facts(facts),
    )
