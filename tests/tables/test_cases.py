"""A made-up file for each fault of structure. cases/expected.json says what each one is."""

import json
from pathlib import Path

import pytest
from sklearn.metrics import adjusted_rand_score

from ldexplorer import cluster_table
from ldexplorer.tables import read_table

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_case_is_read_as_expected(name):
    expected, table = EXPECTED[name], read_table(CASES / name)
    frame = table.frame
    assert len(frame) == expected["rows"]
    assert table.features == expected["features"]
    for key, total in expected.get("sums", {}).items():
        column = frame.iloc[:, int(key)] if key.isdigit() else frame[key]
        assert column.sum() == pytest.approx(total)
    if "sums_anywhere" in expected:
        assert frame[table.features].sum().tolist() == pytest.approx(expected["sums_anywhere"])
    for part in expected.get("names_include", ()):
        assert any(part in column for column in frame)
    if "missing_code" in expected:
        (ambiguity,) = table.ambiguities
        assert ambiguity.choices == ((), (str(expected["missing_code"]),))
        assert read_table(CASES / name, missing=ambiguity.choices[1]).frame.max(
            numeric_only=True
        ).tolist() == [5] * len(table.features)


@pytest.mark.parametrize("name", [name for name, case in EXPECTED.items() if "truth" in case])
def test_a_case_is_clustered_as_expected(name):
    expected, found = EXPECTED[name], cluster_table(CASES / name)
    assert expected["truth"] not in found.features.columns
    assert (found.labels >= 0).sum() >= expected["labelled_rows"]
    assert (
        adjusted_rand_score(found.table.frame[expected["truth"]], found.labels) >= expected["ari"]
    )
