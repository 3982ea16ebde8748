"""A fitted model on two axes, and the elements that every plot is made of.

Dimensions have fixed names, so that a user's column never collides with ours or reaches a template.
"""

from functools import partial
from numbers import Integral
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from sklearn.utils.validation import check_is_fitted

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.lazy import cached_property
from ldexplorer._drawing.colours import PALETTE, colours_of
from ldexplorer._drawing.figures import label_axes
from ldexplorer._drawing.projection import Projection
from ldexplorer._drawing.theme import THEMES
from ldexplorer._theory.comparison import NOISE_COLOUR
from ldexplorer._theory.levels import runs
from ldexplorer.clustering import LocalDepthClustering
from ldexplorer.clustering.internal import result_of
from ldexplorer.engine import DepthEngine, Grid, Surface
from ldexplorer.engine.internal import Workings, on_reference

Column = str | int | None
THEME = THEMES["light"]
_CELLS = 240
_OUR_NAMES = {"row", "cluster", "colour", "component", "depth", "density", "lower", "upper"}
_OUR_NAMES |= {"height", "stop", "top", "x_end", "y_end"}


def _name_axes(titles: tuple[str, str], plot: Any, _element: Any) -> None:
    label_axes(plot.state, titles)


def colours(slots: Ints) -> np.ndarray:
    return np.where(slots < 0, NOISE_COLOUR, np.array(colours_of(slots), str))


