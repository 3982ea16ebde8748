"""What Profile, Outliers and Rows share: a page that is written off the event loop."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.properties import value
from markupsafe import Markup

from ldexplorer._common.wording import listed
from ldexplorer._drawing.colours import GREY, colours_of
from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import FONT
from ldexplorer.ui.canvas.overlay import Mark, Overlay
from ldexplorer.ui.canvas.pointing import places_of, row_at
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets.controls import paragraphs, swatch
from ldexplorer.ui.widgets.form import Form

# Seconds for which a page lags behind a slider, so that the plot is painted first.
_LAG = 0.3
_CLICK_PIXELS, _WORD_PIXELS = 12, (36, 16)


class WrittenTool(Tool):
    """It rewrites its page only when the clusters change, or its ``page_options``."""

    with_plot = True

    def actions(self) -> dict[str, Callable[[str], object]]:
        raise NotImplementedError

    def page_options(self, scene: Scene) -> Hashable:
        """All that decides the page, beside the scene."""
        raise NotImplementedError

    def write(self, scene: Scene, options: Any) -> Any:
        """Runs off the event loop. Its value goes to ``take``."""
        raise NotImplementedError

    def take(self, page: Any) -> None:
        self.form.show(page)

    def clicked(self, row: int | None) -> None:
        """A row was clicked on the plot, or the space between rows."""

    def reset(self) -> None:
        """Forget what applied to other data."""

    def build(self) -> Any:
        self.form = Form(self.actions(), "explaining.css")
        self.scene: Scene | None = None  # the one that the page is about
        self._writing = self.job("Describing", self._take, on_error=self._explain)
        self._asked: tuple[Any, ...] = (None, None, None)
        self._is_waiting = self._is_due = False
        self.overlay = Overlay(
            {"rings": ("x", "y", "text", "size")}, _marks(), on_click=self._click
        )
        self.reset()
        self.follow(self.settings, ["selection"], self.refresh)
        return self.form

    def opened(self) -> None:
        self._asked = (self._asked[0], None, None)

    def closed(self) -> None:
        self.overlay.drag = "pan"

    def show(self, scene: Scene) -> None:
        if scene.data is not self._asked[0]:
            self.reset()
        said = (scene.exact_sizes is None, *scene.names)
        asked = (scene.data, scene.request.method, (self.page_options(scene), *said))
        if asked == self._asked:
            return
        moved = asked[0] is self._asked[0] and self._asked[1] not in (None, asked[1])
        if moved and not self._is_due and self.session.scheduler.is_live():
            if not self._is_waiting:
                self._is_waiting = True
                self.session.scheduler.later(_LAG, self._catch_up)
            return
        self._asked = asked
        self._writing.submit(partial(self._write, scene, asked[2][0]))

    def ring(self, rows: dict[int, str], large: int | None = None) -> None:
        """Circle rows of the table on the plot, each with a few words."""
        scene = self.session.scene
        sizes = [24 if row == large else 14 for row in rows]
        if rows:
            places = places_of(scene, list(rows))
            texts = _gathered(scene, places, list(rows.values()))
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

    def _write(self, scene: Scene, options: Any) -> tuple[Scene, Any]:
        return scene, self.write(scene, options)

    def _take(self, written: tuple[Scene, Any]) -> None:
        self.scene = written[0]
        self.take(written[1])

    def _explain(self, reason: str) -> None:
        self.form.show(paragraphs([reason], "warning"))

    def _click(self, x: float, y: float) -> None:
        self.clicked(row_at(self.session.scene, x, y, _CLICK_PIXELS))


def _gathered(scene: Scene, places: Columns, texts: list[str]) -> list[str]:
    """Words that would run into each other are written together, beside the first."""
    pixels = np.column_stack([places["x"], places["y"]]) * scene.pixels_per_unit
    groups: dict[int, list[str]] = {}
    for k, text in enumerate(texts):
        near = (j for j in groups if (np.abs(pixels[j] - pixels[k]) < _WORD_PIXELS).all())
        groups.setdefault(next(near, k), []).append(text)
    return [listed(groups.get(k, ()), 4) for k in range(len(texts))]


def _marks() -> list[Mark]:
    ring = models.Scatter(x="x", y="y", size="size", fill_color=None)
    style = {"text_font": value(FONT), "background_fill_alpha": 0.8, "border_radius": 3}
    words = models.Text(
        x="x", y="y", text="text", x_offset=10, y_offset=-6, padding=(2, 0), **style
    )
    return [
        Mark(
            "rings", ring, lambda theme, zoom: {"line_color": theme.warning, "line_width": 2 * zoom}
        ),
        Mark(
            "rings",
            words,
            lambda theme, zoom: {
                "text_color": theme.warning,
                "background_fill_color": theme.paper,
                "text_font_size": f"{12 * zoom:.0f}px",
            },
        ),
    ]


def membership(scene: Scene, cluster: int | None, letters: int = 24) -> Markup:
    """A cluster's colour and name, for a row in it; -1 is noise, and None a row left out."""
    if cluster is None:
        return Markup('<span class="muted">left out</span>')
    if cluster < 0:
        return swatch(GREY, "noise")
    colour = colours_of(scene.slots[cluster : cluster + 1])[0]
    return swatch(colour, scene.short_name(cluster, letters))
