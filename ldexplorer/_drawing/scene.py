"""Everything that follows from one moment's settings. Computed off the event loop."""

import copy
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.palette import colours_of
from ldexplorer._common.picking import group_sizes
from ldexplorer._common.rows import scattered
from ldexplorer._common.wording import counted, figure, shortened
from ldexplorer._drawing.colours import ColourKeeper, codes_of
from ldexplorer._drawing.data import Data, Method
from ldexplorer._drawing.projection import Window, axes_in_use, corners_of, is_wide, project
from ldexplorer._drawing.smoothing import smoothed_surface
from ldexplorer.analysis import Profile, TableClustering
from ldexplorer.analysis.internal import Details, RowResults
from ldexplorer.engine import Surface
from ldexplorer.engine.internal import facts_of, on_reference, thinned

_CLICK_PIXELS = 8
MOST_DESCRIBED = 40
ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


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

    @classmethod
    def of(cls, data: Data, settings: Mapping[str, Any], size: tuple[int, int]) -> "Request":
        """For a finished picture, from the values of all the settings."""
        method = Method(*(settings[name] for name in Method._fields))
        given = {**settings, "data": data, "method": method, "size": size, "draft": False}
        return cls(**{name: given[name] for name in cls._fields if name in given})

    @property
    def axes_in_use(self) -> str:
        named = (self.x, self.y, self.slice) != (None, None, None)
        return axes_in_use(self.data, self.axes, named)


class Focus(NamedTuple):
    """What was clicked: a row, or a place between them."""

    row: int | None
    point: Floats  # as clustered
    place: Floats  # on the plot
    path: Ints  # the rows visited, starting with ``row`` if there is one


