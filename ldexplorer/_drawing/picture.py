"""The main plot redrawn by matplotlib, for PNG and SVG. Made off the event loop."""

import io
import textwrap
import threading
import warnings
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D

from ldexplorer._common.wording import counted, shortened
from ldexplorer._drawing.colours import PALETTE
from ldexplorer._drawing.crowd import crowd_palette
from ldexplorer._drawing.glyphs import Glyphs, join_alpha, point_alpha, point_size, shading_palette
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import THEMES
from ldexplorer._drawing.titles import DEPTH_TITLES

# Sizes below are the screen's pixels, and one of those is drawn as one typographic point.
_POINTS_PER_INCH, _PNG_DPI = 72, 144
_FONT = "DejaVu Sans"  # comes with matplotlib
_IMAGE_STYLE = {"origin": "lower", "interpolation": "none"}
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
    _draw_shading(axes, picture)
    _draw_marks(axes, picture)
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
        entries = list(zip(colours.levels, palette, strict=False))
        if colours.grey:
            entries.append((colours.grey, palette[-1]))
        dots = [Line2D([], [], color=colour, marker="o", lw=0) for _, colour in entries]
        texts = [_plain(shortened(text), 40) for text, _ in entries]
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        axes.legend(dots, texts, title=title, frameon=False, **beside)
    elif "surface" in picture.glyphs.layers:
        shades = ListedColormap(shading_palette(picture.scene, picture.glyphs, picture.theme))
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


def _draw_shading(axes: Any, picture: Picture) -> None:
    crowd = crowd_palette(picture.glyphs.colouring.palette(picture.theme))
    for name, colours, alpha in (
        ("surface", shading_palette(picture.scene, picture.glyphs, picture.theme), 1),
        ("crowd", crowd, 1),
        ("basins", PALETTE, 0.11),
        ("intervals", PALETTE, 1),
    ):
        if (layer := picture.glyphs.layers.get(name)) is not None:
            image, x, y, across, up = (layer[key][0] for key in ("image", "x", "y", "dw", "dh"))
            pixels = matplotlib.colors.to_rgba_array(list(colours)) * (1, 1, 1, alpha)
            extent = (x, x + across, y, y + up)
            axes.imshow(pixels[image], extent=extent, gid=name, **_IMAGE_STYLE)


def _draw_marks(axes: Any, picture: Picture) -> None:
    scene, layers = picture.scene, picture.glyphs.layers
    theme, zoom = THEMES[picture.theme], 1.6 if picture.present else 1.0
    hues = np.array(picture.glyphs.colouring.cluster_palette())

    def line(name: str, width: float, order: int, colour: str = theme.ink, **style: Any) -> None:
        if layer := layers.get(name):
            style = {"gid": name, "lw": width * zoom, "color": colour, "zorder": order, **style}
            axes.plot(layer["x"], layer["y"], **style)

    def marks(name: str, size: float, order: int, **style: Any) -> Any:
        if not (layer := layers.get(name)) or not len(layer["x"]):
            return None
        style = {"gid": name, "c": hues[layer["colour"]], "lw": 0, "zorder": order, **style}
        return axes.scatter(layer["x"], layer["y"], (size * zoom) ** 2, **style)

    def segments(name: str, width: float, **style: Any) -> None:
        if layer := layers.get(name):
            ends = np.column_stack([layer[end] for end in ("x", "y", "x1", "y1")]).reshape(-1, 2, 2)
            style = {"gid": name, "colors": hues[layer["colour"]], "lw": width * zoom, **style}
            axes.add_collection(LineCollection(list(ends), **style))

    line("contours", 0.8, 1, alpha=0.5)
    line("curve", 2, 1)
    marks("rug", 12 / zoom, 2, marker="|", lw=1)
    segments("paths", 0.9, alpha=0.45)
    if arrows := marks("arrows", 5, 3):
        head = MarkerStyle("^")
        upright = head.get_path().transformed(head.get_transform())
        turns = (Affine2D().rotate(angle) for angle in layers["arrows"]["angle"])
        arrows.set_paths([upright.transformed(turn) for turn in turns])
    if points := layers.get("points"):
        alpha = point_alpha(scene, picture.glyphs, None).astype(float).clip(0, 1)
        if (chosen := np.isin(points["row"], picture.selection)).any():
            alpha[~chosen] = 0.15
        tints = np.array(picture.glyphs.colouring.palette(picture.theme))[points["tint"]]
        marks("points", point_size(len(scene.rows)), 4, alpha=alpha, c=tints)
    fade = join_alpha(scene)
    segments("summits", 1.3, colors=theme.ink, ls="dashed", zorder=5, alpha=fade, gid="joins")
    marks("summits", 9, 5, marker="d", edgecolors=theme.ink, lw=1)
    line("focus", 6, 6, theme.paper, gid="halo")
    line("focus", 2.5, 6, marker="o", ms=8 * zoom, mfc=theme.paper, mew=2)
    marks("modes", 25, 7, c=theme.paper, alpha=0.9, gid="mounts")
    marks("modes", 22, 7, marker="*", edgecolors=theme.ink, lw=1.5 * zoom)
    if names := layers.get("names"):
        box = {"boxstyle": "round,pad=0.15", "fc": theme.paper, "lw": 0, "alpha": 0.85}
        style = {"textcoords": "offset points", "size": 14 * zoom, "weight": "bold", "zorder": 8}
        fields = (names[field] for field in ("x", "y", "text", "align", "shift"))
        for x, y, text, align, shift in zip(*fields, strict=True):
            axes.annotate(_plain(text, 99), (x, y), (shift, 12), ha=align, bbox=box, **style)
