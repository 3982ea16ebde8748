import io
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ldexplorer import LocalDepthClustering, cluster_table
from ldexplorer.cli import main
from ldexplorer.engine import Clustering
from ldexplorer.tables import read_table, save_exploration
from tests import made_up

DATA = Path(__file__).parents[2] / "data"
PAPER = ["--q", "0.05", "--s", "30"]


@pytest.fixture
def cluster(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder; a frame is first saved there as in.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ldexplorer.cli._terminal._QUIET_SECONDS", np.inf)

    def run(source, *flags, status=0):
        if isinstance(source, pd.DataFrame):
            source.to_csv("in.csv", index=False)
            source = "in.csv"
        assert main(["cluster", str(source), *flags]) == status
        out, err = capsys.readouterr()
        return pd.read_csv(io.StringIO(out)) if out else None, err

    return run


def sizes(result):
    return result["cluster"].value_counts().tolist()


def test_new_rows_get_the_saved_missing_codes_names_and_kinds(cluster):
    rng, group = np.random.default_rng(0), np.arange(90) % 3
    frame = pd.DataFrame(rng.normal(group[:, None] * 9, 1, (90, 4)).round(2), columns=list("abcd"))
    frame.loc[::4, "a"] = -999
    flags = ["--missing=-999", "--rename", "a=first", "--kinds", "d=bookkeeping"]
    fitted, notes = cluster(frame, *flags, *PAPER, "--gaps", "fill", "--save", "s.ldx")
    assert "Clustering on 'first', 'b', 'c';" in notes
    placed, _ = cluster(frame, "--like", "s.ldx")
    assert sizes(placed) == [30] * 3
    assert placed["cluster"].equals(fitted["cluster"])


def test_iris_gives_the_papers_clusters_and_errors(cluster):
    table = read_table(DATA / "iris.csv")
    result, notes = cluster(DATA / "iris.csv", *PAPER, "--classes", table.classes)
    model = LocalDepthClustering(q=0.05, s=30).fit(table.frame[table.features])
    assert sizes(result) == [66, 50, 34]
    assert list(result) == [*table.frame, "cluster", "depth", "density", "mode"]
    np.testing.assert_allclose(result["depth"], model.depth_)
    np.testing.assert_allclose(result["density"], model.density_)
    np.testing.assert_array_equal(result["mode"], model.mode_indices_[model.labels_])
    assert "Hausdorff distance 0.107, distance in probability 0.107" in notes


def test_old_faithful_is_standardised_and_its_modes_are_in_its_own_units(cluster):
    result, notes = cluster(DATA / "faithful.csv", *PAPER)
    assert sizes(result) == [175, 97]
    assert "standardised" in notes
    for row in set(result["mode"]):
        name = result.columns[1]
        assert f"{name} = {result[name][row]:g}" in notes
    assert len(sizes(cluster(DATA / "faithful.csv", *PAPER, "--scale", "none")[0])) == 4


def test_incomplete_rows_stay_with_no_label(cluster):
    frame = pd.read_csv(DATA / "penguins.csv")
    frame.loc[[3, 7], "bill_length_mm"] = [np.nan, np.inf]
    for flags in ([], ["--labels-only"]):
        result, notes = cluster(frame, *PAPER, *flags)
        assert result["cluster"].isna().tolist() == [i in (3, 7) for i in range(len(frame))]
        assert "Left out 2 rows" in notes
        assert "standardised" in notes


def test_labels_only_computes_no_depth(cluster, monkeypatch):
    for name in ("depth", "density"):
        monkeypatch.setattr(Clustering, name, property(lambda _: pytest.fail("computed")))
    result, _ = cluster(DATA / "iris.csv", *PAPER, "--labels-only")
    assert (list(result), sizes(result)) == (["cluster"], [66, 50, 34])


rng = np.random.default_rng(0)
AWKWARD = {
    "three distinct values": np.array([[1.0], [1], [1], [2], [2], [5], [5], [5]]),
    "mostly one row": np.vstack([np.full((90, 2), 0.5), rng.normal(size=(10, 2))]),
    "tied 0/1 rows": rng.integers(2, size=(60, 4)),
    "two rows": np.array([[1.5, 2], [3, 5]]),
    "more columns than rows": rng.normal(size=(6, 40)),
}


@pytest.mark.parametrize("rows", AWKWARD.values(), ids=AWKWARD)
def test_awkward_tables_give_finite_results_in_any_order(cluster, rows):
    frame = pd.DataFrame(rows).add_prefix("v")
    order = np.random.default_rng(1).permutation(len(rows))
    result, _ = cluster(frame, "--q", "0.9", "--s", "3")
    shuffled, _ = cluster(frame.iloc[order], "--q", "0.9", "--s", "3")
    assert np.isfinite(result.to_numpy(float)).all()
    assert (result.groupby(list(frame))["cluster"].nunique() == 1).all()
    np.testing.assert_array_equal(shuffled["cluster"], result["cluster"].iloc[order])


def test_reading_flags_and_awkward_names(cluster):
    Path("in.txt").write_bytes(
        "x\nmasse, é;cluster;0\n1,234;1;5\n-9;2;6\n5,678;4;8\n".encode("cp850")
    )
    flags = ["--encoding", "cp850", "--delimiter", ";", "--decimal", ".", "--header", "2"]
    flags += ["--missing", "-9", "--columns", "masse, é", "--columns", "cluster, 0"]
    result, notes = cluster("in.txt", "--q", "1", "--s", "1", *flags)
    np.testing.assert_array_equal(result["masse, é"], [1234, np.nan, 5678])
    assert result["cluster"].tolist() == [1, 2, 4]
    assert "Clustering on 'masse, é', 'cluster', '0'" in notes
    assert "new columns are 'cluster (2)'" in notes


def test_the_preview_shows_how_the_file_is_read(cluster):
    Path("in.txt").write_text("id;a\n1;2,5\n2;3,5\n")
    result, notes = cluster("in.txt", "--preview")
    assert result.to_dict("list") == {"id": [1, 2], "a": [2.5, 3.5]}
    assert "delimiter semicolon, decimal comma, header on line 1" in notes
    assert "'id': named like an ID" in notes


def test_a_saved_exploration_gives_the_defaults(cluster):
    settings = {"q": 0.05, "s": 30, "scale": "none", "prominence": None, "view": {"zoom": 2}}
    save_exploration(read_table(DATA / "faithful.csv"), settings, "e.ldx")
    assert len(sizes(cluster("e.ldx")[0])) == 4
    assert sizes(cluster("e.ldx", "--scale", "standard")[0]) == [175, 97]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.parquet"])
def test_output_files(cluster, name):
    assert cluster(DATA / "iris.csv", *PAPER, "-o", name)[0] is None
    assert sizes(read_table(name).frame) == [66, 50, 34]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["in.csv", "-o", "./in.csv"], "overwrite the input"),
        (["in.csv", "-o", "link.csv"], "overwrite the input"),
        (["in.csv", "-o", "absent/out.csv"], "Cannot write"),
        (["in.csv", "-o", "out.xls"], "Cannot write a .xls"),
        (["in.csv", "--columns", "z"], "no column 'z'"),
        (["in.csv", "--classes", "z"], "no column 'z'"),
        (["in.csv", "--q", "7", "--s", "3"], "q must"),
        (["in.csv", "--save", "link.csv"], "overwrite the input"),
        (["in.csv", "-o", "a.csv", "--describe", "./a.csv"], "Two outputs"),
        (["in.csv", "--name", "small"], "0=small"),
        (["in.csv", "--name", "7=small"], "no cluster 7"),
        (["in.csv", "--transforms", "a=cube"], "transform must be"),
        (["in.csv", "--metric", "haversine", "--columns", "a"], "latitude"),
        (["in.csv", "--outliers", "5"], "share of the rows"),
        (["absent.csv"], "No such file"),
        ([os.devnull], "empty"),
    ],
)
def test_a_failure_is_one_line_and_touches_nothing(cluster, arguments, cause):
    Path("in.csv").write_text(text := "Title\na,b\n1,2\n3,5\n4,4\n")
    Path("link.csv").symlink_to("in.csv")
    result, message = cluster(*arguments, status=1)
    assert result is None
    assert cause in message
    assert message.count("\n") == 1
    assert (sorted(os.listdir()), Path("in.csv").read_text()) == (["in.csv", "link.csv"], text)


