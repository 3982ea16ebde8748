import numpy as np
import pandas as pd
import pytest

from ldexplorer._common.wording import figure
from ldexplorer.analysis import Profiler
from ldexplorer.tables import prepare, read_table
from tests import made_up


def profiler_of(frame, columns=None):
    table = read_table(frame)
    return Profiler(table, prepare(table, columns, transforms="auto", gaps="fill"))


@pytest.mark.parametrize("seed", range(4))
def test_every_figure_equals_its_definition(seed):
    rng = np.random.default_rng(seed)
    labels = rng.integers(-1, 3, 200)
    frame = pd.DataFrame(
        {
            "whole": rng.normal(labels, 2),
            "tied": rng.normal(labels**2, 5).round(),
            "rating": rng.integers(1, 6, 200),
            "town": rng.choice(["a", "b", "c"], 200),
        }
    )
    frame = made_up.with_gaps(frame, 0.1, seed, ["tied", "rating", "town"])
    lines = profiler_of(frame, ["whole", "tied"]).profile(labels).describe()
    assert len(lines) == 12
    for line in lines.itertuples():
        own = frame[line.column][labels == line.cluster].dropna().to_numpy()
        others = frame[line.column][(labels != line.cluster) & (labels >= 0)].dropna().to_numpy()
        if line.column == "town":
            excess = {level: np.mean(own == level) - np.mean(others == level) for level in "abc"}
            assert line.level == max(excess, key=lambda k: max(1.5 * excess[k], -excess[k]))
            expected = {
                "typical": np.mean(own == line.level),
                "effect": excess[line.level],
                "separation": sum(map(abs, excess.values())) / 2,
            }
        else:
            middle = np.mean if line.column == "rating" else np.median
            cuts = np.concatenate([own, others])[:, None]
            gap = (own <= cuts).mean(1) - (others <= cuts).mean(1)
            expected = {
                "typical": middle(own),
                "others": middle(others),
                "difference": middle(own) - middle(others),
                "low": np.quantile(own, 0.25),
                "high": np.quantile(own, 0.75),
                "effect": np.sign(own[:, None] - others).mean(),
                "separation": np.ptp(gap),
            }
        assert {name: getattr(line, name) for name in expected} == pytest.approx(expected)
        assert line.used == (line.column in ("whole", "tied"))
        assert line.size == np.sum(labels == line.cluster)


def test_unused_columns_and_categories_are_described_but_not_ids():
    frame, truth = made_up.customers(600)
    frame["plan"] = np.where(truth == 3, "gold", "basic")
    profile = profiler_of(frame, ["age", "visits"]).profile(truth)
    assert set(profile.columns) == set(frame) - {"customer_id", "name"}
    lines = profile.describe()
    assert (lines.groupby("cluster")["column"].last() == "region").sum() >= 3
    assert "plan = gold (100% against 0%)" in profile.description(3)
    assert "high spend" in profile.description(3)
    heat = profile.heat_map()
    assert heat.loc[3, "spend"] > 0.99
    assert abs(heat.filter(like="plan = ").loc[3].item()) == 1


def test_a_cluster_between_the_others_is_told_by_that_column():
    rng = np.random.default_rng(0)
    labels = np.arange(300) % 3
    frame = pd.DataFrame(rng.normal(size=(300, 6)), columns=list("abcdef"))
    frame["d"] += 10 * labels
    frame["b"] += labels == 1
    profile = profiler_of(frame).profile(labels)
    assert profile.describe(1)["column"].tolist() == ["d"] * 3
    assert [profile.description(k).split()[0] for k in range(3)] == ["low", "middling", "high"]
    assert profile.description(1, 1).startswith("middling d (mostly 9.")
    halves = profiler_of(frame.drop(columns=["b", "d"])).profile(labels % 2)
    assert halves.description(0) == "no single column sets it apart"


