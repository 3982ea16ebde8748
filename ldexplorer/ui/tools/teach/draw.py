"""The Draw tool: adding, spraying and erasing points on the main plot."""

from typing import Any

import numpy as np
import panel as pn
from bokeh.models import MultiLine, Scatter

from ldexplorer._base.jit import Floats
from ldexplorer._common.wording import counted
from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.scene import Scene
from ldexplorer.ui.canvas.marks import Mark
from ldexplorer.ui.canvas.overlay import Overlay
from ldexplorer.ui.tools.teach.probe import Arrows, nudge
from ldexplorer.ui.tools.teach.sketch import Sketch
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Slider
from ldexplorer.ui.widgets.markup import Text, paragraphs

# Pixels between dabs along a stroke.
_SPACING = {"Add": 16, "Spray": 8, "Erase": 3}
_HELP = {
    "Add": "A click adds one point, and a drag a line of them.",
    "Spray": "A click adds a small cloud, and a drag a band.",
    "Erase": "A click or a drag removes the points under the brush.",
}
_SPRAY_PER_DAB, _SPRAY_PER_CLICK = 2, 20


def dabs(path: Floats, pixels_per_unit: Floats, spacing: float) -> Floats:
    """Evenly spaced places along a path. A longer path starts with the same ones."""
    lengths = np.hypot(*(np.diff(path, axis=0) * pixels_per_unit).T)
    along = np.append(0, np.cumsum(lengths))
    stops = np.arange(min(along[-1] // spacing + 1, 20_000)) * spacing
    return np.column_stack([np.interp(stops, along, values) for values in path.T])


class DrawTool(Tool):
    with_plot = True

    def build(self) -> Any:
        self.sketch = Sketch(self.session)
        self._random = np.random.default_rng(0)
        self._stroke: tuple[object, int] = (None, 0)  # the current stroke, and its dabs so far
        self.mode = controls.styled(
            pn.widgets.RadioButtonGroup, options=list(_SPACING), value="Spray"
        )
        self._size = Slider(label="Brush", start=5, end=120, integer=True, value=35)
        self._size.help = "Its radius in pixels, for spraying and erasing."
        self._undo = controls.button("Take back", self.undo, "The last stroke.")
        self._state, self._hint = Text(), Text()
        self._ink = MultiLine(line_cap="round", line_join="round", line_alpha=0.15)
        self._ring = Scatter(fill_color=None)
        marks = [
            Mark("lone", Scatter(line_color=None), size=9, fill_color="accent"),
            Mark("aim", Scatter(marker="cross", line_width=2), size=18, line_color="ink"),
            Mark("_ink", self._ink, "top", line_color="accent"),
            Mark("_cursor", self._ring, "top", line_color="ink"),
        ]
        self.overlay = Overlay(marks, on_click=self.click, on_stroke=self.drag, drag="brush")
        for control in (self.mode, self._size):
            self.follow(control, ["value"], self._show_brush)
        self.follow(self.session, ["blank"], self.refresh)
        about = (
            "Use a pointer or a finger on the plot. You draw on a copy: the data that you "
            "started from stays under Data set."
        )
        return controls.column(
            Text(paragraphs([about])),
            controls.column(self.mode, self._hint, styles={"gap": "0"}),
            self._size,
            controls.row(self._undo, controls.button("Clear", self.clear, "Start from nothing.")),
            self._state,
            controls.fold("From the keyboard", self._keyboard_controls),
        )

    def _keyboard_controls(self) -> list[Any]:
        def apply() -> None:
            nudge(self.session, 0, 0)
            if self.settings.probe is not None:
                self.click(*self.settings.probe)

        self.follow(self.settings, ["probe"], self.refresh)
        return [Arrows(self.session), controls.button("Draw at the probe", apply, "Like a click.")]

    def _show_brush(self) -> None:
        self._hint.show(paragraphs([_HELP[self.mode.value]]))
        width = 8 if self.mode.value == "Add" else 2 * self._size.value
        self._ink.line_width = self._ring.size = width

    def closed(self) -> None:
        self.sketch.leave()

    def show(self, scene: Scene) -> None:
        sketch = self.sketch
        layers: dict[str, Columns] = {}
        self._undo.disabled = not sketch.history
        if (probe := self.settings.probe) is not None:
            layers["aim"] = {"x": [probe[0]], "y": [probe[1]]}
        if obstacle := sketch.obstacle():
            words = paragraphs([obstacle], "warning")
        elif self.session.blank and sketch.drawing.size < 2:
            places = sketch.drawing.values(sketch.columns_on_show)
            places = places[np.isfinite(sketch.drawing.values()).all(axis=1)]
            layers["lone"] = {"x": places[:, 0], "y": places[:, -1] * (places.shape[1] > 1)}
            sentence = f"{counted(len(places), 'point')}. Clusters need at least two: draw more."
            words = paragraphs([sentence], "")
        else:
            size, edits = len(scene.data.features.rows), len(sketch.history)
            sentences = [f"{counted(size, 'point')}; {counted(edits, 'edit')} to undo."]
            if scene.data.p > 2:
                sentences.append("A new point takes its other columns from the nearest row.")
            if scene.data.features.scale != "none":
                sentences.append("The columns are scaled afresh after each stroke.")
            words = paragraphs(sentences, "")
        self._state.show(words)
        self.draw(scene, layers)

    def click(self, x: float, y: float) -> None:
        self._apply(np.array([[x, y]]), _SPRAY_PER_CLICK, None)

    def drag(self, path: Floats, stroke: object) -> None:
        """Apply the brush to the part of a stroke that it has not yet covered."""
        if (scene := self.session.scene) is not None and len(path):
            places = dabs(path, scene.pixels_per_unit, _SPACING[self.mode.value])
            done = self._stroke[1] if stroke == self._stroke[0] else 0
            self._stroke = (stroke, len(places))
            if len(places) > done:
                self._apply(places[done:], _SPRAY_PER_DAB, stroke)

    def undo(self) -> None:
        self.sketch.undo()
        self.refresh()

    def clear(self) -> None:
        if self.sketch.is_in_step:
            self.sketch.clear()
            self.refresh()

    def _apply(self, places: Floats, spray: int, stroke: object) -> None:
        scene, radius = self.session.scene, self._size.value
        if not self.sketch.is_in_step or self.sketch.obstacle():
            return
        if self.mode.value == "Spray":
            places = np.repeat(places, spray, axis=0)
            places += self._random.normal(0, radius / 2, places.shape) / scene.pixels_per_unit
        with self.session.updating():
            try:
                if self.mode.value == "Erase":
                    self.sketch.erase(places, radius, stroke)
                else:
                    self.sketch.add(places, stroke)
            except ValueError as error:
                self.session.error = str(error)
            self.refresh()
