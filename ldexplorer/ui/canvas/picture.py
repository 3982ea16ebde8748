"""The main plot redrawn by matplotlib, for PNG and SVG. Made off the event loop."""

import io
import textwrap
import threading
import warnings
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from bokeh import models
from bokeh.core.property.vectorization import Field
from matplotlib import font_manager
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from ldexplorer._common.wording import counted, shortened
from ldexplorer._drawing.glyphs import Columns, Glyphs
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import THEMES
from ldexplorer._drawing.titles import DEPTH_TITLES
from ldexplorer.ui.canvas.canvas import UNSELECTED, SceneMarks
from ldexplorer.ui.canvas.marks import with_room

# Sizes below are the screen's pixels, and one of those is drawn as one typographic point.
_POINTS_PER_INCH, _PNG_DPI = 72, 144
_FONT = "DejaVu Sans"  # comes with matplotlib
_IMAGE_STYLE = {"origin": "lower", "interpolation": "none"}
# For each of Bokeh's markers, matplotlib's, and how its size compares.
_MARKERS = {"circle": ("o", 1.0), "star": ("*", 1.0), "dash": ("_", 1.0)}
_MARKERS |= {"triangle": ("^", 5 / 6), "diamond": ("d", 3 / 4)}
_lock = threading.Lock()  # matplotlib's settings belong to the whole process


class Picture(NamedTuple):
    """All that decides what the main plot shows."""

    scene: Scene
    glyphs: Glyphs
    selection: list[int]
    theme: str
    present: bool


def figure_bytes(picture: Picture, format: str) -> bytes:
    theme, sink = THEMES[picture.theme], io.BytesIO()
    with _lock, matplotlib.rc_context(), warnings.catch_warnings():
        # A letter that no font here has is still text in an SVG, and a box in a PNG.
        warnings.filterwarnings("ignore", "Glyph .* missing from font|Matplotlib currently does")
        matplotlib.rcdefaults()
        style: Any = {
            "text.parse_math": False,
            "svg.fonttype": "none",
            "font.family": _fonts_for(picture),
            "font.size": 17 if picture.present else 12,
            "axes.edgecolor": theme.rule,
            "axes.formatter.useoffset": False,
            **dict.fromkeys(("figure.facecolor", "axes.facecolor"), theme.paper),
            **dict.fromkeys(("text.color", "axes.labelcolor"), theme.ink),
            **dict.fromkeys(("xtick.color", "ytick.color"), theme.muted),
        }
        matplotlib.rcParams.update(style)
        _draw(picture).savefig(sink, format=format, dpi=_PNG_DPI, bbox_inches="tight")
    return sink.getvalue()


def _fonts_for(picture: Picture) -> list[str]:
    """The usual font, then installed ones for the letters of the user's text that it lacks."""
    view, colours = picture.scene.projection, picture.glyphs.colouring
    levels = (*view.units[0].levels, *view.units[1].levels, *colours.levels)
    text = "".join([*view.titles, *picture.scene.names, colours.title, *levels])
    usual = font_manager.get_font(font_manager.findfont(_FONT))
    lacking = {ord(c) for c in text if c.isprintable() and not usual.get_char_index(ord(c))}
    families = [_FONT]
    for entry in font_manager.fontManager.ttflist if lacking else ():
        if (entry.style, entry.weight) != ("normal", 400) or entry.name.startswith("Last Resort"):
            continue
        try:
            covered = lacking.intersection(FT2Font(entry.fname).get_charmap())
        except (OSError, RuntimeError):  # removed or damaged since the list was made
            continue
        if covered:
            families.append(entry.name)
            if not (lacking := lacking - covered):
                break
    return [*families, "sans-serif"]


