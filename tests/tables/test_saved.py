import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ldexplorer.tables import Limits, label_table, read_table, save_exploration
from ldexplorer.tables.internal import exploration_bytes
from tests.tables.helpers import HOSTILE_NAMES, cells, read

VERSION_1 = Path(__file__).parent / "fixtures" / "version-1.ldx"
VERSION_2 = VERSION_1.with_name("version-2.ldx")


def test_version_1_still_opens():
    """Never regenerate this file: it stands for what users have saved."""
    table = read_table(VERSION_1)
    assert cells(table) == {
        "id": [1, 2, 3, 4, 5, 6, 7],
        "x": [0.5, 0.75, 1.0, None, 9.0, 9.25, 9.5],
        "Größe": [10, 11, 12, 13, 50, 51, 52],
        "kind": ["a", "a", "a", "=1+1", "b", "b", "b"],
    }
    assert (table.features, table.classes) == (["x", "Größe"], "kind")
    assert label_table(table, [0], [0])["x"][3] == "oops"
    assert table.settings == {
        "columns": ["x", "Größe"],
        "classes": "kind",
        "scale": "standard",
        "q": 0.4,
        "s": 2,
        "r": 0.0,
        "depth": "lens",
        "beta": 2.0,
        "prominence": None,
        "n_clusters": None,
        "min_cluster_size": None,
    }


def test_version_2_still_opens():
    """Never regenerate this file either."""
    table = read_table(VERSION_2)
    assert cells(table)["spend"][3:7] == [9, None, 13, 1000]
    wanted = {
        "columns": ["spend", "age", "plan"],
        "transforms": {"*": "none", "spend": "log"},
        "gaps": "fill",
        "metric": "manhattan",
        "names": {"0": "Größe <b>", "7": "big spenders"},
    }
    assert {name: table.settings[name] for name in wanted} == wanted


@pytest.mark.parametrize(
    ("settings", "version"),
    [
        ({"q": 0.1, "metric": "euclidean", "transforms": "none", "gaps": "drop", "names": {}}, 1),
        ({"metric": "cosine"}, 2),
        ({"transforms": {"x": "log"}}, 2),
        ({"gaps": "fill"}, 2),
        ({"outliers": 0.1}, 2),
        ({"names": {"0": "first"}}, 2),
        ({"columns": ["x", "kind"]}, 2),
        ({"edits": "merge 0 5"}, 3),
        ({"weights": "id"}, 3),
    ],
)
def test_a_file_has_the_lowest_version_that_holds_its_settings(settings, version):
    with zipfile.ZipFile(io.BytesIO(exploration_bytes(read_table(VERSION_1), settings))) as file:
        assert json.loads(file.read("exploration.json"))["version"] == version


def test_saving_and_opening_changes_nothing(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(3, 6)), [5, 3, 9], HOSTILE_NAMES)
    frame = frame.assign(
        small=np.float32(0.1),
        when=pd.Timestamp("2024-01-31").as_unit("ms"),  # Parquet has no coarser unit
        kind=pd.Categorical(["u", "v", None]),
        gaps=pd.array([1, None, 2]),
        typed=["12%", "oops", "7%"],
    )
    table = read_table(frame)
    save_exploration(table, {"s": np.int64(3), "view": {"axes": ("0", "a}b")}}, tmp_path / "e.ldx")
    back = read_table(tmp_path / "e.ldx")
    pd.testing.assert_frame_equal(back.frame, table.frame)
    pd.testing.assert_frame_equal(label_table(back, [0], [0]), label_table(table, [0], [0]))
    assert (back.features, back.unselected) == (table.features, table.unselected)
    assert back.settings == {"s": 3, "view": {"axes": ["0", "a}b"]}}


def altered(**changes):
    sink = io.BytesIO()
    with zipfile.ZipFile(VERSION_1) as old, zipfile.ZipFile(sink, "w") as new:
        new.writestr(
            "exploration.json", json.dumps(json.loads(old.read("exploration.json")) | changes)
        )
        new.writestr("table.parquet", old.read("table.parquet"))
        new.writestr("added-later.txt", "")
    return sink.getvalue()


def test_unknown_members_and_keys_are_ignored():
    assert cells(read_table(altered(later=1))) == cells(read_table(VERSION_1))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 4}, "Upgrade ldexplorer"),
        ({"version": "x"}, "cannot be read"),
        ({"settings": []}, "not as documented"),
        ({"features": ["kind"]}, "not columns of its table"),
    ],
)
def test_refusals_name_the_cause(changes, message):
    with pytest.raises(ValueError, match=message):
        read_table(altered(**changes))


def test_the_unpacked_size_is_limited():
    with pytest.raises(ValueError, match="once unpacked"):
        read_table(VERSION_1, limits=Limits(unpacked_bytes=1000))


@pytest.mark.parametrize("value", [object(), float("nan")])
def test_settings_must_be_json(value):
    with pytest.raises(ValueError, match="Settings must be"):
        exploration_bytes(read("a\n1\n2\n"), {"q": value})
