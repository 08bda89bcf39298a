"""The levels, times and headline of a forecast, as its table and its chart both put them."""

from typing import Any

from dobm_cli.report import numbers
from dobm_cli.report.messages import Record
from dobm_cli.wording.forecasts import Chosen


def quantiles(record: Record) -> dict[float, str]:
    """Each quantile's field, in rising order."""
    levels = {float(k.removeprefix("quantile_")): k for k in record if k.startswith("quantile_")}
    return dict(sorted(levels.items()))


def edges_matter(record: Record) -> bool:
    """A level that was searched for and not found to be needed means nothing to the reader."""
    used = record["forecast_model"] not in ("walk", "linear")
    return used or record["threshold_source"] != "estimated"


def shown(record: Record, field: str) -> Any:
    """A field of any record, but None if it is a part of the fit that a forecast does not use."""
    if "horizon" in record and record["forecast_model"] in ("walk", "linear"):
        of_edges = field in ("threshold", "band_lower", "band_upper", "p_above", "p_inside")
        if field.startswith(("b_", "sigma_")) or (of_edges and not edges_matter(record)):
            return None
    return record.get(field)


def level(record: Record, key: str) -> str:
    """To a thousandth or so of the forecast's spread, which a pull keeps from growing with time."""
    values = [record[field] for field in quantiles(record).values()]
    if len(values) > 1 and None not in values and values[-1] > values[0]:
        spread = values[-1] - values[0]
    else:
        sigma = min(filter(None, [record["sigma_plus"], record["sigma_minus"]]))
        spread = sigma * record["horizon"] ** 0.5 * (record["x0"] if record["log"] else 1)
    if record["log"] and record[key]:
        spread = min(spread, 10 * record[key])
    return numbers.level(record[key], spread / 40)


def counted(amount: float, unit: str, digits: int = 4) -> str:
    text = f"{amount:,.0f}" if 1000 <= amount < 1e7 else numbers.number(amount, digits)
    return f"{text} {unit}{'s' * (text != '1')}"


def span(record: Record) -> str:
    """The horizon with its unit; up to a year, years are hard to picture."""
    length, unit = record["horizon"], record["time_unit"] or "time unit"
    if unit == "year" and 1 <= round(length * 365.25, 6) <= 366 and length != 1:
        return counted(round(length * 365.25, 1), "day")
    if unit == "year" and length * 365.25 < 1:
        return " ".join(numbers.duration(length, unit))
    return counted(length, unit, 3 if unit == "year" else 4)


def when(record: Record) -> str:
    end = record["horizon_time"]
    if end is None:
        return f"After {span(record)}"
    return f"{'On' if isinstance(end, str) else 'At time'} {numbers.moment(end)}"


def model_text(record: Record) -> str:
    """The model in one sentence, with the reason for it."""
    name, text = record["forecast_model"], Chosen[record["forecast_model"].upper()]()
    if record["volatility_ratio"] is None:
        text += ", with its parameters taken as known"
    elif name == "linear":
        text += ", as the series reverts"
    elif not record["reverts"] and (name == "walk" or record["b_plus"] == record["b_minus"]):
        text += " with no pull" * (name != "walk") + ", as no mean reversion is shown"
        if drift := record["forecast_drift"]:
            text += f". It drifts {'up' if drift > 0 else 'down'}, as the mean step is significant"
    return f"{text[0].upper()}{text[1:]}."


def headline(record: Record) -> str:
    """The forecast in one sentence."""
    levels = quantiles(record)
    if len(levels) < 2:
        return f"{when(record)}, the expected value is {level(record, 'mean')}."
    low, high = min(levels), max(levels)
    return (
        f"{when(record)}, the model puts it between {level(record, levels[low])} and "
        f"{level(record, levels[high])} with chance {numbers.confidence(high - low)}."
    )
