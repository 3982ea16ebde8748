"""The estimate itself: its surface, basins and clusters."""

from typing import Any

import numpy as np

from ldexplorer.plots._axes import Column, ModelAxes


def _surface(axes: ModelAxes, slice: int | None) -> tuple[Any, dict[str, Any]]:
    found, title = axes.surface(slice)
    about: dict[str, Any] = {"title": title, "exact": found.exact}
    return axes.shading(found.grid, found.density, "estimate", **about), about


def surface(model: Any, *, x: Column = None, y: Column = None, slice: int | None = None) -> Any:
    """The density estimate f_{τ,n}: an ``Image``, or a ``Curve`` in one dimension.

    With more than two columns it is the density of the data projected on the axes, or with
    ``slice``, the whole density on the plane through that cluster's mode.
    """
    return _surface(ModelAxes(model, x, y), slice)[0]


def basins(model: Any, *, x: Column = None, y: Column = None, slice: int = 0) -> Any:
    """The cluster that each place climbs to: an ``Image``, or ``Rectangles`` in one dimension.

    With more than two columns it shows the plane through the mode of cluster ``slice``.
    """
    axes = ModelAxes(model, x, y)
    found, title = axes.surface(slice or 0, cells=160)
    labels, slots = axes.result.basins(found), np.arange(axes.result.n_clusters)
    height = found.density.max() or 1.0
    return axes.regions(labels, "cluster", slots, height, 0.2, title=title, exact=found.exact)


def clusters(
    model: Any,
    *,
    x: Column = None,
    y: Column = None,
    slice: int | None = None,
    surface: bool = True,
    trajectories: bool = True,
) -> Any:
    """An ``Overlay`` of the surface, each row's step uphill, the rows and the modes.

    ``slice`` is as for :func:`surface`. A model with a reference sample shows that sample.
    """
    axes = ModelAxes(model, x, y)
    shown, xy, layers = axes.shown, axes.xy, []
    about: dict[str, Any] = {}
    if surface:
        shading, about = _surface(axes, slice)
        layers.append(shading)
    if trajectories:
        moving = np.flatnonzero(shown.parent != np.arange(len(xy)))
        steps = xy[moving], xy[shown.parent[moving]], shown.labels[moving]
        layers.append(axes.segments(*steps, "Trajectories"))
    rows = axes.result.reference_rows
    rows = np.arange(len(xy)) if rows is None else rows
    values = {"row": rows, "cluster": shown.labels, "depth": shown.depth}
    if not axes.line:
        values["density"] = shown.density
    layers.append(axes.points(xy, values, shown.labels))
    layers.append(axes.stars(xy[shown.mode_indices], np.arange(shown.n_clusters)))
    return axes.overlay(layers, **about)
