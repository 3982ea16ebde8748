import numpy as np
import pytest

from ldexplorer import DepthEngine, datasets
from ldexplorer.clustering import cluster_tree, suggest

pytestmark = pytest.mark.browser


def engine(name, **options):
    data = datasets.load(name, **options)
    return DepthEngine(data.frame[list(data.features)])


def test_the_map_fills_and_is_clickable_and_suggest_moves_the_sliders(visit):
    screen, iris = visit("data=iris"), engine("iris")
    screen.open_tool("tune")
    screen.page.get_by_text("Modes as q grows").wait_for()
    screen.until(lambda: len(set(screen.column("tune-cells", "q"))) == 22)
    screen.settle()
    qs, ss, counts = (screen.column("tune-cells", name) for name in ("q", "s", "clusters"))
    assert [iris.cluster(q, s).n_clusters for q, s in zip(qs, ss, strict=True)] == counts.tolist()
    assert len(screen.column("tune-borders", "x0"))
    assert len(set(screen.column("tune-history", "y"))) >= 3

    screen.click(qs[100], ss[100], "tune-map")
    screen.wait_for_frame(q=qs[100], s=ss[100])
    assert screen.column("tune-here", "x") == [qs[100]]

    found = suggest(iris)
    screen.press("Suggest")
    screen.wait_for_frame(q=found.q, s=found.s)
    assert screen.page.get_by_label("s value", exact=True).input_value() == str(found.s)
    screen.until(lambda: found.reason in screen.notes)
    screen.until(lambda: screen.column("tune-suggestion", "x").tolist() == [found.q])


def test_merging_keeps_trajectories_truthful(visit):
    screen = visit("q=0.02&s=15&tool=merge")
    summits = engine("fountain").cluster(0.02, 15)
    screen.until(lambda: len(screen.column("merge-summits", "score")) == summits.n_clusters)
    scores = np.sort(cluster_tree(summits).prominence)
    assert np.sort(screen.column("merge-summits", "score")) == pytest.approx(scores)
    screen.settle()
    paths = screen.column("paths", "x1")

    screen.type("Prominence", 2)
    screen.until(lambda: screen.status.startswith(f"{np.sum(scores >= 2)} clusters"))
    assert np.array_equal(screen.column("paths", "x1"), paths)
    assert len(screen.column("summits", "x")) == np.sum(scores < 2)

    birth, score, x = (screen.column("merge-summits", name) for name in ("birth", "score", "x"))
    screen.click(birth[score.argmax()], score.max(), "merge-diagram")
    screen.until(lambda: screen.column("focus", "x").tolist() == [x[score.argmax()]])

    for label, value, status in (("Number of clusters", 3, "3 cl"), ("Minimum size", 600, "1 cl")):
        screen.page.get_by_label(label).fill(str(value))
        screen.page.keyboard.press("Enter")
        screen.until(lambda: screen.status.startswith(status))  # noqa: B023
    screen.press("Split all")
    screen.until(lambda: screen.status.startswith(f"{summits.n_clusters} clusters"))


def test_stability_fades_doubtful_points_and_can_be_stopped(visit):
    screen = visit("data=iris&tool=stability")
    screen.page.get_by_text("points in doubt").wait_for()
    assert screen.page.locator("meter").count() == 3
    screen.until(lambda: np.ptp(screen.column("points", "alpha")) > 0.3)

    screen.choose("Data set", "#10 Fountain")
    screen.until(lambda: "n = 1,000" in screen.status)
    assert np.ptp(screen.column("points", "alpha")) == 0
    screen.page.get_by_label("Resamples").fill("1000")
    screen.page.keyboard.press("Enter")
    screen.press("Resample")
    screen.page.get_by_text("Resampling…").wait_for()
    screen.press("Stop")
    screen.page.get_by_text("Press Resample").wait_for()
    screen.settle()
    assert not screen.page.locator("meter").count()
