import html
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

from ldexplorer import cluster_table
from ldexplorer.analysis._report.pictures import map_picture
from ldexplorer.analysis.internal import Details
from ldexplorer.tables import read_table
from tests import made_up


class Page(HTMLParser):
    def __init__(self, frame, labels, names=None, title=None):
        super().__init__()
        table = replace(read_table(frame), name=title)
        outliers = (labels < 0).mean() or None  # saved noise is kept only where some is asked for
        found = cluster_table(table, q=0.1, s=15, transforms="auto", gaps="fill", outliers=outliers)
        found = Details(found).with_saved_labels(labels)
        assert np.array_equal(found.labels, labels)
        self.profile, self.tags, self.text = found.profile, [], ""
        self.feed(found.named(names or {}).report())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + "\n"


def test_the_report_says_how_many_what_marks_each_and_who_is_odd():
    frame, truth = made_up.customers(400)
    frame.loc[8, "age"] = 420
    page = Page(frame, truth, names={3: "Big spenders"})
    typical = frame["name"][page.profile.typical_rows(3, 1).item()]
    for text in ("4 clusters in 400 rows.", "Big spenders", "logarithms", "age is 420", typical):
        assert text in page.text
    assert all(page.profile.description(k) in page.text for k in range(4))
    dots = [found["d"].count("M") for tag, found in page.tags if tag == "path"]
    assert dots == np.bincount(truth).tolist()


def test_the_report_has_methods_means_and_rules():
    frame = made_up.customers(400)[0]
    found = cluster_table(
        frame, q=0.1, s=15, transforms={"spend": "log", "*": "none"}, n_clusters=3
    )
    page = html.unescape(found.report())
    for words in ("q = 0.1", "s = 15", "spend was log-transformed", "asked for 3 clusters"):
        assert words in page
    assert "chosen automatically" not in page
    assert all(rule in page for rule in found.rules()["rule"])
    line = page.partition("<h2>Means")[2].partition(">age</td>")[2].partition("</tr>")[0]
    cells = np.array(re.findall(r">([\d.]+) \(([\d.]+)\)<", line), float)
    expected = frame["age"].groupby(found.labels).agg(["mean", "std"]).loc[0:]
    np.testing.assert_allclose(cells[:-1], expected, rtol=0.005)


def test_users_text_stays_text_and_nothing_is_fetched():
    rng = np.random.default_rng(0)
    labels = np.arange(60) % 2
    frame = pd.DataFrame(
        {
            "<i>a{0}": rng.normal(9 * labels),
            "b&amp;": rng.normal(size=60),
            "<u>": np.where(labels, "<b>", '"><q>'),
            "name": [f"<s>{k}" for k in range(60)],
        }
    )
    page = Page(frame, labels, names={0: "<em>"}, title="</title><hr>")
    assert not {tag for tag, _ in page.tags} & {"i", "u", "b", "q", "s", "em", "hr", "script"}
    for text in ("<i>a{0}", "b&amp;", "<u> = <b>", "<em>", "</title><hr>", "columns=['<i>a{0}'"):
        assert text in page.text
    links = [found.get("href") or found.get("src") or "#" for _, found in page.tags]
    assert all(link.startswith("#") for link in links)


@pytest.mark.parametrize("columns", [1, 2, 5])
@pytest.mark.parametrize(
    ("labels", "count"),
    [
        (np.zeros(80, int), "1 cluster in 80 rows."),
        (np.arange(80) // 2, "40 clusters in 80 rows. The largest 30 are shown."),
        (np.arange(80) % 3 - 1, "2 clusters in 53 rows; 27 rows in none."),
    ],
)
def test_any_grouping_has_a_report(columns, labels, count):
    page = Page(made_up.noise("normal", 80, columns), labels)
    assert count in page.text
    assert "nan" not in page.text + str(page.tags)


def test_titles_on_the_map_differ_and_lie_apart():
    points = np.random.default_rng(0).normal(size=(300, 2))
    titles = {k: f"A name that is too long / {k}" for k in range(3)}
    picture = map_picture(points, np.arange(300) % 3, titles, None)
    heights, texts = zip(*re.findall(r'<text x="\d+" y="(\d+)".*?>(.*?)<', picture), strict=True)
    assert len(set(texts)) == len(texts) > 1
    assert np.diff(sorted(map(int, heights))).min() >= 14
