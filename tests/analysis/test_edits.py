import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from ldexplorer import cluster_table, explore
from ldexplorer.cli import main
from ldexplorer.tables import read_table, save_exploration


def nested(size=60, seed=0):
    """Three far pairs of near groups, and the group of each row."""
    centres = np.array([[0, 0], [9, 0], [60, 0], [69, 0], [0, 70], [9, 70]])
    truth = np.repeat(np.arange(6), size)
    X = centres[truth] + np.random.default_rng(seed).normal(size=(len(truth), 2))
    return pd.DataFrame(X, columns=["x", "y"]), truth


FRAME, TRUTH = nested()
PAIRS = {"q": 0.3, "s": 100, "scale": "none"}
SIX = {"q": 0.05, "s": 30, "scale": "none"}


@pytest.fixture(scope="module")
def pairs():
    found = cluster_table(FRAME, **PAIRS)
    assert adjusted_rand_score(TRUTH // 2, found.labels) == 1
    return found


def same(labels, others):
    return adjusted_rand_score(labels, others) == 1


def test_a_merge_takes_the_lowest_number_and_changes_nothing_else(pairs):
    merged = pairs.merged([2, 0])
    assert merged.labels.tolist() == np.where(pairs.labels == 2, 0, pairs.labels).tolist()
    assert (pairs.n_clusters, merged.result.sizes.tolist()) == (3, [240, 120])
    assert merged.frame["set by hand"].eq("merged").tolist() == (pairs.labels != 1).tolist()
    assert "Merged by hand" in merged.report()
    assert "set by hand" not in pairs.frame


def test_a_split_finds_the_groups_inside_one_cluster(pairs):
    split, inside = pairs.split(1), pairs.labels == 1
    assert (split.labels[~inside] == pairs.labels[~inside]).all()
    assert set(split.labels[inside]) == {1, 3}
    assert same(TRUTH[inside], split.labels[inside])
    assert split.split(1).n_clusters == 5  # a single group is cut all the same
    assert pairs.split(1, n_clusters=3).n_clusters == 5


def test_new_rows_follow_every_kind_of_edit(pairs):
    home = pairs.labels[[0, 120, 240]].tolist()
    edited = pairs.split(home[0]).assigned(TRUTH == 3, "east")
    edited = edited.merged([home[1], home[2]])
    fresh, truth = nested(seed=1)
    assert edited.predict(fresh).tolist() == edited.labels[60 * truth].tolist()
    assert edited.place(fresh)["cluster name"].eq("east").tolist() == (truth == 3).tolist()


def test_the_tables_own_rows_are_predicted_as_assigned_also_outside_a_sample():
    found = cluster_table(FRAME, **SIX | {"s": 12}, exact=False, reference_size=150)
    edited = found.assigned(np.arange(0, len(FRAME), 9), "some")
    assert edited.predict(FRAME).tolist() == edited.labels.tolist()


@pytest.mark.parametrize("sampling", [{}, {"exact": False, "reference_size": 150}])
@pytest.mark.parametrize("seed", range(3))
def test_any_edits_match_the_same_done_on_an_array(seed, sampling):
    """With repeated rows and gaps, and with most rows outside a reference sample."""
    generator = np.random.default_rng(seed)
    frame = FRAME.round()
    frame.loc[::50, "x"] = np.nan
    found = cluster_table(frame, q=0.05, s=12, scale="none", **sampling)
    plain, rows = found.labels.copy(), found.features.rows
    for step in range(8):
        a, b = generator.choice(found.n_clusters, 2, replace=False)
        chosen = generator.choice(rows, generator.integers(1, 6), replace=False)
        chosen = np.append(chosen, rows[found.result.mode_indices[a : a + step % 2]])
        if step % 4 == 3:
            found, plain[plain == max(a, b)] = found.merged([a, b]), min(a, b)
        elif step % 4:
            found, plain[chosen] = found.assigned(chosen, int(b)), b
        else:
            found, plain[chosen] = found.assigned(chosen, f"new {step}"), plain.max() + 1
        plain = np.unique(plain, return_inverse=True)[1] - 1
        assert found.labels.tolist() == plain.tolist()
        assert found.result.labels[found.result.mode_indices].tolist() == [*range(found.n_clusters)]
    assert cluster_table(frame, **found.settings).labels.tolist() == plain.tolist()
    assert pickle.loads(pickle.dumps(found.result)).labels.tolist() == plain[rows].tolist()
    assert found.membership[rows].argmax(axis=1).tolist() == plain[rows].tolist()


def test_edits_follow_their_modes_and_say_when_they_no_longer_apply():
    six = cluster_table(FRAME, **SIX)
    edited = six.merged(six.labels[[0, 60]]).assigned([130, 131], "odd")
    moved = edited.with_settings(q=0.07, s=40)
    assert same(moved.labels, edited.labels)
    assert not any("no longer" in note for note in moved.notes)
    coarse = edited.with_settings(**PAIRS)
    assert [note for note in coarse.notes if "no longer applies" in note and "merged" in note]
    assert np.flatnonzero(coarse.labels == coarse.names.index("odd")).tolist() == [130, 131]
    assert (coarse.with_settings(**SIX).labels == edited.labels).all()
    assert (edited.with_settings(edits=None).labels == six.labels).all()


def test_a_split_holds_until_its_parts_are_apart_anyway(pairs):
    split = pairs.split(0)
    assert same(split.with_settings(q=0.25, s=90).labels, split.labels)
    apart = split.with_settings(**SIX)
    assert same(apart.labels, TRUTH)
    assert "no longer applies" in apart.notes[-1]


@pytest.mark.parametrize("settings", [PAIRS, SIX])
def test_levels_are_nested_and_hold_both_tiers(settings):
    found = cluster_table(FRAME, **settings).assigned([5], 0 if settings is SIX else 1)
    levels, others = found.levels, np.arange(len(FRAME)) != 5
    assert levels.nunique().is_monotonic_increasing
    assert levels.nunique().is_unique
    for coarse, fine in zip(levels, levels.columns[1:], strict=False):
        assert (levels.groupby(fine)[coarse].nunique() == 1).all()
    assert sum((levels[name] == found.labels).all() for name in levels) == 1
    for truth in (TRUTH // 2, TRUTH):
        assert any(same(levels[name][others], truth[others]) for name in levels)


def test_weighted_rows_have_the_levels_of_repeated_ones():
    counts = np.random.default_rng(0).integers(1, 3, len(FRAME))
    weighted = cluster_table(FRAME.assign(n=counts), weights="n", **PAIRS)
    repeated = cluster_table(FRAME.loc[FRAME.index.repeat(counts)], **PAIRS)
    assert (
        weighted.levels.to_numpy().repeat(counts, 0).tolist() == repeated.levels.to_numpy().tolist()
    )
    assert weighted.assigned([0, 1], "two").result.sizes[-1] == counts[:2].sum()


def test_parts_are_named_under_their_parent(pairs):
    split = pairs.named({0: "Gentoo", 1: "Adelie"}).split(0)
    assert split.names == ["Gentoo / 1", "Adelie", "", "Gentoo / 2"]
    split = split.named({0: "large", 3: "small"})
    assert split.names == ["Gentoo / large", "Adelie", "", "Gentoo / small"]
    assert split.merged([0, 1]).names[0] == "Adelie + Gentoo / large"
    assert split.merged([0, 1]).named({0: "mixed"}).names == ["mixed", "", "Gentoo / small"]
    above = split.coarser()
    assert above.names == ["Gentoo", "Adelie", ""]
    assert above.named({0: "G"}).finer().names == ["G / large", "Adelie", "", "G / small"]
    assert above.named({0: ""}).finer().names == ["", "Adelie", "", ""]


def test_a_name_stays_when_its_mode_is_assigned_elsewhere(pairs):
    named = pairs.named({0: "a", 1: "b"})
    assert named.assigned(pairs.result.mode_indices[:1], "b").names == ["a", "b", ""]
    assert named.assigned(pairs.labels == 0, 1).names == ["b", ""]


@pytest.mark.parametrize(
    "settings", [{}, {"outliers": 0.03}, {"exact": False, "reference_size": 150}]
)
def test_a_file_gives_its_own_labels_whatever_is_computed_now(settings, tmp_path):
    """A later release is played by other settings in the file than those behind its labels."""
    seen = cluster_table(FRAME.round(), q=0.02, s=8, scale="none", **settings)
    seen = seen.merged([0, 1]).assigned([4, 200], "odd")
    seen.save(path := tmp_path / "seen.ldx")
    assert cluster_table(path).settings == seen.settings
    table = read_table(path)
    later = {**table.settings, "q": 0.1, "s": 40} | {"outliers": 0.1}
    save_exploration(table, later, path, labels=table.saved_labels)
    for opened in (cluster_table(path), explore(path, layers=[]).found):
        assert (opened.labels.tolist(), opened.names) == (seen.labels.tolist(), seen.names)
        assert opened.notes[-2].startswith("Kept the saved labels")
        assert np.flatnonzero(opened.frame["set by hand"] == "assigned").tolist() == [4, 200]
        assert "no longer applies" in opened.with_settings(**PAIRS).notes[-2]
    assert cluster_table(path, s=41).labels.tolist() != seen.labels.tolist()


def test_version_3_opens_with_its_labels_names_and_edits():
    """Never regenerate this file: it stands for what users have saved."""
    path = Path(__file__).parents[1] / "tables" / "fixtures" / "version-3.ldx"
    for found in (cluster_table(path), explore(path, layers=[]).found):
        assert "".join(map(str, found.labels)) == (
            "11131111121111111111222222222222222222220000000000000000000000000000003000000000"
        )
        assert found.names == ["Größe <b>", "young / students", "young / 2", "odd"]
        assert found.settings["edits"].startswith(
            "merge 1 25; merge 56 70; split 19:0-8,10-19 28:9,20-39; assi"
        )
        assert (found.settings["weights"], found.table.kinds["joined"]) == ("n", "date")
        assert np.flatnonzero(found.frame["set by hand"] == "assigned").tolist() == [3, 70]
        new = {"age": [61], "spend": ["$12.10"], "joined": ["2022-08-01"]}
        assert found.place(new)["cluster name"].tolist() == ["Größe <b>"]


def test_an_assigned_row_is_not_noise():
    found = cluster_table(FRAME, **PAIRS, outliers=0.02)
    odd = np.flatnonzero(found.labels < 0)
    assert found.assigned(odd[:2], 1).labels[odd[:3]].tolist() == [1, 1, -1]


def test_other_columns_choose_again_only_what_was_automatic():
    frame = FRAME.assign(z=np.random.default_rng(0).normal(size=len(FRAME)) + 40 * (TRUTH > 2))
    first = cluster_table(frame, columns=["x", "y"], transforms="none")
    afresh = cluster_table(frame, columns=["z"], transforms="none", scale=first.settings["scale"])
    assert first.with_settings(columns=["z"]).settings == afresh.settings != first.settings
    assert first.with_settings(q=0.123).with_settings(columns=["z"]).result.q == 0.123


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda found: found.merged([1, 1]), "two different clusters"),
        (lambda found: found.merged([0, 7]), "no cluster 7"),
        (lambda found: found.split(0, 1), "n_clusters"),
        (lambda found: found.assigned([1], "one").split(3), "too few rows"),
        (lambda found: found.assigned([], 0), "no rows"),
        (lambda found: found.assigned([360], 0), "from 0 to 359"),
        (lambda found: found.with_settings(edits="merge 1 x"), "Cannot read the edit"),
        (lambda found: found.with_settings(edits="assign 1:0-9999999999"), "Cannot read"),
    ],
)
def test_a_bad_edit_names_its_cause(pairs, edit, message):
    with pytest.raises(ValueError, match=message):
        edit(pairs)


def test_the_command_edits_in_order_and_writes_every_level(pairs, tmp_path):
    FRAME.to_csv(source := tmp_path / "in.csv", index=False)
    flags = "--q 0.3 --s 100 --scale none --merge 0,1 --split 1 --name 2=late --levels"
    main(["cluster", str(source), "-o", str(tmp_path / "out.csv"), *flags.split()])
    written, wanted = pd.read_csv(tmp_path / "out.csv"), pairs.merged([0, 1]).split(1)
    assert written["cluster"].tolist() == wanted.labels.tolist()
    assert written[wanted.levels.columns].equals(wanted.levels)
    assert set(written["level 1 name"].dropna()) == {"late"}
