"""The table of `dobm forecast`."""

from collections import Counter

from rich.console import RenderableType

from dobm_cli.report import layout, numbers, outlook
from dobm_cli.report.messages import Record

_MOST_QUANTILES_IN_A_ROW = 3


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
            " Held: how often the range held in the backtest. Loss: the forecast error there, "
            "relative to a random walk's; * is a significant difference, and ? too few periods "
            "to tell."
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
    clear = layout.significant(record, "backtest_p_value")
    return f"{ratio:.2f}{'?' if p_value is None else '*' if clear else ' '}"


def _backtest_facts(record: Record) -> list[tuple[str, str]]:
    if not record.get("backtest_n"):
        return []
    count, periods = record["backtest_n"], record["backtest_periods"]
    text = f"{outlook.counted(count, 'past forecast')}, each made from the data before it."
    if periods < count:
        text += f" They overlap, and span {outlook.counted(periods, 'separate period')}."
    if (held := record["backtest_coverage"]) is not None:
        levels = outlook.quantiles(record)
        width = numbers.confidence(max(levels) - min(levels))
        text += f" The {width} range held {held:.0%} of the outcomes."
    if (ratio := record["backtest_loss_ratio"]) is not None:
        text += f" The error (pinball loss) was {ratio:.2f} times a random walk's"
        judged = record["backtest_p_value"] is not None
        text += f" ({layout.p_clause(record, 'backtest_p_value')})." if judged else "."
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
        chances["  counting only the rows"] = record["p_target_at_row"]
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
    facts = layout.removed_facts(record | {"removed": ()})  # a second leg, which is not added back
    if record["horizon_baseline"] is None:
        return facts
    removed, value = " and the ".join(record["removed"]), outlook.level(record, "horizon_baseline")
    text = f"The {removed}: {value} at the horizon, with no allowance for error."
    if outlook.edges_matter(record):
        measure = "as a ratio to" if record["log"] else "from"
        text += f" The {layout.edge_word(record)} is measured {measure} that."
    return [*facts, ("Added back", text)]


def _volatility_text(ratio: float) -> str:
    if abs(ratio - 1) < 0.05:
        return "At its usual level."
    return f"{numbers.number(ratio, 2)} times its usual level now, and expected to return to that."


def _model_facts(record: Record) -> list[tuple[str, str]]:
    model = outlook.model_text(record)
    if lags := record["forecast_n_lags"]:
        model += f" Each step depends on the {'one' if lags == 1 else lags} before it."
    facts = [("Horizon", _ahead(record)), ("Model", model)]
    if (ratio := record["volatility_ratio"]) is not None:
        facts.append(("Volatility", _volatility_text(ratio)))
    else:
        for zone in layout.zones(record):
            b, sigma = (numbers.number(record[f"{name}_{zone}"]) for name in ("b", "sigma"))
            facts.append(("", f"{layout.PLACES[zone].capitalize()}: b = {b}, σ = {sigma}."))
    if outlook.edges_matter(record):
        name, edges = layout.threshold_fact(_by_row(record))
        facts.append(
            (name, edges + " The model does not use it." * (not outlook.has_zones(record)))
        )
    return facts + _baseline_facts(record)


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
