"""The static course in Chromium: how long a move of q or s takes, in frames of a 60 Hz screen."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import verdict
from ldexplorer.cli import main as command
from ldexplorer.ui.state.lesson import lessons
from tests.browser import Screen, chromium

FRAME_MS = 1000 / 60
# From a slider's event until its pixels can be read back, for each move along both sliders.
MOVES = """async () => {
  const times = []
  for (const slider of [part("q"), part("s")]) {
    const start = slider.value
    for (let k = 0; k <= 27; k++) {
      await new Promise(requestAnimationFrame)
      const before = performance.now()
      slider.value = (k / 27) * slider.max
      slider.dispatchEvent(new Event("input"))
      frame(before)
      plot.pen.getImageData(0, 0, 1, 1)
      times.push(performance.now() - before)
    }
    slider.value = start
    slider.dispatchEvent(new Event("input"))
  }
  return times
}"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        command(["course", "-o", folder])
        page, index = Screen(browser).page, Path(folder, "index.html")
        for name in lessons():
            page.goto(f"{index.as_uri()}?lesson={name}")
            page.wait_for_function("typeof setup == 'object' && !isScheduled")
            opening = page.evaluate("performance.now()")
            median, slow = np.percentile(page.evaluate(MOVES), [50, 95]) / FRAME_MS
            size = (index.stat().st_size + Path(folder, f"{name}.lesson.js").stat().st_size) / 1e6
            print(
                f"{name}: {size:.2f} MB, opens in {opening:.0f} ms; a move takes {median:.2f} "
                f"frames, {slow:.2f} at the 95th percentile ({verdict(slow, most=2)})"
            )


if __name__ == "__main__":
    main()
