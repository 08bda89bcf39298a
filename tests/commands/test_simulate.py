import signal
import subprocess
import sys
import time

import pytest


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--band", "2:1"], "wrong order: give 1.0:2.0"),
        (["--band", "1-2"], "must be LOW:HIGH"),
        (["--band", "1:2", "--threshold", 0], "only one of them"),
        (["--band=-1:2", "--log"], "must be positive"),
        (["--b-inside", 0], "need a band"),
    ],
)
def test_band_flags_that_do_not_fit_together_are_refused(dobm, flags, words):
    run = dobm("simulate", *flags)
    assert (run.code, run.out) == (2, "")
    assert words in run.err


def test_prices_start_in_the_middle_of_their_band_and_keep_to_it(dobm):
    flags = [
        "--band",
        "7.75:7.85",
        "--log",
        "--b-plus",
        "-1",
        "--b-minus",
        "1",
        "--steps",
        "2000",
        "--seed",
        "1",
    ]
    sigmas = [f"--sigma-{zone}=0.01" for zone in ("plus", "minus", "inside")]
    values = [float(row.split(",")[1]) for row in dobm("simulate", *flags, *sigmas).out.split()[1:]]
    assert values[0] == 7.8
    assert 7.74 < min(values) < 7.752 < 7.848 < max(values) < 7.86


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_hours_of_substeps_stop_within_a_second_of_a_signal(dobm, executable):
    dobm("simulate", "--steps", 1)  # so that the sampler is compiled already
    command = [
        executable,
        *["simulate", "--b-plus", "-499", "--b-minus", "499", "--dt", "1", "--steps", "60000"],
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            assert b"--seed" in process.stderr.readline()
            time.sleep(1.5)
            assert process.poll() is None
            process.send_signal(signal.SIGTERM)
            assert process.wait(timeout=1) != 0
        finally:
            process.kill()
