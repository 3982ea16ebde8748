"""Random tables in random dialects, and random damage."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ldexplorer.tables import prepare, read_table
from ldexplorer.tables.internal import exploration_bytes, table_bytes
from tests.tables.helpers import HOSTILE_NAMES, cells, read, workbook

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)

NAMES = [*HOSTILE_NAMES[:-1], "mass (g)", "Größe", "x", "a;b", "one, two", "時間"]
WORDS = ["Ann", "New York", "a,b", "x;y", 'say "hi"', "two\nlines", "Zoë", "=1+1", "it's", "a|b"]


@st.composite
def written_tables(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    rows = draw(st.integers(3, 25))
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=6, unique=True))
    delimiter = draw(st.sampled_from(",;\t| "))
    decimal = draw(st.sampled_from(".,"))
    marks = str.maketrans(
        {".": decimal, ",": draw(st.sampled_from(["", "\u00a0", ".,".replace(decimal, "")]))}
    )
    missing = draw(st.sampled_from(["NA", "?", "***", "NaN", *[""] * (delimiter != " ")]))
    expected, written = {}, []
    for j, name in enumerate(names):
        kind = draw(st.sampled_from(["float", "int", "text"])) if j != 1 else "float"
        if kind == "text":
            values = texts = [str(word) for word in rng.choice(WORDS, rows)]
        else:
            digits = int(rng.choice([1, 2, 4])) if kind == "float" else 0
            numbers = rng.normal(size=rows) * 10.0 ** rng.integers(0, 7)
            texts = [f"{number:,.{digits}f}" for number in numbers]
            values = [float(text.replace(",", "")) for text in texts]
            texts = [text.translate(marks) for text in texts]
            if j != 1 and draw(st.booleans()):
                gap = rng.integers(rows)
                values[gap], texts[gap] = None, missing
        expected[name] = values
        written.append(texts)
    end = draw(st.sampled_from(["\n", "\r\n"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    sink = io.StringIO()
    sink.write(draw(st.sampled_from(["", f"# made today{end}", f"Results{end}{end}"])))
    writer = csv.writer(sink, delimiter=delimiter, lineterminator=end, quoting=quoting)
    writer.writerows([names, *zip(*written, strict=True)])
    data = sink.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    return gzip.compress(data, mtime=0) if draw(st.integers(0, 9)) == 9 else data, expected


@seeded
@given(written_tables())
def test_random_dialects_read_back(case):
    data, expected = case
    assert cells(read_table(data)) == expected


@settings(seeded, max_examples=40)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=9))
def test_every_float_is_read_and_written_exactly(values):
    table = read("a,b\n" + "".join(f"{value!r},0.5\n" for value in values))
    assert table.frame["a"].tolist() == values
    assert read_table(table_bytes(table.frame, "csv")).frame["a"].tolist() == values


def table_or_clear_error(data):
    try:
        table = read_table(data)
        assert len(table.frame) > 0
        assert np.isfinite(prepare(table).X).all()
    except ValueError as error:
        message = str(error)
        ours = error.__traceback__
        while ours.tb_next:
            ours = ours.tb_next
    else:
        return
    assert "ldexplorer" in ours.tb_frame.f_globals["__name__"], message
    assert ". " in message, "a cause, then a remedy"


PIECES = [
    *',,;;\t\t  \n\n\n""#.-|%\r\0',
    "1",
    "2",
    "0",
    "1.5",
    "1,234",
    "a",
    "b",
    "NA",
    "é",
    "1e999",
    "Total",
    "$",
]


@seeded
@given(
    st.binary(max_size=200)
    | st.lists(st.sampled_from(PIECES), min_size=5, max_size=60).map(lambda p: "".join(p).encode())
)
@example(b"b.$\t-1b1\t,0\n 0")
def test_arbitrary_bytes_give_a_table_or_a_clear_error(data):
    table_or_clear_error(data)


def sound_files():
    frame = pd.DataFrame({"a": [1.5, 2.5, 4.0], "n": ["u", "v", "w"]})
    npy = io.BytesIO()
    np.save(npy, np.eye(3))
    return [
        table_bytes(frame, "parquet"),
        exploration_bytes(read_table(frame), {"q": 0.1}),
        workbook(data=[["a", "b"], [1, 2], [3, 5]]),
        npy.getvalue(),
        gzip.compress(b"a,b\n1,2\n3,5\n", mtime=0),
        b"@relation r\n@attribute a real\n@attribute b {u,v}\n@data\n1,u\n{0 2}\n",
    ]


SOUND_FILES = sound_files()


@seeded
@given(st.integers(0, len(SOUND_FILES) - 1), st.integers(0, 2**32))
def test_damaged_files_give_a_table_or_a_clear_error(which, seed):
    rng = np.random.default_rng(seed)
    data = bytearray(SOUND_FILES[which])
    data[rng.integers(len(data))] = rng.integers(256)
    table_or_clear_error(data[: rng.integers(len(data))] if rng.random() < 0.2 else data)
