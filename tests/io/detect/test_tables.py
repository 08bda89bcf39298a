"""What is and is not the table, and advice that gives the right series when followed."""

import sys

import pytest

from dobm_cli.io import tidy

MONTHS = "".join(f"{2011 + k // 12}{k % 12 + 1:02},{k * k % 13}.5\n" for k in range(24))


@pytest.mark.parametrize(
    "comment", ["Averages of daily values", "Hilltop station gas record", "data for the price"]
)
def test_a_sentence_in_a_comment_is_no_header(refusal, read, comment):
    body = "".join(f" 2011 {k + 1} {250 + k % 3}.5 0.{k % 4 + 1}\n" for k in range(9))
    assert "--column" in refusal(f"# {comment}\n{body}")
    assert read(f"# Year month value error\n# {comment}\n{body}").last_time[:7] == "2011-09"


@pytest.mark.parametrize("title", ["{}", "1/22/{}", "{} [YR{}]", "{}-Q1"])
@pytest.mark.parametrize("options", [{}, {"columns": ("3",)}, {"all_columns": True}])
def test_time_across_the_header_is_refused(refusal, title, options):
    header = ",".join(title.format(year, year) for year in range(2001, 2007))
    rows = "".join(f"area {'abcde'[k]}" + f",{k * k}7" * 6 + "\n" for k in range(5))
    assert "across" in refusal(f"Area,{header}\n{rows}", **options)


def test_dates_may_name_columns_where_time_runs_down(read):
    rows = "".join(f"2024-03-1{k},1,{k * k},3\n" for k in range(4))
    text = "date,2025-01-01,2025-02-01,2025-03-01\n" + rows
    assert read(text, columns=("2025-02-01",)).values.tolist() == [0, 1, 4, 9]


@pytest.mark.parametrize(
    "second",
    [
        "\n Yearly figures\n,x\n" + "".join(f"{2000 + k},{k}\n" for k in range(12)),
        ",\nYearly,\nyear,total\n2011,3\n2012,4\n",
        "\nmonth,high,low\n201101,3,1\n201102,4,2\n",
        "Revised\n,x\n" + MONTHS,
    ],
    ids=range(4),
)
def test_a_second_table_is_left_out_with_a_warning(read, second):
    series = read(",x\n" + MONTHS + second)
    assert (len(series.values), series.last_time[:7]) == (24, "2012-12")
    assert "a second table starts at line 2" in series.warnings[0]


def test_a_second_table_beyond_the_sample(read, monkeypatch):
    monkeypatch.setattr(tidy, "BLOCK_BYTES", 8000)
    first = "t,level\n" + "".join(f"{k},{k % 7}\n" for k in range(2500))
    series = read(first + "\nSecond run\n" + first)
    assert len(series.values) == 2500
    assert "line 2503" in series.warnings[0]


def test_a_short_line_of_numbers_on_top_is_metadata(read):
    body = "".join(f"{1971 + k}{s}{k % 4}.5{s}7.5{s}8.5\n" for k in range(9) for s in " ")
    for sign in " ,":
        series = read(f"1971 1979\n{body}".replace(" ", sign), columns=("2",))
        assert (series.first_time, len(series.values)) == (1971, 9)
    under_a_header = read("year,a,b,c\n1970,9.5\n" + body.replace(" ", ","), columns=("a",))
    assert under_a_header.values[0] == 9.5


def test_cells_of_several_lines_before_the_values(read, refusal):
    rows = "".join(f'2021-03-0{k},"checked\nand ""kept""",{k * k}\n' for k in range(1, 6))
    series = read('date,note,"closing\nprice"\n' + rows)
    assert (series.column, series.values.tolist()) == ("closing price", [1, 4, 9, 16, 25])
    assert "line 6: 'x'" in refusal("date,note,close\n" + rows.replace(",9", ",x"))
    swallowing = 'date,x,note\n2021-03-01,1,"a\n2021-03-02,2,b\n2021-03-03,5,c"\n'
    assert "line 2: a quote opens" in refusal(swallowing + "2021-03-04,3,d\n2021-03-05,4,e\n")


def test_two_labels_tell_series_apart(read_all, refusal, advised):
    rows = [
        f"{a}{s}{q},{a},{a.lower()}land,{s},{'EP'[q % 2]},2019-Q{q},{ord(a) + len(s) * q}\n"
        for a in "AB"
        for s in ("BUY", "RENT")
        for q in (1, 2, 3, 4)
    ]
    text = "id,AREA,Country,SUBJECT,flag,TIME,Value\n" + "".join(rows)
    found = read_all(text, **advised(refusal(text)))
    assert [s.values.tolist() for s in found] == [
        [base + step * q for q in (1, 2, 3, 4)] for base in (65, 66) for step in (3, 4)
    ]
    half = read_all(text, by=("AREA",))
    assert [s.name for s in read_all(text, **advised(half[0].error))][:2] == ["A/BUY", "A/RENT"]


def test_a_unique_id_is_not_advised(read, read_all, advised):
    text = "ID,TRACK_ID,level\n" + "".join(f"{k * 7 % 31},{k // 6},{k % 5}.5\n" for k in range(18))
    found = read_all(text, **advised(read(text).warnings[0]))
    assert [(s.name, len(s.values)) for s in found] == [("0", 6), ("1", 6), ("2", 6)]


def test_a_panel_without_labels_is_not_advised_to_drop_its_times(refusal):
    message = refusal("date,x\n" + "".join(f"2024-03-1{k % 5},{k}\n" for k in range(15)))
    assert "several series" in message and "--time-column none" not in message


@pytest.mark.parametrize("length", [10, 60])
def test_long_names_can_be_told_apart_and_chosen(read, refusal, length):
    names = [f"{'rate ' * length}({code})" for code in ("AB.X1", "AB.X2")]
    text = f"date,{','.join(names)}\n" + "".join(f"2024-03-1{k},{k},{k * k}\n" for k in range(4))
    assert "(AB.X2)' (column 3)" in refusal(text)
    assert read(text, columns=("3",)).column == names[1]


def test_detection_is_linear_in_the_columns(read):
    def calls(width):
        header = "date," + ",".join(f"{k}-day price" for k in range(width))
        rows = (f"2024-03-1{n}" + f",{n * n}.5" * width for n in range(5))
        text, count = "\n".join([header, *rows, ""]), [0]
        sys.setprofile(lambda *_: count.__setitem__(0, count[0] + 1))
        try:
            read(text, columns=("2",))
        finally:
            sys.setprofile(None)
        return count[0]

    calls(3)
    assert calls(800) < 4.5 * calls(200)


def test_a_smaller_table_above_the_data_is_named(read):
    top = "year,mean\n" + "".join(f"{2000 + k},{k}.5\n" for k in range(7))
    days = "".join(f"2024-03-{k:02},{k % 5}.5,7\n" for k in range(1, 29))
    series = read(f"{top}\ndate,close,volume\n{days}")
    assert (len(series.values), "another table, from line 2" in series.warnings[0]) == (28, True)


def test_the_days_of_a_column_of_dates_are_not_values(refusal):
    assert "no rows of numbers" in refusal("".join(f"{k} Mar 2024\n" for k in (3, 9, 4, 12)))