class Scene:
    """``result`` covers every clustered row, and ``summits`` is the same before merging.

    With a reference sample their arrays are slow. Views therefore draw ``shown``, which covers
    only ``rows``, and whose row numbers (also in ``focus``) index those.
    """

    exact_sizes: Ints | None = None  # with a reference sample, once they have been counted
    surface: Surface | None = None  # over the window, if a layer needs it
    basins: Ints | None = None

    def __init__(self, request: Request, colours: ColourKeeper) -> None:
        self.request, self.data = request, request.data
        data, features = request.data, request.data.features
        self.found = data.clustered(request.method)
        self.result, self.summits = self.found.result, self.found.summits
        self.shown = shown = on_reference(self.result)
        self.is_sampled = shown is not self.result
        sample = self.result.reference_rows
        self.rows: Ints = np.arange(len(features.rows)) if sample is None else sample
        self.table_rows: Ints = features.rows[self.rows]  # the position of each in the table
        # A reference sample has weights of its own, as it favours the heavy rows.
        weights = facts_of(shown).weights
        self._weights = np.ones(len(self.rows), np.int64) if weights is None else weights
        # The cluster that stands out alone, if any.
        self.isolated = None if request.isolated is None else self.cluster_of(request.isolated)

        clusters = (self.rows, shown.labels, shown.mode_indices)
        self.slots = colours.assign(data, *clusters, self._earlier_slots(), features.X)
        self.colours = colours_of(self.slots)  # of each cluster
        # For each shown row, the position of its cluster's colour in the palette.
        self.codes = codes_of(self.slots).astype(np.uint8)[shown.labels]

        view = project(data, request.axes_in_use, request.x, request.y, request.components)
        if request.slice is not None and view.can_slice(self.result):
            view = view.through(self.result.modes[min(request.slice, shown.n_clusters - 1)])
        self.projection, self.is_smoothed = view, view.is_smoothed(self.result)
        self.scale_title = "relative density" if self.is_smoothed else "density"
        self.xy = view.xy[self.rows]  # the shown rows on the plot
        self.drawable = np.flatnonzero(view.drawable[self.rows])  # those that have a place there
        self.window = view.fitted(request.window, request.size)
        if data.inherited is not None and data.example is None and features.scale != "none":
            self.window = request.window or self.window  # an edit changes the scaling, not the view
        self._add_surface()
        if view.is_line:  # the rows stand on the curve
            self.xy[:, 1] = shown.density
            top = max(ceiling(1.1 * shown.density.max()), request.headroom)
            self.window = (*self.window[:2], -0.08 * top, top)
        self.pixels_per_unit: Floats = request.size / np.diff(self.window)[::2]
        low, high = corners_of(self.window)
        self.in_view = ((self.xy >= low) & (self.xy <= high)).all(axis=1)
        if is_wide(data):
            _ = self.descriptions  # here, off the event loop

    def _earlier_slots(self) -> Ints | None:
        """The colour that each shown row had before, if that is known."""
        if self.data.inherited is not None:
            return self.data.inherited[self.rows]
        fits = len(self.data.saved_colours) == self.shown.n_clusters
        return np.array(self.data.saved_colours)[self.shown.labels] if fits else None

    def _add_surface(self) -> None:
        layers, view = self.request.layers, self.projection
        with_basins = "basins" in layers and view.kind != "projected" and not self.is_smoothed
        if (with_basins or "surface" in layers or "contours" in layers) and not view.has_levels:
            self.surface = surface = self.surface_over(self.window, cluster=self.isolated)
            if with_basins:  # at every second cell, which is fine enough for a tint
                is_tiny = min(surface.grid.shape) < 4
                self.basins = self.result.basins(surface if is_tiny else thinned(surface, 2))

    def surface_over(
        self, window: Window, size: tuple[int, int] | None = None, cluster: int | None = None
    ) -> Surface:
        """For a plot of this size, by default the scene's. Smoothing can be of one ``cluster``."""
        view, method = self.projection, self.request.method
        width, height = size or self.request.size
        pixels, seconds = (5, 0.08) if self.request.draft else (2, 1.0)  # of a cell, and in all
        coarser = max(pixels, math.ceil(pixels * math.sqrt(width * height) / 1000))  # large screens
        shape = max(2, height // coarser), max(2, width // coarser)
        grid = view.grid(window, (1, max(2, 2 * width // pixels)) if view.is_line else shape)
        if self.is_smoothed:
            return smoothed_surface(self.result, view, grid, cluster)
        if view.kind != "projected":
            return self.result.surface(grid, seconds=seconds)
        options: dict[str, Any] = {"depth": method.depth, "beta": method.beta, "seconds": seconds}
        return view.flat_engine.surface(grid, method.q, **options)

    def with_sizes(self, exact_sizes: Ints | None) -> "Scene":
        scene = copy.copy(self)
        scene.exact_sizes = exact_sizes
        return scene

    @cached_property
    def names(self) -> list[str]:
        return self.named.names

    @property
    def named(self) -> TableClustering:
        """``found``, with the names that the user has given."""
        return Details(self.found).with_names(self.request.names)

    def short_name(self, cluster: int, letters: int) -> str:
        """Its name or number. In a part's name that is too long, the parent's is cut first.

        If that would make two names alike, each keeps what tells it from the other.
        """

        def cut(name: str) -> str:
            parent, _, own = name.rpartition(" / ")
            start = f"{shortened(parent, max(1, letters - len(own) - 3))} / " if parent else ""
            return shortened(start + own, letters)

        if not (name := self.names[cluster]):
            return str(cluster)
        is_alike = cut(name) in (cut(other) for other in self.names if other and other != name)
        return shortened(name, letters, self.names) if is_alike else cut(name)

    def title_of(self, cluster: int) -> str:
        return self.names[cluster] or f"Cluster {cluster}"

    def mode_row(self, cluster: int) -> int:
        """The position in the table of a cluster's mode, by which settings refer to it."""
        return int(self.data.features.rows[self.result.mode_indices[cluster]])

    def cluster_of(self, row: int) -> int | None:
        """The cluster that a row of the table climbs to; None if it was left out."""
        cluster = int(RowResults(self.found, [row]).clusters[0])
        return None if cluster < 0 else cluster

    @cached_property
    def labels(self) -> Ints:
        """The cluster of each shown row; -1 where it is marked as noise."""
        noise, labels = self.found.noise, self.shown.labels
        return labels if noise is None else np.where(noise[self.rows], -1, labels)

    @cached_property
    def described(self) -> Ints:
        """The labels that profiles use, by clustered row. Outside a reference sample they are -1.

        With weights every row is labelled, because that sample is not an even one.
        """
        features = self.data.features
        if features.weights is not None:
            return self.found.labels[features.rows]
        return scattered(self.labels, self.rows, len(features.rows), -1)

    @cached_property
    def profile(self) -> Profile:
        # A mode counts even if it is noise, so that no cluster is missing.
        labels, modes = self.described.copy(), self.shown.mode_indices
        labels[self.rows[modes]] = self.shown.labels[modes]
        return self.found.profiler.profile(labels, self.data.features.rows)

    @cached_property
    def descriptions(self) -> list[str]:
        """A short line on each of the deepest clusters."""
        if (count := self.result.n_clusters) == 1:
            return ["every row"]
        columns = 2 if count <= 5 else 1
        return [self.profile.description(k, columns) for k in range(min(count, MOST_DESCRIBED))]

    def size_of(self, *clusters: int) -> str:
        """Estimated from a reference sample, until every row has been labelled."""
        if self.exact_sizes is not None:
            return figure(self.exact_sizes[list(clusters)].sum())
        size = self._sizes[list(clusters)].sum()
        if not self.is_sampled:
            return figure(size)
        weights = self.data.features.weights
        total = len(self.data.features.rows) if weights is None else weights.sum()
        return "≈" + figure(float(f"{size * total / self._weights.sum():.3g}"))

    def share_of(self, cluster: int) -> float:
        return float(self._sizes[cluster] / self._weights.sum())

    @property
    def merged_summits(self) -> int:
        """How many summits share a cluster with a deeper one."""
        if self.summits is self.result:
            return 0
        labels = self.shown.labels[on_reference(self.summits).mode_indices]
        return len(labels) - len(np.unique(labels))

    @cached_property
    def _sizes(self) -> np.ndarray:
        return group_sizes(self.labels, self.result.n_clusters, self._weights)

    @cached_property
    def X(self) -> Floats:
        """The shown rows, as clustered."""
        return self.data.features.X[self.rows]

    @cached_property
    def focus(self) -> Focus | None:
        if (probe := self.request.probe) is None:
            return None
        pixels = np.hypot(*((self.xy - probe) * self.pixels_per_unit).T)
        row = int(np.where(np.isnan(pixels), np.inf, pixels).argmin())
        # A place in a projection stands for no one point, so there a click takes the nearest row.
        if pixels[row] <= _CLICK_PIXELS or self.projection.kind == "projected" or self.is_smoothed:
            return Focus(row, self.X[row], self.xy[row], self.shown.path(row))
        place = self.projection.to_plot(point := self.projection.from_plot(probe))
        if self.projection.is_line:
            place[1] = self.shown.density_at([point])[0]
        return Focus(None, point, place, self.shown.path_from([point]))

    @property
    def caption(self) -> str:
        """What the picture is, where that is not plain."""
        view, columns = self.projection, counted(len(self.data.features.columns), "column")
        if view.has_levels:
            return "The rows of a level are spread at random, so that they can be seen."
        if view.is_map:
            return f"A map of {columns}: near rows stay near; sizes and gaps mean little."
        if self.surface is None:
            return ""
        if view.kind == "projected":
            return f"Density of the projected data; clusters use all {columns}."
        if view.kind == "slice":
            cluster = min(self.request.slice or 0, self.result.n_clusters - 1)
            return f"Slice of the {self.data.p}-D density through the mode of cluster {cluster}."
        return self.surface.notes[0] if self.is_smoothed else ""


def ceiling(value: float) -> float:
    """The next round number, so that a scale holds still between frames."""
    if not 1e-300 < value < 1e300:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(m * power for m in (*ROUND_NUMBERS, 10, 12) if m * power > value)
