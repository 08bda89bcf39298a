"""What cron and pipelines need, mostly of the real executable."""

import csv
import io
import os
import signal
import subprocess
import time

import numba
import numpy as np
import pytest

from dobm_cli.core.simulation import sampler_loops

ENDLESS = ["simulate", "--steps", "1000000000", "--seed", "1"]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_stopped_run_leaves_the_old_file_and_nothing_else(executable, tmp_path, number, code):
    out = tmp_path / "out.csv"
    out.write_text("old")
    with subprocess.Popen(
        [executable, *ENDLESS, "--output", out],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while run.poll() is None and sum(f.stat().st_size for f in tmp_path.iterdir()) < 1000:
            time.sleep(0.02)
        run.send_signal(number)
        assert (run.stderr.read(), run.wait()) == (b"", code)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]


def test_a_closed_pipe_is_silent(executable):
    with subprocess.Popen(
        [executable, *ENDLESS], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as run:
        assert run.stdout.readline() == b"time,value\n"
        run.stdout.close()
        assert (run.stderr.read(), run.wait()) == (b"", 0)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_stdout_is_an_error(executable):
    with open("/dev/full", "w") as full:
        run = subprocess.run(
            [executable, "regime", "--b-plus", "1"], stdout=full, stderr=subprocess.PIPE
        )
    assert (run.returncode, run.stderr.count(b"\n")) == (1, 1)
    assert b"No space left" in run.stderr


def test_a_full_disk_leaves_the_old_file(dobm, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    out = tmp_path / "out.json"
    out.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert dobm("regime", "--b-plus", 1, "--output", out).code == 1
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_output_keeps_a_files_link_and_mode(dobm, tmp_path):
    real, link = tmp_path / "real.txt", tmp_path / "link.txt"
    real.touch(0o600)
    link.symlink_to(real)
    assert dobm("regime", "--b-plus", 1, "--output", link).out == ""
    assert real.read_text(encoding="utf-8").startswith("T0")
    assert (link.is_symlink(), real.stat().st_mode & 0o777) == (True, 0o600)


def test_an_input_is_never_overwritten(dobm, panel):
    before, link = panel.read_bytes(), panel.with_suffix(".png")
    link.symlink_to(panel)
    for flag in ("--output", "--plot"):
        assert "would overwrite" in dobm("estimate", panel, flag, link).err
    assert panel.read_bytes() == before


def test_a_bare_environment_gives_plain_text_and_a_plot(executable, samples, tmp_path):
    command = [executable, "estimate", samples / "simulated.csv", "--plot", tmp_path / "a.png"]
    env = {"LANG": "C", "LC_ALL": "C", "PYTHONIOENCODING": "ascii"}
    run = subprocess.run([*command, "--draws", "19"], env=env, capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")
    assert b"Drift b" in run.stdout
    assert b"\x1b" not in run.stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_sampler_compiles_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    loop, out = sampler_loops.compiled.__wrapped__("euler"), np.zeros(1)
    loop(np.random.default_rng(1), 0.0, np.ones(1), (5.0, 0.0), (1.0, 1.0), out)
    assert out[0] == 5 + np.random.default_rng(1).standard_normal()


def test_text_from_a_file_stays_text(dobm, panel):
    text = panel.read_text().replace("AA", "=1+1").replace("CC", "[red]\x1b[2J")
    flags = ["regime", "--by", "symbol", "--draws", 19]
    table = dobm(*flags, "-", stdin=text)
    assert "[red]\\x1b[2J" in table.out
    assert "\x1b" not in table.out + table.err
    rows = csv.DictReader(io.StringIO(dobm(*flags, "-", "--format", "csv", stdin=text).out))
    assert [row["series"] for row in rows] == ["'=1+1", "BB", "[red]\\x1b[2J"]
