"""Every flag and input of every command is obeyed, or refused, or named in a warning."""

import io
import os
import subprocess
import sys
from contextlib import ExitStack
from functools import cache

import numpy as np
import pytest
import typer

from dobm_cli import cli
from dobm_cli.commands.flags.declare import flags_of
from dobm_cli.report.plots.canvas import Drawing

COMMANDS = {c.callback.__name__.replace("_", "-"): c.callback for c in cli.app.registered_commands}
SERIES = "walk.csv --threshold 9.5 --draws 19 --format json"
MODEL = "--b-plus -1 --b-minus 2"
# Each way in which a command gets its series or its model.
RUNS = [
    "read walk.csv",
    f"estimate {SERIES}",
    f"regime {SERIES}",
    f"regime {MODEL} --format json",
    f"test-drift {SERIES}",
    f"test-drift {SERIES} --statistic quasi",
    f"forecast {SERIES} --horizon 2",
    "forecast --from fit.json --horizon 2 --format json",
    f"forecast {MODEL} --x0 1 --horizon 2 --format json",
    "monitor walk.csv --from early.json --format json",
    f"simulate {MODEL} --steps 9 --seed 1",
    "simulate --from fit.json --steps 9 --seed 1",
    f"study {MODEL} --steps 50 --paths 3 --seed 1 --format json",
]
# Values that matter to these runs. Any other flag gets each of its choices, or 0.7.
VALUES = {
    **dict.fromkeys(["--column", "--subtract", "--divide-by", "--by", "--time-column"], "other"),
    **dict.fromkeys(["--draws", "--window", "--steps", "--since", "--until"], "29"),
    **dict.fromkeys(["--every", "--step", "--jobs", "--seed", "--paths", "--figure"], "2"),
    **{"--band": "8:11", "--na-value": "9.25", "--encoding": "utf-16", "--decimal": ","},
    **{
        "--delimiter": ";",
        "--date-format": "%d/%m/%Y",
        "--remove": "trend",
        "--from": "other.json",
    },
    **{
        "--output": "out",
        "--plot": "out.svg",
        "--cluster": "mocked",
        "--timezone": "Europe/Berlin",
    },
}
# These are obeyed on a file without a trace, unless its data call for them.
CONDITIONAL = {"--drop-spikes", "--fail-on-reject"}


@pytest.fixture
def folder(dobm, tmp_path, monkeypatch):
    rng = np.random.default_rng(2)
    walks = (9.5 + np.sin(np.arange(40) / 3)[:, None] + rng.normal(0, 0.2, (40, 2))).round(3)
    walks[[0, -1], 0] = 9.25  # for --na-value
    rows = [f"{t + t // 3},{x},{y}\n" for t, (x, y) in enumerate(walks)]
    (tmp_path / "walk.csv").write_text("time,value,other\n" + "".join(rows))
    monkeypatch.chdir(tmp_path)
    for name, column in (("fit.json", "value"), ("other.json", "other")):
        assert dobm("estimate", *SERIES.split(), "--column", column, "-o", name).code == 0
    assert dobm("estimate", *SERIES.split(), "--until", 45, "-o", "early.json").code == 0
    return tmp_path


def settings_of(command, line):
    """For each flag, the ways to give it a value that the run does not have."""
    for flag in flags_of(COMMANDS[command]):
        name, *rest = flag.usage.replace(",", "").split()
        if name.startswith("--") and name not in ("--help", "--quiet"):
            choices = rest[-1].split("|") if rest and rest[-1].islower() else ["0.7"]
            values = [VALUES[name]] if name in VALUES else choices
            settings = [f"{name} {value}" for value in values] if rest else [name]
            if not ("walk.csv" in line and name in CONDITIONAL):
                yield name, [one for one in settings if one not in line]


def test_each_command_has_a_run():
    assert {line.split()[0] for line in RUNS} == set(COMMANDS)