class ModelAxes:
    def __init__(self, model: Any, x: Column = None, y: Column = None) -> None:
        if not isinstance(model, LocalDepthClustering):
            raise ValueError(
                f"Plots take a fitted LocalDepthClustering, not a {type(model).__name__}. "
                "From a Pipeline, pass its last step."
            )
        check_is_fitted(model)
        self.model, self.result = model, result_of(model)
        self.shown = on_reference(self.result)  # with a reference sample, only it is drawn
        self.X: Floats = Workings(self.shown).X
        self.p = self.X.shape[1]
        self.line = self.p == 1
        usual = [f"x{j + 1}" for j in range(self.p)]
        self.names = [str(name) for name in getattr(model, "feature_names_in_", usual)]
        self.columns = self._columns(x, y)
        first, second, *_ = (*(self.names[j] for j in self.columns), "density")
        self.titles = (first, second)
        self.dimensions = [*map(self._dimension, self.columns), hv.Dimension("density")][:2]

    def _columns(self, x: Column, y: Column) -> list[int]:
        def position(column: Column) -> int | None:
            if column is None or (isinstance(column, Integral) and 0 <= int(column) < self.p):
                return None if column is None else int(column)
            if isinstance(column, str) and column in self.names:
                return self.names.index(column)
            raise ValueError(
                f"The model has no column {column!r:.40}. Give a position from 0 to {self.p - 1}, "
                f"or a name such as {self.names[0]!r}."
            )

        first, second = position(x), position(y)
        if second is not None and (self.line or first == second):
            raise ValueError("x and y must be different columns. Leave y out.")
        free = (j for j in range(self.p) if j not in (first, second))
        return [next(free) if j is None else j for j in (first, second)[: self.p]]

    def _dimension(self, j: int) -> Any:
        # HoloViews finds dimensions by label as well as by name.
        taken = self.names[j] in _OUR_NAMES or self.names[j].startswith("column_")
        return hv.Dimension(f"column_{j}", label=f"column_{j}" if taken else self.names[j] or " ")

    @cached_property
    def view(self) -> Projection:
        axes = np.zeros((2, self.p))
        axes[range(len(self.columns)), self.columns] = 1
        xy = self.X @ axes.T
        plain = (np.zeros(2), np.ones(2), np.zeros(self.p))
        kind: Any = {1: "line", 2: "plane"}.get(self.p, "projected")
        return Projection(kind, self.titles, xy, *plain, axes)

    @cached_property
    def xy(self) -> Floats:
        """The rows on the plot. In one dimension they stand on the curve."""
        return np.column_stack([self.X, self.shown.density]) if self.line else self.view.xy

    def grid(self, through: Floats | None = None, cells: int = _CELLS) -> Grid:
        """Over all the rows; with more than two columns, on the plane through a point."""
        view = self.view if through is None or self.p <= 2 else self.view.through(through)
        return view.grid(self.window, (1, 4 * cells) if self.line else (cells, cells))

    @property
    def window(self) -> tuple[float, float, float, float]:
        (left, bottom), (right, top) = self.view.bounds.tolist()
        return left, right, bottom, top

    def surface(self, slice: int | None, cells: int = _CELLS) -> tuple[Surface, str]:
        """The density, and a title that says what it is where that is not obvious."""
        result = self.result
        if slice is not None and not (
            isinstance(slice, Integral) and 0 <= slice < len(result.modes)
        ):
            raise ValueError(
                f"slice must be a cluster from 0 to {result.n_clusters - 1}, but is {slice!r}."
            )
        if self.p <= 2:
            return result.surface(self.grid(cells=cells)), ""
        if slice is not None:
            surface = result.surface(self.grid(result.modes[slice], cells), seconds=10)
            return surface, f"Slice through the mode of cluster {slice}"
        size = {"tau": result.tau} if result.q is None else {"q": result.q}
        options: dict[str, Any] = {"depth": result.depth_name, "beta": result.beta, **size}
        flat = DepthEngine(self.view.xy).surface(self.grid(cells=cells), **options)
        return flat, "Density of the projected data"

    def style(self, element: Any, title: str = "", *, exact: bool = True, **options: Any) -> Any:
        """An element or overlay in the house style, with the users' names on its axes."""
        words = [title] if title else []
        if self.shown is not self.result:
            words.append(f"sample of {len(self.X):,} rows")
        elif not (exact and self.result.exact):
            words.append("approximate")
        frame = {
            "width": 580,
            "height": 360 if self.line else 470,
            "hooks": [partial(_name_axes, self.titles)],
        }
        if words:  # an overlay takes the first title that is set
            options["title"] = ", ".join(words)
        return element.opts(backend="bokeh", **{**frame, **options})

    def curve(self, grid: Grid, values: Floats, label: str, **options: Any) -> Any:
        curve = hv.Curve((grid.xs, values), self.dimensions[0], "density", label=label)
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
        return self.image(density, "density", **shades, **options)

    def regions(
        self, labels: Ints, name: str, slots: Ints, height: float, alpha: float, **options: Any
    ) -> Any:
        """Numbered parts of a grid, where -1 is none: intervals up to ``height``, or an image."""
        if not self.line:
            palette = colours_of(slots) or [PALETTE[0]]
            scale = {"cmap": palette, "clim": (-0.5, len(palette) - 0.5), "alpha": alpha}
            return self.image(np.where(labels < 0, np.nan, labels), name, **scale, **options)
        starts, stops = runs(labels[0])
        starts, stops = (ends[labels[0, starts] >= 0] for ends in (starts, stops))
        edges, found = np.linspace(*self.window[:2], labels.size + 1), labels[0, starts]
        tops = np.full(len(found), height)
        columns = (edges[starts], 0 * tops, edges[stops], tops, found, colours(slots[found]))
        spans = hv.Rectangles(columns, [*self.dimensions, "stop", "top"], [name, "colour"])
        return self.style(spans, color="colour", alpha=alpha, line_alpha=0, **options)

    def points(self, xy: Floats, values: dict[str, Any], slots: Ints, **options: Any) -> Any:
        columns = (*xy.T, *values.values(), colours(slots))
        points = hv.Points(columns, self.dimensions, [*values, "colour"])
        hover = {"hover_tooltips": [(name, f"@{name}") for name in values]}
        size = 6 if len(xy) <= 400 else 4
        return self.style(points, **{"color": "colour", "size": size, **hover, **options})

    def stars(self, xy: Floats, slots: Ints, size: int = 20) -> Any:
        star = {"marker": "star", "size": size, "line_color": THEME.ink, "line_width": 1.5}
        stars = self.points(xy, {"cluster": np.arange(len(xy))}, slots, **star)
        return stars.relabel(group="Modes")

    def segments(self, starts: Floats, ends: Floats, slots: Ints, group: str) -> Any:
        columns = (*starts.T, *ends.T, colours(slots))
        lines = hv.Segments(columns, [*self.dimensions, "x_end", "y_end"], "colour", group=group)
        return self.style(lines, color="colour", alpha=0.55)

    def overlay(self, layers: list[Any], title: str = "", **options: Any) -> Any:
        return self.style(hv.Overlay(layers), title, **options)
