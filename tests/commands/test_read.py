import math

import pytest

PAIR = "Datum;A;B\n15.03.2024;4,5;1\n14.03.2024;2;1\n13.03.2024;NA;1\n12.03.2024;1,25;2\n"


def test_one_series_and_what_was_done_to_it(dobm):
    run = dobm("read", "--subtract", "B", stdin=PAIR)
    assert run.out == "time,value\n2024-03-12,-0.75\n2024-03-14,1\n2024-03-15,3.5\n"
    assert "3 values of 'A - B'" in run.err and "1 missing" in run.err
    logs = dobm("read", "--subtract", "B", "--weight", 2, "--log", stdin=PAIR).out.split()
    assert float(logs[1].split(",")[1]) == pytest.approx(math.log(1.25) - 2 * math.log(2))


@pytest.mark.parametrize(
    "text",
    [
        "time,value\n0,0.1\n0.25,-1e-7\n0.75,0.30000000000000004\n",
        "time,value\n2024-10-27T01:30:00+02:00,1\n2024-10-27T02:30:00+02:00,3\n"
        "2024-10-27T02:30:00+01:00,2\n",
        "time,value\n" + "".join(f"2024-03-13T08:00:00.00000000{k},{k}\n" for k in range(3)),
    ],
)
def test_its_output_reads_back_the_same(dobm, text):
    assert dobm("read", stdin=text).out == text


def test_one_bad_series_leaves_the_others(dobm):
    rows = [
        f'"{a}",{b},{k * k * (b == "u")}\n' for a in ("x,1", "=y") for b in "uv" for k in range(3)
    ]
    run = dobm("read", "--by", "a", "--by", "b", stdin="a,b,price\n" + "".join(rows))
    assert run.out.split()[::3] == ["series,time,value", '"x,1/u",2,4', "'=y/u,2,4"]
    assert run.code == 1 and "constant" in run.err


def test_windows(dobm):
    text = "".join(f"{k * k}\n" for k in range(7))
    assert "newest value is in no window" in dobm("read", "--window", 3, stdin=text).err
    run = dobm("read", "--window", 3, "--align", "end", stdin=text)
    assert run.out.splitlines()[-1] == "window 2,2,36"


def test_a_failure_writes_nothing(dobm, tmp_path):
    run = dobm("read", "--all-columns", "--subtract", "C", "-o", tmp_path / "out.csv", stdin=PAIR)
    assert (run.code, run.err.count("error"), list(tmp_path.iterdir())) == (1, 1, [])
