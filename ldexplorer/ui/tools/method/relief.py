"""The 3-D tool: the density as a surface that turns, with the trajectories on it."""

import gzip
import json
from functools import cache, partial
from typing import Any

import numpy as np
import param
from scipy.ndimage import map_coordinates

from ldexplorer._base.jit import Floats
from ldexplorer._common.palette import PALETTE
from ldexplorer._drawing.scene import Scene, ceiling
from ldexplorer._drawing.theme import FONT, THEMES
from ldexplorer._drawing.trails import spread_out, steps_from
from ldexplorer.ui._shims import Replying, plotly_script
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, paragraphs
from ldexplorer.ui.widgets.transfers import piece_of

_SIZE = (220, 220)  # as if in pixels; the surface has half as many cells a side
_MOST_STARTS = 1000
_MOST_NAMES = 40
_CELLS_PER_PIECE = 1.5
_LIFT = 0.012  # of the height: keeps marks clear of the surface
_SHADES = {"light": ("#f4f6f9", "#8d9bb1"), "dark": ("#232b36", "#8794a8")}
_HELP = "Drag or use the arrow keys to turn it; scroll, + or − to zoom."


def _literal(title: str) -> str:
    """Plotly reads ``<b>`` and ``%{`` in titles; a zero-width space after the sign stops it."""
    return title.replace("<", "<\u200b").replace("%{", "%\u200b{").replace("&", "&\u200b")


def _listed(values: Floats) -> list[Any]:
    """For JSON, where a gap in a line is null."""
    return [None if value != value else float(f"{value:.6g}") for value in values.tolist()]


class _Ground:
    """The surface, and the height of anything that stands on it."""

    def __init__(self, scene: Scene) -> None:
        view = scene.projection
        self.low, self.high = view.bounds
        (left, bottom), (right, top) = view.bounds
        surface = scene.surface_over((left, right, bottom, top), _SIZE)
        self.notes = list(surface.notes)
        self.density = surface.density.repeat(2 if view.is_line else 1, axis=0)
        self.top = ceiling(self.density.max())
        self.cell = (self.high - self.low) / self.density.shape[::-1]
        # WebGL has seven digits, so an axis far from zero is drawn from a round number near it.
        far = np.abs(self.low) > 100 * (self.high - self.low)
        unit = 10.0 ** np.ceil(np.log10(self.high - self.low))
        self.origin = np.where(far, np.floor(self.low / unit) * unit, 0.0)

    def axis(self, k: int) -> list[Any]:
        centres = self.low[k] + (np.arange(self.density.shape[1 - k]) + 0.5) * self.cell[k]
        return _listed(centres - self.origin[k])

    def on(self, xy: Floats, lift: float = _LIFT) -> dict[str, list[Any]]:
        cells = ((np.nan_to_num(xy) - self.low) / self.cell - 0.5).T[::-1]
        z = map_coordinates(self.density, cells, order=1, mode="nearest") + lift * self.top
        z[np.isnan(xy).any(axis=1)] = np.nan
        x, y = (xy - self.origin).T
        return {"x": _listed(x), "y": _listed(y), "z": _listed(z)}

    def draped(self, start: Floats, end: Floats) -> Floats:
        """Steps cut into pieces short enough to follow the surface, with a gap after each."""
        cells = np.nan_to_num(np.abs((end - start) / self.cell).max(axis=1))
        pieces = np.clip(np.ceil(cells / _CELLS_PER_PIECE), 1, 24).astype(int)
        step = np.arange(len(start)).repeat(pieces + 2)
        along = (np.arange(len(step)) - (np.cumsum(pieces + 2) - pieces - 2)[step]) / pieces[step]
        along[along > 1] = np.nan
        return start[step] + along[:, None] * (end - start)[step]


def _marks(scene: Scene, ground: _Ground, ink: str, zoom: float) -> list[dict[str, Any]]:
    layers, xy = scene.request.layers, scene.projection.scattered(scene.rows)
    starts = spread_out(scene.drawable, _MOST_STARTS)
    if len(starts) < len(scene.drawable):
        ground.notes.append(f"{len(starts):,} of the points are drawn, with their trajectories.")
    if scene.projection.is_line:
        xy[:, 1] *= ground.cell[1]
        xy[scene.shown.mode_indices, 1] = 0
    shown, colours, traces = scene.shown, scene.codes, []
    steps = steps_from(starts, shown.parent)
    for k in np.unique(colours[starts]):
        rows = steps[colours[steps] == k]
        if "paths" in layers and len(rows):
            places = ground.on(ground.draped(xy[rows], xy[shown.parent[rows]]))
            line = {"color": PALETTE[k], "width": 2.5 * zoom}
            traces.append({"name": "paths", "mode": "lines", "line": line, **places})
        if "points" in layers:
            places = ground.on(xy[starts[colours[starts] == k]])
            marker = {"color": PALETTE[k], "size": (3.5 if len(starts) <= 400 else 2.2) * zoom}
            traces.append({"name": "points", "mode": "markers", "marker": marker, **places})
    if "modes" in layers:
        marker = {"symbol": "diamond", "size": 7 * zoom, "color": scene.colours}
        marker["line"] = {"color": ink, "width": 2}
        places = ground.on(xy[shown.mode_indices], 3 * _LIFT)
        traces.append({"name": "modes", "mode": "markers", "marker": marker, **places})
    return [{"type": "scatter3d", "hoverinfo": "skip", **trace} for trace in traces]


