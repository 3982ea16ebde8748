"""One HTML page with a q slider over pictures drawn in advance. It needs nothing but a browser."""

import base64
import io
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup, escape
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageColor

from ldexplorer._base.jit import Floats
from ldexplorer._base.progress import as_step
from ldexplorer._base.wording import counted
from ldexplorer._drawing.colours import PALETTE, ColourKeeper
from ldexplorer._drawing.glyphs import Columns, compute_glyphs
from ldexplorer._drawing.scene import Scene, compute_scene
from ldexplorer._drawing.theme import FONT, THEMES, Theme
from ldexplorer._drawing.titles import DEPTH_TITLES
from ldexplorer.ui.state.lesson import Lesson
from ldexplorer.ui.tools.teach.climb import q_ladder
from ldexplorer.ui.widgets.assets import asset

_RUNGS = 20
_WIDTH = 900
_LEFT, _BELOW, _RIGHT, _ABOVE = 76, 46, 92, 10
_FRAME = Markup(
    '<g class="frame" data-q="{}" data-status="{}" data-notes="{}" data-top="{}">{}</g>'
)
_LESSON = Markup(
    "<h2>{title}</h2><p>{text}</p><details><summary>{question}</summary><p>{answer}</p></details>"
)


class _Sheet(NamedTuple):
    """Writes layers as SVG, in whole pixels to keep the page small."""

    scene: Scene
    theme: Theme

    def pixels(self, x: Any, y: Any) -> Floats:
        left, _, _, top = self.scene.window
        places = np.column_stack([np.subtract(x, left), np.subtract(top, y)])
        return np.clip(places * self.scene.pixels_per_unit, -1e6, 1e6).round()

    def image(self, layer: Columns, colours: Iterable[str], opacity: float = 1.0) -> str:
        picture, file = Image.fromarray(layer["image"][0][::-1].copy()), io.BytesIO()
        picture.putpalette([part for colour in colours for part in ImageColor.getrgb(colour)])
        picture.save(file, "PNG")
        (x,), (y,), (dw,), (dh,) = (layer[name] for name in ("x", "y", "dw", "dh"))
        (left, top), (right, bottom) = self.pixels([x, x + dw], [y + dh, y])
        return (
            f'<image x="{left:g}" y="{top:g}" width="{right - left:g}" height="{bottom - top:g}" '
            f'opacity="{opacity}" preserveAspectRatio="none" '
            f'href="data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"/>'
        )

    def line(self, layer: Columns, kind: str) -> str:
        places = self.pixels(layer["x"], layer["y"])
        moves = np.diff(places, axis=0, prepend=np.nan)
        words = (
            f"M{x:g} {y:g}" if np.isnan(dx + dy) else f"l{dx:g} {dy:g}"
            for (x, y), (dx, dy) in zip(places, moves, strict=True)
            if not np.isnan(x + y) and (dx or dy)
        )
        return f'<path class="{kind}" d="{"".join(words)}"/>'

    def strokes(self, layer: Columns, kind: str) -> str:
        """Segments, or dots where there are no second ends: one path for each colour."""
        starts = self.pixels(layer["x"], layer["y"])
        moves = self.pixels(layer.get("x1", layer["x"]), layer.get("y1", layer["y"])) - starts
        rows, paths = np.hstack([starts, moves]), []
        for colour in np.unique(layer["colour"]):
            chosen = rows[(layer["colour"] == colour) & np.isfinite(rows).all(axis=1)]
            words = "".join("M{} {}l{} {}".format(*row) for row in chosen.astype(int).tolist())
            paths.append(f'<path class="{kind}" stroke="{PALETTE[colour]}" d="{words}"/>')
        return "".join(paths)

    def modes(self, layer: Columns) -> str:
        return "".join(
            f'<use href="#star" x="{x:g}" y="{y:g}" fill="{PALETTE[colour]}"/>'
            for (x, y), colour in zip(
                self.pixels(layer["x"], layer["y"]), layer["colour"], strict=True
            )
            if np.isfinite(x + y)
        )

    def picture(self, layers: dict[str, Columns]) -> str:
        painters = {
            "surface": lambda layer: self.image(layer, self.theme.surface),
            "basins": lambda layer: self.image(layer, PALETTE, 0.11),
            "intervals": lambda layer: self.image(layer, PALETTE),
            "contours": lambda layer: self.line(layer, "contours"),
            "curve": lambda layer: self.line(layer, "curve"),
            "paths": lambda layer: self.strokes(layer, "paths"),
            "points": lambda layer: self.strokes(layer, "points"),
            "summits": lambda layer: self.strokes(layer, "joins"),
            "modes": self.modes,
        }
        return "".join(paint(layers[name]) for name, paint in painters.items() if name in layers)

    def ticks(self, axis: int) -> str:
        low, high = self.scene.window[2 * axis : 2 * axis + 2]
        ticks = self.scene.projection.ticks(axis, self.scene.window, self.scene.request.size)
        if ticks is None:
            values = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
            ticks = {at: f"{round(at / (high - low), 9) and at:.12g}" for at in values}
        values = [value for value in ticks if low <= value <= high]
        places, height = self.pixels(values, values)[:, axis], self.scene.request.size[1]
        spots = (f'x="{{:g}}" y="{height + 18}"', 'x="-7" y="{:g}" class="up"')[axis]
        return "".join(
            f"<text {spots.format(place)}>{escape(ticks[value])}</text>"
            for place, value in zip(places, values, strict=True)
        )


