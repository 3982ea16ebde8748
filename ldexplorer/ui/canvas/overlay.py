"""What a tool wants on the canvas. It says so here, and the canvas does the drawing."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import param
from bokeh import models

from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import Theme


class Mark(NamedTuple):
    """A Bokeh glyph that draws one layer. ``style(theme, zoom)`` gives what follows the theme."""

    layer: str
    glyph: Any
    style: Callable[[Theme, float], dict[str, Any]] = lambda _theme, _zoom: {}
    # "under" is below the scene's lines and points. "top" repaints cheaply, but is not clipped.
    level: Literal["under", "over", "top"] = "over"
    tips: Sequence[tuple[str, str]] = ()  # of an image, shown where no point is under the pointer


class Key(NamedTuple):
    """An entry of the legend. With no colour it is in ink."""

    title: str
    sample: Literal["line", "dashed", "area", "square", "cross"] = "line"
    colour: str | None = None


class Overlay(param.Parameterized):
    """``fields`` names each layer's columns. Only the open tool's overlay is drawn or heard."""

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
        fields: Mapping[str, Sequence[str]] | None = None,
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
        self.fields, self.marks, self.script = dict(fields or {}), marks, script
        self.on_click, self.on_stroke = on_click, on_stroke


def veil_mark(layer: str, alpha: float) -> Mark:
    """Fades the scene while the layer holds a ``veil``, so that later marks stand out."""
    glyph = models.VStrip(x0="x0", x1="x1", line_color=None, fill_alpha=alpha)
    return Mark(layer, glyph, lambda theme, _: {"fill_color": theme.paper})


def veil(scene: Scene) -> dict[str, Any]:
    left, right = scene.window[:2]
    return {"x0": [2 * left - right], "x1": [2 * right - left]}