@pytest.mark.parametrize("line", RUNS)
def test_each_flag_changes_the_outcome_or_is_named(dobm, folder, monkeypatch, line):
    def elsewhere(task, items, where):
        print("sent to", where)
        return map(task, items)

    monkeypatch.setattr("dobm_cli.run.cluster.on_cluster", elsewhere)
    monkeypatch.setattr("dobm_cli.run.processes.in_processes", elsewhere)
    monkeypatch.setattr(Drawing, "as_bytes", lambda *_: print("drawn") or b"")
    monkeypatch.setattr(typer.main, "get_command", cache(typer.main.get_command))  # for speed
    plain = dobm(*line.split())
    assert plain.code == 0 and "no effect" not in plain.err

    def noticed(name, setting):
        run = dobm(*line.split(), *setting.split())
        named = any(name in said and "no effect" in said for said in run.err.splitlines())
        changed = (run.code, run.out) != (0, plain.out)
        assert not (named and changed and run.code == 0 and "no effect" not in run.out), setting
        return named or changed or (line.startswith("read") and run.err != plain.err)

    flags = settings_of(line.split()[0], line)
    assert [name for name, each in flags if not any(noticed(name, one) for one in each)] == []


@pytest.fixture
def piped(capsys, monkeypatch):
    """Run a line on a real pipe; gives stderr, and what is left in the pipe."""

    def run(line, text, closed):
        with ExitStack() as stack:
            reading, writing = map(stack.enter_context, map(io.FileIO, os.pipe(), "rw"))
            writing.write(text)
            if closed:
                writing.close()
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(reading))
            assert cli.run(line.split()) == 0
            writing.close()
            return capsys.readouterr().err, reading.read()

    return run


@pytest.mark.skipif(sys.platform != "linux", reason="other systems tell less about a pipe")
def test_an_unread_pipe_is_named_and_neither_drained_nor_waited_for(piped, folder):
    for line in RUNS:
        said, left = piped(line, b"1\n2\n", closed=True)
        assert "Stdin was not read" in said and left == b"1\n2\n", line
    stated = "forecast --x0 7.46 --horizon 0.25"
    assert "is not fitted" in piped(stated, b"", closed=False)[0]  # its writer may be slow
    assert "Stdin" not in piped(stated, b"", closed=True)[0]  # as under cron
    walk = (folder / "walk.csv").read_bytes()
    assert "Stdin" not in piped(f"{stated} - --draws 19 --threshold 9.5", walk, closed=True)[0]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems tell less about a pipe")
def test_the_list_of_a_shell_loop_is_left_alone(executable):
    loop = 'printf "1\\n2\\n" | while read n; do "$0" simulate --seed $n --steps 1; done'
    run = subprocess.run(["sh", "-c", loop, executable], capture_output=True, text=True)
    assert (run.stdout.count("time"), run.stderr) == (2, "")


def test_an_error_knows_the_flags_of_its_run(dobm):
    text = "date,value\n2024-01-02,1\n2024-01-03,2\n2024-13-45,4\n2024-01-05,3\n"
    assert "give --date-format" in dobm("read", stdin=text).err
    assert "give another --date-format" in dobm("read", "--date-format=%Y-%m-%d", stdin=text).err


def test_an_error_in_a_record_knows_the_flags_too(dobm, tmp_path):
    (bad := tmp_path / "bad.csv").write_text(
        "date,value\n2024-01-02,1\n2024-01-03,2\n2024-13-45,4\n"
    )
    (good := tmp_path / "good.csv").write_text(bad.read_text().replace("13-45", "01-04"))
    run = dobm("estimate", bad, good, "--date-format=%Y-%m-%d", "--threshold=2", "--format=json")
    assert "give another --date-format" in run.records[0]["error"]


def test_a_parameter_that_overrides_the_automatic_model_is_named(dobm, data):
    ask = ["forecast", "--from", data / "fit_schema_3.json", "--horizon", 1, "--b-plus", -1]
    assert "--model has no effect" in dobm(*ask, "--model", "auto").err
    assert "--model has no effect" not in dobm(*ask).err + dobm(*ask, "--model", "fitted").err
