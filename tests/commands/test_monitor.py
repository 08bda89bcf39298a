"""`monitor`: new rows against a saved fit."""

import json
import math
import os
import re
import subprocess
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import dobm_cli
from dobm_cli import cli

N = 300
DAYS = pd.bdate_range("2022-01-03", periods=N + 12, name="date")


def noise(seed, n=N + 12):
    return signal.lfilter([1], [1, -0.6], np.random.default_rng(seed).normal(size=n))


WALK = 100 + np.random.default_rng(0).normal(size=N + 12).cumsum()
TABLE = pd.DataFrame({"A": 5 + 1.5 * WALK + noise(1), "B": WALK, "C": 50 + noise(2)}, DAYS).round(4)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """The saved fits of a table, each made once."""
    folder, made = tmp_path_factory.mktemp("fits"), {}

    def fit(flags, table=TABLE[:N]):
        if (key := (flags, table.to_csv())) not in made:
            table.to_csv(folder / "old.csv", index=table.index.name is not None)
            words = [folder / "old.csv", *flags.split(), "--draws", 39, "-o", folder / "fit.json"]
            cli.run(["estimate", *map(str, words), "--method", "qmle", "--quiet"])
            made[key] = (folder / "fit.json").read_text()
        return [json.loads(line) for line in made[key].splitlines()]

    return fit


@pytest.fixture
def watch(dobm, tmp_path):
    """Pipe a table, or text, to `monitor` with these fits."""

    def run(fits, rows, flags="", form="json"):
        (tmp_path / "fit.json").write_text("".join(json.dumps(fit) + "\n" for fit in fits))
        text = rows if isinstance(rows, str) else rows.to_csv(index=rows.index.name is not None)
        words = ["--from", tmp_path / "fit.json", *flags.split(), "--format", form]
        return dobm("monitor", *words, stdin=text)

    return run


@pytest.fixture
def plain(fitted):
    """A fit of column C, with a mean of 50 and a deviation of 2."""
    return [fitted("--column C --threshold 51")[0] | {"long_run_mean": 50.0, "long_run_sd": 2.0}]


def ending(value, table=TABLE):
    return table.assign(C=[*table["C"][:-1], value])


@pytest.mark.parametrize(
    ("value", "flags", "alerts", "words"),
    [
        (56.0, "--beyond 3 --above 56 --below 56", [], ""),
        (57.0, "--beyond 3", ["beyond"], "57 is 3.50 standard deviations above the saved mean"),
        (43.0, "--beyond 3 --below 44.5", ["beyond", "below"], "43 is below 44.5, by 1.5."),
        (51.0, "--above 50.75", ["above"], "51 is above 50.75, by 0.25."),
        (5000.0, "--beyond 3", ["beyond"], "2475.00 standard deviations"),  # no spike to leave out
    ],
)
def test_a_rule_alerts_by_exit_code_and_one_line(watch, plain, value, flags, alerts, words):
    run = watch(plain, ending(value), f"{flags} --quiet")
    (one,) = run.records
    assert (run.code, one["alerts"], one["n_new"]) == (3 * bool(alerts), alerts, 12)
    assert (one["z_score"], one["zone"]) == ((value - 50) / 2, "above" if value >= 51 else "below")
    assert (run.err.count("\n"), words in run.err) == (bool(alerts), True)


def test_the_percentile_is_that_of_the_forecast(watch, dobm, plain):
    ask = ["--horizon", "2rows", "--quantile", 0.9, "--format", "json"]
    level = dobm("forecast", "--from", "-", *ask, stdin=json.dumps(plain[0])).record["quantile_0.9"]
    assert DAYS[N - 1].day_name() == "Friday"  # so rows, and not days, are counted
    found = watch(plain, ending(level, TABLE[: N + 2])).record["percentile"]
    assert found == pytest.approx(0.9, abs=1e-3)


