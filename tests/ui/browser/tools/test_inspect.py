import numpy as np
import pytest

from ldexplorer import datasets, tau_from_quantile
from tests.literal import pair_counts

pytestmark = pytest.mark.browser


def test_the_probe_moves_and_shows_what_holds_it(visit):
    screen = visit("data=bimodal&n=30&q=0.2&s=10&tool=inspect")
    X = datasets.load("bimodal", n=30).frame[["x1", "x2"]].to_numpy()

    def probe():
        return np.append(screen.column("probe", "x"), screen.column("probe", "y"))

    def shows_the_literal_count():
        (count,) = pair_counts(X, probe()[None], tau_from_quantile(X, 0.2))
        drawn = np.isnan(screen.column("regions", "x").astype(float)).sum()
        return drawn == count > 0 and screen.page.locator(f'[data-count="{count}"]').count()

    screen.until(lambda: len(probe()))
    screen.until(shows_the_literal_count)
    screen.click(2, 0.5)
    screen.until(lambda: np.allclose(probe(), (2, 0.5), atol=0.05))
    screen.until(shows_the_literal_count)

    x, y = probe()
    screen.page.get_by_label("Probe left").press("Shift+ArrowUp")
    screen.until(lambda: probe()[1] > y + 0.3)
    assert probe()[0] == pytest.approx(x, abs=0.15)
    first = screen.column("region", "x")
    screen.slider("Highlight").press("ArrowRight")
    screen.page.get_by_text("Lens 2 has rows").wait_for()
    assert not np.array_equal(screen.column("region", "x"), first)

    screen.type("q", 1)
    screen.page.get_by_text("sample of 30 of the").wait_for()
    screen.close_tool()
    screen.until(lambda: not len(screen.column("regions", "x")))
