"""Text files as people save them."""

import math

import pytest

from ldexplorer.tables import read_table
from tests.tables.helpers import HOSTILE_NAMES, cells, read, said

CLEAN = "name,a,b\nAnn,1.5,20\nBo,2.25,41\nCy,3.5,9\n"
EXPECTED = {"name": ["Ann", "Bo", "Cy"], "a": [1.5, 2.25, 3.5], "b": [20, 41, 9]}
HEADER, BODY = CLEAN.split("\n", 1)

SAME_TABLE = {
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "semicolons and commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and commas": CLEAN.replace(",", "\t").replace(".", ","),
    "spaces and commas": CLEAN.replace(",", "  ").replace(".", ","),
    "padded": CLEAN.replace(",", " ,  "),
    "quoted": '"name", "a", "b"\n"Ann", "1,5", "20"\n"Bo", "2,25", "41"\n"Cy", "3,5", "9"',
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter below the header": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "trailing delimiter in the header": HEADER + ",\n" + BODY,
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n,,\n  \n"),
    "title": "Survey of 2020, final\n\n" + CLEAN,
    "padded title": "Survey,,\n,,\n" + CLEAN,
    "quoted title": '"Big" survey\n' + CLEAN,
    "details": "Exported:,2020-01-02\nRows,3\nBy,Ann\n\n" + CLEAN,
    "comments": "# one, two, three\n# 4,5,6\n" + CLEAN.replace("Bo", "# checked\nBo") + "# end",
    "comment with an open quote": '# sizes,"inches\n' + CLEAN,
    "many comments": "# note\n" * 400 + CLEAN,
    "commented header": "# " + CLEAN,
    "commented header, spaces": "# " + CLEAN.replace(",", " "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": HEADER + "\n,(cm),kg\n" + BODY,
    "full units": HEADER + "\ntext,cm,kg\n" + BODY,
    "dashes for units": HEADER + "\n,-,-\n" + BODY,
    "summary rows": CLEAN + "Min,1.5,9\nMean,2.4,23\nMax,3.5,41\n",
    "each line in one cell": "".join(f'"{line}"\n' for line in CLEAN.split()),
    "descriptions": HEADER + "\nWho,How tall,How old\n" + BODY,
    "group names": "Who,Values,\n" + CLEAN,
    "total": CLEAN + "Total,7.25,70\n",
    "footnotes": CLEAN + ",,\nSource: a survey,,\nProvisional figures,,\n",
    "joined files": CLEAN.replace("Cy", "\ufeff" + HEADER + "\nCy"),
    "fenced": "```csv\n" + CLEAN + "```\n",
    "markdown": "|name|a|b|\n|---|--:|--:|\n|Ann|1.5|20|\n|Bo|2.25|41|\n|Cy|3.5|9|\n",
    "doubled tabs": CLEAN.replace(",", "\t").replace("Bo\t", "Bo\t\t"),
    "ruled": "name   a     b\n----  ----  --\nAnn   1.5   20\nBo    2.25  41\nCy    3.5    9\n",
    "notations": "name,a,b\nAnn,15E-1,+20\nBo,２.２５,41.\nCy,0.35D+01,9\n\x1a",
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_a_file_as_people_save_it_equals_the_clean_one(text):
    assert cells(read(text)) == EXPECTED


LAYOUTS = {
    "no header": ("1.5,2\n3.5,4\n", {"x1": [1.5, 3.5], "x2": [2, 4]}),
    "no header, with names": ("u,1.5\nv,2.5\n", {"x1": ["u", "v"], "x2": [1.5, 2.5]}),
    "no header, a gap first": (
        "?,?,1\n1,2,3\n4,5,7\n",
        {"x1": [None, 1, 4], "x2": [None, 2, 5], "x3": [1, 3, 7]},
    ),
    "no header, a title": (
        "My data\n1.5 2 7\n3.5 4 8\n",
        {"x1": [1.5, 3.5], "x2": [2, 4], "x3": [7, 8]},
    ),
    "one field short": (
        '"a" "b"\n"1" 2.5 3\n"2" 4.5 5\n',
        {"row": ["1", "2"], "a": [2.5, 4.5], "b": [3, 5]},
    ),
    "printed frame": (
        "     a  b\n0  2.5  3\n1  4.5  5\n",
        {"row": ["0", "1"], "a": [2.5, 4.5], "b": [3, 5]},
    ),
    "last name absent": ("a,b\n2.5,3,1\n4.5,5,1\n", {"a": [2.5, 4.5], "b": [3, 5], "x3": [1, 1]}),
    "repeated names": (
        "a,a,a (2)\n1,2,3\n4,5,6\n",
        {"a": [1, 4], "a (3)": [2, 5], "a (2)": [3, 6]},
    ),
    "numbered columns": ("0,1\n2.5,3.5\n4.5,5.5\n", {"0": [2.5, 4.5], "1": [3.5, 5.5]}),
    "numbered, with index": (",0,1\n0,2,3\n1,4,5\n", {"row": ["0", "1"], "0": [2, 4], "1": [3, 5]}),
    "years": (
        "land,2019,2020\nu,5,7\nv,6,9\n",
        {"land": ["u", "v"], "2019": [5, 6], "2020": [7, 9]},
    ),
    "a name and a number": (
        "cluster,0\n1.5,2.5\n3.5,4.5\n",
        {"cluster": [1.5, 3.5], "0": [2.5, 4.5]},
    ),
    "hash column": ("#,a\n1,2.5\n2,3.5\n", {"#": [1, 2], "a": [2.5, 3.5]}),
    "hash in cells": ("c,a\n#f00,2.5\n#0f0,3.5\n", {"c": ["#f00", "#0f0"], "a": [2.5, 3.5]}),
    "names like missing values": ("x,NA\n1,2.5\n2,3.5\n", {"x": [1, 2], "NA": [2.5, 3.5]}),
    "sodium": ("n,Na\nu,2.5\nv,3.5\n", {"n": ["u", "v"], "Na": [2.5, 3.5]}),
    "units among spaced names": (
        "x (cm) y [s]\n1.5 2\n3 4\n",
        {"x (cm)": [1.5, 3], "y [s]": [2, 4]},
    ),
    "one column": ("body mass\n1.5\n2\n", {"body mass": [1.5, 2]}),
    "one column, no header": ("1.5\n2\n", {"x1": [1.5, 2]}),
    "one column of commas": ("mass\n1,5\n2,25\n", {"mass": [1.5, 2.25]}),
    "one column of thousands": ("pay\n1 500\n22 250\n900\n", {"pay": [1500, 22250, 900]}),
    "two columns of integers": ("a,b\n1,5\n2,25\n", {"a": [1, 2], "b": [5, 25]}),
    "one row": ("a,b,c\n1,2,3\n", {"a": [1], "b": [2], "c": [3]}),
    "empty first row": (
        "n,a,b\nu,NA,NA\nv,1,2\nw,3,5\n",
        {"n": list("uvw"), "a": [None, 1, 3], "b": [None, 2, 5]},
    ),
    "empty last row": (
        "n,a,b\nu,1,2\nv,3,5\nBob,,\n",
        {"n": ["u", "v", "Bob"], "a": [1, 3, None], "b": [2, 5, None]},
    ),
    "empty cells in tabs": (
        "a\tb\tc\n1\t\t3\n\t5\t6\n7\t8\t\n",
        {"a": [1, None, 7], "b": [None, 5, 8], "c": [3, 6, None]},
    ),
    "spaces in tabbed cells": (
        "g\tx\nGroup 1\t2\nGroup 2\t3\n",
        {"g": ["Group 1", "Group 2"], "x": [2, 3]},
    ),
    "line break in a cell": ('n,a\n"u\n""v""",1\nw,2\n', {"n": ['u\n"v"', "w"], "a": [1, 2]}),
    "paragraphs": (
        'a,t\n1,"u v\nw\nx\ny z"\n3,"u\nv w\nx\ny"\n',
        {"a": [1, 3], "t": ["u v\nw\nx\ny z", "u\nv w\nx\ny"]},
    ),
    "inch marks": ('n,a\n5" nail,1\n6" nail,2\n', {"n": ['5" nail', '6" nail'], "a": [1, 2]}),
    "aligned, with spaces and gaps": (
        "city        mean age   pop\n"
        "New York        36.5   8.4\nRome                   2.8\n"
        "Los Angeles     35.5   3.9\n",
        {
            "city": ["New York", "Rome", "Los Angeles"],
            "mean age": [36.5, None, 35.5],
            "pop": [8.4, 2.8, 3.9],
        },
    ),
    "merged group names": (
        "id,left,,right,\n,x,y,x,y\nu,1,2,3,4\nv,5,6,7,9\n",
        {
            "id": ["u", "v"],
            "left x": [1, 5],
            "left y": [2, 6],
            "right x": [3, 7],
            "right y": [4, 9],
        },
    ),
    "a category called total": (
        "k,a\nmen,1\nTotal,2\nmen,3\nTotal,4\n",
        {"k": ["men", "Total"] * 2, "a": [1, 2, 3, 4]},
    ),
    "an unlabelled total": (
        "a,b\n1,2\n2,2\n3,1\n5,1\n7,2\n18,8\n",
        {"a": [1, 2, 3, 5, 7], "b": [2, 2, 1, 1, 2]},
    ),
    "a person called Max": ("n,a\nAl,1\nBo,2\nMax,4\n", {"n": ["Al", "Bo", "Max"], "a": [1, 2, 4]}),
    "dates with spaces": (
        "a,d\n1,2 Jan 2020\n5,3 May 2021\n",
        {"a": [1, 5], "d": ["2 Jan 2020", "3 May 2021"]},
    ),
    "pairs in one cell": ("a,p\n1,2 40 7\n5,3 51 8\n", {"a": [1, 5], "p": ["2 40 7", "3 51 8"]}),
    "spaces, with commas only in numbers": (
        "Results\nn a\nu 2,5\nv 4,25\nw 1,5\n",
        {"n": list("uvw"), "a": [2.5, 4.25, 1.5]},
    ),
    "no numbers": ("a,b\nu,v\nw,z\n", {"a": ["u", "w"], "b": ["v", "z"]}),
}


@pytest.mark.parametrize(("text", "expected"), LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(text, expected):
    assert cells(read(text)) == expected


@pytest.mark.parametrize(
    ("written", "values"),
    [
        (["1,234.5", "12", "1,000"], [1234.5, 12, 1000]),
        (["1.234,5", "12", "1.000"], [1234.5, 12, 1000]),
        (["1\u00a0234,5", "1 000", "-,5"], [1234.5, 1000, -0.5]),
        (["1'234.5", "12,34,567", "1.234"], [1234.5, 1234567, 1.234]),
        (["1.234.567", "1.234", "12"], [1234567, 1234, 12]),
        (["$1,200.50", "-$3", "($4.00)"], [1200.5, -3, -4]),
        (["12,5 %", "3%", "−4 %"], [12.5, 3, -4]),
        (["12 kg", "3.5 kg", "4kg"], [12, 3.5, 4]),
        (["12 kg", "3.5 kg", "4 lb"], [12, 3.5, None]),
        (["1", "NA", "?", "***", "-", ".", "#DIV/0!", "n/a", "2"], [1, *[None] * 7, 2]),
        (["1.5", "inf", "-Inf"], [1.5, math.inf, -math.inf]),
        (["31.01.2024", "01.02.2024"], ["31.01.2024", "01.02.2024"]),
        (["0x10", "1_0"], ["0x10", "1_0"]),
    ],
)
def test_number_notations(written, values):
    table = read("k\tv\n" + "".join(f"{7 * i}\t{cell}\n" for i, cell in enumerate(written)))
    assert cells(table)["v"] == values


@pytest.mark.parametrize("position", [0, 1, 300, 999])
@pytest.mark.parametrize("stray", ["approx 5", "0.1-0.2", "1.2.3"])
@pytest.mark.parametrize("header", ["a,b,c\n", ""])
def test_one_stray_cell_is_named_and_leaves_the_column_numeric(position, stray, header):
    rows = [f"{i}.5,{stray if i == position else i / 4},{i}.25" for i in range(1000)]
    table = read(header + "\n".join(rows))
    assert len(table.frame) == 1000
    assert table.frame.iloc[:, 1].isna().tolist() == [i == position for i in range(1000)]
    assert f"'{stray}' on line {position + 1 + bool(header)}" in said(table)


def test_a_column_of_many_words_and_numbers_is_text_and_says_so():
    table = read("a,t\n" + "".join(f"{i}.5,{i if i % 2 else f'PC{i}'}\n" for i in range(20)))
    assert table.numeric == ["a"]
    assert "'t' was read as text" in said(table)


def test_rows_of_the_wrong_length_are_named_and_kept():
    table = read("a,b,c\n1,2,3\n4,5\n6,7,8,9\n1,1,2\n2,2,5\n")
    assert cells(table)["a"] == [1, 4, None, 1, 2]
    assert cells(table)["unread line"] == [None, None, "6,7,8,9", None, None]
    assert "too few cells (line 3)" in said(table)
    assert "more than 3 cells (line 4)" in said(table)


@pytest.mark.parametrize(
    ("text", "option", "column", "first", "second"),
    [
        ('a,b\n"1,234",2\n"5,678",3\n', "decimal", "a", [1234, 5678], [1.234, 5.678]),
        ("a;b\n1,234;2\n5,678;3\n", "decimal", "a", [1.234, 5.678], [1234, 5678]),
        ("a;b\n1.234;2\n987;3\n", "decimal", "a", [1.234, 987], [1234, 987]),
        ("a;b\n1.234;2,5\n987;3\n", "decimal", "a", [1234, 987], [1.234, 987]),
        ("1,5\n2,25\n", "delimiter", "x1", [1, 2], [1.5, 2.25]),
        ("a,b\n1,2\n-999,3\n2,4\n3,7\n", "missing", "a", [1, -999, 2, 3], [1, None, 2, 3]),
    ],
)
def test_an_ambiguity_is_explained_and_its_choice_works(text, option, column, first, second):
    table = read(text)
    (ambiguity,) = table.ambiguities
    assert ambiguity.option == option
    assert ambiguity.reason in said(table)
    assert cells(table)[column] == first
    other = read(text, **{option: ambiguity.choices[1]})
    assert cells(other)[column] == second
    assert not other.ambiguities


@pytest.mark.parametrize("last", ["w", '"w"'])
def test_a_stray_quote_swallows_no_rows(last):
    table = read(f'n,a\nt,1\n"u,2\nv,4\nx,5\n{last},7\n')
    assert cells(table) == {"n": ["t", '"u', "v", "x", "w"], "a": [1, 2, 4, 5, 7]}
    assert "never closes on line 3" in said(table)


def test_very_long_cells():
    outline = "POLYGON (" + "1 2, " * 40_000 + ")"
    assert cells(read(f'g,a\n"{outline}",1\n"{outline}",3\n')) == {"g": [outline] * 2, "a": [1, 3]}


def test_signs_of_shifted_cells_are_pointed_out():
    assert "2 names for 4 columns" in said(read("x,y\n1,5,2,5\n3,25,4,75\n"))
    assert "missing in '4.5 6' on line 3" in said(read("a,b,c\n1,2,3\n4,4.5 6,\n7,8,9\n"))


def test_the_header_can_be_chosen():
    text = "0,1,2\n1,1,0\n0,2,2\n"
    assert read(text).ambiguities[0].choices == ("none", 1)
    assert cells(read(text, header=1)) == {"0": [1, 0], "1": [1, 2], "2": [0, 2]}
    assert len(read("0,1\n2.5,3.5\n4.5,5.5\n", header=None).frame) == 3


def test_what_was_detected_reads_the_same_table_again():
    data = ("Title\n" + SAME_TABLE["semicolons and commas"]).encode("utf-16")
    found = read_table(data).detected
    options = {key: getattr(found, key) for key in ("encoding", "delimiter", "decimal", "header")}
    assert options == {"encoding": "utf-16", "delimiter": ";", "decimal": ",", "header": 2}
    assert cells(read_table(data, **options)) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((e, ["José", "Zoë", "東京"]) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("cp1252", ["José", "Müller", "Größe"]),
        ("cp1252", ["20 °C", "5 µm", "Ærø"]),
        ("cp1250", ["Łódź", "Wrocław", "Gdańsk"]),
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург"]),
        ("cp932", ["東京都のデータ", "おおさか", "名古屋市"]),
        ("gbk", ["北京市", "上海市", "中国人民大学"]),
        ("cp949", ["김민준", "박서연", "정하늘"]),
        ("gbk", ["王伟", "李娜", "张秀英"]),
        ("cp949", ["서울특별시", "부산광역시", "대한민국"]),
    ],
)
def test_encodings(encoding, names):
    text = "name,a\n" + "".join(f"{name},{i}.5\n" for i, name in enumerate(names))
    table = read_table(text.encode(encoding))
    assert cells(table) == {"name": names, "a": [0.5, 1.5, 2.5]}
    assert [a.option for a in table.ambiguities] == ([] if "utf" in encoding else ["encoding"])


def test_one_legacy_byte_does_not_garble_a_utf8_file():
    table = read_table("n,a\nRüté,1\nMaç,2\n".encode() + b"Zo\xeb,3\n")
    assert cells(table)["n"] == ["Rüté", "Maç", "Zoë"]
    assert "line 4" in said(table)


@pytest.mark.parametrize("turn", range(len(HOSTILE_NAMES)))
def test_names_stay_as_typed(turn):
    names = HOSTILE_NAMES[turn:] + HOSTILE_NAMES[:turn]
    table = read(",".join(names) + "\n" + "1.5,2,3,4,5,6\n2.5,1,5,7,1,3\n", name=names[0])
    assert list(table.frame) == names
    assert table.name == names[0]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"", {}, "empty"),
        (b" \n,,\n", {}, "empty"),
        (b"a,b\n", {}, "no rows"),
        (b"1,2\n", {"header": 1}, "no rows"),
        (b"a,b\n" + b'"u,2\n' * 300, {"delimiter": ","}, "never closed on line 2, 3"),
        (b"a,b\n" + b"1,2\n" * 9 + b"1,2,3\n" * 3, {}, "Line 11, 12, 13"),
        (b"<!DOCTYPE html><html>", {}, "web page"),
        (b'{"a": 1}', {}, "JSON holds no table"),
        (bytes(range(256)), {}, "not a table"),
        (b"a\n\xe9", {"encoding": "utf-8"}, "not valid utf-8"),
        (b"a\n1", {"encoding": "klingon"}, "not an encoding"),
        (b"a\n1", {"delimiter": "ab"}, "not a delimiter"),
        (b"a\n1", {"decimal": ";"}, "decimal mark"),
        (b"a\n1", {"header": 0}, "counted from 1"),
        (b"a\n1", {"header": 9}, "Line 9"),
    ],
)
def test_refusals_name_the_cause(data, options, message):
    with pytest.raises(ValueError, match=message):
        read_table(data, **options)
