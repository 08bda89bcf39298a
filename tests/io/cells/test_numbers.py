import numpy as np
import pytest


def table(*cells, delimiter=";"):
    lines = [f'2024-03-{day}{delimiter}"{cell}"\n' for day, cell in enumerate(cells, 10)]
    return f"date{delimiter}x\n" + "".join(lines)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("-$1.5", -1.5),
        ("$-1.5", -1.5),
        ("($1.5)", -1.5),
        ("1,5 €", 1.5),
        ("R$ 1,5", 1.5),
        ("1.5%", 1.5),
        ("−1.5", -1.5),
        ("1,5-", -1.5),
        ("+.5", 0.5),
        ("1,5E-03", 0.0015),
        ("1.5D+02", 150),
        ("8.07M", 8070000),
    ],
)
def test_spellings(read, cell, value):
    assert read(table("7", cell, "9")).values.tolist() == [7, value, 9]


@pytest.mark.parametrize("mark", ["", ".", "null", "N/A", "ND", "NaN", "-", "#N/A", "#DIV/0!"])
def test_missing_marks_are_counted(read, mark):
    series = read(table(mark, "1.5", mark, "2.5", "2", mark))
    assert (series.values.tolist(), series.n_missing) == ([1.5, 2.5, 2], 3)


def test_missing_values_in_a_bare_column(read):
    series = read('x\nNA\n1.5\n""\n#N/A\n2.5\n \n2\nNA\n')
    assert (series.values.tolist(), series.n_missing) == ([1.5, 2.5, 2], 4)


@pytest.mark.parametrize("mark", [".", ","])
def test_values_come_back_bit_for_bit(read, mark):
    rng = np.random.default_rng(1)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-200, 200, 2000)
    text = "".join(f"{k};{value!r}\n" for k, value in enumerate(values.tolist()))
    assert np.array_equal(read("time;value\n" + text.replace(".", mark)).values, values)


def test_another_column_settles_the_decimal_mark(read):
    text = "date;price;change\n2024-03-13;11.250;{}\n2024-03-14;11.300;1\n2024-03-15;11.100;2\n"
    assert read(text.format("0,5%")).values[0] == 11250
    assert read(text.format("0.5%")).values[0] == 11.25


def test_small_numbers_without_a_mark_show_a_thousands_mark(read):
    assert read(table("998", "1.002", "1.010")).values.tolist() == [998, 1002, 1010]


def test_an_undecidable_mark_is_not_guessed(read, refusal):
    text = table("1.250", "1.300", "1.100")
    assert "--decimal" in refusal(text)
    assert read(text, decimal=",").values[0] == 1250
    assert read(text, decimal=".").values[0] == 1.25


def test_the_delimiter_is_evidence_of_the_mark(read):
    assert read(table("1,250", "1,300", "1,100")).values[0] == 1.25
    assert read("d,x\n13.03.2024,1.250\n14.03.2024,1.300\n15.03.2024,1.100\n").values[0] == 1.25
    series = read(table("1,250", "1,300", "1,100", delimiter=","))
    assert series.values[0] == 1250
    assert "--decimal" in series.warnings[0]


def test_one_column_of_decimal_commas(read, refusal):
    body = "0,5\n0,25\n0,75\n"
    assert read("Wert\n" + body).values.tolist() == [0.5, 0.25, 0.75]
    assert "one number or two columns" in refusal(body)
    assert read(body, decimal=",").values.tolist() == [0.5, 0.25, 0.75]
    assert read("0,5\n1,25\n2,7\n").values.tolist() == [5, 25, 7]
    assert read("Pegel\n0,5\n1,25\n2,7\n").values.tolist() == [0.5, 1.25, 2.7]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (("1", "2", "oops", "3"), {}, "line 4: 'oops' in column 'x' is not a number"),
        (("1", "2", "3", "oops"), {}, "--na-value oops"),
        (("1.5", "2.5", "3,5", "4.5"), {}, "line 4: '3,5'"),
        (("1", "-inf", "3"), {}, "line 3: column 'x' has an infinite value"),
        (("1", "2", "1e999"), {}, "line 4: column 'x' has an infinite value"),
        (("1", "2", "0"), {"log": True}, "line 4: 0 in column 'x' has no logarithm"),
        (("4", "4", "4"), {}, "constant at 4"),
        (("1", "NA", "2"), {}, "only 2 values; at least 3"),
        (("1", "\x1b[31m", "2", "3"), {}, r"'\x1b[31m'"),
    ],
)
def test_bad_values(refusal, cells, options, message):
    assert message in refusal(table(*cells), **options)


def test_a_sentinel_is_flagged_until_it_is_declared(read):
    text = table("1.5", "-999.0", "2.5", "2")
    assert "--na-value -999" in read(text).warnings[0]
    series = read(text, na_values=("-999",))
    assert (series.values.tolist(), series.n_missing, series.warnings) == ([1.5, 2.5, 2], 1, ())
    assert read(table("990", "999", "970")).warnings == ()


def test_a_status_code_is_missing_at_the_end_but_not_amid_numbers(read, refusal):
    numbers = "".join(f"{k},{k % 7}\n" for k in range(30))
    text = f"time,x\n{numbers}30,Off\n31,Off\n"
    series = read(text)
    assert series.n_missing == 2
    assert "'Off'" in series.warnings[0]
    assert "line 32" in refusal(text + "32,1\n")
    assert read(text + "32,1\n", na_values=("off",)).n_missing == 2


def test_mixed_units_are_flagged(read):
    assert "mix units" in read(table("$1.5", "€2.5", "$2")).warnings[0]


def test_99_among_values_near_100_is_a_value(read):
    assert read(table("100.5", "101", "99", "100.25")).warnings == ()
    assert "--na-value 99" in read(table("20.5", "21", "99", "20.25")).warnings[0]


def test_any_far_off_value_that_recurs_may_be_a_mark(read, advised):
    cells = [f"{k % 5}.5" for k in range(14)]
    assert read(table(*cells, "-2123.7")).warnings == ()
    text = table("-2123.7", *cells, "-2123.7")
    assert read(text, **advised(read(text).warnings[0])).n_missing == 2


def test_a_lone_thousands_mark_far_from_the_other_values_is_flagged(read):
    cells = [f"98{k % 10}.5" for k in range(12)]
    assert "'989,125' at line 14" in read(table(*cells, "989,125")).warnings[0]
    assert read(table(*cells, "1,002")).warnings == ()
