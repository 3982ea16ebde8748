"""How rows are laid on the plot's two axes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.wording import counted
from ldexplorer._drawing.data import Data, engine_for, once_per_data
from ldexplorer._drawing.scales import Ticks, Units, axis_columns, placed
from ldexplorer._drawing.trails import GOLDEN_RATIO
from ldexplorer.engine import Clustering, DepthEngine, Grid
from ldexplorer.engine.internal import facts_of

Window = tuple[float, float, float, float]
MOST_COMPONENTS = 20
_WIDE = 5  # with this many columns, a plot of any two shows too little
_JITTER = 0.6  # the width over which the rows of one level are spread
_MAP_STRETCH = 2.0  # a map has no scale to keep, so it may be drawn this much wider or taller
_TICK_PIXELS = (64, 36)


def corners_of(window: Window) -> Floats:
    """Its lowest and its highest plot coordinates."""
    return np.reshape(window, (2, 2)).T


@dataclass(frozen=True, eq=False)
class Projection:
    """Plot coordinates are ``(X - origin) @ axes.T * spread + offset``, for X as it is clustered.

    ``kind`` says what lies under the points: the whole density (``line`` and ``plane``), a
    ``slice`` of it, or the density of the ``projected`` rows, in which case the axes may show
    a map, categories or columns that are not clustered, and ``axes`` is None.
    """

    kind: Literal["line", "plane", "slice", "projected"]
    titles: tuple[str, str]
    xy: Floats  # one row per clustered row; NaN where an axis has no value
    offset: Floats
    spread: Floats
    origin: Floats
    axes: Floats | None
    units: tuple[Units, Units] = (Units(), Units())
    notes: tuple[str, ...] = ()
    weights: np.ndarray | None = None  # of the clustered rows

    @property
    def is_line(self) -> bool:
        return self.kind == "line"

    @property
    def is_partial(self) -> bool:
        """Whether the data have more dimensions than are shown, so that paths cross."""
        return self.kind in ("projected", "slice")

    @property
    def is_map(self) -> bool:
        return self.units[0].kind == "none"

    @property
    def has_levels(self) -> bool:
        """If so, places are partly random, and a density of them would show false peaks."""
        return any(units.levels for units in self.units) and not self.is_line

    @property
    def labels(self) -> tuple[str, str]:
        """The titles as the axes bear them, with the scale where it is not a plain one."""
        return self.units[0].label(self.titles[0]), self.units[1].label(self.titles[1])

    def is_smoothed(self, result: Clustering) -> bool:
        """Whether the shading comes from the rows, places between them having no density."""
        return self.is_map or (self.kind != "projected" and not facts_of(result).has_volume)

    def can_slice(self, result: Clustering) -> bool:
        return self.is_partial and self.axes is not None and facts_of(result).has_volume

    def ticks(self, axis: int, window: Window, size: tuple[int, int]) -> Ticks | None:
        """Labelled places on a plot of this size in pixels; None where any round ones will do."""
        low, high = window[2 * axis : 2 * axis + 2]
        return self.units[axis].ticks(low, high, size[axis] / _TICK_PIXELS[axis])

    def to_plot(self, points: Floats) -> Floats:
        return (points - self.origin) @ self._axes.T * self.spread + self.offset

    def from_plot(self, places: Floats | tuple[float, float]) -> Floats:
        return (np.asarray(places) - self.offset) / self.spread @ self._axes + self.origin

    def along(self, grid: Grid) -> Floats:
        """The places on the plot of a grid's columns."""
        return grid.xs * self.spread[0] + self.offset[0]

    def scattered(self, rows: Ints) -> Floats:
        """With no curve to stand on, one column's rows get fixed heights from -0.5 to 0.5."""
        xy = self.xy[rows]
        if self.is_line:
            xy[:, 1] = np.arange(len(xy)) * GOLDEN_RATIO % 1 - 0.5
        return xy

    @property
    def _axes(self) -> Floats:
        if self.axes is None:
            raise ValueError("These axes do not locate a point in the data. Choose others.")
        return self.axes

    def grid(self, window: Window, shape: tuple[int, int]) -> Grid:
        """The centres of the window's cells, for ``flat_engine`` if projected."""
        low, high = (corners_of(window) - self.offset) / self.spread
        half = (high - low) / shape[::-1] / 2
        x, y = zip(low + half, high - half, strict=True)
        if self.is_line:
            return Grid(x, shape=shape)
        if self.kind == "projected":
            return Grid(x, y, shape)
        first, second = map(tuple, self._axes)
        return Grid(x, y, shape, tuple(self.origin), (first, second))

    def through(self, point: Floats) -> "Projection":
        """The parallel plane through a point."""
        within = (point - self.origin) @ self._axes.T @ self._axes
        return replace(self, kind="slice", origin=point - within)

    @cached_property
    def drawable(self) -> np.ndarray:
        return np.isfinite(self.xy[:, 0]) & np.isfinite(self.xy[:, 1])

    @cached_property
    def flat_engine(self) -> DepthEngine:
        weights = None if self.weights is None else self.weights[self.drawable]
        return engine_for((self.xy[self.drawable] - self.offset) / self.spread, weights=weights)

    @cached_property
    def bounds(self) -> Floats:
        """Rows of lowest and highest plot coordinates, never equal."""
        shown = self.xy[self.drawable]
        low, high = shown.min(0), shown.max(0)
        room = np.where(high > low, 0.06 * (high - low), np.maximum(1.0, 1e-6 * np.abs(low)))
        if self.is_map:  # for the shading around the outermost rows
            room = np.maximum(room, 0.1 * np.sqrt((high - low).prod()))
        return np.array([low - room, high + room])

    def fitted(self, window: Window | None, size: tuple[int, int]) -> Window:
        """A window (by default on all rows), widened to true scale unless that is wasteful."""
        low, high = self.bounds if window is None else corners_of(window)
        per_pixel = (high - low) / self.spread / size
        stretch = _MAP_STRETCH if self.is_map else 1
        uneven = per_pixel.max() / per_pixel.min()
        if not self.is_line and 1.01 * stretch < uneven < (np.inf if self.is_map else 4):
            half = np.maximum(per_pixel, per_pixel.max() / stretch) * self.spread * size / 2
            low, high = (low + high) / 2 - half, (low + high) / 2 + half
        return float(low[0]), float(high[0]), float(low[1]), float(high[1])


