"""In Chromium: from a slider's move to the painted frame, and from launch to the first plot."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from benchmarks.bare import Q_VALUES
from benchmarks.measure import within
from tests.browser import ROOT, Screen, Server, chromium, serve

CASES = {
    "n = 2,000": "n=2000",
    "n = 10,000": "n=10000",
    "n = 2,000, profile open,": "n=2000&tool=profile&isolated=0",
    "n = 10,000, profile open,": "n=10000&tool=profile&isolated=0",
    "n = 2,000, with edits,": "n=2000",
    "n = 10,000, with edits,": "n=10000",
    "569 × 30 on the map, profile open,": "data=tumours&tool=profile&isolated=0",
}
# Runs a move, waits until the plot has been quiet for so many ms, and gives the time to the end of
# its last paint.
_TIMED = """async ([move, value, quiet]) => {
  const named = (name) => Bokeh.documents[0].get_model_by_name(name)
  const view = Bokeh.index.find_one(named("plot"))
  const slider = [...Bokeh.documents[0].all_models].find((m) => m.data?.label === "q")?.data
  let arrived = false, painted = null
  const onData = () => { arrived = true }
  const onPaint = () => {
    if (arrived) requestAnimationFrame(() => setTimeout(() => { painted = performance.now() }))
  }
  named("points").change.connect(onData)
  view.repainted.connect(onPaint)
  const start = performance.now()
  if (move === "bare") named("slider").value = value
  else slider.setv({dragging: move === "held", value})
  while (painted === null || performance.now() - painted < quiet) {
    await new Promise((resolve) => setTimeout(resolve, Math.max(5, quiet / 14)))
  }
  named("points").change.disconnect(onData)
  view.repainted.disconnect(onPaint)
  return (painted - start) / 1000
}"""
_PLOTTED = """() => {
  const plot = window.Bokeh?.documents?.[0]?.get_model_by_name("plot")
  return plot && Bokeh.index.find_one(plot)?.has_finished()
    && plot.renderers.some((renderer) => renderer.data_source.get_length() > 1)
}"""
_TINTED = """() => Bokeh.documents[0].get_model_by_name("basins").get_length() > 0"""


def bare(kind: str) -> Server:
    return Server(sys.executable, "-m", "benchmarks.bare", kind, "{port}", cwd=ROOT)


def median_move(screen: Screen, move: str, values: list) -> float:
    times = [screen.page.evaluate(_TIMED, [move, value, 700]) for value in values]
    screen.context.close()
    return float(np.median(times))


def make_edits(screen: Screen) -> None:
    """A split, a merge, and a whole cluster's rows assigned by hand."""

    def edit(count: int, press: Callable[[], object]) -> None:
        press()
        screen.until(lambda: screen.chips and screen.chips[-1].startswith(f"{count} edit"))
        screen.settle()

    screen.page.get_by_role("button", name="Cluster 0", exact=True).click()
    edit(1, partial(screen.press, "Split"))
    screen.page.get_by_role("button", name="Cluster 1", exact=True).click()
    screen.page.get_by_label("Name of cluster 1", exact=True).wait_for()
    edit(2, partial(screen.choose, "Merge with", "Cluster 2"))
    screen.press("Show rows")
    screen.page.get_by_label("Select all these rows").click()
    screen.open_tool("profile")
    edit(3, partial(screen.choose, "Move to", "A new cluster"))
    screen.press("Show all clusters")
    screen.close_tool()


def move_against_bare(
    browser: object, urls: tuple[str, str], query: str, move: str, edits: bool = False
) -> tuple:
    screen = Screen(browser).open(f"{urls[0]}?{query}")
    if edits:
        make_edits(screen)
    screen.settle(1.5)
    width, height = screen.model("plot", "[model.inner_width, model.inner_height]")
    time_taken = median_move(screen, move, Q_VALUES[1:])
    screen = Screen(browser)
    screen.page.goto(f"{urls[1]}?{query}&draft={int(move == 'held')}&width={width}&height={height}")
    screen.page.wait_for_function(_PLOTTED)
    screen.page.wait_for_timeout(1500)
    return time_taken, median_move(screen, "bare", list(range(1, len(Q_VALUES))))


def frames(browser: object, cases: dict[str, str] = CASES) -> None:
    with serve() as ours, bare("bokeh") as peer:
        # Each run has a seed of its own, so that it finds nothing that an earlier one computed.
        runs = enumerate(product(cases.items(), ("held", "released")))
        for seed, ((title, query), move) in runs:
            urls, edits = (ours.url, peer.url), "with edits" in title
            times = move_against_bare(browser, urls, f"{query}&seed={seed}", move, edits)
            within(f"{title} move to painted frame, slider {move}, bare Bokeh", *times, 1.5)


def slowest_move(browser: object) -> None:
    """A drag with no pause, from the moment that the first picture shows."""
    with serve() as server:
        for seed in range(3):
            screen = Screen(browser).open(f"{server.url}?n=10000&q=0.01&seed={seed}")
            screen.page.wait_for_function(_PLOTTED)
            qs = np.geomspace(0.01, 0.25, 56)[1:].round(4).tolist()
            times = [screen.page.evaluate(_TIMED, ["held", q, 0]) for q in qs]
            screen.context.close()
            title = "n = 10,000, q dragged from 0.01 to 0.25, slowest painted move, the median"
            within(title, max(times), np.median(times), 3)


def launch(browser: object, start_server: object, *sights: str) -> list[float]:
    """Seconds from starting the command until each of some expressions is true in the page."""
    screen, times = Screen(browser), []
    start = time.perf_counter()
    with start_server() as server:
        screen.page.goto(server.url, wait_until="commit")
        for sight in sights:
            screen.page.wait_for_function(sight, polling=25)
            times.append(time.perf_counter() - start)
        screen.context.close()
    return times


def launches(browser: object) -> None:
    """Taken in turn, so that a busy spell slows all alike."""
    turns = []
    for _ in range(5):
        times = launch(browser, serve, _PLOTTED) + launch(browser, partial(bare, "panel"), _PLOTTED)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
            cold = partial(serve, env=os.environ | {"NUMBA_CACHE_DIR": empty})
            turns.append(times + launch(browser, cold, _PLOTTED, _TINTED))
    second, peer, first, tinted = np.median(turns, axis=0)
    within("Second launch to first plot, bare Panel", second, peer, 2)
    within("First launch to first plot, a second launch", first, second, 2)
    print(f"  its basins follow at {tinted:.1f} s")


def main() -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # a second launch has its byte code
    with chromium() as browser:
        frames(browser)
        slowest_move(browser)
        launches(browser)


if __name__ == "__main__":
    main()
