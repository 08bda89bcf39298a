"""The table of `dobm regime`."""

from rich.console import RenderableType

from dobm_cli.report import layout, numbers
from dobm_cli.report.messages import Record

KEY = "E reverts; N0 wanders; N1 is pulled back on one side; T0 and T1 escape."


def _others(record: Record) -> str:
    return ", ".join(name for name in record["compatible"] if name != record["regime"])


def regime_fact(record: Record) -> tuple[str, str]:
    text = f"{record['regime']}. {record['description']}"
    if "compatible" in record and (others := _others(record)):
        text += f" Not ruled out: {others}."
    return "Regime", text


def _learning(record: Record, side: str) -> str:
    if record["regime"] == "T1":
        return "if it escapes here"
    if not record[f"consistent_{side}"]:
        return "never"
    return "yes" if record.get(f"learnable_{side}", True) else "too few steps"


def _sides(record: Record) -> RenderableType:
    sides, share, escape = ("plus", "minus"), record["share_plus"], record["escape_plus"]
    rates = {0.5: "1/√T", 0.25: "1/T^(1/4)", None: "no"}
    rows = [
        ["Drift can be learnt", *(_learning(record, side) for side in sides)],
        [
            "Its error shrinks",
            *(rates[0.5 if record["regime"] == "T1" else record[f"rate_{side}"]] for side in sides),
        ],
        [
            "Long-run share of time",
            *(["random"] * 2 if share is None else map(numbers.percent, (share, 1 - share))),
        ],
    ]
    if record["recurrence"] == "transient":
        rows.append(["Chance of escape", *map(numbers.percent, (escape, 1 - escape))])
    if "compatible" in record:
        tests = (numbers.p_value(record[f"b_{side}_p_value"]) for side in sides)
        rows.insert(0, ["p-value of no drift", *tests])
    return layout.columns(["", "At or above", "Below"], rows)


def _row(record: Record) -> list[str]:
    return [
        layout.threshold_text(record),
        *(numbers.p_value(record[f"b_{side}_p_value"]) for side in ("plus", "minus")),
        record["regime"],
        _others(record).replace(",", ""),
    ]


def table(records: list[Record]) -> RenderableType:
    if len(records) > 1:
        header = ["Threshold", "p above", "p below", "Regime", "Not ruled out"]
        return layout.one_row_each(records, header, _row, KEY)
    (record,) = records
    kind = record["recurrence"] + ", mirrored" * record["mirrored"]
    headline = layout.plain(f"{record['regime']} ({kind}). {record['description']}", "bold")
    if "compatible" not in record:
        return layout.page(headline, _sides(record))
    others = f"Not ruled out: {_others(record)}. {KEY}" if _others(record) else "All ruled out."
    facts = [("Others", others), layout.threshold_fact(record), *layout.reading_facts(record)]
    return layout.page(headline, _sides(record), layout.facts(facts))
