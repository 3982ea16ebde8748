"""How rows are laid on the plot's two axes."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._base.lazy import cached_property
from ldexplorer._drawing.data import Data, engine_for
from ldexplorer.engine import DepthEngine, Grid
from ldexplorer.tables.internal import as_floats

Window = tuple[float, float, float, float]


@dataclass(frozen=True, eq=False)
class Projection:
    """Plot coordinates are ``(X - origin) @ axes.T * spread + offset``, for X as it is clustered.

    ``kind`` says what lies under the points: the whole density (``line`` and ``plane``), a
    ``slice`` of it, or the density of the ``projected`` rows, in which case the axes may show
    columns that are not clustered, and ``axes`` is None.
    """

    kind: Literal["line", "plane", "slice", "projected"]
    titles: tuple[str, str]
    xy: Floats  # one row per clustered row; NaN where an axis has no value
    offset: Floats
    spread: Floats
    origin: Floats
    axes: Floats | None

    def to_plot(self, points: Floats) -> Floats:
        return (points - self.origin) @ self._axes.T * self.spread + self.offset

    def from_plot(self, places: Floats | tuple[float, float]) -> Floats:
        return (np.asarray(places) - self.offset) / self.spread @ self._axes + self.origin

    @property
    def _axes(self) -> Floats:
        if self.axes is None:
            raise ValueError("An axis shows a column that is not clustered. Choose another.")
        return self.axes

    def grid(self, window: Window, shape: tuple[int, int]) -> Grid:
        """The centres of the window's cells, for ``flat_engine`` if projected."""
        low, high = (np.reshape(window, (2, 2)).T - self.offset) / self.spread
        half = (high - low) / shape[::-1] / 2
        x, y = zip(low + half, high - half, strict=True)
        if self.kind == "line":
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
        return engine_for((self.xy[self.drawable] - self.offset) / self.spread)

    @cached_property
    def bounds(self) -> Floats:
        """Rows of lowest and highest plot coordinates, never equal."""
        shown = self.xy[self.drawable]
        low, high = shown.min(0), shown.max(0)
        room = np.where(high > low, 0.06 * (high - low), np.maximum(1.0, 1e-6 * np.abs(low)))
        return np.array([low - room, high + room])

    def fitted(self, window: Window | None, size: tuple[int, int]) -> Window:
        """A window (by default on all rows), widened to true scale unless that is wasteful."""
        low, high = self.bounds if window is None else np.reshape(window, (2, 2)).T
        per_pixel = (high - low) / self.spread / size
        if self.kind != "line" and 1.01 < per_pixel.max() / per_pixel.min() < 4:
            half = per_pixel.max() * self.spread * size / 2
            low, high = (low + high) / 2 - half, (low + high) / 2 + half
        return float(low[0]), float(high[0]), float(low[1]), float(high[1])


def shown_columns(data: Data, x: str | None, y: str | None) -> tuple[str, str]:
    """The two columns on the axes, where either setting may be absent or out of date."""
    known = data.table.numeric
    order = [name for name in (x, y) if name in known] + data.features.columns
    first = x if x in known else next((name for name in order if name != y), order[0])
    assert first is not None
    return first, next((name for name in order if name != first), first)


def project(data: Data, axes: str, x: str | None, y: str | None) -> Projection:
    if data.p == 1:
        return data.cache.get("line", lambda: _line(data))
    if axes == "components" and data.p > 2:
        return data.cache.get("components", lambda: _components(data))
    names = shown_columns(data, x, y)
    return data.cache.get(("columns", names), lambda: _columns(data, names))


def _line(data: Data) -> Projection:
    features = data.features
    xy = np.column_stack([features.original, np.zeros(len(features.rows))])
    offset, spread = np.append(features.center, 0.0), np.append(features.spread, 1.0)
    titles = (features.columns[0], "density")
    return Projection("line", titles, xy, offset, spread, np.zeros(1), np.eye(2, 1))


def _components(data: Data) -> Projection:
    X = data.features.X
    origin = X.mean(0)
    centred = X[:: max(1, len(X) // 20_000)] - origin
    _, sizes, directions = np.linalg.svd(centred / (np.abs(centred).max() or 1), False)
    axes = directions[:2] * np.sign([row[np.abs(row).argmax()] for row in directions[:2]])[:, None]
    first, second = sizes[:2] ** 2 / ((sizes**2).sum() or 1)
    titles = (f"Principal component 1 ({first:.0%})", f"Principal component 2 ({second:.0%})")
    xy = (X - origin) @ axes.T
    return Projection("projected", titles, xy, np.zeros(2), np.ones(2), origin, axes)


def _columns(data: Data, names: tuple[str, str]) -> Projection:
    features = data.features
    xy = np.column_stack([as_floats(data.table.frame[name])[features.rows] for name in names])
    origin = np.zeros(data.p)
    if set(names) <= set(features.columns):
        chosen = [features.columns.index(name) for name in names]
        axes = np.zeros((2, data.p))
        axes[[0, 1], chosen] = 1
        scaling = (features.center[chosen], features.spread[chosen])
        return Projection(
            "plane" if data.p == 2 else "projected", names, xy, *scaling, origin, axes
        )
    complete = xy[np.isfinite(xy).all(axis=1)]
    if len(complete) < 2:
        raise ValueError(
            f"Fewer than two rows have values in both '{names[0]}' and '{names[1]}'. "
            "Choose other axes."
        )
    spread = np.where(np.ptp(complete, axis=0) > 0, complete.std(0), 1.0)
    return Projection("projected", names, xy, complete.mean(0), spread, origin, None)
