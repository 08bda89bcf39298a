"""The table of `dobm forecast`."""

from collections import Counter

from rich.console import RenderableType

from dobm_cli.report import layout, numbers, outlook
from dobm_cli.report.messages import Record
from dobm_cli.report.removed import removed_facts

_MOST_QUANTILES_IN_A_ROW = 3
_ZONES = {"plus": "Above", "inside": "Inside", "minus": "Below"}


def _common_horizon(records: list[Record]) -> str:
    ends, lengths = {*map(outlook.when, records)}, [one["horizon"] for one in records]
    if len(ends) == 1:
        return f"{ends.pop()}."
    if len({one["time_unit"] for one in records}) > 1 or max(lengths) > 1.15 * min(lengths):
        return "Each series has its own horizon: --format csv."
    return f"After {'about ' * (max(lengths) > min(lengths))}{outlook.span(records[0])}."


def _many(records: list[Record]) -> RenderableType:
    sound = [one for one in records if not one["error"]]
    quantiles = [(numbers.confidence(p), key) for p, key in outlook.quantiles(sound[0]).items()]
    legend = _common_horizon(sound)
    if len(quantiles) > _MOST_QUANTILES_IN_A_ROW:
        quantiles = [quantiles[0], quantiles[len(quantiles) // 2], quantiles[-1]]
        legend += " All quantiles: --format csv."
    levels = {"Now": "x0", "Mean": "mean", **dict(quantiles)}
    bands = [layout.edge_word(one) == "band" for one in sound]
    if not any(map(outlook.edges_matter, sound)):
        chances = {}
    elif all(bands):
        chances = {"Inside": "p_inside"}
        legend += " Inside: the chance of ending in the band."
    else:
        chances = {"Above": "p_above"}
        edges = "threshold" + " or band" * any(bands)
        edges += ", if there is one" * (not all(map(outlook.edges_matter, sound)))
        legend += f" Above: the chance of ending above the {edges}."
    if sound[0]["target"] is not None:
        chances["Target"] = "p_target"
        legend += f" Target: of touching {numbers.number(sound[0]['target'], 12)}."
    models = Counter(one["forecast_model"] for one in sound)
    legend += f" Models: {', '.join(f'{count} {name}' for name, count in models.items())}."
    scores = []
    if "backtest_n" in sound[0]:
        del levels["Mean"]
        chances["Held"], scores = "backtest_coverage", ["Loss"]
        legend += (
            " Held: how often the range held in the backtest. Loss: the backtest's error over a "
            "random walk's, so below 1 is better; * marks a clear difference, and ? too few "
            "periods to tell."
        )

    def row(record: Record) -> list[str]:
        cells = [outlook.level(record, key) for key in levels.values()]
        cells += [numbers.percent(outlook.shown(record, key)) for key in chances.values()]
        return cells + [_loss(record) for _ in scores]

    return layout.one_row_each(records, [*levels, *chances, *scores], row, legend)


def _loss(record: Record) -> str:
    ratio, p_value = record["backtest_loss_ratio"], record["backtest_p_value"]
    if ratio is None:
        return numbers.UNDEFINED
    return f"{ratio:.2f}{'?' if p_value is None else '*' if p_value <= 0.05 else ' '}"


def _backtest_facts(record: Record) -> list[tuple[str, str]]:
    if not record.get("backtest_n"):
        return []
    count, periods, levels = (
        record["backtest_n"],
        record["backtest_periods"],
        outlook.quantiles(record),
    )
    text = f"{outlook.counted(count, 'forecast')}, each fitted on its own past"
    text += (
        f"; they overlap, and span {outlook.counted(periods, 'separate period')}."
        if periods < count
        else "."
    )
    if record["backtest_coverage"] is not None:
        text += (
            f" The {numbers.confidence(max(levels) - min(levels))} range held in "
            f"{record['backtest_coverage']:.0%}."
        )
    if record["backtest_loss_ratio"] is not None:
        p_value = record["backtest_p_value"]
        text += f" The pinball loss was {record['backtest_loss_ratio']:.2f} of a random walk's"
        text += "." if p_value is None else f" ({layout.p_clause(record, 'backtest_p_value')})."
    return [("Backtest", record["backtest_verdict"]), ("", text)]


def _edges_at_horizon(record: Record) -> list[str]:
    """As levels of the series, where they are distances from a baseline."""
    keys, base = layout.edge_fields(record), record["horizon_baseline"]
    if base is None:
        return [layout.threshold_text(_by_row(record), key) for key in keys]
    levels = {key: base * record[key] if record["log"] else base + record[key] for key in keys}
    return [outlook.level(record | levels, key) for key in keys]


def _chances(record: Record) -> list[list[str]]:
    above, edges = record["p_above"], _edges_at_horizon(record)
    if not outlook.edges_matter(record):
        chances = {}
    elif len(edges) > 1:
        low, high = edges
        chances = {
            f"Ends at or above {high}": above,
            "Ends inside the band": record["p_inside"],
            f"Ends below {low}": max(1 - above - record["p_inside"], 0),
        }
    else:
        chances = {f"Ends at or above {edges[0]}": above}
    if record["target"] is not None:
        chances[f"Touches {numbers.number(record['target'], 12)} by then"] = record["p_target"]
    if record["p_target_at_row"] is not None:
        chances["  in a row, not between rows"] = record["p_target_at_row"]
    return [[words, numbers.percent(chance)] for words, chance in chances.items()]


def _ahead(record: Record) -> str:
    words, dt = f"{outlook.span(record)} ahead", record["dt"]
    if not (isinstance(dt, float) and dt > 0) or record["time_unit"] == "step":
        return f"{words}."
    rows = record["horizon"] / dt
    shown = round(rows) if rows >= 10 else float(f"{rows:.2g}")
    about = "about " * (abs(rows - shown) > 1e-6 * rows)
    return f"{words}, which is {about}{outlook.counted(shown, 'row')}."


def _baseline_facts(record: Record) -> list[tuple[str, str]]:
    facts = removed_facts(record | {"removed": ()})  # a second leg, which is not added back
    if record["horizon_baseline"] is None:
        return facts
    removed, edges = " and the ".join(record["removed"]), layout.edge_word(record)
    levels = "ratios to" if record["log"] else "distances from"
    text = (
        f"The {removed}, taken as known: {outlook.level(record, 'horizon_baseline')} at the "
        f"horizon. The model and its {edges} describe {levels} that."
    )
    return [*facts, ("Added", text)]


def _model_facts(record: Record) -> list[tuple[str, str]]:
    name, edges = layout.threshold_fact(_by_row(record))
    lines = [outlook.model_text(record)]
    if record["forecast_model"] in ("walk", "linear"):
        edges += " The model does not use it."
    else:
        lines += [
            f"{_ZONES[zone]}: b = {numbers.number(record[f'b_{zone}'])}, "
            f"σ = {numbers.number(record[f'sigma_{zone}'])}."
            for zone in layout.zones(record)
        ]
    model = [("" if i else "Model", line) for i, line in enumerate(lines)]
    if (ratio := record["volatility_ratio"]) is not None:
        steady = abs(ratio - 1) < 0.05
        now = "at" if steady else f"{numbers.number(ratio, 2)} times"
        model.append(
            ("Volatility", f"Now {now} its long-run level{', and fading to it' * (not steady)}.")
        )
    model += [(name, edges)] * outlook.edges_matter(record)
    return [("Horizon", _ahead(record)), *model, *_baseline_facts(record)]


def _by_row(record: Record) -> Record:
    """The record for rounding its edges, whose precision does not depend on the horizon."""
    return record | {"horizon": None} if isinstance(record["dt"], float) else record


def table(records: list[Record]) -> RenderableType:
    if len(records) > 1:
        return _many(records)
    (record,) = records
    rows = [["Mean", outlook.level(record, "mean")]]
    for p, key in outlook.quantiles(record).items():
        rows.append([f"{numbers.confidence(p)} quantile", outlook.level(record, key)])
    start = f"From {outlook.level(record, 'x0')}"
    if isinstance(record["last_time"], str):
        start += f" on {numbers.moment(record['last_time'])}"
    facts = _backtest_facts(record) + _model_facts(record)
    if isinstance(record["n"], int):
        facts += layout.reading_facts(record)
    figures = layout.columns([start, outlook.when(record)], rows + _chances(record))
    return layout.page(figures, layout.facts(facts))
