"""The table of `dobm forecast`."""

from rich.console import RenderableType

from dobm_cli.report import layout, numbers
from dobm_cli.report.messages import Record

_LIMIT = "Parameter uncertainty is not included."
_MOST_QUANTILES_IN_A_ROW = 3


def _quantiles(record: Record) -> dict[str, str]:
    """Each quantile's title and its field, in rising order."""
    levels = {float(k.removeprefix("quantile_")): k for k in record if k.startswith("quantile_")}
    return {numbers.confidence(p): levels[p] for p in sorted(levels)}


def _level(record: Record, key: str) -> str:
    scale = layout.step_size(record)
    return numbers.level(record[key], scale and scale / 10)


def _many(records: list[Record]) -> RenderableType:
    quantiles, legend = list(_quantiles(records[0]).items()), _LIMIT
    if len(quantiles) > _MOST_QUANTILES_IN_A_ROW:
        quantiles = [quantiles[0], quantiles[len(quantiles) // 2], quantiles[-1]]
        legend += " All quantiles: --format csv."
    levels = {"Now": "x0", "Mean": "mean", **dict(quantiles)}
    chances = {"Above": "p_above"}
    if any(one["target"] is not None for one in records):
        chances["Target"] = "p_target"

    def row(record: Record) -> list[str]:
        cells = [_level(record, key) for key in levels.values()]
        return cells + [numbers.percent(record[key]) for key in chances.values()]

    return layout.one_row_each(records, [*levels, *chances], row, legend)


def table(records: list[Record]) -> RenderableType:
    if len(records) > 1:
        return _many(records)
    (record,) = records
    rows = [
        ["Mean", _level(record, "mean")],
        *([f"{title} quantile", _level(record, key)] for title, key in _quantiles(record).items()),
        [f"Ends at or above {layout.threshold_text(record)}", numbers.percent(record["p_above"])],
    ]
    if record["target"] is not None:
        target = numbers.number(record["target"], 12)
        rows.append([f"Touches {target} by then", numbers.percent(record["p_target"])])
    header = [f"From {_level(record, 'x0')}", f"At horizon {numbers.number(record['horizon'])}"]
    model = "; ".join(
        f"{where}, b = {numbers.number(record[f'b_{side}'])} and "
        f"σ = {numbers.number(record[f'sigma_{side}'])}"
        for where, side in (("Above", "plus"), ("below", "minus"))
    )
    facts = [("Model", f"{model}. {_LIMIT}"), layout.threshold_fact(record)]
    if isinstance(record["n"], int):
        facts += layout.reading_facts(record)
    return layout.page(layout.columns(header, rows), layout.facts(facts))
