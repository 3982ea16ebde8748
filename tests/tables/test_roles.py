"""Which columns are measurements, names, categories, classes or codes."""

import numpy as np
import pandas as pd
import pytest

from ldexplorer.tables import read_table
from ldexplorer.tables.internal import exploration_bytes
from tests.tables.helpers import read

ROWS = 120


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def survey(rng, low=1, high=5, names=("q1", "q2", "q3", "q4")):
    return pd.DataFrame({name: rng.integers(low, high + 1, ROWS) for name in names})


@pytest.mark.parametrize(
    ("low", "high", "codes"),
    [
        (1, 5, [9]),
        (1, 5, [8, 9]),
        (1, 7, [9]),
        (1, 4, [7]),
        (0, 10, [77, 88, 99]),
        (1, 10, [98]),
        (0, 1, [9]),
        (1, 5, [-1]),
        (0, 4, [-9, -8]),
        (-2, 2, [-9, 99]),
        (1, 5, [999]),
    ],
)
def test_codes_for_no_answer_are_offered_and_blanked_only_where_they_are_codes(
    rng, low, high, codes
):
    frame = survey(rng, low, high)
    for k, code in enumerate(codes):
        frame.loc[k::20, ["q1", "q3"]] = code
    frame["weight"] = [*codes, *rng.normal(0, 600, ROWS - len(codes)).round()]
    table = read_table(frame)
    assert table.features == list(frame)
    (ambiguity,) = table.ambiguities
    after = read(frame.to_csv(index=False), missing=ambiguity.choices[1])
    assert after.frame.count().tolist() == [ROWS - 6 * len(codes), ROWS] * 2 + [ROWS]
    assert not after.ambiguities


def test_ordinary_small_numbers_raise_no_question(rng):
    frame = survey(rng, 1, 9).assign(
        children=rng.poisson(2, ROWS),
        cylinders=rng.choice([3, 4, 5, 6, 8], ROWS),
        sign=rng.choice([-1, 1], ROWS),
        change=rng.integers(-3, 4, ROWS),
        age=rng.integers(60, 100, ROWS),
    )
    assert not read_table(frame).ambiguities


@pytest.mark.parametrize(
    "names", [[f"Q{j}" for j in range(6)], ["taste", "price", "quality", "look", "fit", "ease"]]
)
def test_items_on_one_scale_are_treated_alike(rng, names):
    frame = survey(rng, names=names)
    frame[names[1::2]] = frame[names[1::2]].clip(2)
    frame.insert(0, "sex", rng.integers(1, 3, ROWS))
    frame[["age", "pay"]] = rng.normal(40, 9, (ROWS, 2))
    assert read_table(frame).features == [*names, "age", "pay"]


@pytest.mark.parametrize(
    "name", ["IDNumber", "PatientID", "customerid", "SampleNo", "PlotNumber", "recordId", "UserIDs"]
)
def test_identifiers_in_any_case(rng, name):
    table = read_table({name: rng.choice(90_000, ROWS, False), "lipid": rng.choice(9000, ROWS)})
    assert (table.features, table.row_names) == (["lipid"], name)


@pytest.mark.parametrize("name", ["ClassCode", "classLabel", "SpeciesID", "TrueClass"])
def test_class_codes_in_any_case(rng, name):
    table = read_table({name: rng.choice([10, 20, 30], ROWS), "a": rng.normal(size=ROWS)})
    assert (table.features, table.classes) == (["a"], name)


def headerless(*columns):
    return read(pd.DataFrame(dict(enumerate(columns))).to_csv(index=False, header=False))


@pytest.mark.parametrize("ids", [(100, 999), (10_000, 99_999), (60_000, 13_000_000)])
@pytest.mark.parametrize("codes", [[2, 4], [10, 20, 30], [0, 1]])
@pytest.mark.parametrize("whole", [False, True])
def test_an_id_and_a_class_code_with_no_header(rng, ids, codes, whole):
    middle = rng.integers(1, 11, (4, ROWS)) if whole else rng.normal(size=(4, ROWS))
    first = ids[0] + rng.choice(ids[1] - ids[0], ROWS, False)
    table = headerless(first, *middle, rng.choice(codes, ROWS))
    assert (table.features, table.classes) == (["x2", "x3", "x4", "x5"], "x6")


def test_large_whole_measurements_with_no_header_are_no_id(rng):
    x, y, z = rng.integers(100_000, 900_000, (3, ROWS))
    assert len(headerless(x, y, z).features) == 3
    assert len(headerless(x, x / 1e4 + rng.normal(0, 9, ROWS), z / 7.5).features) == 3


def test_categories_are_a_few_repeated_words(rng):
    frame = pd.DataFrame(
        {
            "ref": [f"R{i}" for i in range(ROWS)],
            "full name": [f"Person {i % 100}" for i in range(ROWS)],
            "plan": rng.choice(["basic", "plus"], ROWS),
            "area": pd.Categorical(rng.choice(["north", "south", "east"], ROWS)),
            "day": rng.choice(["2024-01-01", "2024-02-01"], ROWS),
            "remark": rng.choice(["a long remark " * 5, "another long remark " * 5], ROWS),
            "segment": rng.choice(["u", "v"], ROWS),
            "spend": rng.normal(size=ROWS),
        }
    )
    for table in (read_table(frame), read_table(exploration_bytes(read_table(frame), {}))):
        assert table.categories == ["plan", "area"]
        assert (table.classes, table.row_names) == ("segment", "full name")


def test_the_last_question_of_a_questionnaire_is_no_class(rng):
    answers = {name: rng.choice(["yes", "no"], ROWS) for name in ("cats", "dogs", "fish")}
    table = read_table(answers)
    assert (table.categories, table.classes, table.notes) == (list(answers), None, ())
    assert read_table(answers | {"group": answers["cats"]}).classes == "group"


def test_a_row_counter_is_clustered_only_if_nothing_else_can_be():
    counter = np.arange(1, 31)
    assert read_table({"n": counter}).features == ["n"]
    assert read_table({"n": counter, "size": np.sqrt(counter)}).features == ["size"]
