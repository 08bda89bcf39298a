import csv
import gzip
import io
from datetime import UTC, datetime, timedelta

import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from dobm_cli.errors import DobmError
from dobm_cli.io.series import Series


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        # Shrinking a whole file takes minutes, and a failing one is short enough to read as it is.
        phases=[Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )


DATES = [
    "%Y-%m-%d",
    "%Y%m%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%m/%d/%y",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%Y-%m-%dT%H:%M:%SZ",
    "%m/%d/%Y %I:%M %p",
    "epoch",
]


def number(cents, decimal, thousands, dress):
    digits = f"{abs(cents) / 100:,.2f}".translate({ord(","): thousands, ord("."): decimal})
    return dress.format(sign="-" * (cents < 0), minus="−" * (cents < 0), digits=digits)


@st.composite
def written_series(draw):
    """A file in a random mix of forms, with the days and values that it holds."""

    def one_of(*choices):
        return draw(st.sampled_from(choices))

    cents = draw(st.lists(st.integers(-(10**8), 10**8), min_size=14, max_size=30, unique=True))
    start = datetime(1985, 1, 1, tzinfo=UTC) + timedelta(draw(st.integers(0, 15_000)))
    days = [start + timedelta(k) for k in range(len(cents))]
    missing = draw(st.sets(st.integers(0, len(cents) - 1), max_size=4))
    form, mark = one_of(*DATES), one_of("", ".", "null", "N/A", "ND")
    decimal, thousands = one_of(
        (".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")
    )
    dress = one_of("{sign}{digits}", "{minus}{digits}", "{sign}${digits}", "{sign}{digits}%")
    rows = [
        [
            int(day.timestamp()) if form == "epoch" else day.strftime(form),
            mark if k in missing else number(amount, decimal, thousands, dress),
        ]
        for k, (day, amount) in enumerate(zip(days, cents, strict=True))
    ]
    header = one_of(["Date", "Close"], [" datum ", " Höhe "], None)
    if header and one_of(False, True):
        header, rows = [*header, "Name"], [[*row, "Zürich; ZH"] for row in rows]
    rows = rows[:: one_of(1, -1)]
    if one_of(False, True):
        rows.insert(draw(st.integers(0, len(rows))), [])
    above = one_of([], [["Prices to 2024"], []], [["# saved 2024-01-05"]])
    below = one_of([], [[], ["Source: our own"]])
    trailing = one_of([], [""])

    text = io.StringIO()
    csv.writer(
        text,
        delimiter=one_of(",", ";", "\t", "|"),
        lineterminator=one_of("\n", "\r\n", "\r"),
        quoting=one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(above + [row and row + trailing for row in [header or [], *rows]] + below)
    data = text.getvalue().encode(one_of("utf-8", "utf-8-sig", "utf-16", "utf-16-le"))
    kept = [k for k in range(len(cents)) if k not in missing]
    return (
        gzip.compress(data, mtime=0) if one_of(False, True) else data,
        [days[k].date() for k in kept],
        [cents[k] / 100 for k in kept],
        len(missing),
    )


@seeded(150)
@given(written_series())
def test_any_mix_of_forms_reads_back_the_same(read, case):
    data, days, values, n_missing = case
    series = read(data)
    assert series.values.tolist() == values
    assert series.times.astype("M8[D]").tolist() == days
    assert series.n_missing == n_missing


PIECES = [
    *(b",", b";", b"\t", b" ", b"\n", b"\n", b"\r", b'"', b"#", b"\0", b"\xff", b"\xef\xbb\xbf"),
    *(b"0", b"1", b"-2.5", b"1e308", b"1,234", b"NA", b"inf", b"1710288000", b"20240313"),
    *(b"2024-03-13", b"01/02/03", b"9:30", b"+01:00", b"date", b"time", b"close", b"year"),
]
TABLE = b"date,id,close\n" + b"".join(b"2024-03-1%d,a,%d.5\n" % (k, k % 4) for k in range(8))


@st.composite
def damaged_table(draw):
    data = TABLE
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        data = data[:at] + draw(st.sampled_from(PIECES)) + data[at + draw(st.integers(0, 12)) :]
    return data


@seeded(400)
@given(
    st.binary() | st.lists(st.sampled_from(PIECES), max_size=60).map(b"".join) | damaged_table(),
    st.sampled_from([{}, {"by": ("2",)}, {"all_columns": True}, {"dt": 1.0}, {"clock": "elapsed"}]),
)
def test_any_bytes_give_a_sound_series_or_a_clean_error(read_all, data, options):
    try:
        found = read_all(data, **options)
    except DobmError as error:
        assert str(error).isprintable()
        return
    assert found
    for series in found:
        if isinstance(series, Series):
            assert len(series.values) >= 3
            assert np.isfinite(series.values).all()
            assert np.isfinite(series.dt).all() and np.all(series.dt > 0)
        else:
            assert series.error.isprintable()
