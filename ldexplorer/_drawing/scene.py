"""Everything that follows from one moment's settings. Computed off the event loop."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.lazy import cached_property
from ldexplorer._drawing.colours import ColourKeeper
from ldexplorer._drawing.data import Data, Method
from ldexplorer._drawing.projection import Projection, Window, project
from ldexplorer.analysis import TableClustering
from ldexplorer.engine import Clustering, Surface
from ldexplorer.engine.internal import on_reference, thinned

_CLICK_PIXELS = 8


class Request(NamedTuple):
    data: Data
    method: Method
    axes: str
    x: str | None
    y: str | None
    components: tuple[int, int]
    slice: int | None
    colour: str
    colour_column: str | None
    isolated: int | None
    layers: list[str]
    window: Window | None
    probe: tuple[float, float] | None
    names: Mapping[int, str]
    size: tuple[int, int]  # of the plot's frame, in pixels
    draft: bool  # a slider is held, so speed matters more than detail
    headroom: float = 0.0  # in one dimension, a height that the plot must reach


class Focus(NamedTuple):
    """What was clicked: a row, or a place between them."""

    row: int | None
    point: Floats  # as clustered
    path: Ints  # the rows visited, starting with ``row`` if there is one


@dataclass(frozen=True, eq=False)
class Scene:
    """``result`` covers every clustered row, and ``summits`` is the same before merging.

    With a reference sample their arrays are slow. Views therefore draw ``shown``, which covers
    only ``rows``, and whose row numbers (also in ``focus``) index those.
    """

    request: Request
    found: TableClustering
    shown: Clustering
    rows: Ints
    slots: Ints  # each cluster's colour
    projection: Projection
    window: Window
    surface: Surface | None
    basins: Ints | None

    @property
    def data(self) -> Data:
        return self.request.data

    @property
    def result(self) -> Clustering:
        return self.found.result

    @property
    def summits(self) -> Clustering:
        return self.found.summits

    @cached_property
    def names(self) -> list[str]:
        """What the user calls each cluster, or "". Merged clusters bear all of their names."""
        names: list[list[str]] = [[] for _ in range(self.result.n_clusters)]
        clustered = self.data.features.rows
        for row, name in self.request.names.items():
            if (place := np.searchsorted(clustered, row)) < len(clustered) and clustered[
                place
            ] == row:
                names[self.label_of(int(place))].append(name)
        return [" + ".join(dict.fromkeys(own)) for own in names]

    def label_of(self, place: int) -> int:
        """The cluster of one clustered row, without labelling all that lie outside a sample."""
        if (shown := np.searchsorted(self.rows, place)) < len(self.rows) and self.rows[
            shown
        ] == place:
            return int(self.shown.labels[shown])
        return int(self.shown.predict(self.data.engine.X[place : place + 1])[0])

    @cached_property
    def X(self) -> Floats:
        """The shown rows, as clustered."""
        return self.data.features.X[self.rows]

    @cached_property
    def xy(self) -> Floats:
        """The shown rows on the plot. In one dimension they stand on the curve."""
        xy = self.projection.xy[self.rows]
        if self.projection.kind == "line":
            xy[:, 1] = self.shown.density
        return xy

    @cached_property
    def table_rows(self) -> Ints:
        """The position in the table of each shown row."""
        return self.data.features.rows[self.rows]

    @cached_property
    def pixels_per_unit(self) -> Floats:
        return self.request.size / np.diff(self.window)[::2]

    @cached_property
    def focus(self) -> Focus | None:
        if (probe := self.request.probe) is None:
            return None
        pixels = np.hypot(*((self.xy - probe) * self.pixels_per_unit).T)
        row = int(np.where(np.isnan(pixels), np.inf, pixels).argmin())
        # A place in a projection stands for no one point, so there a click takes the nearest row.
        if pixels[row] <= _CLICK_PIXELS or self.projection.kind == "projected":
            return Focus(row, self.X[row], self.shown.path(row))
        point = self.projection.from_plot(probe)
        return Focus(None, point, self.shown.path_from([point]))

    @property
    def surface_title(self) -> str:
        if self.projection.kind == "projected":
            return f"Density of the projected data; clusters use all {self.data.p} columns"
        if self.projection.kind == "slice":
            cluster = min(self.request.slice or 0, self.result.n_clusters - 1)
            return f"Slice of the {self.data.p}-D density through the mode of cluster {cluster}"
        return "Density estimate"


def _shape(request: Request, projection: Projection, pixels: int) -> tuple[int, int]:
    width, height = request.size
    if projection.kind == "line":
        return 1, max(2, 2 * width // pixels)
    pixels = max(pixels, math.ceil(pixels * math.sqrt(width * height) / 1000))  # large screens
    return max(2, height // pixels), max(2, width // pixels)


def surface_for(request: Request, result: Clustering, view: Projection, window: Window) -> Surface:
    grid = view.grid(window, _shape(request, view, 5 if request.draft else 2))
    seconds = 0.3 if request.draft else 1.0
    if view.kind != "projected":
        return result.surface(grid, seconds=seconds)
    q, _, _, depth, beta, *_ = request.method
    return view.flat_engine.surface(grid, q, depth=depth, beta=beta, seconds=seconds)


def _basins(result: Clustering, surface: Surface) -> Ints:
    """Found at every second cell, which is fine enough for a tint."""
    return result.basins(surface if min(surface.grid.shape) < 4 else thinned(surface, 2))


def ceiling(value: float) -> float:
    """The next round number, so that a scale holds still between frames."""
    if not 1e-300 < value < 1e300:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(
        m * power for m in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12) if m * power > value
    )


def _saved_slots(data: Data, shown: Clustering) -> Ints | None:
    """Each row's colour as an exploration was saved, if that has one for each cluster."""
    saved = data.table.settings.get("colours")
    if not isinstance(saved, list) or len(saved) != shown.n_clusters:
        return None
    usable = all(type(slot) is int and 0 <= slot < 10**6 for slot in saved)
    return np.array(saved)[shown.labels] if usable else None


def compute_scene(request: Request, colours: ColourKeeper) -> Scene:
    data, layers = request.data, request.layers
    found = data.clustered(request.method)
    result = found.result
    shown, rows = on_reference(result), result.reference_rows
    rows = np.arange(len(data.features.rows)) if rows is None else rows
    inherited = _saved_slots(data, shown) if data.inherited is None else data.inherited[rows]
    slots = colours.assign(data, rows, shown.labels, shown.mode_indices, inherited)
    view = project(data, request.axes, request.x, request.y)
    if request.slice is not None and view.kind == "projected" and view.axes is not None:
        view = view.through(result.modes[min(request.slice, result.n_clusters - 1)])
    window = view.fitted(request.window, request.size)
    if data.inherited is not None and data.example is None and data.features.scale != "none":
        window = request.window or window  # each edit changes the scaling, but not the view
    surface = basins = None
    with_basins = "basins" in layers and view.kind != "projected"
    if with_basins or "surface" in layers or "contours" in layers:
        surface = surface_for(request, result, view, window)
        basins = _basins(result, surface) if with_basins else None
    if view.kind == "line":
        top = max(ceiling(1.1 * shown.density.max()), request.headroom)
        window = (window[0], window[1], -0.08 * top, top)
    return Scene(request, found, shown, rows, slots, view, window, surface, basins)
