"""Clusters on two axes, and the elements that every plot is made of.

Dimensions have fixed names, so that a user's column never collides with ours or reaches a template.
"""

from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.palette import PALETTE, colours_of
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.figures import dress_axes, label_axes
from ldexplorer._drawing.projection import Projection, axes_in_use, axes_of, project, shown_columns
from ldexplorer._drawing.scales import axis_columns
from ldexplorer._drawing.smoothing import smoothed_surface
from ldexplorer._drawing.theme import THEMES
from ldexplorer._theory.densities import intervals
from ldexplorer.analysis import TableClustering
from ldexplorer.clustering import LocalDepthClustering
from ldexplorer.clustering.internal import result_of
from ldexplorer.engine import DepthEngine, Grid, Surface
from ldexplorer.engine.internal import facts_of, on_reference

Column = str | int | None
THEME = THEMES["light"]
_CELLS = 240
_OUR_NAMES = {"row", "cluster", "colour", "component", "depth", "density", "lower", "upper"}
_OUR_NAMES |= {"height", "stop", "top", "x_end", "y_end", "name", "score", "reason", "value"}
WIDTH, HEIGHT = 580, 470


def require_table(found: Any, plot: str) -> TableClustering:
    if not isinstance(found, TableClustering):
        raise ValueError(
            f"{plot} takes the result of cluster_table, not a {type(found).__name__}. "
            "Call cluster_table on the frame or array."
        )
    return found


def _dress(view: Projection, window: Any, plot: Any, _element: Any) -> None:
    if all(units.kind == "plain" for units in view.units):
        label_axes(plot.state, view.titles)  # and any ticks that the user has set stay
    else:
        dress_axes(plot.state, view, window, (plot.width or WIDTH, plot.height or HEIGHT))


def _dimension(key: str, title: str) -> Any:
    # HoloViews finds dimensions by label as well as by name.
    taken = title in _OUR_NAMES or title.startswith(("column_", "map_", "component_"))
    return hv.Dimension(key, label=key if taken else title or " ")