def test_each_row_is_as_on_its_own_night(watch, fitted):
    fits = fitted("--column A --subtract B --weight fit --remove trend")
    rows = watch(fits, TABLE[: N + 4], "--all-rows").records
    assert rows == [watch(fits, TABLE[: N + k]).record for k in (1, 2, 3, 4)]
    alone = watch(fits, TABLE[N + 3 : N + 4].to_csv(header=False)).record
    assert alone | {"n_new": 4, "notes": []} == rows[-1]


def test_an_earlier_row_alerts_only_among_all_rows(watch, plain):
    table = pd.concat([ending(70.0, TABLE[:-1]), TABLE[-1:]])
    assert [watch(plain, table, f"--beyond 3 {flag}").code for flag in ("", "--all-rows")] == [0, 3]


@pytest.mark.parametrize(
    "flags",
    [
        "--column A --subtract B --weight fit --log",
        "--column A --subtract B --weight 1.5 --every day",
        "--column A --divide-by B --remove trend --every 3",
        "--column C --log --remove season --period 7",
    ],
)
@pytest.mark.parametrize("saved", ["whole", "as by release 0.3"])
def test_the_fits_own_last_row_gets_the_fits_z_score(watch, fitted, flags, saved):
    (fit,) = fitted(flags, TABLE[:298])
    if saved != "whole":
        fit = {k: v for k, v in fit.items() if k not in ("reading", "calendar", "long_run_sd")}
    one = watch([fit], TABLE[:298], "--all-rows").record
    assert (one["n_new"], one["percentile"], one["warnings"]) == (0, None, [])
    assert one["z_score"] == pytest.approx(fit["z_score"], abs=1e-6) and fit["z_score"]


def test_a_spread_keeps_its_weight_and_its_levels_are_in_the_files_units(watch, fitted):
    (fit,) = fitted("--column A --subtract B --weight fit --log")
    value = 300 / 100 ** fit["weight"]
    run = watch([fit], "date,B,A\n2023-03-01,100,300\n", f"--above {value - 1e-6}")
    z = math.log(value / fit["long_run_mean"]) / fit["long_run_sd"]
    assert (run.code, run.records[0]["z_score"]) == (3, pytest.approx(z))


def test_a_value_with_no_logarithm_is_an_alert(watch, fitted):
    run = watch(fitted("--column C --log --remove season --period 7"), ending(0.0), "--beyond 9")
    assert (run.code, run.records[0]["z_score"], run.records[0]["zone"]) == (3, None, "below")


def test_the_saved_season_and_trend_go_on_by_the_local_clock(watch, fitted):
    hours = pd.date_range("2024-03-01", periods=24 * 40, freq="h", tz="Europe/Berlin", name="time")
    truth = np.array(50 + 10 * np.sin(hours.hour * np.pi / 12) + 0.02 * np.arange(len(hours)))
    table = pd.DataFrame({"x": truth + noise(3, len(hours)) / 10}, hours)
    fits = fitted("--remove season --remove trend", table[:600])  # before summer time
    rows = watch(fits, table[-4:], "--all-rows").records
    assert [one["last_baseline"] for one in rows] == pytest.approx(truth[-4:], abs=0.15)
    assert watch(fits, table[-4:], f"--above {truth[-1] - 2}").code == 3
    for other, words in ((table.tz_convert("UTC"), "another"), (table.tz_localize(None), "kind")):
        assert words in watch(fits, other[-4:]).err


def test_a_season_in_rows_is_counted_across_holidays(watch, fitted):
    dates = DAYS.delete([20, 90, 170, 230, 301, 305])
    truth = 10 * np.sin(np.arange(len(dates)) * 2 * np.pi / 7)
    table = pd.DataFrame({"x": truth + noise(4, len(dates)) / 10}, dates)
    fits = fitted("--remove season --period 7", table[:290])
    assert watch(fits, table).record["last_baseline"] == pytest.approx(truth[-1], abs=0.15)
    run = watch(fits, table[-1:], "--beyond 3")
    assert (run.code, "counted in rows" in run.err) == (1, True)


