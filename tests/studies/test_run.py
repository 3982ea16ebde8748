import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from ldexplorer import LocalDepthClustering, __version__, datasets
from ldexplorer.metrics import hausdorff_distance, probability_distance
from ldexplorer.studies import reproduce_paper, run_study
from ldexplorer.studies._run import Journal
from ldexplorer.studies._study import published

SMALL = {
    "data": ["bimodal", "fountain"],
    "methods": ["lens", "kernel", "hierarchical", "hdbscan"],
    "n": 120,
    "q": [0.05, 0.2],
    "s": 15,
    "replications": 3,
}


@pytest.fixture(scope="module")
def small():
    return run_study(**SMALL)


@pytest.fixture
def scored(monkeypatch):
    """The trials that are really computed."""
    trials, add = [], Journal.add
    monkeypatch.setattr(Journal, "add", lambda self, new: trials.extend(new) or add(self, new))
    return trials


def assert_as_fitted_by_hand(trials):
    for trial in trials.itertuples():
        frame = datasets.load(trial.data, n=trial.n, seed=trial.seed).frame
        model = LocalDepthClustering(q=trial.q, s=trial.s, r=0.05, depth=trial.method)
        labels = model.fit_predict(frame[["x1", "x2"]])
        assert trial.clusters == model.n_clusters_
        assert trial.hausdorff == hausdorff_distance(frame.basin, labels)
        assert trial.probability == probability_distance(frame.basin, labels)


def test_each_trial_is_a_plain_fit_of_its_seeded_sample(small):
    trials = small.trials.query("method == 'lens'")
    assert len(trials) == 12
    assert_as_fitted_by_hand(trials)


def test_the_summary_counts_and_averages_its_trials(small):
    assert len(small.summary) == 10
    for position, row in small.summary.iterrows():
        trials = small.trials.iloc[3 * position : 3 * position + 3]
        found, true = trials.clusters, {"bimodal": 2, "fountain": 5}[row.data]
        counts = [sum(found < true), sum(found == true), sum(found > true)]
        assert [row.too_few, row.right, row.too_many] == counts
        assert row.hausdorff == pytest.approx(trials.hausdorff.mean())
        assert row.probability_sd == pytest.approx(trials.probability.std())


def test_two_processes_give_the_same_results(small):
    assert_frame_equal(run_study(**SMALL, n_jobs=2).trials, small.trials, check_exact=True)


def test_an_interrupted_study_resumes_where_it_stopped(small, scored, tmp_path):
    def interrupt(fraction, _):
        if fraction > 0.5:
            raise KeyboardInterrupt

    journal = tmp_path / "journal.jsonl"
    with pytest.raises(KeyboardInterrupt):
        run_study(**SMALL, journal=journal, progress=interrupt)
    assert 15 < len(scored) < 30
    journal.write_bytes(journal.read_bytes()[:-20])  # as if the last line were half written
    for _ in range(2):
        assert_frame_equal(
            run_study(**SMALL, journal=journal).trials, small.trials, check_exact=True
        )
        assert len(scored) == 30 + 1


def test_a_journal_lends_only_trials_of_the_same_setting_and_release(scored, tmp_path):
    options = {"data": "bimodal", "n": 60, "replications": 1, "journal": tmp_path / "journal"}
    for change in ({}, {"r": 0}, {"seed": 1}, {"n": 61}, {"q": 0.1}, {"s": 5}, {}):
        run_study(**options | change)
    assert len(scored) == 6
    kept = options["journal"].read_text()
    options["journal"].write_text(kept.replace(f'"{__version__}"', '"0.0.1"'))
    run_study(**options)
    assert len(scored) == 7


def test_another_kind_of_file_is_never_used_as_a_journal(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("a,b\n1,2")
    with pytest.raises(ValueError, match="not a study journal"):
        run_study(**SMALL, journal=path)
    assert path.read_text() == "a,b\n1,2"


def test_iris_and_seeds_match_the_paper():
    study = reproduce_paper(["iris", "seeds"], methods=["lens", "hierarchical"])
    summary = study.summary
    assert summary.clusters.tolist() == [3, 3, 3, 3]
    assert summary.hausdorff[[0, 2]].round(3).tolist() == [0.107, 0.095]
    np.testing.assert_allclose(summary.probability, summary.paper_probability, atol=0.007)
    row = [cell.strip() for cell in str(study).splitlines()[2].strip("|").split("|")]
    assert row == ["Iris", "150", "lens, q=0.05, s=30", "3", "3", "0.11", "0.10", "0.11", "0.10"]


def test_the_papers_figures_stand_beside_its_own_settings_only():
    options = {"data": "bimodal", "q": [0.05, 0.06], "replications": 2}
    assert run_study(**options).summary.paper_right.fillna(-1).tolist() == [36, -1]
    assert run_study(**options, r=0).summary.paper_right.isna().all()


def test_a_count_far_from_the_papers_is_marked(monkeypatch):
    options = {"data": "fountain", "q": 0.1, "replications": 5}
    assert "*" not in str(run_study(**options))
    figures = published()["fountain", 1000, "lens", 0.1, 30, 0.05].figures
    monkeypatch.setitem(figures, "right", 10)
    monkeypatch.setitem(figures, "too_many", 90)
    assert "5 / 0 *" in (table := str(run_study(**options)))
    assert table.isascii()  # so that it can be printed in any encoding


def test_the_published_tables_are_whole():
    cells = published()
    assert sum(entry.in_main_tables for entry in cells.values()) == (6 + 2) * 4
    assert len({(cell.data, cell.n) for cell in cells}) == 12 * 2 + 2
    for _, figures in cells.values():
        assert {"hausdorff", "probability"} <= figures.keys()
        if "right" in figures:
            assert figures["too_few"] + figures["right"] + figures["too_many"] == 100


def test_the_default_data_are_the_twelve_densities():
    assert run_study(n=40, replications=1).summary.data.tolist() == list(datasets.names()[4:16])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": "nothing"}, "no example named"),
        ({"data": "faithful"}, "no known classes"),
        ({"data": []}, "data is empty"),
        ({"methods": "kmeans"}, "Choose from lens"),
        ({"q": [0.1, 2]}, "q must be"),
        ({"s": 0}, "s must be"),
        ({"n": 1}, "n must be"),
        ({"replications": 0}, "replications must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_plans_fail_before_any_work(options, message, scored):
    with pytest.raises(ValueError, match=message):
        run_study(**options)
    assert not scored


def test_q_and_s_may_be_chosen_for_each_sample(tmp_path, scored):
    options = {"n": 150, "q": ["auto", 0.1], "s": "auto", "replications": 1}
    for _ in range(2):
        study = run_study("bimodal", **options, journal=tmp_path / "journal")
    assert len(scored) == 2
    assert "lens, q=auto, s=auto" in str(study)
    assert_as_fitted_by_hand(study.trials)
