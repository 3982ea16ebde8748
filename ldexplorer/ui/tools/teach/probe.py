"""What the teaching tools share: a probe, which the keyboard moves."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._drawing.projection import corners_of
from ldexplorer._drawing.scene import Scene
from ldexplorer.ui._shims import Component
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls

_NUDGE_PIXELS = 10  # just more than the distance within which a probe snaps to a row


def number(value: float) -> str:
    return f"{value:.3g}".replace("-", "−")


def probe_name(scene: Scene) -> str:
    assert scene.focus is not None
    if scene.focus.row is not None:
        return f"row {scene.table_rows[scene.focus.row]}"
    place = scene.focus.place[: min(2, scene.data.p)]
    values = (units.to_own(at) for units, at in zip(scene.projection.units, place, strict=False))
    return f"({', '.join(map(number, values))})"


def nudge(session: Session, across: float, up: float) -> None:
    """Move the probe by so many steps, keeping it in view. With none, it starts in the middle."""
    if (scene := session.scene) is None:
        return
    low, high = corners_of(scene.window)
    place = np.array(session.settings.probe or (low + high) / 2)
    place = place + np.multiply((across, up), _NUDGE_PIXELS) / scene.pixels_per_unit
    with session.updating():
        session.settings.probe = tuple(np.clip(place, low, high).tolist())


class Arrows(Component):
    """Four buttons that move the probe, as do the arrow keys while one of them has the focus."""

    script = "arrows.js"

    def __init__(self, session: Session) -> None:
        super().__init__(lambda steps: nudge(session, *steps))


class ProbeTool(Tool):
    """A tool about one place on the plot. It takes back a probe that it placed itself."""

    with_plot = True
    _placed: tuple[float, float] | None = None

    def place_probe(self, scene: Scene, merit: np.ndarray) -> None:
        """With no probe, put one on the best row in view."""
        is_settled = scene.data is self.session.data and not self.session.loader.is_loading
        if self.settings.probe is None and is_settled:
            row = np.lexsort((merit, scene.in_view, np.isfinite(scene.xy).all(axis=1)))[-1]
            if np.isfinite(scene.xy[row]).all():
                x, y = scene.xy[row].tolist()
                self._placed = self.settings.probe = (x, y)

    def zoom_to(self, places: Floats) -> None:
        """Fill the plot with these places, or, if it is zoomed already, show everything."""
        if self.settings.window is not None or self.session.scene is None:
            self.settings.window = None
        elif len(places := places[np.isfinite(places).all(axis=1)]):
            low, high = places.min(0), places.max(0)
            room = np.maximum(0.15 * (high - low), 1 / self.session.scene.pixels_per_unit)
            window = np.column_stack([low - room, high + room])
            self.settings.window = tuple(window.ravel().tolist())

    def zoom_button(self, zoom: Callable[[], None], help: str) -> Any:
        def relabel() -> None:
            button.label = "Zoom in" if self.settings.window is None else "Zoom out"

        button = controls.button("Zoom in", zoom, help)
        self.follow(self.settings, ["window"], relabel)
        return button

    def closed(self) -> None:
        if self._placed is not None and self.settings.probe == self._placed:
            self.settings.param.update(probe=None)
        self._placed = None
