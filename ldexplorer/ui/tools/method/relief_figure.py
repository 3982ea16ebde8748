"""A scene as Plotly's description of a surface. Computed off the event loop."""

import json
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from ldexplorer._base.jit import Floats
from ldexplorer._drawing.colours import PALETTE
from ldexplorer._drawing.scene import Scene, ceiling, surface_for
from ldexplorer._drawing.theme import FONT, THEMES
from ldexplorer._drawing.trails import spread_out, steps_from

_SIZE = (220, 220)  # as if in pixels; the surface has half as many cells a side
_MOST_STARTS = 1000
_MOST_NAMES = 40
_CELLS_PER_PIECE = 1.5
_LIFT = 0.012  # of the height: keeps marks clear of the surface
_SHADES = {"light": ("#f4f6f9", "#8d9bb1"), "dark": ("#232b36", "#8794a8")}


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
        request = scene.request._replace(size=_SIZE)
        surface = surface_for(request, scene.result, view, (left, right, bottom, top))
        self.notes = list(surface.notes)
        self.density = surface.density.repeat(2 if view.kind == "line" else 1, axis=0)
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
    drawable = np.flatnonzero(scene.projection.drawable[scene.rows])
    starts = spread_out(drawable, _MOST_STARTS)
    if len(starts) < len(drawable):
        ground.notes.append(f"{len(starts):,} of the points are drawn, with their trajectories.")
    if scene.projection.kind == "line":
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
        modes: dict[str, Any] = {
            "name": "modes",
            "mode": "markers+text" if shown.n_clusters <= _MOST_NAMES else "markers",
            "marker": {**marker, "line": {"color": ink, "width": 2}},
            "text": [str(k) for k in range(shown.n_clusters)],
            "textfont": {"color": ink, "size": 15 * zoom, "family": FONT},
        }
        traces.append(modes | ground.on(xy[shown.mode_indices], 3 * _LIFT))
    return [{"type": "scatter3d", "hoverinfo": "skip", **trace} for trace in traces]


def relief_figure(scene: Scene, theme_name: str, present: bool) -> tuple[str, list[str]]:
    """Plotly's data and layout as JSON, without a camera, and notes on what is left out."""
    theme, zoom, view = THEMES[theme_name], 1.4 if present else 1.0, scene.projection
    ground, line = _Ground(scene), view.kind == "line"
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
        },
    }
    traces = [surface, *_marks(scene, ground, theme.ink, zoom)]
    if line:
        ground.notes.append("With one column the curve is widened to a ribbon.")
    return json.dumps({"data": traces, "layout": layout}, separators=(",", ":")), ground.notes
