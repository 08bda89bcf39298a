"""Time and memory of whole processes, each beside its yardstick; prints a Markdown table.

Usage: python benchmarks/speed.py [SECTION ...]. Needs about 2 GB of temporary space.
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

Row = tuple[str, str, str, str, str]

HERE = Path(__file__).parent
DOBM = str(Path(sysconfig.get_path("scripts")) / "dobm")
MODEL = ["--b-plus=-0.003", "--b-minus=0.004", "--sigma-plus=0.01", "--sigma-minus=0.02"]
SIMULATE = [DOBM, "simulate", *MODEL, "--dt=0.01", "--seed=1"]


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(command: list[str]) -> Cost:
    """One run. This process stays small, since a child starts with its parent's peak memory."""
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1024)


def side_by_side(rounds: int, *commands: list[str]) -> list[Cost]:
    """The median cost of each command, run in turns so that all meet the same load."""
    runs = [[cost(command) for command in commands] for _ in range(rounds)]
    return [
        Cost(*map(statistics.median, zip(*own, strict=True))) for own in zip(*runs, strict=True)
    ]


def python(*arguments: str) -> list[str]:
    return [sys.executable, *arguments]


def row(work: str, ours: float, beside: str, theirs: float, target: str, unit: str = "s") -> Row:
    shown = [
        f"{value:.3g} {unit}" if value < 1000 else f"{value:.0f} {unit}" for value in (ours, theirs)
    ]
    return work, shown[0], f"{beside}: {shown[1]}", f"{ours / theirs:.2f}", target


def start_up(folder: Path) -> Iterator[Row]:
    prices = str(HERE.parent / "sample_data" / "prices.csv")
    pandas, fit, usage = side_by_side(
        9, python("-c", "import pandas"), [DOBM, "estimate", prices, "--dt=0.01"], [DOBM, "--help"]
    )
    yield row(
        "`estimate prices.csv --dt 0.01`", fit.seconds, "import pandas", pandas.seconds, "≤ 5"
    )
    yield row("`--help`", usage.seconds, "import pandas", pandas.seconds, "≤ 0.75")


def long_series(folder: Path) -> Iterator[Row]:
    file = str(folder / "long.csv")
    cost(SIMULATE)  # fills Numba's cache
    write, pandas, closed, exact = side_by_side(
        3,
        [*SIMULATE, "--steps=10000000", "--output", file],
        python("-c", f"import pandas; pandas.read_csv({file!r})"),
        [DOBM, "estimate", file, "--method=qmle"],
        [DOBM, "estimate", file],
    )
    yield row(
        "`estimate --method qmle`, 10⁷ rows", closed.seconds, "read_csv", pandas.seconds, "≤ 1.5"
    )
    yield row("its memory", closed.megabytes, "read_csv", pandas.megabytes, "≤ 1", "MB")
    yield row("`estimate`, 10⁷ rows", exact.seconds, "read_csv", pandas.seconds, "≤ 6")
    yield row("`simulate` 10⁷ steps to a file", write.seconds, "read_csv", pandas.seconds, "≤ 3")


def many_series(folder: Path) -> Iterator[Row]:
    file = str(folder / "many.csv")
    cost([*SIMULATE, "--steps=2500", "--paths=500", "--output", file])
    command = [DOBM, "estimate", file, "--by=path", "--threshold=0", "--format=json"]
    one, two = side_by_side(1, [*command, "--jobs=1"], [*command, "--jobs=2"])
    yield row(
        "500 series of 2,500 steps, `--jobs 1`", one.seconds, "`--jobs 2`", two.seconds, "≥ 1.7"
    )


def growth(folder: Path) -> Iterator[Row]:
    cases = {
        "estimated threshold": ("equal", "--threshold=auto"),
        "date stamps": ("dates", "--threshold=0"),
        "unequal steps": ("unequal", "--threshold=0"),
    }
    for name, (kind, threshold) in cases.items():
        files = [str(folder / f"growth{power}.csv") for power in (6, 7)]
        for power, file in zip((6, 7), files, strict=True):
            cost(python(str(HERE / "in_process.py"), kind, str(10**power), file))
        short, long = side_by_side(1, *([DOBM, "estimate", file, threshold] for file in files))
        yield row(
            f"`estimate`, {name}, 10⁷ rows", long.seconds, "10⁶ rows", short.seconds, "≤ 11.7"
        )
        yield row("its memory", long.megabytes, "10⁶ rows", short.megabytes, "≤ 11.7", "MB")


def peers(folder: Path) -> Iterator[Row]:
    from in_process import fits, samplers

    exact, normal, euler = samplers()
    yield row("exact sampler, a step", exact, "standard_normal", normal, "≤ 2", "ns")
    yield row("sdeint's Euler, a step", euler, "exact sampler", exact, "≥ 100", "ns")
    for dt in (0.01, 1.0):
        (ours, our_error), (theirs, their_error) = fits(dt)
        yield row(f"exact fit, 10⁴ steps, Δt = {dt:g}", ours, "pymle's Euler", theirs, "≤ 1", "ms")
        yield row("its RMS error in b, relative", our_error, "pymle's Euler", their_error, "", "%")


def main() -> None:
    sections = {f.__name__: f for f in (start_up, long_series, many_series, growth, peers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    # As pip does on installing; an editable install may otherwise compile on every run.
    compileall.compile_dir(HERE.parent / "dobm_cli", quiet=1)
    print("| work | measured | beside | ratio | target |\n|---|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for name in parser.parse_args().sections or sections:
            for cells in sections[name](Path(folder)):
                print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
