"""What Profile, Outliers, Rows and New rows share: a page that is written off the event loop."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
from bokeh import models
from markupsafe import Markup

from ldexplorer._common.palette import GREY
from ldexplorer._common.wording import listed, shortened
from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis.internal import row_name
from ldexplorer.ui.canvas.marks import Mark, label_mark
from ldexplorer.ui.canvas.overlay import Overlay
from ldexplorer.ui.canvas.pointing import places_of, row_at
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets.markup import Form, element, number, paragraphs, swatch

# Seconds for which a page lags behind a slider, so that the plot is painted first.
_LAG = 0.3
_CLICK_PIXELS, _WORD_PIXELS = 12, (36, 16)

Actions = dict[str, Callable[[str], object]]


class WrittenTool(Tool):
    """It rewrites its page only when the clusters change, or its ``page_options``."""

    with_plot = True
    pointed: int | None = None  # the row of the table that is singled out

    def actions(self) -> Actions:
        """What the page's controls do. The tool is refreshed after each."""
        raise NotImplementedError

    def page_options(self, scene: Scene) -> Hashable:
        """All that decides the page, beside the scene."""
        raise NotImplementedError

    def write(self, scene: Scene, options: Any) -> tuple[Markup, Any]:
        """The page, and anything more for ``take``. This runs off the event loop."""
        raise NotImplementedError

    def take(self, more: Any) -> None:
        """Called once the page is shown."""

    def explain(self, reason: str) -> None:
        """Say why no page could be written, and take the last one's marks off the plot."""
        self.form.show(paragraphs([reason], "warning"))
        self.draw(self.session.scene, {})

    def clicked(self, row: int | None) -> None:
        """A row was clicked on the plot, or the space between rows."""
        self.pointed = None if row == self.pointed else row

    def reset(self) -> None:
        """Forget what applied to other data."""

    def build(self) -> Any:
        actions = {name: partial(self._act, action) for name, action in self.actions().items()}
        self.form = Form(dict(actions), "explaining.css")
        self.scene: Scene | None = None  # the one that the page is about
        self._writing = self.job("Describing", self._take, on_error=self.explain)
        self._asked: tuple[Any, ...] = (None, None, None)
        self._is_waiting = self._is_due = False
        ring = models.Scatter(size="size", fill_color=None)
        marks = [Mark("rings", ring, line_color="warning", line_width=2)]
        marks.append(label_mark("rings", "warning"))
        self.overlay = Overlay(marks, on_click=self._click)
        self.reset()
        self.follow(self.settings, ["selection"], self.refresh)
        return self.form

    @property
    def is_current(self) -> bool:
        """Whether the page is about the data in use."""
        return self.scene is not None and self.scene.data is self.session.data

    def row(self, value: str) -> int | None:
        return number(value, len(self.session.scene.data.table.frame))

    def point_at(self, value: str) -> None:
        self.pointed = None if (row := self.row(value)) == self.pointed else row

    def closed(self) -> None:
        self._asked = (self._asked[0], None, None)

    def show(self, scene: Scene) -> None:
        if scene.data is not self._asked[0]:
            self.pointed = None
            self.reset()
        options, said = self.page_options(scene), (scene.exact_sizes is None, *scene.names)
        asked = (scene.data, scene.request.method, (options, *said))
        if asked == self._asked:
            return
        moved = asked[0] is self._asked[0] and self._asked[1] not in (None, asked[1])
        if not moved or self._is_due or not self.session.scheduler.is_live():
            self._asked = asked
            self._writing.submit(lambda: (scene, *self.write(scene, options)))
        elif not self._is_waiting:
            self._is_waiting = True
            self.session.scheduler.later(_LAG, self._catch_up)

    def ring(self, rows: dict[int, str] | None = None, large: int | None = None) -> None:
        """Circle rows on the plot, each with a few words. By default, the row pointed at."""
        scene, row = self.session.scene, self.pointed
        if rows is None and row is not None:
            rows = {row: shortened(row_name(scene.data.table, row))}
        if rows:
            places = places_of(scene, list(rows))
            pixels = np.column_stack([places["x"], places["y"]]) * scene.pixels_per_unit
            texts = _gathered(pixels, list(rows.values()))
            sizes = [24 if row == large else 14 for row in rows]
            self.draw(scene, {"rings": {**places, "text": texts, "size": sizes}})
        elif self.overlay.layers:
            self.draw(scene, {})

    def _catch_up(self) -> None:
        if self._writing.running:  # in a long drag, each page is finished before the next
            self.session.scheduler.later(_LAG, self._catch_up)
            return
        self._is_waiting, self._is_due = False, True
        self.refresh()
        self._is_due = False

    def _take(self, written: tuple[Scene, Markup, Any]) -> None:
        self.scene, page, more = written
        self.form.show(page)
        self.take(more)

    def _act(self, action: Callable[[Any], object], value: object) -> None:
        action(value)
        self.refresh()

    def _click(self, x: float, y: float) -> None:
        self._act(self.clicked, row_at(self.session.scene, x, y, _CLICK_PIXELS))


def _gathered(pixels: np.ndarray, texts: list[str]) -> list[str]:
    """Words that would run into each other are written together, beside the first."""
    groups: dict[int, list[str]] = {}
    for k, text in enumerate(texts):
        near = (j for j in groups if (np.abs(pixels[j] - pixels[k]) < _WORD_PIXELS).all())
        groups.setdefault(next(near, k), []).append(text)
    return [listed(groups.get(k, ()), 4) for k in range(len(texts))]


def cluster_tag(scene: Scene, cluster: int | None, letters: int = 24) -> Markup:
    """A cluster's colour and name, for a row in it; -1 is noise, and None a row left out."""
    if cluster is None:
        return element("span", "left out", class_="muted")
    if cluster < 0:
        return swatch(GREY, "noise")
    return swatch(scene.colours[cluster], scene.short_name(cluster, letters))