@pytest.mark.parametrize(
    ("every", "rows"), [("week", [299, 304, 309, 311]), ("3", [300, 303, 304])]
)
def test_an_unfinished_step_counts_with_its_newest_value(watch, fitted, every, rows):
    fits = fitted(f"--column C --every {every}", TABLE[:298])
    found = watch(fits, TABLE[: rows[-1] + 1], "--all-rows").records
    assert [one["last_value"] for one in found] == TABLE["C"].iloc[rows].tolist()


def test_rows_without_times_are_placed_by_the_fits_last_value(watch, fitted):
    bare = TABLE[["C"]].reset_index(drop=True)
    fits = fitted("--threshold 50", bare[:N])
    whole, new = watch(fits, bare).record, watch(fits, bare[N:]).record
    assert (whole["n_new"], whole["percentile"]) == (12, new["percentile"])
    assert (whole["warning_kinds"], new["warning_kinds"]) == ([], ["watching.unplaced"])
    assert watch(fits, bare, "--max-age 1d").code == 1


def test_other_data_are_noticed(watch, plain):
    assert watch(plain, TABLE + 1).record["warning_kinds"] == ["watching.revised"]
    assert "end before the fit" in watch(plain, TABLE[:200], "--beyond 3").err
    cut = watch(plain, TABLE.to_csv() + "2023-03-16,1,1,5", "--beyond 3 --quiet")
    assert (cut.code, "cut off" in cut.err) == (1, True)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs a zone set by TZ")
def test_an_age_is_by_the_rows_zone_or_else_the_machines(watch, plain, monkeypatch, request):
    request.addfinalizer(time.tzset)
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "EAST-9")
        time.tzset()
        then = datetime.now(UTC).astimezone() - timedelta(hours=2)
        ends = {end: plain[0][end] + "+00:00" for end in ("first_time", "last_time")}
        zoned = [plain[0] | ends]
        for fits, stamp in ((plain, then.replace(tzinfo=None)), (zoned, then.astimezone(UTC))):
            runs = [watch(fits, f"date,C\n{stamp},50\n", f"--max-age {x}") for x in ("3h", "90min")]
            assert [run.code for run in runs] == [0, 3]
            assert "2 hours old (limit 90 minutes)" in runs[1].err


def test_series_are_matched_by_label_and_none_is_passed_over(watch, fitted):
    long = TABLE.melt(var_name="name", value_name="price", ignore_index=False)
    fits = fitted("--by name --threshold 100", long[long.index < DAYS[N]])
    renamed = long.replace({"name": {"B": "D"}})[::-1]
    run = watch(fits, renamed, "--below 55 --quiet")
    found = {one["series"]: (one["alerts"], bool(one["error"])) for one in run.records}
    assert found == {"A": ([], False), "B": ([], True), "C": (["below"], False), "D": ([], True)}
    assert (run.code, run.err.count("error:"), run.err.count("alert:")) == (3, 2, 1)
    assert watch(fits, renamed, "--below 1").code == 1
    old = [{k: v for k, v in fit.items() if k != "reading"} for fit in fits]
    assert "Give --by" in watch(old, long).err
    assert watch(old, long, "--by name").records == watch(fits, long).records


def test_of_windows_the_last_is_used_and_columns_are_matched_too(watch, fitted):
    fits = fitted("--all-columns --window 150 --threshold 100")
    rows = watch(fits[::-1], TABLE.rename(columns={"B": "D"})).records
    found = {one["series"]: one["n_new"] for one in rows}
    assert found == {"A": 12, "B": None, "C": 12, "D": None}
    assert watch(fits, TABLE, "--column C").record["series"] == "C"
    joined = [fit | {"series": None} for fit in (fits[0], *fits[4:])]  # as from two runs
    assert [one["n_new"] for one in watch(joined, TABLE[["A", "C"]]).records] == [162, 12]