def _frame(scene: Scene, theme: Theme) -> Markup:
    glyphs, sheet, result = compute_glyphs(scene), _Sheet(scene, theme), scene.result
    status = f"{counted(result.n_clusters, 'cluster')} · q = {result.q:g} · τ = {result.tau:.3g}"
    notes = [*result.notes, *(scene.surface.notes if scene.surface else ())]
    if "points" in glyphs.layers and len(glyphs.drawn) < len(scene.data.features.rows):
        notes.append(f"{len(glyphs.drawn):,} of the points are drawn.")
    notes += [note for note in glyphs.notes if note.startswith("Trajectories")]
    # Numbers, our own words and escaped ticks only, so it is safe as it stands.
    drawing = f'<g clip-path="url(#axes)">{sheet.picture(glyphs.layers)}</g>{sheet.ticks(1)}'
    top = f"{glyphs.top:g}" if "surface" in glyphs.layers else ""
    return _FRAME.format(result.q, status, " ".join(dict.fromkeys(notes)), top, Markup(drawing))


def _scenes(scene: Scene, size: tuple[int, int]) -> tuple[list[Scene], list[float]]:
    """A scene for each q, and the values that were refused. Colours spread out from the present."""
    method, shown = scene.request.method, scene.shown
    request = scene.request._replace(size=size, draft=True, probe=None, window=scene.window)
    request = request._replace(colour="cluster", isolated=None)
    ladder = sorted({*q_ladder(method.depth, _RUNGS), method.q})
    here, refused = ladder.index(method.q), []
    scenes: dict[float, Scene] = {}
    for side in (ladder[here::-1], ladder[here + 1 :]):
        colours = ColourKeeper()
        slots = scene.slots[shown.labels]
        colours.assign(scene.data, scene.rows, shown.labels, shown.mode_indices, slots)
        for q in side:
            with as_step(len(scenes) / len(ladder), "Drawing the page"):
                try:
                    scenes[q] = compute_scene(
                        request._replace(method=method._replace(q=q)), colours
                    )
                except ValueError:
                    if q == method.q:
                        raise
                    refused.append(q)
    return [scenes[q] for q in sorted(scenes)], sorted(refused)


def handout(scene: Scene, theme_name: str = "light", lesson: Lesson | None = None) -> str:
    data, method, theme = scene.data, scene.request.method, THEMES[theme_name]
    across, up = scene.request.size
    width, height = size = (_WIDTH, int(np.clip(_WIDTH * up / across, 250, 900)))
    scenes, refused = _scenes(scene, size)
    facts = [f"{DEPTH_TITLES[method.depth]} depth", f"n = {len(data.features.rows):,}"]
    facts += [f"s = {method.s:,}", *([f"r = {method.r:g}"] if method.r else [])]
    facts += [f"β = {method.beta:g}"] if method.depth == "skeleton" else []
    facts += ["summits merged"] if scene.summits is not scene.result else []
    facts += [f"{data.features.scale} scaling"] if data.features.scale != "none" else []
    facts += [scene.surface_title] if scene.projection.kind in ("projected", "slice") else []
    footer = [f"Data: {data.example.credit}."] if data.example else []
    if refused:
        footer.append(f"Out of reach, and left out: q = {', '.join(f'{q:g}' for q in refused)}.")
    colours = "".join(f"--{name}: {value};" for name, value in theme._asdict().items())
    return Markup(asset("handout.html")).format(
        style=Markup(f":root {{ {colours} color-scheme: {theme_name}; font-family: {FONT} }}\n")
        + Markup(asset("handout.css")),
        script=Markup(asset("handout.js")),
        title=data.title,
        facts=" · ".join(facts),
        last=len(scenes) - 1,
        start=[one.request.method.q for one in scenes].index(method.q),
        box=f"{-_LEFT} {-_ABOVE} {_LEFT + width + _RIGHT} {_ABOVE + height + _BELOW}",
        width=width,
        height=height,
        frames=Markup().join(_frame(one, theme) for one in scenes),
        ticks=Markup(_Sheet(scenes[0], theme).ticks(0)),
        x=scene.projection.labels[0],
        y=scene.projection.labels[1],
        lesson="" if lesson is None else _LESSON.format(**lesson._asdict()),
        footer=" ".join([*footer, "Made with ldexplorer."]),
    )