class Axes:
    """A fitted estimator or a `TableClustering` on two axes. Of a sampled one, only the sample.

    Attributes
    ----------
    data : Data or None
        None for an estimator.
    whole, view : Projection
        Of every clustered row, and of the ``rows`` that are shown.
    positions : ndarray
        Where each clustered row stands in what the user gave.
    """

    def __init__(
        self, model: Any, x: Column = None, y: Column = None, axes: str = "auto", slice: Any = None
    ) -> None:
        self.data, self.slice = None, slice
        if isinstance(model, TableClustering):
            settings = {"classes": model.settings.get("classes")}
            self.data = Data("", model.table, model, None, settings)
            self.result, self.positions = model.result, model.features.rows
            self.whole, keys = _of_table(self.data, x, y, axes if slice is None else "columns")
        elif isinstance(model, LocalDepthClustering):
            self.whole, keys = _of_estimator(model, x, y)
            self.result, self.positions = result_of(model), np.arange(len(self.whole.xy))
        else:
            raise ValueError(
                "Plots take the result of cluster_table or a fitted LocalDepthClustering, not a "
                f"{type(model).__name__}. From a Pipeline, pass its last step."
            )
        self.shown, sample = on_reference(self.result), self.result.reference_rows
        self.X: Floats = facts_of(self.shown).X
        self.p, self.line = self.X.shape[1], self.whole.is_line
        self.rows = np.arange(len(self.positions)) if sample is None else sample
        weights = facts_of(self.shown).weights
        self.view = replace(self.whole, xy=self.whole.xy[self.rows], weights=weights)
        self.is_smoothed = self.view.is_smoothed(self.result)
        self.dimensions = [*map(_dimension, keys, self.view.titles), hv.Dimension("density")][:2]
        self.xy = self.view.xy
        if self.line:  # the rows stand on the curve
            self.xy = np.column_stack([self.xy[:, 0], self.shown.density])
        (left, bottom), (right, top) = self.view.bounds.tolist()
        self.window = (left, right, bottom, top)
        size = {"tau": self.result.tau} if self.result.q is None else {"q": self.result.q}
        depth = {"depth": self.result.depth_name, "beta": self.result.beta}
        self.depth_settings: dict[str, Any] = {**depth, **size}

    def require_volume(self, plot: str) -> None:
        if not facts_of(self.result).has_volume:
            raise ValueError(
                f"{plot} needs a density between the rows, which {self.result.metric} distance "
                "does not give. Use clusters, or metric='euclidean'."
            )

    def grid(self, through: Floats | None = None, cells: int = _CELLS) -> Grid:
        """Over all the rows; with more than two columns, on the plane through a point."""
        view = self.view if through is None or self.p <= 2 else self.view.through(through)
        return view.grid(self.window, (1, 4 * cells) if self.line else (cells, cells))

    def surface(self, cells: int = _CELLS) -> tuple[Surface, str]:
        """The density, and a title that says what it is where that is not obvious."""
        result, view, grid, slice = self.result, self.view, self.grid(cells=cells), self.slice
        is_cluster = isinstance(slice, Integral) and slice in range(result.n_clusters)
        if slice is not None and not is_cluster:
            raise ValueError(
                f"slice must be a cluster from 0 to {result.n_clusters - 1}, but is {slice!r}."
            )
        if slice is not None and view.kind == "projected":
            self.require_volume("A slice")
            if not view.can_slice(result):
                raise ValueError("A slice needs two clustered columns of numbers. Give x and y.")
            surface = result.surface(self.grid(result.modes[slice], cells), seconds=10)
            return surface, f"Slice through the mode of cluster {slice}"
        if self.is_smoothed:
            surface = smoothed_surface(self.shown, view, grid)
            return surface, "" if view.is_map else "The rows' relative density, smoothed"
        if view.kind != "projected":
            return result.surface(grid), ""
        weights = None if view.weights is None else view.weights[view.drawable]
        engine = DepthEngine((view.xy[view.drawable] - view.offset) / view.spread, weights=weights)
        return engine.surface(grid, **self.depth_settings), "Density of the projected data"

    def style(self, element: Any, title: str = "", *, exact: bool = True, **options: Any) -> Any:
        """An element or overlay in the house style, with the users' names on its axes."""
        words = ["Map (sizes and gaps mean little)"] if self.view.is_map else []
        if title:
            words.append(title)
        if self.shown is not self.result:
            words.append(f"sample of {len(self.rows):,} rows")
        elif not ((exact or self.is_smoothed) and self.result.exact):
            words.append("approximate")
        frame = {
            "width": WIDTH,
            "height": 360 if self.line else HEIGHT,
            "hooks": [partial(_dress, self.view, self.window), *options.pop("hooks", ())],
        }
        if words:  # an overlay takes the first title that is set
            options["title"] = ", ".join(words)
        return element.opts(backend="bokeh", **{**frame, **options})

    def curve(self, grid: Grid, values: Floats, label: str, **options: Any) -> Any:
        x = self.view.along(grid)
        curve = hv.Curve((x, values), self.dimensions[0], "density", label=label)
        return self.style(curve, **{"color": THEME.ink, **options})

    def image(self, values: np.ndarray, name: str, **options: Any) -> Any:
        left, right, bottom, top = self.window
        bounds = (left, bottom, right, top)
        return self.style(hv.Image(values[::-1], self.dimensions, name, bounds=bounds), **options)

    def shading(self, grid: Grid, density: Floats, label: str, **options: Any) -> Any:
        """A density: a curve in one dimension, else an image."""
        if self.line:
            return self.curve(grid, density[0], label, **options)
        shades = {"cmap": list(THEME.surface), "clim": (0, density.max() or 1), "colorbar": True}
        if self.is_smoothed:  # paler, as it lies under every point
            shades |= {"clim": (0, 2), "colorbar": False}
        return self.image(density, "density", **shades | options)

    def regions(
        self, labels: Ints, name: str, slots: Ints, height: float, alpha: float, **options: Any
    ) -> Any:
        """Numbered parts of a grid, where -1 is none: intervals up to ``height``, or an image."""
        if not self.line:
            palette = colours_of(slots) or [PALETTE[0]]
            scale = {"cmap": palette, "clim": (-0.5, len(palette) - 0.5), "alpha": alpha}
            return self.image(np.where(labels < 0, np.nan, labels), name, **scale, **options)
        starts, stops, found = intervals(labels[0], *self.window[:2])
        tops = np.full(len(found), height)
        columns = (starts, 0 * tops, stops, tops, found, np.array(colours_of(slots[found]), str))
        spans = hv.Rectangles(columns, [*self.dimensions, "stop", "top"], [name, "colour"])
        return self.style(spans, color="colour", alpha=alpha, line_alpha=0, **options)

    def points(self, xy: Floats, values: dict[str, Any], slots: Any, **options: Any) -> Any:
        """``slots`` may be the colours themselves."""
        tints = np.array(colours_of(slots), str) if slots.dtype.kind in "iu" else slots
        columns = (*xy.T, *values.values(), tints)
        points = hv.Points(columns, self.dimensions, [*values, "colour"])
        hover = {"hover_tooltips": [(name, f"@{name}") for name in values]}
        size = 6 if len(xy) <= 400 else 4
        return self.style(points, **{"color": "colour", "size": size, **hover, **options})

    def stars(self, xy: Floats, slots: Ints, size: int = 20, **options: Any) -> Any:
        star = {"marker": "star", "size": size, "line_color": THEME.ink, "line_width": 1.5}
        stars = self.points(xy, {"cluster": np.arange(len(xy))}, slots, **star, **options)
        return stars.relabel(group="Modes")

    def segments(self, starts: Floats, ends: Floats, slots: Ints, group: str) -> Any:
        columns = (*starts.T, *ends.T, np.array(colours_of(slots), str))
        lines = hv.Segments(columns, [*self.dimensions, "x_end", "y_end"], "colour", group=group)
        return self.style(lines, color="colour", alpha=0.55)


