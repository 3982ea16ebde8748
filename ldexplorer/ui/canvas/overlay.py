"""What a tool wants on the canvas. It says so here, and the canvas does the drawing."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import param
from bokeh import models

from ldexplorer._drawing.scene import Scene
from ldexplorer.ui.canvas.marks import Mark


class Key(NamedTuple):
    """An entry of the legend. With no colour it is in ink."""

    title: str
    sample: Literal["line", "dashed", "area", "square", "cross"] = "line"
    colour: str | None = None


class Overlay(param.Parameterized):
    """Only the open tool's overlay is drawn or heard."""

    scene = param.Parameter(doc="What the layers were made for; on other axes they are not drawn.")
    layers = param.Dict({}, doc="Columns by layer. A layer that is left out is empty.")
    legend = param.List([], doc="A Key for each entry.")
    headroom = param.Number(0.0, doc="The height that the layers need in one dimension.")
    fade = param.Parameter(doc="A value from 0 to 1 per clustered row: low ones are drawn faint.")
    hidden = param.Parameter((), doc="The scene's own layers that are not to be drawn.")
    drag = param.Selector(default="pan", objects=["pan", "lasso", "brush"])
    brush_width = param.Number(8, doc="In pixels.")

    def __init__(
        self,
        marks: Sequence[Mark] = (),
        *,
        on_click: Callable[[float, float], None] | None = None,
        on_stroke: Callable[[Any, object], None] | None = None,
        script: tuple[str, str] | None = None,
        **params: Any,
    ) -> None:
        """``on_click`` takes clicks in place of the probe; ``on_stroke`` takes the brush's path.

        ``script`` is a layer and JavaScript, which runs when that layer is replaced. It is given
        the sources by name, and the ranges ``xs`` and ``ys``. Layers that it fills start "_".
        """
        super().__init__(**params)
        self.marks, self.script = marks, script
        self.on_click, self.on_stroke = on_click, on_stroke


def veil_mark(alpha: float) -> Mark:
    """Fades the scene while the layer "veil" holds a ``veil``, so that later marks stand out."""
    return Mark("veil", models.VStrip(line_color=None, fill_alpha=alpha), fill_color="paper")


def veil(scene: Scene) -> dict[str, Any]:
    left, right = scene.window[:2]
    return {"x0": [2 * left - right], "x1": [2 * right - left]}
