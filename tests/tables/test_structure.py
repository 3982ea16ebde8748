"""Headers of several rows, merged cells, several tables on a sheet, and faults late in a file."""

import numpy as np
import pandas as pd
import pytest

from ldexplorer.tables import prepare, read_table
from tests.tables.helpers import cells, ods, read, said, xls, xlsx


def numbers(rows, columns, seed=0):
    return np.random.default_rng(seed).uniform(10, 90, (rows, columns)).round(1).tolist()


def delimited(sign):
    def write(rows):
        text = "\n".join(sign.join("" if c is None else str(c) for c in row) for row in rows)
        return text.replace(".", "," if sign == ";" else ".").encode()

    return write


_ = None
WRITERS = {
    "commas": delimited(","),
    "semicolons": delimited(";"),
    "tabs": delimited("\t"),
    "xlsx": xlsx,
}
BY_YEAR = ["In 2022", "In 2023", "Out 2022", "Out 2023"]
HEADERS = {
    "years": ([["site", "In", _, "Out", _], [_, 2022, 2023, 2022, 2023]], BY_YEAR),
    "name below": ([[_, "In", _, "Out"], ["site", 2022, 2023, 2022, 2023]], BY_YEAR),
    "under a title": (
        [["Stock"], [], ["site", "In", _, "Out"], [_, 2022, 2023, 2022, 2023]],
        BY_YEAR,
    ),
    "repeated groups": ([["site", "In", "In", "Out", "Out"], [_, 2022, 2023, 2022, 2023]], BY_YEAR),
    "from pandas": (
        [["way", "In", "In", "Out", "Out"], ["year", 2022, 2023, 2022, 2023], ["site", _, _, _, _]],
        BY_YEAR,
    ),
    "uneven groups": (
        [["site", "In", _, _, "All"], [_, 2021, 2022, 2023, _]],
        ["In 2021", "In 2022", "In 2023", "All"],
    ),
    "months under years": (
        [["site", 2022, _, 2023, _], [_, 1, 2, 1, 2]],
        ["2022 1", "2022 2", "2023 1", "2023 2"],
    ),
    "replicates": ([["site", "A", _, "B", _], [_, 1, 2, 1, 2]], ["A 1", "A 2", "B 1", "B 2"]),
    "years above": (
        [["site", 2022, 2022, 2023, 2023], [_, "in", "out", "in", "out"]],
        ["2022 in", "2022 out", "2023 in", "2023 out"],
    ),
    "words": (
        [["site", "L", "L", "R", "R"], [_, "x", "y", "x", "y"]],
        ["L x", "L y", "R x", "R y"],
    ),
    "three rows": (
        [["site", "N", _, _, _, "S"], [_, *["In", _, "Out", _] * 2], [_, *[2022, 2023] * 4]],
        [f"{side} {name}" for side in "NS" for name in BY_YEAR],
    ),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
@pytest.mark.parametrize(("header", "names"), HEADERS.values(), ids=HEADERS)
def test_the_rows_of_a_header_are_joined(header, names, write):
    values = numbers(12, len(names))
    table = read_table(write([*header, *([f"s{i}", *row] for i, row in enumerate(values))]))
    assert list(table.frame) == ["site", *names]
    assert table.frame[names].to_numpy().tolist() == values
    assert "were joined as the column names" in said(table)


def test_data_under_a_careless_header_stay_data():
    assert len(read("n,a,a,b,b\nu,1,2,1,2\nv,2,2,3,1\nw,1,3,2,2\nx,3,1,1,2\n").frame) == 4
    assert len(read("n,span,\nu,1990,1995\nv,1985,2001\nw,1999,2004\nx,1980,1991\n").frame) == 4


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_merged_cells_belong_to_each_of_their_rows(write):
    rows = [["Trial", _, _, _], ["plot", "dose", "Crop", _], [_, _, 2022, 2023]]
    rows += [["u", 2.5, 1.5, 2], [_, _, 3.5, 4], ["v", 5, 5.5, 6], [_, _, 7.5, 9], [_, 7, 8.5, 1]]
    merged = [(0, 0, 0, 3), (1, 2, 0, 0), (1, 2, 1, 1), (1, 1, 2, 3)]
    merged += [(3, 4, 0, 0), (3, 4, 1, 1), (5, 7, 0, 0), (5, 6, 1, 1)]
    assert cells(read_table(write(rows, merged))) == {
        "plot": list("uuvvv"),
        "dose": [2.5, 2.5, 5, 5, 7],
        "Crop 2022": [1.5, 3.5, 5.5, 7.5, 8.5],
        "Crop 2023": [2, 4, 6, 9, 1],
    }


LARGE, SMALL = [["a", "b", "c"], *numbers(20, 3)], [["p", "q"], *numbers(6, 2, 1)]


def beside(left, right, gap=1):
    height, width = max(len(left), len(right)), max(map(len, left)) + gap
    left, right = ([*side, *[[]] * (height - len(side))] for side in (left, right))
    return [[*u, *[_] * (width - len(u)), *v] for u, v in zip(left, right, strict=True)]


SHEETS = {
    "stacked": [*LARGE, [], *SMALL],
    "stacked, small first": [*SMALL, [], [], *LARGE],
    "stacked, with titles": [["One"], *LARGE, [], ["Two"], [], *SMALL],
    "beside": beside(LARGE, SMALL),
    "beside, small first": beside(SMALL, LARGE, 2),
    "beside, lower": beside(LARGE, [[], [], [], *SMALL]),
    "beside, with titles": beside([["One"], *LARGE], [["Two"], *SMALL]),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
@pytest.mark.parametrize("rows", SHEETS.values(), ids=SHEETS)
def test_the_larger_of_two_tables_is_read_and_the_other_offered(rows, write):
    width = max(map(len, rows))
    data = write([[*row, *[_] * (width - len(row))] for row in rows])
    (ambiguity,) = read_table(data).ambiguities
    for block, (names, *values) in zip((None, ambiguity.choices[1]), (LARGE, SMALL), strict=True):
        assert read_table(data, block=block).frame.equals(pd.DataFrame(values, columns=names))
    with pytest.raises(ValueError, match="no block 3"):
        read_table(data, block=3)


def test_a_legend_below_the_table_is_no_data():
    table = read_table(xlsx([*LARGE, [], ["code", "meaning"], ["u", "up"], ["d", "down"]]))
    assert len(table.frame) == 20
    assert "Skipped 3 lines" in said(table)


def test_a_spacer_or_a_repeated_header_divides_nothing():
    table = read_table(xlsx(beside(LARGE, [["p", "q"], *numbers(20, 2)])))
    assert table.features == ["a", "b", "c", "p", "q"]
    assert table.ambiguities[0].choices == ("all", 1, 2)
    table = read_table(xlsx([*LARGE, [], *LARGE, [], *LARGE[1:]]))
    assert (len(table.frame), table.ambiguities) == (60, ())


@pytest.mark.parametrize("column", [0, 1, 3])
@pytest.mark.parametrize("align", "<>")
@pytest.mark.parametrize("header", [[], [["a", "b", "c", "d"]]])
def test_a_blank_late_in_aligned_text_stays_in_its_column(column, align, header):
    values = numbers(700, 4)
    values[650][column] = None
    lines = ("".join(f"{cell or '':{align}8}" for cell in row) for row in header + values)
    frame = read("\n".join(line.rstrip() for line in lines)).frame
    np.testing.assert_array_equal(frame, np.array(values, float))


@pytest.mark.parametrize("name", ["durée", "°C", "Длина", "長さ"])
@pytest.mark.parametrize("stray", [b"\x96", b"caf\xe9", b"\xff\xfe", b"\xe2\x82"])
@pytest.mark.parametrize("before", [5, 30_000])
def test_stray_bytes_leave_the_rest_of_utf8_alone(name, stray, before):
    data = f"{name},t\n".encode() + b"1.5,ok\n" * before + (b"2.5," + stray + b"\n") * 4
    table = read_table(data)
    assert (list(table.frame), table.detected.encoding) == ([name, "t"], "utf-8")
    assert f"first on line {before + 2}" in said(table)


IMPOSTORS = {
    "log": "2024-01-31 10:00:{i:02} INFO served {a} {b}",
    "web log": '10.0.0.{i} - - [31/Jan/2024:10:00:00 +0000] "GET /" 200 {i}7',
    "sentences": "Batch {i} took {a} seconds and gave {b} litres",
    "sql": "INSERT INTO t VALUES ({i}, {a}, {b}, 'u');",
    "tuples": "({i}, {a}, {b}, {a}),",
    "yaml": "- height: {a}\n  girth: {b}",
    "ini": "[part{i}]\nheight = {a}\ngirth = {b}",
    "prose": "In {i} days we saw {a} birds.\nIt rained.\nThe wind blew hard all night, and on.",
    "code": "def f{i}(x):\n    y = x * {a}\n    return y + {b}\n",
    "xml": '<row id="{i}"> <a> {a} </a> <b> {b} </b> </row>',
}


@pytest.mark.parametrize("line", IMPOSTORS.values(), ids=IMPOSTORS)
def test_text_that_is_no_table_is_not_clustered(line):
    text = "\n".join(line.format(i=i, a=a, b=b) for i, (a, b) in enumerate(numbers(40, 2)))
    with pytest.raises(ValueError, match=r"not (look like )?a table|No column holds numbers"):
        prepare(read(text))


def test_a_log_of_nothing_but_words_is_not_taken_for_a_questionnaire():
    deeds = ("install", "status", "configure")
    parts = ("libc:all", "vim:all", "git:all", "7")
    text = "".join(f"2024-01-31 10:00:{i:02} {deeds[i % 3]} {parts[i % 4]}\n" for i in range(60))
    with pytest.raises(ValueError, match="a log's entries"):
        read(text)
    assert read("day,time,deed,part\n" + text.replace(" ", ",")).categories == ["deed", "part"]


def test_naming_the_delimiter_reads_it_all_the_same():
    text = "".join(f"Batch {i} took {i}.5 seconds in all\n" for i in range(9))
    assert read(text, delimiter="whitespace").features == ["x4"]


def test_an_instruments_details_above_the_table_are_no_second_table():
    table = read_table(b"Rows,150\nGain,2\nSpeed,5\n\na,b,c\n1.5,2,3\n4,5.5,6\n7,8,9.5\n")
    assert list(table.frame) == ["a", "b", "c"]
    assert table.notes == ("Skipped the details above the table: line 1, 'Rows, 150'.",)
    assert table.ambiguities == ()