def _positions_of(names: list[str], x: Column, y: Column, is_line: bool) -> list[int | None]:
    def position(column: Column) -> int | None:
        if column is None or (isinstance(column, Integral) and 0 <= int(column) < len(names)):
            return None if column is None else int(column)
        if isinstance(column, str) and column in names:
            return names.index(column)
        example = f", or a name such as {names[0]!r}" if names else ""
        raise ValueError(
            f"There is no column {column!r:.40} to draw. Give a position below {len(names)}"
            f"{example}."
        )

    first, second = position(x), position(y)
    if second is not None and (is_line or first == second):
        raise ValueError("x and y must be different columns. Leave y out.")
    return [first, second]


def _of_estimator(model: Any, x: Column, y: Column) -> tuple[Projection, list[str]]:
    """Its rows on two of its columns, and the names of those as HoloViews dimensions."""
    from sklearn.utils.validation import check_is_fitted

    check_is_fitted(model)
    facts = facts_of(result_of(model))
    p = facts.X.shape[1]
    usual = [f"x{j + 1}" for j in range(p)]
    names = [str(name) for name in getattr(model, "feature_names_in_", usual)]
    wanted = _positions_of(names, x, y, p == 1)
    free = (j for j in range(p) if j not in wanted)
    columns = [next(free) if j is None else j for j in wanted[:p]]
    first, second, *_ = (*(names[j] for j in columns), "density")
    kind: Any = {1: "line", 2: "plane"}.get(p, "projected")
    axes = axes_of(columns, p)
    plane = (np.zeros(2), np.ones(2), np.zeros(p), axes)
    view = Projection(kind, (first, second), facts.X @ axes.T, *plane, weights=facts.weights)
    return view, [f"column_{j}" for j in columns]


def _of_table(data: Data, x: Column, y: Column, axes: str) -> tuple[Projection, list[str]]:
    names = axis_columns(data)
    first, second = (k if k is None else names[k] for k in _positions_of(names, x, y, data.p == 1))
    axes = axes_in_use(data, axes, (x, y) != (None, None))
    keys = [f"{axes.removesuffix('s')}_{k}" for k in (1, 2)]
    if axes == "columns":
        shown = data.features.columns[:1] if data.p == 1 else shown_columns(data, first, second)
        keys = [f"column_{data.table.frame.columns.get_loc(name)}" for name in shown]
    return project(data, axes, first, second), keys
