"""What the Theory tool lays over the main plot, and says about it. Computed off the event loop."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from ldexplorer._base.jit import Ints
from ldexplorer._common.recent import Recent
from ldexplorer._common.wording import counted
from ldexplorer._drawing.colours import PALETTE
from ldexplorer._drawing.glyphs import Columns, contour_lines, cropped, image_of
from ldexplorer._drawing.projection import Window
from ldexplorer._drawing.scene import Scene, ceiling, surface_for
from ldexplorer._drawing.titles import DEPTH_TITLES
from ldexplorer._theory.levels import LevelSet, intervals, superlevel_set
from ldexplorer._theory.taus import TAU_COLOURS, checked_taus
from ldexplorer._theory.truth import Known
from ldexplorer.engine import Surface
from ldexplorer.ui.canvas.overlay import Key
from ldexplorer.ui.tools.method.theory_truth import error_table
from ldexplorer.ui.widgets.markup import paragraphs, swatch

_KEYS = {"band": Key("95% band", "area"), "true": Key("true density", "dashed")}
_SPECK = len(PALETTE)  # the colour of a component that holds no point
_OUTSIDE = 255
_MOST_LISTED = 8
_HOVER_STEP = 3


class Wanted(NamedTuple):
    level: float | None
    band: bool
    truth: bool
    taus: str


class Findings(NamedTuple):
    scene: Scene
    layers: dict[str, Columns]  # a layer that is left out is empty
    words: dict[str, Markup]  # for each of the tool's sections
    legend: list[Key]
    headroom: float


def parse_taus(text: str) -> list[float]:
    return checked_taus(text.replace(",", " ").replace(";", " ").split())


def _surface_over(scene: Scene, window: Window, cache: Recent[Any, Any]) -> Surface:
    make = partial(surface_for, scene.request, scene.result, scene.projection, window)
    return cache.get((scene, window), make)


def _peak(scene: Scene, surface: Surface, cache: Recent[Any, Any]) -> float:
    """The highest value over all the data, so that zooming does not move the level."""
    if scene.request.window is not None:
        surface = _surface_over(scene, scene.projection.fitted(None, scene.request.size), cache)
    return float(surface.density.max())


def _component_of_rows(scene: Scene, found: LevelSet) -> Ints:
    """The component under each shown row; -1 for none."""
    left, right, bottom, top = scene.window
    (rows, columns), (x, y) = found.components.shape, scene.xy.T
    column = (x - left) / (right - left) * columns
    row = np.zeros_like(x) if rows == 1 else (y - bottom) / (top - bottom) * rows
    inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
    under = np.full(len(x), -1)
    under[inside] = found.components[row[inside].astype(int), column[inside].astype(int)]
    return under


def _level(scene: Scene, surface: Surface, found: LevelSet) -> tuple[dict[str, Columns], Markup]:
    under = _component_of_rows(scene, found)
    deepest_first = np.argsort(-scene.shown.depth, kind="stable")
    deepest_first = deepest_first[under[deepest_first] >= 0]
    held, first, sizes = np.unique(under[deepest_first], return_index=True, return_counts=True)
    # A component takes the colour of its deepest point's cluster.
    colours = np.append(np.full(found.total, _SPECK), _OUTSIDE).astype(np.uint8)
    colours[held] = scene.codes[deepest_first[first]]

    left, right = scene.window[:2]
    if scene.projection.kind == "line":
        starts, stops, components = intervals(found.components[0], left, right)
        spans = {"left": starts, "right": stops, "top": np.full(len(starts), found.height)}
        outline = {"x": np.array([left, right]), "y": np.full(2, found.height)}
        layers = {"spans": spans | {"colour": colours[components]}, "outline": outline}
    else:
        # Traced on the mask, so that every outline belongs to a counted component.
        outline = contour_lines((found.components >= 0).astype(float), scene.window, [0.5])
        layers = {"set": image_of(colours[found.components], scene.window), "outline": outline}

    where = " in view" if scene.request.window is not None else ""
    if scene.projection.kind in ("projected", "slice"):
        where += " on this slice" if scene.projection.kind == "slice" else " of the projection"
    shares: list[str] = [
        swatch(PALETTE[code], f"{share:.0%}" if share >= 0.01 else "<1%")
        for code, share in zip(colours[held], sizes[:_MOST_LISTED] / len(under), strict=False)
    ]
    if len(held) > _MOST_LISTED:
        shares.append("…")
    if specks := found.total - len(held):
        shares.append(f"{specks:,} with none")
    words = Markup('<p class="level"><strong>{}</strong>{}, where f&nbsp;≥&nbsp;{}</p>').format(
        counted(found.total, "component"), where, f"{found.height:.3g}"
    )
    if shares:
        words += paragraphs([Markup("Points held: ") + Markup(" · ").join(shares)])
    return layers, words


def _band(scene: Scene, surface: Surface, wanted: bool) -> tuple[dict[str, Columns], Markup]:
    result, kind = scene.result, scene.projection.kind
    if result.standard_error is None:
        reason = (
            f"{DEPTH_TITLES[result.depth_name]} depth has no band: it is a minimum, not an "
            "average over pairs or simplices, and the paper's limit theorem is for averages. "
            "Choose another depth under “Depth and r”."
        )
        return {}, paragraphs([reason])
    meaning = (
        "It is pointwise, and for f_τ (the density smoothed at this τ), not for the true f. "
        f"√f has standard error {result.standard_error:.2g} everywhere."
    )
    layers = {}
    if kind == "line":
        if wanted:
            x = scene.projection.along(surface.grid)
            lower, upper = result.band(surface.density[0])
            layers["band"] = {"x": x, "lower": lower, "upper": upper}
        sentence = meaning
    elif kind == "projected":
        sentence = f"Hover a point for its 95% interval, or the surface of a slice. {meaning}"
    else:
        sentence = f"Hover the surface for a 95% interval. {meaning}"
        if not scene.request.draft:
            layers["hover"] = _hover(scene, surface)
    text = Markup(sentence).replace("f_τ", Markup("f<sub>τ</sub>"))
    return layers, paragraphs([text])


def _hover(scene: Scene, surface: Surface) -> Columns:
    """The middle cell of each block of cells, which is fine enough for a pointer."""
    step = min(_HOVER_STEP, *surface.density.shape)
    rows, columns = surface.density.shape
    density = surface.density[step // 2 :: step, step // 2 :: step].copy()
    window = cropped(scene.window, density.shape[1] * step / columns, len(density) * step / rows)
    lower, upper = scene.result.band(density)
    return {**image_of(density, window), "lower": [lower], "upper": [upper]}


def _curves(
    scene: Scene, surface: Surface, taus: list[float], cache: Recent[Any, Any]
) -> tuple[Columns, Markup]:
    data, grid, method = scene.data, surface.grid, scene.request.method
    options: dict[str, Any] = {"depth": method.depth, "beta": method.beta, "seconds": 1.0}
    surfaces = cache.get(
        (data, grid, method.depth, method.beta, *taus),
        lambda: [data.engine.surface(grid, tau=tau, **options) for tau in taus],
    )
    notes = dict.fromkeys(note for curve in surfaces for note in curve.notes)
    if data.features.scale != "none":
        notes["τ is in scaled units."] = None
    xs, ys = [scene.projection.along(grid)] * len(taus), [one.density[0] for one in surfaces]
    return {"xs": xs, "ys": ys, "colour": list(TAU_COLOURS[: len(taus)])}, paragraphs(notes)


def findings_for(scene: Scene, wanted: Wanted, cache: Recent[Any, Any]) -> Findings:
    surface = scene.surface or _surface_over(scene, scene.window, cache)
    layers, about_band = _band(scene, surface, wanted.band)
    words = {"band": about_band, "errors": error_table(scene)}
    if wanted.level is not None:
        found = superlevel_set(surface.density, wanted.level, _peak(scene, surface, cache))
        drawn, words["level"] = _level(scene, surface, found)
        layers |= drawn
    if scene.projection.kind != "line":
        return Findings(scene, layers, words, [], 0.0)

    try:
        taus = parse_taus(wanted.taus)
    except ValueError as error:
        taus, words["taus"] = [], paragraphs([str(error)], "warning")
    if taus:
        layers["taus"], words["taus"] = _curves(scene, surface, taus, cache)
    if (taus or wanted.truth) and (known := Known.of(scene.data)) is not None:
        x, y = scene.projection.along(surface.grid), known.pdf(surface.grid.points(1))
        layers["true"] = {"x": x, "y": y}
    legend = [key for name, key in _KEYS.items() if name in layers]
    legend += [Key(f"τ = {tau:g}", colour=TAU_COLOURS[k]) for k, tau in enumerate(taus)]
    if legend and "surface" in scene.request.layers:
        legend.insert(0, Key("estimate"))
    curves = [*layers.get("taus", {}).get("ys", ())]
    curves += [layers[name][y] for name, y in (("band", "upper"), ("true", "y")) if name in layers]
    highest = max((curve.max() for curve in curves), default=0.0)
    # Zero while the plot is tall enough by itself, which spares it a second drawing.
    enough = ceiling(1.1 * scene.shown.density.max())
    return Findings(scene, layers, words, legend, ceiling(highest) if highest > enough else 0.0)
