"""The verdict and the regime: the tables of `dobm regime`, and the lead of `dobm estimate`."""

from collections.abc import Callable

from rich.console import RenderableType
from rich.text import Text

from dobm_cli.report import layout, numbers
from dobm_cli.report.messages import Record
from dobm_cli.wording import Sentence, kind_of
from dobm_cli.wording.removal import Season
from dobm_cli.wording.verdict import Episode, Level

_BESIDE = {
    "Season": (Season.FOUND, Season.LEFT_IN, Season.LEFT_IN_UTC, Season.NONE),
    "Episode": (Episode.ONE, Episode.SEVERAL),
}
"""The warnings that belong beside the figures that they concern, by the title of their line."""


_MOVES = layout.plain("yes*", layout.FOUND)


def _time(record: Record, key: str, scale: float | None = None) -> tuple[str, str]:
    return numbers.duration(record[key], record["time_unit"], scale, record.get("trading_hours"))


def _under_a_row(record: Record, key: str = "half_life") -> bool:
    """Rows cannot show how much quicker than themselves a gap closes."""
    return record[key] is not None and record[key] < record["dt"]


def _speed(record: Record) -> str:
    middle, confidence = record["half_life"], numbers.confidence(record["level"])
    if _under_a_row(record):
        row = " ".join(_time(record, "dt"))
        text = "Half-life less than one row" + f" of {row}" * (record["dt"] != 1)
        if record["half_life_high"] is None:
            return f"{text} (the {confidence} CI has no upper end)."
        if _under_a_row(record, "half_life_high"):
            return f"{text}."
        return f"{text} ({confidence} CI up to {' '.join(_time(record, 'half_life_high'))})."
    low, unit = _time(record, "half_life_low", middle)
    interval = f"{low} {unit} or more"
    if record["half_life_high"] is not None:
        high = _time(record, "half_life_high", middle)[0]
        interval = "within the rounding" if low == high else f"{low} to {high}"
    life, rows = _time(record, "half_life"), numbers.duration(middle / record["dt"], "row")
    in_rows = f", or {' '.join(rows)}" * (rows[0] != life[0])
    return f"Half-life {' '.join(life)} ({confidence} CI {interval}){in_rows}."


def _warned(record: Record, *kinds: Sentence) -> list[str]:
    return [text for text in record["warnings"] if kind_of(text) in kinds]


def warnings_shown(record: Record) -> list[str]:
    return _warned(record, Level.MOVED, *(kind for kinds in _BESIDE.values() for kind in kinds))


def _return(record: Record) -> str:
    """The model's time to return, only where the model holds and pulls toward its threshold."""
    if not (record.get("return_time") and record["threshold_needed"] and record["regime"] == "E"):
        return ""
    # An estimated threshold may only part two volatilities, far from where the series settles.
    estimated = record["threshold_source"] != "given" and record["threshold"] is not None
    low, high = record["long_run_mean_low"], record["long_run_mean_high"]
    if record["checks_failed"] or (estimated and not low <= record["threshold"] <= high):
        return ""
    edge, time = layout.edge_word(record), " ".join(_time(record, "return_time"))
    return f" The model's mean time to reach the {edge} is {time}."


def _place(record: Record) -> list[tuple[str, str]]:
    mean, low, high = (record[f"long_run_mean{end}"] for end in ("", "_low", "_high"))
    scale, z = (mean - low) / 2, record["z_score"]
    mean, low, high = (numbers.level(value, scale) for value in (mean, low, high))
    now = f"{numbers.number(record['last_value'], 6)}, which is {abs(z):,.1f} standard deviations "
    now += "above" if z >= 0 else "below"
    if abs(z) < 0.05:
        now = f"{numbers.number(record['last_value'], 6)}, which is about"
    if moved := _warned(record, Level.MOVED):
        return [("To where", moved[0]), ("Now", f"{now} the overall mean, {mean}.")]
    kind = "Long-run" if record["break_time"] is None else "Earlier"
    kind += " geometric mean" if record["log"] else " mean"
    return [
        ("To where", f"{kind} {mean} ({numbers.confidence(record['level'])} CI {low} to {high})."),
        ("Now", f"{now} that.{_return(record)}"),
    ]


def _style(record: Record) -> str:
    if record["break_time"] is not None:
        return layout.ALARM
    return layout.FOUND if record["reverts"] else layout.NOT_FOUND


def headline(record: Record) -> Text:
    text = record["verdict"]
    if record["reversion_p_value"] is not None:
        text = f"{text[:-1]} ({layout.p_clause(record, 'reversion_p_value')})."
    return layout.plain(text, _style(record))


def facts(record: Record) -> list[tuple[str, str]]:
    """How fast and to where, and what bears on that."""
    out = layout.removed_facts(record)
    if record["half_life"] is not None:
        out.append(("How fast", _speed(record)))
    if record["long_run_mean"] is not None:
        out += _place(record)
    return out + [(name, text) for name, of in _BESIDE.items() for text in _warned(record, *of)]


def _answer(record: Record) -> Text:
    if record["break_time"] is not None:
        return layout.plain("broke", layout.ALARM)
    if record["reversion_p_value"] is None:
        return layout.plain(numbers.UNDEFINED)
    ranked = "reversion_q_value" in record
    if ranked and not layout.significant(record, "reversion_q_value"):
        return layout.plain("not shown")
    if record["reversion_borderline"]:
        return layout.plain("borderline")
    if not record["reverts"]:
        return layout.plain("not shown")
    return layout.plain("yes", layout.FOUND) if record["shift_time"] is None else _MOVES


