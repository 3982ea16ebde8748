"""What the Theory tool lays over the main plot, and says about it. Computed off the event loop."""

from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.recent import Recent
from ldexplorer._common.wording import counted
from ldexplorer._drawing.colours import PALETTE, colours_of
from ldexplorer._drawing.glyphs import Columns, contour_lines, image_of
from ldexplorer._drawing.scene import Scene, ceiling, surface_for
from ldexplorer._drawing.titles import DEPTH_TITLES
from ldexplorer._theory.levels import LevelSet, runs, superlevel_set
from ldexplorer._theory.taus import checked_taus
from ldexplorer.engine import Surface
from ldexplorer.ui.tools.method.theory_truth import Known, error_table
from ldexplorer.ui.widgets.controls import paragraphs, swatch

SPECK = len(PALETTE)  # the colour of a component that holds no point
_OUTSIDE = 255
_MOST_LISTED = 8
_HOVER_STEP = 3


class Wanted(NamedTuple):
    level: float | None
    band: bool
    truth: bool
    taus: str


class Findings(NamedTuple):
    layers: dict[str, Columns]  # a layer that is left out is empty
    words: dict[str, Markup]  # for each of the tool's sections
    taus: list[float]
    headroom: float


def parse_taus(text: str) -> list[float]:
    return checked_taus(text.replace(",", " ").replace(";", " ").split())


def _places(scene: Scene, surface: Surface) -> Floats:
    return surface.grid.xs * scene.projection.spread[0] + scene.projection.offset[0]


def _peak(scene: Scene, surface: Surface, cache: Recent[Any, Any]) -> float:
    """The highest value over all the data, so that zooming does not move the level."""
    request, view = scene.request, scene.projection
    if request.window is not None:
        whole = view.fitted(None, request.size)
        surface = cache.get(
            ("whole", scene), lambda: surface_for(request, scene.result, view, whole)
        )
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
    # A component wears the colour of its deepest point's cluster.
    slots = scene.slots[scene.shown.labels[deepest_first[first]]]
    colours = np.append(np.full(found.total, SPECK), _OUTSIDE).astype(np.uint8)
    colours[held] = slots % len(PALETTE)

    left, right = scene.window[:2]
    if scene.projection.kind == "line":
        components = found.components[0]
        starts, stops = runs(components)
        starts, stops = (ends[components[starts] >= 0] for ends in (starts, stops))
        edges = np.linspace(left, right, len(components) + 1)
        spans = {
            "left": edges[starts],
            "right": edges[stops],
            "colour": colours[components[starts]],
        }
        layers = {
            "spans": {**spans, "top": np.full(len(starts), found.height)},
            "outline": {"x": np.array([left, right]), "y": np.full(2, found.height)},
        }
    else:
        # Traced on the mask, so that every outline belongs to a counted component.
        outline = contour_lines((found.components >= 0).astype(float), scene.window, [0.5])
        layers = {"set": image_of(colours[found.components], scene.window), "outline": outline}

    where = " in view" if scene.request.window is not None else ""
    if scene.projection.kind in ("projected", "slice"):
        where += " on this slice" if scene.projection.kind == "slice" else " of the projection"
    shares: list[str] = [
        swatch(colour, f"{share:.0%}" if share >= 0.01 else "<1%")
        for colour, share in zip(colours_of(slots), sizes[:_MOST_LISTED] / len(under), strict=False)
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
            f"{DEPTH_TITLES[result.depth_name]} depth has no band: it is a least count, not an "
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
            lower, upper = result.band(surface.density[0])
            layers["band"] = {"x": _places(scene, surface), "lower": lower, "upper": upper}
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
    left, right, bottom, top = scene.window
    right = left + (right - left) * density.shape[1] * step / columns
    top = bottom + (top - bottom) * density.shape[0] * step / rows
    lower, upper = scene.result.band(density)
    return {**image_of(density, (left, right, bottom, top)), "lower": [lower], "upper": [upper]}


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
    columns = {"xs": [_places(scene, surface)] * len(taus), "ys": [s.density[0] for s in surfaces]}
    return columns, paragraphs(notes)


def findings_for(scene: Scene, wanted: Wanted, cache: Recent[Any, Any]) -> Findings:
    surface = scene.surface or cache.get(
        scene, lambda: surface_for(scene.request, scene.result, scene.projection, scene.window)
    )
    layers, about_band = _band(scene, surface, wanted.band)
    words = {"band": about_band, "errors": error_table(scene)}
    if wanted.level is not None:
        found = superlevel_set(surface.density, wanted.level, _peak(scene, surface, cache))
        drawn, words["level"] = _level(scene, surface, found)
        layers |= drawn
    if scene.projection.kind != "line":
        return Findings(layers, words, [], 0.0)

    try:
        taus = parse_taus(wanted.taus)
    except ValueError as error:
        taus, words["taus"] = [], paragraphs([str(error)], "warning")
    if taus:
        layers["taus"], words["taus"] = _curves(scene, surface, taus, cache)
    if (taus or wanted.truth) and (known := Known.of(scene.data)) is not None:
        layers["true"] = {"x": _places(scene, surface), "y": known.pdf(surface.grid.points(1))}
    curves = [*layers.get("taus", {}).get("ys", ())]
    curves += [layers[name][y] for name, y in (("band", "upper"), ("true", "y")) if name in layers]
    highest = max((curve.max() for curve in curves), default=0.0)
    # Zero while the plot is tall enough by itself, which spares it a second drawing.
    enough = ceiling(1.1 * scene.shown.density.max())
    return Findings(layers, words, taus, ceiling(highest) if highest > enough else 0.0)