def _names(scene: Scene, traces: list[dict[str, Any]], zoom: float, **style: Any) -> list[Any]:
    """As annotations, which lie over the picture: the surface would hide a trace's own text."""
    modes = next((trace for trace in traces if trace["name"] == "modes"), None)
    if modes is None or scene.shown.n_clusters > _MOST_NAMES:
        return []
    style |= {"showarrow": False, "yshift": 19 * zoom, "opacity": 0.9, "borderwidth": 2}
    texts = (_literal(scene.short_name(k, 16)) for k in range(scene.shown.n_clusters))
    names = zip(modes["x"], modes["y"], modes["z"], texts, scene.colours, strict=True)
    return [
        {"x": x, "y": y, "z": z, "text": text, "bordercolor": colour, **style}
        for x, y, z, text, colour in names
        if z is not None
    ]


def relief_figure(scene: Scene, theme_name: str, present: bool) -> tuple[str, list[str]]:
    """Plotly's data and layout as JSON, without a camera, and notes on what is left out."""
    theme, zoom, view = THEMES[theme_name], 1.4 if present else 1.0, scene.projection
    ground, line = _Ground(scene), view.is_line
    still = {"highlight": False}
    heights = {"start": ground.top / 7, "end": ground.top, "size": ground.top / 7}
    contours = {"show": "contours" in scene.request.layers, "color": theme.muted, **heights}
    surface = {
        "type": "surface",
        "name": "surface",
        "x": ground.axis(0),
        "y": ground.axis(1),
        "z": [_listed(row) for row in ground.density],
        "colorscale": list(enumerate(_SHADES[theme_name])),
        "cmin": 0,
        "cmax": ground.top,
        "showscale": False,
        "hoverinfo": "skip",
        "lighting": {"ambient": 0.72, "diffuse": 0.45, "specular": 0.03, "roughness": 0.9},
        "contours": {"x": still, "y": still, "z": still | contours},
    }

    def axis(title: str, low: float, high: float, origin: float = 0.0) -> dict[str, Any]:
        title += f" {'−' if origin > 0 else '+'} {abs(origin):.15g}" if origin else ""
        return {
            "title": {"text": _literal(title), "font": {"color": theme.ink, "size": 14 * zoom}},
            "range": [float(low - origin), float(high - origin)],
            "tickfont": {"color": theme.muted, "size": 11 * zoom},
            "gridcolor": theme.rule,
            "exponentformat": "e",
            "nticks": 6,
            "zeroline": False,
            "showspikes": False,
        }

    x, y = (axis(view.labels[k], ground.low[k], ground.high[k], ground.origin[k]) for k in (0, 1))
    for k, side in enumerate((x, y)):
        if (ticks := view.units[k].ticks(ground.low[k], ground.high[k], 6)) is not None:
            side["title"]["text"] = _literal(view.labels[k])
            side["tickvals"] = [float(place - ground.origin[k]) for place in ticks]
            side["ticktext"] = list(map(_literal, ticks.values()))
    width, depth = (ground.high - ground.low) / view.spread
    shape = 0.35 if line else float(np.clip(depth / width, 0.5, 1.0))
    traces = [surface, *_marks(scene, ground, theme.ink, zoom)]
    font = {"color": theme.ink, "size": 15 * zoom}
    layout = {
        "paper_bgcolor": theme.paper,
        "font": {"family": FONT},
        "margin": dict.fromkeys("lrtb", 0),
        "showlegend": False,
        "scene": {
            "xaxis": x,
            "yaxis": y | {"visible": not line},
            "zaxis": axis(scene.scale_title, 0, 1.1 * ground.top),
            "aspectmode": "manual",
            "aspectratio": {"x": 1.15, "y": 1.15 * shape, "z": 0.62},
            "dragmode": "turntable",
            "hovermode": False,
            "annotations": _names(scene, traces, zoom, font=font, bgcolor=theme.paper),
        },
    }
    if line:
        ground.notes.append("With one column the curve is widened to a ribbon.")
    return json.dumps({"data": traces, "layout": layout}, separators=(",", ":")), ground.notes


@cache
def _packed_script() -> bytes:
    return gzip.compress(plotly_script(), 4)


class Surface3D(Replying):
    """The browser asks for Plotly's script, a piece at a time, when it first needs it."""

    figure = param.String("", doc="Plotly's data and layout, as JSON.")
    resets = param.Integer(0, doc="Each change puts the camera back.")
    script = "relief.js"

    def __init__(self, session: Session, **params: Any) -> None:
        super().__init__(css=["relief.css"], **params)
        # Not one of the tool's jobs: the browser asks only once, so closing must not cancel it.
        self._sending = session.job("Loading the 3-D view", self.send)

    def receive(self, data: Any) -> None:
        self._sending.submit(lambda: piece_of(_packed_script(), data))


class ReliefTool(Tool):
    place = "stage"

    def build(self) -> Any:
        self.surface = Surface3D(self.session, sizing_mode="stretch_both", min_height=200)
        self._drawing = self.job("Drawing in 3-D", self._take)
        self._notes = Text(paragraphs([_HELP]))
        reset = controls.button("Reset the view", self._reset, sizing_mode=None)
        self.follow(self.settings, ["theme", "present"], self.refresh)
        footer = controls.row(reset, self._notes, styles={"gap": "0.8em", "align-items": "center"})
        styles = {"gap": "0.2em"}
        return controls.column(self.surface, footer, sizing_mode="stretch_both", styles=styles)

    def _reset(self) -> None:
        self.surface.resets += 1

    def show(self, scene: Scene) -> None:
        if not scene.request.draft:
            look = (self.settings.theme, self.settings.present)
            self._drawing.submit(partial(relief_figure, scene, *look))

    def _take(self, drawn: tuple[str, list[str]]) -> None:
        self.surface.figure = drawn[0]
        self._notes.show(paragraphs([" ".join([_HELP, *drawn[1]])]))