def _half_life_cell(record: Record) -> str:
    if record["half_life"] is None:
        return ""
    if _under_a_row(record):
        return "<1 row"
    amount, unit = _time(record, "half_life")
    return amount if unit.startswith("time unit") else f"{amount} {unit.removeprefix('trading ')}"


def screen(
    records: list[Record], cells: dict[str, Callable[[Record], str | Text]], legend: str = ""
) -> RenderableType:
    """One row a series: its verdict, and then the command's own `cells`, by their titles."""
    sound = [one for one in records if not one["error"]]
    shown: dict[str, Callable[[Record], str | Text]] = {}
    if any(one["weight_source"] == "fitted" for one in sound):
        shown["Weight"] = lambda one: numbers.measured(one["weight"], 3)
    shown |= {"Reverts": _answer, "p": lambda one: layout.p_value(one, "reversion_p_value")}
    optional, notes = ["n", "Last", "Regime"], ["p is each series' own: among many, use --rank."]
    if "reversion_q_value" in sound[0]:
        shown["q"] = lambda one: layout.p_value(one, "reversion_q_value")
        optional, notes = [*optional, "p"], ["Reverts goes by q, which allows for the many tests."]
    elif any(one["window"] for one in sound):
        notes = ["p is each window's own, so a few pass by chance."]
    shown |= {"Half-life": _half_life_cell, **cells, "n": lambda one: f"{one['n']:,}"}
    if any(one["last_time"] is not None and not one["window"] for one in sound):
        shown["Last"] = lambda one: numbers.moment(one["last_time"] or "").partition("T")[0]
    notes += ["* The mean moves."] * any(_answer(one) is _MOVES for one in sound)
    notes += ["Half-lives are in trading time."] * any(one.get("trading_hours") for one in sound)
    return layout.one_row_each(
        records,
        list(shown),
        lambda one: [cell(one) for cell in shown.values()],
        " ".join(filter(None, [*notes, legend, "All estimates: --format csv."])),
        optional,
    )


# The table of `dobm regime`.


_SIDES = ("plus", "minus")
_KEY = {
    "E": "reverts",
    "N0": "random walk",
    "N1": "reverts from one side",
    "T0": "drifts away",
    "T1": "pushed away on both sides",
}


def _untested(record: Record) -> bool:
    """Whether it is N0 only because the test of reversion could not be made."""
    return record["reversion_p_value"] is None and record["regime"] == "N0"


def _regime_cell(record: Record) -> str:
    return numbers.UNDEFINED if _untested(record) else str(record["regime"])


def regime_fact(record: Record) -> tuple[str, str]:
    if _untested(record):
        return "Regime", "Undecided, without a test of reversion."
    text = f"{record['regime']}. {record['description']}"
    others = [name for name in record["compatible"] if name != record["regime"]]
    if len(others) == len(_KEY) - 1:
        return "Regime", "Undecided: the data fit a random walk (N0), or any other regime."
    if record["regime"] == "E" and others == ["N1"]:
        return "Regime", f"E or N1. {record['description']}"
    if others:
        text += f" Also possible: {', '.join(f'{name} ({_KEY[name]})' for name in others)}."
    return "Regime", text


def _learning(record: Record, side: str) -> str:
    """How much more data halve the error of that side's drift."""
    if record["regime"] == "T1":
        return "4×, if it escapes here"
    return {0.5: "4×", 0.25: "16×", None: "no amount"}[record[f"rate_{side}"]]


def of_model(records: list[Record]) -> RenderableType:
    (record,) = records
    share, escape, inside = record["share_plus"], record["escape_plus"], record.get("share_inside")
    rows = [["Data needed to halve the drift's error", *(_learning(record, s) for s in _SIDES)]]
    shares = [] if share is None else [share, max(1 - share - (inside or 0), 0)]
    rows.append(
        ["Long-run share of time", *(map(numbers.percent, shares) if shares else ["random"] * 2)]
    )
    if record["recurrence"] == "transient":
        rows.append(["Chance of escape", *map(numbers.percent, (escape, 1 - escape))])
    rest = layout.plain(f"It spends {numbers.percent(inside)} inside the band.") if inside else None
    headline = f"{record['regime']} ({record['recurrence']}). {record['description']}"
    return layout.page(
        layout.plain(headline, "bold"), layout.columns(["", "At or above", "Below"], rows), rest
    )


def _drift_fact(record: Record) -> tuple[str, str]:
    keys = {layout.PLACES[zone]: f"b_{zone}_p_value" for zone in layout.zones(record)}
    told = ", ".join(
        f"{place} {'too few steps' if record[key] is None else layout.p_clause(record, key)}"
        for place, key in keys.items()
    )
    return "Drifts", f"Bootstrap tests of zero drift: {told}."


def of_series(records: list[Record]) -> RenderableType:
    if len(records) > 1:
        return screen(records, {"Regime": _regime_cell})
    (record,) = records
    lines = [
        *facts(record),
        regime_fact(record),
        layout.threshold_fact(record),
        _drift_fact(record),
    ]
    if record["regime"] == "E" and record["share_plus"] is not None:
        share = f"{record['share_plus']:.0%}"
        lines.append(
            (
                "Long run",
                f"The fit spends about {share} of the time above the {layout.edge_word(record)}.",
            )
        )
    lines.append(layout.method_fact(record))
    return layout.page(headline(record), layout.facts(lines + layout.reading_facts(record)))