def test_the_telling_pair_is_not_two_copies_of_one_column():
    rng = np.random.default_rng(0)
    labels = np.arange(400) % 4
    frame = pd.DataFrame(rng.normal(size=(400, 4)), columns=list("abcd"))
    frame += np.column_stack([labels // 2 * 20, labels // 2 * 20, labels % 2 * 4, 0 * labels])
    assert set(profiler_of(frame).profile(labels).telling_pair()) in ({"a", "c"}, {"b", "c"})
    assert profiler_of(frame[["a"]]).profile(labels).telling_pair() is None


def test_a_comparison_is_a_profile_of_two_groups():
    frame, truth = made_up.customers(300)
    profiler = profiler_of(frame)
    for others, labels in ((None, (truth != 0) * 1), (truth == 2, np.array([0, -1, 1, -1])[truth])):
        compared = profiler.compare(np.flatnonzero(truth == 0), others)
        pd.testing.assert_frame_equal(compared.describe(), profiler.profile(labels).describe())
    assert profiler.compare([]).description(0) == "no rows"
    with pytest.raises(ValueError, match="300 whole numbers"):
        profiler.profile(truth[:10])


def test_distributions_and_typical_rows():
    frame, truth = made_up.customers(500)
    profile = profiler_of(frame).profile(truth)
    shares = profile.distribution(1, "spend")
    assert shares.logged
    for found, rows in ((shares.own, truth == 1), (shares.others, truth != 1)):
        values = frame["spend"][rows].dropna().clip(*shares.edges[[0, -1]])
        np.testing.assert_allclose(found, np.histogram(values, shares.edges)[0] / len(values))
    regions = profile.distribution(0, "region")
    expected = frame["region"][truth == 0].value_counts(normalize=True)
    np.testing.assert_allclose(regions.own, expected[regions.levels])
    typical = frame.iloc[profile.typical_rows(1, 3)]
    assert (truth[typical.index] == 1).all()
    assert typical.notna().all(axis=None)
    assert typical["age"].between(37, 45).all()


def test_a_large_table_is_sampled_and_a_small_group_still_described(monkeypatch):
    monkeypatch.setattr("ldexplorer.analysis._describing.profiler._MOST_ROWS", 1000)
    frame, truth = made_up.customers(5000, gaps=0)
    profiler = profiler_of(frame)
    profile = profiler.profile(truth)
    assert "sample of 1,000 rows" in profile.notes[0]
    assert profile.sizes.tolist() == np.bincount(truth).tolist()
    order = np.random.default_rng(0).permutation(5000)
    shuffled = profiler_of(frame.iloc[order]).profile(truth[order])
    pd.testing.assert_frame_equal(shuffled.describe(), profile.describe())
    for lines, rows in (
        (profiler.compare(range(7)).describe(), np.arange(7)),
        (profiler.profile(truth[:900], range(900)).describe(), np.flatnonzero(truth[:900] == 0)),
    ):
        age = lines.query("cluster == 0 and column == 'age'")["typical"].item()
        assert age == frame["age"][rows].median()


@pytest.mark.parametrize("labels", [[0] * 6, [-1] * 6, [0, 1, 2, 3, 4, 5], [0, 0, 0, 3, 3, 3]])
def test_odd_groupings_have_a_profile(labels):
    frame = pd.DataFrame({"a": [1.5, 2, 3, None, None, None], "b": [1.0, 2, 4, 8, 9, 9.5]})
    profile = profiler_of(frame.assign(t=list("uuuvvv"))).profile(labels)
    assert set(profile.describe()["cluster"]) == set(labels) - {-1}
    assert len(profile.heat_map()) == len(profile.sizes)
    assert set(profile.telling_pair() or "ab") == {"a", "b"}
    for cluster in range(len(profile.sizes)):
        assert "nan" not in profile.description(cluster)
        assert profile.distribution(cluster, "b").own.sum() == pytest.approx(int(cluster in labels))


@pytest.mark.parametrize(
    ("value", "against", "text"),
    [(25501.3, 671, "25,501"), (0.01234, 1, "0.0123"), (1.51567, 1.5183, "1.5157"), (2, 2, "2")],
)
def test_figures_are_short_but_tell_values_apart(value, against, text):
    assert figure(value, against) == text


def test_a_cluster_can_be_marked_by_a_level_that_it_lacks():
    frame = pd.DataFrame({"a": np.sin(np.arange(90)), "town": ["u", "v", "w"] * 30})
    profile = profiler_of(frame).profile((frame["town"] == "w") * 1)
    assert profile.description(0) == "less often town = w (0% against 100%)"


def test_bins_hold_equally_many_whole_numbers():
    profile = profiler_of({"age": np.arange(20, 69).repeat(3)[::-1]}).profile([0] * 147)
    assert np.ptp(profile.distribution(0, "age").own[:-1]) == 0