def test_each_pair_has_its_own_weight(watch, fitted):
    fits, last = fitted("--pairs --threshold 0"), TABLE.iloc[-1]
    spreads = [last[f["series"][0]] - f["weight"] * last[f["series"][-1]] for f in fits]
    assert [one["last_value"] for one in watch(fits, TABLE).records] == pytest.approx(spreads)


def test_several_files_are_matched_by_name(watch, plain, tmp_path):
    for name, value in (("a.csv", 1.0), ("b.csv", 2.0), ("new.csv", 3.0)):
        ending(value).to_csv(tmp_path / name)
    fits = [plain[0] | {"source": f"then/{name}"} for name in ("b.csv", "a.csv", "gone.csv")]
    run = watch(fits, "", " ".join(map(str, sorted(tmp_path.glob("*.csv")))))
    assert (run.code, [one["last_value"] for one in run.records]) == (1, [1, 2, None, None])


def test_a_rule_that_cannot_be_checked_is_an_error_and_hides_no_alert(watch, fitted):
    fits = fitted("--column B --threshold 100")
    run = watch(fits, TABLE, "--beyond 3 --quiet")
    assert (run.code, "no long-run mean" in run.err) == (1, True)
    run = watch(fits, TABLE, "--beyond 3 --above 0 --quiet")
    assert (run.code, re.findall(r"^\w+", run.err, re.M)) == (3, ["error", "alert"])


def test_a_failed_fit_is_an_error_of_its_series_and_the_rest_are_drawn(watch, plain, tmp_path):
    failed = {"schema": 1, "source": plain[0]["source"], "column": "B", "error": "It is constant."}
    run = watch([failed, *plain], TABLE, f"--beyond 3 --plot {tmp_path / 'a.svg'}")
    assert [one["error"] for one in run.records] == ["Its fit failed: It is constant.", None]
    assert (run.code, "1 series could not be" in (tmp_path / "a.svg").read_text()) == (1, True)


def test_a_season_is_not_guessed_at_an_hour_that_the_fit_never_saw(watch, fitted):
    hours = pd.date_range("2024-01-01", periods=24 * 60, freq="h", name="time")
    hours = hours[(hours.hour >= 8) & (hours.hour < 18)]
    table = pd.DataFrame({"x": np.array(hours.hour) + noise(6, len(hours))}, hours)
    fits = fitted("--remove season", table)
    day, night = (watch(fits, f"2024-03-01 {h}:00:00,12\n", "--beyond 9") for h in (12, 23))
    assert (day.code, night.code, "saw no rows at this time" in night.err) == (0, 1, True)


def test_an_age_that_would_never_alert_is_warned_of(watch, plain):
    assert "write 30min" in watch(plain, TABLE, "--max-age 30m").err
    run = watch(plain, f"date,C\n{datetime.now() + timedelta(hours=20)},50\n", "--max-age 1d")
    assert (run.code, "in the future" in run.err) == (0, True)


def test_a_row_in_the_future_is_an_error_unless_the_fit_is_there_too(watch, plain):
    rows = "date,C\n2200-01-01,50\n2023-03-01,80\n"
    run = watch(plain, rows, "--beyond 3 --quiet")
    assert (run.code, "in the future" in run.err, watch(plain, rows).code) == (1, True, 0)
    assert watch(plain, rows, "--beyond 3 --until 2023").code == 3
    simulated = [plain[0] | {"last_time": "2199-12-31T00:00:00"}]
    assert [watch(simulated, rows, rule).code for rule in ("--beyond 3", "--max-age 3d")] == [0, 1]
    mistyped = [plain[0] | {"last_time": "2200-01-01T00:00:00"}]
    assert watch(mistyped, rows, "--beyond 3").code == 1