@once_per_data
def is_wide(data: Data) -> bool:
    """Whether no pair of columns can be expected to show the clusters."""
    if data.p <= 2 or (data.example is not None and data.example.simulated):
        return False
    return data.p >= _WIDE or data.features.names != data.features.columns


def axes_in_use(data: Data, axes: str, names_columns: bool = False) -> str:
    """What the setting comes to for this data: "map", "columns" or "components"."""
    if data.p == 1:
        return "columns"
    if axes == "auto":
        axes = "map" if is_wide(data) and not names_columns else "columns"
    if len(axis_columns(data)) < 2:
        return "map" if axes != "components" and data.p > 2 else "components"
    return axes if data.p > 2 else "columns"


def shown_columns(data: Data, x: str | None, y: str | None) -> tuple[str, str]:
    """The two columns on the axes, where either setting may be absent or out of date."""
    known = axis_columns(data) or data.features.columns
    usual = known[1::-1] if data.opening.metric == "haversine" else known[:3]  # east is across
    order = [name for name in (x, y) if name in known] + usual
    first = x if x in known else next((name for name in order if name != y), order[0])
    assert first is not None
    return first, next((name for name in order if name != first), first)


def component_count(data: Data) -> int:
    return max(2, min(*data.features.X.shape, MOST_COMPONENTS))


def shown_components(data: Data, pair: tuple[int, int]) -> tuple[int, int]:
    return (int(pair[0]), int(pair[1])) if max(pair) <= component_count(data) else (1, 2)


def project(
    data: Data, axes: str, x: str | None, y: str | None, components: tuple[int, int] = (1, 2)
) -> Projection:
    """``axes`` is as `axes_in_use` gives it."""

    def kept(make: Callable[..., Projection], *choice: object) -> Projection:
        weights = data.features.weights
        return data.cache.get((make, choice), lambda: replace(make(data, *choice), weights=weights))

    if data.p == 1:
        return kept(_line)
    if axes == "map":
        return kept(_map)
    if axes == "components":
        return kept(_components, shown_components(data, components))
    return kept(_columns, shown_columns(data, x, y))


