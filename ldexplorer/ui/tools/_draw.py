"""Add, spray and erase points on the main plot."""

from typing import Any

import numpy as np
import panel as pn
from bokeh import events, models
from markupsafe import Markup

from ldexplorer._base.jit import Floats
from ldexplorer._base.wording import counted
from ldexplorer.ui import _widgets as widgets
from ldexplorer.ui._glyphs import Columns
from ldexplorer.ui._scene import Scene
from ldexplorer.ui._theme import Theme, asset
from ldexplorer.ui._widgets import Slider, Text
from ldexplorer.ui.tools._overlay import Arrows, OverlayTool, nudge
from ldexplorer.ui.tools._sketch import Sketch

# Pixels between dabs along a stroke.
_SPACING = {"Add": 16, "Spray": 8, "Erase": 3}
_HELP = {
    "Add": "A click adds one point, and a drag a line of them.",
    "Spray": "A click adds a small cloud, and a drag a band.",
    "Erase": "A click or a drag removes the points under the brush.",
}
_SPRAY_PER_DAB, _SPRAY_PER_CLICK = 2, 20
_POINTER_EVENTS = (events.PanStart, events.Pan, events.PanEnd, events.MouseMove, events.MouseLeave)


def dabs(path: Floats, pixels_per_unit: Floats, spacing: float) -> Floats:
    """Evenly spaced places along a path. A longer path starts with the same ones."""
    lengths = np.hypot(*(np.diff(path, axis=0) * pixels_per_unit).T)
    along = np.append(0, np.cumsum(lengths))
    stops = np.arange(min(along[-1] // spacing + 1, 20_000)) * spacing
    return np.column_stack([np.interp(stops, along, values) for values in path.T])


class DrawTool(OverlayTool):
    def build(self) -> Any:
        self.sketch = Sketch(self.session)
        self._random = np.random.default_rng(0)
        self._stroke: tuple[object, int] = (None, 0)  # and how many of its dabs are done
        self.mode = widgets.styled(
            pn.widgets.RadioButtonGroup, options=list(_SPACING), value="Spray"
        )
        self._size = Slider(label="Brush", start=5, end=120, integer=True, value=35)
        self._size.help = "Its radius in pixels, for spraying and erasing."
        self._undo = widgets.button("Undo", self.undo, "The last stroke.")
        self._state, hint = Text(), Text()
        self.follow(
            self.mode, ["value"], lambda: hint.show(widgets.paragraphs([_HELP[self.mode.value]]))
        )
        self._add_brush()
        self.follow(self.session, ["blank"], self.refresh)
        about = (
            "Use a pointer or a finger on the plot. You draw on a copy, and Undo goes all the way "
            "back to the data that you started from."
        )
        return widgets.column(
            Text(Markup("<h2>Draw</h2>") + widgets.paragraphs([about])),
            widgets.column(self.mode, hint, styles={"gap": "0"}),
            self._size,
            widgets.row(self._undo, widgets.button("Clear", self.clear, "Start from nothing.")),
            self._state,
            widgets.fold("From the keyboard", self._keyboard_controls),
        )

    def _keyboard_controls(self) -> list[Any]:
        def apply() -> None:
            nudge(self.session, 0, 0)
            if self.settings.probe is not None:
                self.click(*self.settings.probe)

        self.follow(self.settings, ["probe"], self.refresh)
        return [Arrows(self.session), widgets.button("Draw at the probe", apply, "Like a click.")]

    def _add_brush(self) -> None:
        self.add_sources(lone=("x", "y"), aim=("x", "y"))
        plot = self.plot.figure
        lone = plot.scatter(source=self.sources["lone"], line_color=None).glyph
        aim = plot.scatter(source=self.sources["aim"], marker="cross", line_width=2).glyph
        ink = models.ColumnDataSource({"xs": [], "ys": []}, syncable=False)
        cursor = models.ColumnDataSource({"x": [], "y": []}, syncable=False)
        trail = plot.multi_line(source=ink, line_cap="round", line_join="round", level="overlay")
        ring = plot.scatter(source=cursor, fill_color=None, level="overlay").glyph
        self.plot.brush.renderers = [trail]
        report = models.ColumnDataSource({"x": [], "y": [], "id": []})
        report.on_change("data", self._reported)
        args = {"brush": self.plot.brush, "report": report, "ink": ink, "cursor": cursor}
        args |= {"xs": plot.x_range, "ys": plot.y_range, "toolbar": plot.toolbar}
        follow = models.CustomJS(args=args, code=asset("brush.js"))
        for event in _POINTER_EVENTS:
            plot.js_on_event(event, follow)

        def restyle(theme: Theme, zoom: float) -> None:
            lone.update(size=9 * zoom, fill_color=theme.accent)
            aim.update(size=18 * zoom, line_color=theme.ink)
            trail.glyph.update(line_color=theme.accent, line_alpha=0.15)
            ring.line_color = theme.ink

        def resize() -> None:
            ring.size = trail.glyph.line_width = (
                8 if self.mode.value == "Add" else 2 * self._size.value
            )

        self.restyled(restyle)
        self.follow(self.mode, ["value"], resize)
        self.follow(self._size, ["value"], resize)

    def opened(self) -> None:
        self.plot.on_click = self.click
        self.plot.figure.toolbar.update(active_drag=self.plot.brush, active_inspect=None)

    def closed(self) -> None:
        self.plot.on_click = None
        self.plot.figure.toolbar.update(active_drag=self.plot.pan, active_inspect="auto")
        self.sketch.leave()
        super().closed()

    def show(self, scene: Scene) -> None:
        sketch = self.sketch
        layers: dict[str, Columns] = {}
        self._undo.disabled = not sketch.history
        if (probe := self.settings.probe) is not None:
            layers["aim"] = {"x": [probe[0]], "y": [probe[1]]}
        if obstacle := sketch.obstacle():
            words = widgets.paragraphs([obstacle], "warning")
        elif self.session.blank and sketch.canvas.size < 2:
            places = sketch.canvas.values(sketch.columns_on_show)
            places = places[np.isfinite(sketch.canvas.values()).all(axis=1)]
            layers["lone"] = {"x": places[:, 0], "y": places[:, -1] * (places.shape[1] > 1)}
            sentence = f"{counted(len(places), 'point')}. Clusters need at least two: draw more."
            words = widgets.paragraphs([sentence], "")
        else:
            size, edits = len(scene.data.features.rows), len(sketch.history)
            sentences = [f"{counted(size, 'point')}; {counted(edits, 'edit')} to undo."]
            if scene.data.p > 2:
                sentences.append("A new point takes its other columns from the nearest row.")
            if scene.data.features.scale != "none":
                sentences.append("The columns are scaled afresh after each stroke.")
            words = widgets.paragraphs(sentences, "")
        self._state.show(words)
        self.draw(layers)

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

    def _reported(self, _name: str, _old: Any, data: Any) -> None:
        path = np.column_stack([data["x"], data["y"]]).astype(float)
        if self.is_open and len(path) and np.isfinite(path).all():
            self.drag(path, data["id"][0])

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