@pytest.mark.parametrize("newest", ["2023-03-15;80", "2023-03-15;ERR", ",80", "2023-03-15,"])
def test_a_newest_row_that_is_left_out_is_an_error(watch, plain, newest):
    head, *rows = TABLE[["C"]][-20:].to_csv().splitlines()
    for lines, code in (
        ([*rows, newest], 1),
        ([newest, *rows[::-1]], 1),
        ([*rows, "Source: a bank, 2023"], 0),
        ([*rows[::-1], newest.replace("2023", "2020")], 0),
    ):
        run = watch(plain, "\n".join([head, *lines, ""]), "--beyond 3 --quiet")
        assert (run.code, "cannot be checked" in run.err) == (code, bool(code))


def test_a_second_table_is_an_error_unless_the_fit_had_one(watch, plain):
    rows = TABLE[["C"]].to_csv() + "\ndate,C,volume\n2023-03-15,80,1\n"
    known = [plain[0] | {"warnings": ["left out"], "warning_kinds": ["layout.second_table"]}]
    assert [watch(fits, rows, "--beyond 3").code for fits in (plain, known)] == [1, 0]


def test_a_leg_that_has_stopped_is_named(watch, fitted):
    fits = fitted("--column A --subtract B --weight fit --log")
    table = TABLE.assign(B=TABLE["B"][:-10])
    apart = pd.concat([table[["A"]], table[["B"]].dropna()])
    for rows in (table, apart):
        runs = [watch(fits, rows, rule) for rule in ("", "--above 1e9 --quiet")]
        assert [run.code for run in runs] == [0, 1]
        assert all("'B' has no value in the newest 10 rows" in run.err for run in runs)


def test_undated_rows_with_fewer_digits_are_placed_on_the_trend_or_refused(watch, fitted):
    bare = pd.DataFrame({"x": 50 + np.arange(N + 12) / 10 + noise(2)})
    fits = fitted("--remove trend", bare[:N])
    assert watch(fits, bare.round(5), "--beyond 3").record["n_new"] == 12
    run = watch(fits, bare.round(1), "--beyond 3")
    assert (run.code, "cannot be placed" in run.err) == (1, True)


def test_advice_on_reading_can_be_followed(watch, fitted, plain):
    assert "Give --time-column none --column 1." in watch(plain, "80\n").err
    assert watch(plain, "80\n", "--time-column none --column 1 --beyond 3").code == 3
    pairs = fitted("--pairs --threshold 0")
    assert "Add a header" in watch(pairs, TABLE[-1:].to_csv(header=False)).err
    assert watch(pairs, TABLE[-1:]).code == 0
    assert watch(plain, "date,C\n2023-03-01,50\n2023-03-01,80\n").err.endswith("Remove one.\n")


def test_the_fits_of_every_release(dobm, data):
    def run(schema, rows, *flags):
        fit = data / f"fit_schema_{schema}.json"
        return dobm("monitor", "--from", fit, *flags, "--format", "json", stdin=rows)

    assert "early release" in run(1, "time,value\n201,9\n", "--beyond", 3).err
    assert run(1, "time,value\n201,9\n", "--above", 3).code == 3
    band = run(2, "time,value\n301,0.75\n", "--beyond", 3).record
    sd = (-1.0947722 - 0.0731803) / -1.7258924
    assert (band["zone"], band["z_score"]) == ("inside", pytest.approx((0.75 - 0.0731803) / sd))
    # January is the phase 0, and its cosines add up to 1.3057; the trend has run for 61 years.
    season = run(3, "month,temperature\n2011-01,25\n").record
    assert season["last_baseline"] == pytest.approx(22.6817 + 61 * 0.013491 + 1.3057, abs=1e-3)


@pytest.mark.parametrize(
    "flags", ["--beyond 0", "--beyond nan", "--above 1 --below 2", "--max-age 3", "--subtract B"]
)
def test_a_senseless_rule_is_refused(watch, plain, flags):
    assert watch(plain, TABLE, flags).code == 2