def test_long_work_shows_progress(cluster, monkeypatch):
    assert "% |" not in cluster(DATA / "iris.csv", *PAPER)[1]
    monkeypatch.setattr("ldexplorer.cli._terminal._QUIET_SECONDS", 0)
    assert "% |" in cluster(DATA / "iris.csv", *PAPER)[1]


def test_a_pipe_carries_utf8_in_any_locale():
    done = subprocess.run(
        [sys.executable, "-m", "ldexplorer", "cluster", "-", "--preview"],
        input="Größe\n1.5\n2\n".encode("utf-16"),
        capture_output=True,
        env=os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    )
    assert (done.returncode, done.stdout.decode()) == (0, "Größe\n1.5\n2\n")


def awkward_customers():
    frame = made_up.customers(300)[0]
    return frame.rename(columns={"spend": "-spend, in 'x=y'", "age": "age in years"})


@pytest.mark.parametrize(
    ("make", "flags"),
    [
        (awkward_customers, []),
        (awkward_customers, ["--columns", "income,basket,region", "--metric", "manhattan"]),
        (awkward_customers, ["--no-exact", "--reference-size", "250", "--seed", "3"]),
        (lambda: made_up.questionnaire(150)[0], []),
        (lambda: pd.read_csv(DATA / "seeds.csv"), ["--missing", "-9"]),
        (lambda: made_up.noise("factors", 150, 8), []),
    ],
)
def test_the_printed_flags_repeat_the_choice_and_each_alternative(cluster, make, flags):
    result, notes = cluster(make(), *flags, "--save", "e.ldx")
    lines, found = notes.splitlines(), cluster_table("e.ldx")
    (repeat,) = (line.split(": ", 1)[1] for line in lines if line.startswith("To repeat this"))
    pd.testing.assert_frame_equal(cluster("in.csv", *shlex.split(repeat))[0], result)
    np.testing.assert_array_equal(result["cluster"], found.labels)
    printed = [line for line in lines if line.startswith("    --")]
    assert printed
    for line, other in zip(printed, found.alternatives, strict=True):
        again, _ = cluster("in.csv", *shlex.split(line))
        np.testing.assert_array_equal(again["cluster"], other.labels)


