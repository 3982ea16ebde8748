"""The estimate itself: its surface, basins and clusters."""

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._common.wording import shortened
from ldexplorer._drawing import colouring
from ldexplorer._drawing.colouring import Colouring
from ldexplorer._drawing.trails import MOST_CROSSING_INK, MOST_INK, untangled
from ldexplorer.analysis.internal import RowResults, row_name
from ldexplorer.plots._axes import THEME, Axes
from ldexplorer.plots._keys import add_key, add_words
from ldexplorer.plots._subject import Column

_MOST_NAMED = 40


def _surface(axes: Axes, slice: int | None, **options: Any) -> tuple[Any, dict[str, Any]]:
    found, title = axes.surface(slice)
    about: dict[str, Any] = {"title": title, "exact": found.exact}
    return axes.shading(found.grid, found.density, "estimate", **about, **options), about


def surface(model: Any, *, x: Column = None, y: Column = None, slice: int | None = None) -> Any:
    """The density estimate f_{τ,n}.

    With more than two columns it is the density of the data projected on the axes. On a map, or
    under a distance other than the Euclidean, it is the rows' own relative density, smoothed.

    Parameters
    ----------
    model : TableClustering or LocalDepthClustering
        The result of `cluster_table`, or a fitted estimator.
    x, y : str or int, optional
        The columns on the axes, by name or position.
    slice : int, optional
        With more than two columns: the whole density, on the plane through this cluster's mode.

    Returns
    -------
    Image, or Curve in one dimension
    """
    return _surface(Axes(model, x, y, "auto" if slice is None else "columns"), slice)[0]


def basins(model: Any, *, x: Column = None, y: Column = None, slice: int = 0) -> Any:
    """The cluster that each place climbs to, under Euclidean distance.

    Parameters
    ----------
    model : TableClustering or LocalDepthClustering
        The result of `cluster_table`, or a fitted estimator.
    x, y : str or int, optional
        The columns on the axes, by name or position.
    slice : int
        With more than two columns, the plane goes through this cluster's mode.

    Returns
    -------
    Image, or Rectangles in one dimension
    """
    axes = Axes(model, x, y, "columns")
    axes.require_volume("basins")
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
    colour: str | None = None,
) -> Any:
    """The surface, each row's step uphill, the rows and the modes.

    A wide table is drawn on its map unless `x`, `y` or `slice` is given. With a reference sample,
    that sample is drawn.

    Parameters
    ----------
    model : TableClustering or LocalDepthClustering
        The result of `cluster_table`, or a fitted estimator.
    x, y : str or int, optional
        The columns on the axes, by name or position.
    slice : int, optional
        As for `surface`.
    surface, trajectories : bool
        Whether to draw these.
    colour : str, optional
        What the rows' colours show in place of their cluster: "depth", and for a
        `TableClustering` also "outlier score" or any column, which comes first if it is so named.

    Returns
    -------
    Overlay

    Examples
    --------
    >>> from ldexplorer import cluster_table, plots
    >>> found = cluster_table("data/penguins.csv")
    >>> len(plots.clusters(found, x="body_mass_g", colour="species"))
    4
    """
    axes = Axes(model, x, y, "auto" if slice is None else "columns")
    return draw_clusters(axes, colours_for(axes, colour), slice, surface, trajectories)


def colours_for(axes: Axes, colour: str | None) -> Colouring:
    """For the shown rows."""
    shown, data = axes.shown, axes.subject.data
    if colour is None:
        noise = None if data is None else data.opening.noise
        return colouring.by_cluster(shown.labels, None if noise is None else noise[axes.rows])
    if data is not None and isinstance(colour, str) and colouring.can_colour_by(data, colour):
        return colouring.by_column(data, colour).at(axes.rows)
    if data is not None and colour == "outlier score":
        return colouring.by_outlier_score(data).at(axes.rows)
    if data is not None and colour == "membership":
        rows = data.features.rows[axes.rows]
        return colouring.by_membership(RowResults(data.opening, rows).membership)
    if colour == "depth":
        return colouring.by_values("depth", shown.depth, (0.0, shown.depth.max()))
    raise ValueError(
        f"Nothing called {colour!r:.40} can colour the rows. Give 'depth', or with the result "
        "of cluster_table, 'membership', 'outlier score' or a column."
    )


def draw_clusters(
    axes: Axes, colours: Colouring, slice: int | None, surface: bool, trajectories: bool, *more: Any
) -> Any:
    """The layers of `clusters`, with any ``more`` on top."""
    shown, xy, data, layers = axes.shown, axes.xy, axes.subject.data, []
    about: dict[str, Any] = {}
    slots = np.full(shown.n_clusters, -1) if colours.title else np.arange(shown.n_clusters)
    if surface and not axes.view.has_levels:
        faint = {"colorbar": False, "alpha": 0.4} if colours.title and not axes.line else {}
        shading, about = _surface(axes, slice, **faint)
        layers.append(shading)
    if trajectories:
        moving, is_thinned = _moving(axes)
        steps = xy[moving], xy[shown.parent[moving]], slots[shown.labels[moving]]
        layers.append(axes.segments(*steps, "Trajectories"))
        if is_thinned:
            about["title"] = ", ".join(filter(None, [about.get("title"), "some trajectories"]))
    tints = np.array(colours.palette("light"))[colours.codes]
    key = [partial(add_key, colours)] if colours.title else []
    layers.append(axes.points(xy, _hover_values(axes), tints, hooks=key))
    modes, names = xy[shown.mode_indices], []
    if data is not None and shown.n_clusters <= _MOST_NAMED:
        texts = [shortened(name, 24) or str(k) for k, name in enumerate(data.opening.names)]
        names.append(partial(add_words, modes, texts, THEME.ink))
    layers.append(axes.stars(modes, slots, hooks=names))
    return axes.style(hv.Overlay([*layers, *more]), **about)


def _moving(axes: Axes) -> tuple[Ints, bool]:
    """The rows whose steps are drawn, and whether some are left out. An estimator has them all."""
    parent, view = axes.shown.parent, axes.view
    every = np.flatnonzero(parent != np.arange(len(parent)))
    if axes.subject.data is None or axes.line:
        return every, False
    lengths = np.hypot(*((view.xy[parent] - view.xy) / np.ptp(view.bounds, axis=0)).T)
    most = MOST_CROSSING_INK if view.kind == "projected" else MOST_INK
    steps = untangled(every, parent, lengths, most)[1]
    return steps, len(steps) < len(every)


def _hover_values(axes: Axes) -> dict[str, Any]:
    shown, data, rows = axes.shown, axes.subject.data, axes.subject.rows[axes.rows]
    values: dict[str, Any] = {"row": rows, "cluster": shown.labels, "depth": shown.depth}
    if not axes.line:
        values["density"] = shown.density
    if data is None:
        return values
    if (noise := data.opening.noise) is not None:
        values["cluster"] = np.where(noise[axes.rows], -1, shown.labels)
    if data.table.row_names is not None:
        values = {"name": [row_name(data.table, row) for row in rows.tolist()], **values}
    return values