def test_the_tables_say_what_was_found(watch, plain):
    lone = watch(plain, ending(57.0), "--beyond 3", "table").out
    assert lone.startswith("Alert: 57 is 3.50") and "12 rows since" in lone
    rows = watch(plain, ending(57.0), "--beyond 3 --all-rows", "table").out
    assert rows.startswith("Alerts on 1 of 12 rows.")
    assert re.search(r"2023-03-14 +12 +57 +\+3.50 +above +>99.9% +beyond", rows)


def test_python_gives_the_commands_answer_and_draws_it(watch, tmp_path):
    legs = {"subtract": TABLE["B"][:N], "weight": "fit", "method": "qmle", "draws": 39}
    fit, new = dobm_cli.estimate(TABLE["A"][:N], "index", **legs), TABLE[-1:].add([20, 0, 0])
    one = dobm_cli.monitor(new["A"], fit, subtract=new["B"], beyond=3, max_age=timedelta(1))
    assert one.alerts == ("beyond", "stale") and one.summary().startswith("Alert:")
    command = watch([fit._record], new, "--beyond 3").records[0]
    assert (one.z_score, one.percentile) == (command["z_score"], command["percentile"])
    TABLE.to_csv(tmp_path / "all.csv")
    rows = dobm_cli.monitor(tmp_path / "all.csv", tmp_path / "fit.json", beyond=3, all_rows=True)
    lines = {line.get_label(): line for line in rows[-1].plot(tmp_path / "a.svg").axes[0].lines}
    assert lines["since"].get_ydata()[1:].tolist() == [row.last_value for row in rows]
    assert lines["saved mean"].get_ydata()[0] == fit.long_run_mean
    with pytest.raises(dobm_cli.DobmError, match="subtract="):
        dobm_cli.monitor(new["A"], fit)
    with pytest.raises(dobm_cli.DobmError, match="max_age cannot be checked"):
        dobm_cli.monitor([1.0], fit, subtract=[1.0], max_age="1d")


def test_the_manuals_crontab_is_silent_until_an_alert(
    dobm, root, executable, tmp_path, monkeypatch
):
    page, folder = (root / "docs" / "unattended.md").read_text(), tmp_path / "rates"
    job = re.search(r"```crontab\n.*\n(?:\S+ +){5}(.*)", page)[1]
    days = pd.bdate_range(end=datetime.now().date(), periods=N + 1, name="date")
    rates = pd.DataFrame({"rate": 7.45 + noise(5, N + 1) / 100}, days)
    folder.mkdir()
    monkeypatch.chdir(folder)
    rates[:N].to_csv("rates.csv")
    assert dobm(*re.search(r"^dobm (estimate rates.*)", page, re.M)[1].split()).code == 0

    def night(value):
        rates.assign(rate=[*rates["rate"][:N], value]).to_csv("rates.csv")
        path = f"{Path(executable).parent}{os.pathsep}/bin"
        env = {"HOME": str(tmp_path), "PATH": path, "PYTHONPATH": str(root)}
        run = subprocess.run(["sh", "-c", job], env=env, input="", capture_output=True, text=True)
        return run.returncode, run.stdout + run.stderr

    assert night(7.45) == (0, "")
    code, mail = night(7.52)
    assert code == 3 and re.fullmatch(r"alert: rate at \S+ 7.52 is .* \(limit 3\).\n", mail)
    assert json.loads(Path("latest.json").read_text())["alerts"] == ["beyond"]


def test_only_the_notes_on_the_step_are_left_to_the_fit(fitted, watch):
    table = TABLE.rename(columns={"B": "Δt"}).reset_index(drop=True)
    (fit,) = fitted("--column A --divide-by Δt", table[:N])
    assert fit["notes"] == ["divided by 'Δt'", "no times, so Δt = 1"]
    assert watch([fit], table).record["notes"] == ["divided by 'Δt'"]