def _plain(text: str, width: float) -> str:
    """Wrapped to a width in letters. Control codes are not allowed in an SVG."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.fill(printable, max(20, int(width)), max_lines=6, break_on_hyphens=False)


def _draw(picture: Picture) -> Figure:
    scene = picture.scene
    width, height = scene.request.size
    figure = Figure(figsize=(width / _POINTS_PER_INCH, height / _POINTS_PER_INCH))
    # The frame fills the figure, so it has the screen's shape; saving adds room for the rest.
    axes = figure.add_axes((0, 0, 1, 1))
    _draw_layers(axes, picture)
    _draw_keys(figure, axes, picture)
    for k, axis in enumerate((axes.xaxis, axes.yaxis)):
        if (ticks := scene.projection.ticks(k, scene.window, scene.request.size)) is not None:
            axis.set_ticks(list(ticks), [_plain(text, 99) for text in ticks.values()])
    axes.set(xlim=scene.window[:2], ylim=scene.window[2:], aspect="auto")
    letter = 0.6 * matplotlib.rcParams["font.size"]
    x_title, y_title = scene.projection.labels
    axes.set_xlabel(_plain(x_title, width / letter))
    axes.set_ylabel(_plain(y_title, height / letter))
    axes.set_title(_title(scene, width / letter), loc="left", size="medium")
    caveats = [scene.caption, *scene.result.notes, *picture.glyphs.notes]
    if grey := picture.glyphs.colouring.grey:
        caveats.append(f"Grey: {grey}.")
    axes.annotate(
        _plain(" ".join(dict.fromkeys(filter(None, caveats))), 1.2 * width / letter),
        (0, 0),
        (0, -8),
        xycoords=("axes fraction", axes.xaxis.label),
        textcoords="offset points",
        va="top",
        size="small",
        color=THEMES[picture.theme].muted,
    )
    return figure


def _draw_keys(figure: Figure, axes: Any, picture: Picture) -> None:
    """At the right: the shading's scale, or in its place what the points' colours stand for."""
    colours, width = picture.glyphs.colouring, picture.scene.request.size[0]
    palette, title = colours.palette(picture.theme), _plain(colours.title, 40)
    place = (1 + 12 / width, 0, 12 / width, 1)
    if colours.ticks is not None:
        scale = ScalarMappable(Normalize(0, 1), ListedColormap(palette[:-1]))
        bar = figure.colorbar(scale, figure.add_axes(place), label=title)
        bar.set_ticks(list(colours.ticks), labels=list(colours.ticks.values()))
    elif colours.title:
        entries = colours.entries(picture.theme)
        dots = [Line2D([], [], color=colour, marker="o", lw=0) for _, colour in entries]
        texts = [_plain(shortened(text), 40) for text, _ in entries]
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        axes.legend(dots, texts, title=title, frameon=False, **beside)
    elif "surface" in picture.glyphs.layers:
        shades = ListedColormap(picture.glyphs.palettes(picture.theme)["shades"])
        scale = ScalarMappable(Normalize(0, picture.glyphs.top), shades)
        figure.colorbar(scale, figure.add_axes(place), label=picture.scene.scale_title)


def _title(scene: Scene, width: float) -> str:
    result = scene.result
    parts = [
        counted(result.n_clusters, "cluster"),
        f"{DEPTH_TITLES[result.depth_name].lower()} depth",
        f"n = {len(scene.data.features.rows):,}",
        f"q = {result.q:g}",
        f"s = {result.s}",
    ]
    parts += [f"r = {result.r:g}"] if result.r else []
    parts += [f"β = {result.beta:g}"] if result.depth_name == "skeleton" else []
    if merged := scene.merged_summits:
        parts.append(f"{counted(merged, 'summit')} merged")
    parts += [] if result.exact else ["approximate"]
    # Lines break between the parts, never inside one.
    return _plain(" ·_".join(part.replace(" ", "_") for part in parts), width).replace("_", " ")


def _draw_layers(axes: Any, picture: Picture) -> None:
    glyphs, look = picture.glyphs, SceneMarks()
    look.follow(glyphs, picture)
    (layers,), named = with_room(picture.scene, picture, glyphs.layers), set()
    if points := layers.get("points"):
        alpha = glyphs.point_alpha().astype(float).clip(0, 1)
        if (chosen := np.isin(points["row"], picture.selection)).any():
            alpha[~chosen] = UNSELECTED
        points["alpha"] = alpha
    for k, mark in enumerate(look.marks):
        if (layer := layers.get(mark.layer)) and len(layer["x"]):
            mark.restyle(picture)
            name = f"{mark.layer}-{k}" if mark.layer in named else mark.layer  # for an SVG's groups
            named.add(name)
            _draw_glyph(axes, mark.glyph, layer, gid=name, zorder=k / 4)


def _draw_glyph(axes: Any, glyph: Any, layer: Columns, **style: Any) -> None:
    """Draw a layer as Bokeh would with this glyph."""

    def given(name: str) -> Any:
        if not isinstance(spec := specs[name], Field):
            return getattr(spec, "value", spec)
        values = layer[spec.field]
        return np.array(spec.transform.palette)[values] if name.endswith("color") else values

    def colour(part: str) -> Any:
        hue = given(f"{part}_color")
        return "none" if hue is None else to_rgba_array(hue, given(f"{part}_alpha"))

    specs, x, y = glyph.properties_with_values(), layer["x"], layer["y"]
    if isinstance(glyph, models.Image):
        pixels = to_rgba_array(glyph.color_mapper.palette) * (1, 1, 1, glyph.global_alpha)
        extent = (x[0], x[0] + layer["dw"][0], y[0], y[0] + layer["dh"][0])
        axes.imshow(pixels[layer["image"][0]], extent=extent, **_IMAGE_STYLE, **style)
    elif isinstance(glyph, models.Line):
        axes.plot(x, y, color=colour("line")[0], lw=glyph.line_width, **style)
    elif isinstance(glyph, models.Segment):
        ends = np.column_stack([x, y, layer["x1"], layer["y1"]]).reshape(-1, 2, 2)
        style |= {"lw": glyph.line_width, "ls": "dashed" if glyph.line_dash else "solid"}
        axes.add_collection(LineCollection(list(ends), colors=colour("line"), **style))
    elif isinstance(glyph, models.Scatter):
        marker, scale = _MARKERS[glyph.marker]
        style |= {"facecolors": colour("fill"), "edgecolors": colour("line")}
        dots = axes.scatter(x, y, (scale * glyph.size) ** 2, lw=glyph.line_width, **style)
        upright = MarkerStyle(marker).get_path().transformed(MarkerStyle(marker).get_transform())
        turns = (Affine2D().rotate(angle) for angle in np.ravel(given("angle")))
        dots.set_paths([upright.transformed(turn) for turn in turns])
    else:
        box = {"boxstyle": "round,pad=0.15", "fc": colour("background_fill")[0], "lw": 0}
        style = {"textcoords": "offset points", "weight": "bold", "zorder": style["zorder"]}
        style["size"] = float(given("text_font_size").removesuffix("px"))
        fields = (layer["text"], layer["align"], layer["shift"], layer["drop"])
        for across, up, text, align, shift, drop in zip(x, y, *fields, strict=True):
            style |= {"ha": align, "va": "center", "bbox": box}
            axes.annotate(_plain(text, 99), (across, up), (shift, -drop), **style)