def test_gaps_are_flagged_and_stay_gaps(cluster):
    frame = made_up.customers(300)[0]
    result, _ = cluster(frame)
    pd.testing.assert_frame_equal(result[list(frame)], pd.read_csv("in.csv"))
    assert result["cluster"].notna().all()
    gaps = [", ".join(frame.columns[row]) for row in frame.isna().to_numpy()]
    assert result["filled"].fillna("").tolist() == gaps


def test_a_new_file_gets_the_named_clusters_of_a_saved_exploration(cluster):
    outputs = ["--save", "e.ldx", "--report", "r.html", "--describe", "d.csv"]
    first, _ = cluster(DATA / "penguins.csv", "--name", "0=<b>big</b>", *outputs)
    assert "&lt;b&gt;big" in Path("r.html").read_text(encoding="utf-8")
    assert set(pd.read_csv("d.csv")["cluster"]) == {0, 1, 2}
    new = pd.read_csv(DATA / "penguins.csv").iloc[::-5, ::-1]
    result, notes = cluster(new, "--like", "e.ldx")
    assert list(result) == [*new, "cluster", "cluster name", "membership", "unfamiliar"]
    then, now = ((frame["cluster"] == 0).mean() for frame in (first, result))
    assert f"cluster 0 (<b>big</b>): {then:.1%} then, {now:.1%} now" in notes
    in_kg = new.assign(body_mass_g=new["body_mass_g"] / 1000)
    assert "Warning: 'body_mass_g' is on another scale" in cluster(in_kg, "--like", "e.ldx")[1]
    assert result["cluster"].tolist() == first["cluster"][::-5].tolist()
    assert (result["cluster name"] == "<b>big</b>").tolist() == (result["cluster"] == 0).tolist()
    assert (
        "no column 'body_mass_g'"
        in (cluster(new.drop(columns="body_mass_g"), "--like", "e.ldx", status=1)[1])
    )


def test_rules_and_membership_are_written_on_request(cluster):
    result, _ = cluster(DATA / "iris.csv", *PAPER, "--rules", "r.csv", "--membership")
    assert (result.filter(like="membership").to_numpy().argmax(1) == result["cluster"]).all()
    best = pd.read_csv("r.csv").iloc[0]
    assert (result.eval(best["rule"]) == (result["cluster"] == best["cluster"])).all()


def test_outliers_are_marked_only_when_asked(cluster):
    frame = pd.read_csv(DATA / "faithful.csv")
    frame.iloc[5] = [1.7, 96]
    assert cluster(frame)[0]["cluster"].min() == 0
    result, _ = cluster(frame, "--outliers", "0.004")
    assert result.index[result["cluster"] == -1].tolist() == [5]
    assert result["outlier score"].idxmax() == 5