def _line(data: Data) -> Projection:
    features, title = data.features, data.features.names[0]
    x, units = features.original[:, 0], Units()
    if title in features.columns:
        x, units, _ = placed(data, title)
    xy = np.column_stack([x, np.zeros(len(x))])
    offset, spread = np.append(features.center, 0.0), np.append(features.spread, 1.0)
    plane = (offset, spread, np.zeros(1), np.eye(2, 1))
    notes = _moved_notes(data, [title])
    return Projection("line", (title, "density"), xy, *plane, (units, Units()), notes)


def _map(data: Data) -> Projection:
    row_map, plane = data.opening.layout, (np.zeros(2), np.ones(2), np.zeros(data.p), None)
    titles, units = ("map across", "map up"), (Units("none"), Units("none"))
    return Projection("projected", titles, row_map.points, *plane, units, (row_map.note,))


def _components(data: Data, pair: tuple[int, int]) -> Projection:
    X = data.features.X
    origin = X.mean(0)

    def decompose() -> tuple[Floats, Floats]:
        centred = X[:: max(1, len(X) // 20_000)] - origin
        _, sizes, directions = np.linalg.svd(centred / (np.abs(centred).max() or 1), False)
        return sizes**2 / ((sizes**2).sum() or 1), directions[:MOST_COMPONENTS].copy()

    shares, directions = data.cache.get("components", decompose)
    axes = directions[[k - 1 for k in pair]]
    axes *= np.sign([row[np.abs(row).argmax()] for row in axes])[:, None]
    first, second = (f"Principal component {k} ({shares[k - 1]:.0%})" for k in pair)
    xy = (X - origin) @ axes.T
    return Projection("projected", (first, second), xy, np.zeros(2), np.ones(2), origin, axes)


def axes_of(columns: list[int], p: int) -> Floats:
    """The directions of two of ``p`` columns. With only one, the second direction is zero."""
    axes = np.zeros((2, p))
    axes[range(len(columns)), columns] = 1
    return axes


def _columns(data: Data, names: tuple[str, str]) -> Projection:
    features, columns = data.features, [placed(data, name) for name in names]
    xy, units = np.column_stack([c.places for c in columns]), (columns[0].units, columns[1].units)
    origin, notes = np.zeros(data.p), _moved_notes(data, list(names))
    if len(chosen := [c.feature for c in columns if c.feature is not None]) == 2:
        plane = (features.center[chosen], features.spread[chosen], origin, axes_of(chosen, data.p))
        return Projection("plane" if data.p == 2 else "projected", names, xy, *plane, units, notes)
    if any(levels := [unit.kind == "levels" for unit in units]):
        xy += levels * np.random.default_rng(0).uniform(-_JITTER / 2, _JITTER / 2, xy.shape)
    complete = xy[np.isfinite(xy).all(axis=1)]
    if len(complete) < 2:
        raise ValueError(
            f"Fewer than two rows have values in both '{names[0]}' and '{names[1]}'. "
            "Choose other axes."
        )
    spread = np.where(np.ptp(complete, axis=0) > 0, complete.std(0), 1.0)
    return Projection("projected", names, xy, complete.mean(0), spread, origin, None, units, notes)


def _moved_notes(data: Data, names: list[str]) -> tuple[str, ...]:
    """On values that are not drawn where the table has them."""
    features = data.features
    columns = [j for j, name in enumerate(features.names) if name in names]
    filled = int(features.filled[:, columns].any(1).sum())
    wild = sum(features.prepared[features.sources[j]].clipped for j in columns)
    notes = [f"Drawn at a filled-in value: {counted(filled, 'row')}."] if filled else []
    notes += [f"Drawn clipped, not as given: {counted(wild, 'wild value')}."] if wild else []
    if any("jitter" in features.prepared[features.sources[j]].transform for j in columns):
        notes.append("A coarse column is drawn as it is clustered, spread over its steps.")
    return tuple(notes)
