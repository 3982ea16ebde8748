"""The estimate itself: its surface, its basins, and the rows with their clusters."""

from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh import models
from bokeh.core.properties import value

from ldexplorer._base.jit import Floats
from ldexplorer._common.checks import checked_count
from ldexplorer._common.wording import shortened
from ldexplorer._drawing import scales
from ldexplorer._drawing.figures import fix_ticks
from ldexplorer._drawing.scales import Colouring
from ldexplorer._drawing.trails import untangled
from ldexplorer.analysis.internal import row_name
from ldexplorer.plots._axes import THEME, Axes, Column, require_table

_MOST_NAMED = 40


def _surface(axes: Axes, **options: Any) -> tuple[Any, dict[str, Any]]:
    found, title = axes.surface()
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
    return _surface(Axes(model, x, y, slice=slice))[0]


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
    axes = Axes(model, x, y, slice=slice or 0)
    axes.require_volume("basins")
    found, title = axes.surface(cells=160)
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
    axes = Axes(model, x, y, slice=slice)
    return _draw_clusters(axes, _colouring(axes, colour), surface, trajectories)


def row_map(
    found: Any, *, colour: str | None = None, surface: bool = True, trajectories: bool = True
) -> Any:
    """The clusters on a map that keeps neighbouring rows together.

    Sizes of groups and gaps between them are not to scale; ``found.layout.note`` says how faithful
    the map is. One or two columns are drawn as they are.

    Parameters
    ----------
    found : TableClustering
        The result of `cluster_table`.
    colour, surface, trajectories
        As for `clusters`.

    Returns
    -------
    Overlay

    Examples
    --------
    >>> from ldexplorer import cluster_table, plots
    >>> found = cluster_table("data/penguins.csv")
    >>> type(plots.row_map(found, colour="species")).__name__
    'Overlay'
    """
    axes = Axes(require_table(found, "row_map"), axes="map")
    return _draw_clusters(axes, _colouring(axes, colour), surface, trajectories)


def outliers(found: Any, count: int = 10, *, x: Column = None, y: Column = None) -> Any:
    """The rows coloured by outlier score, with the strangest ringed and ranked.

    Hovering over a ring gives the row's name and the columns that make it strange.

    Parameters
    ----------
    found : TableClustering
        The result of `cluster_table`.
    count : int
        How many rows to ring.
    x, y : str or int, optional
        The columns on the axes, by name or position.

    Returns
    -------
    Overlay

    Examples
    --------
    >>> from ldexplorer import cluster_table, plots
    >>> found = cluster_table("data/penguins.csv")
    >>> len(plots.outliers(found, 5).get(2))
    5
    """
    axes = Axes(require_table(found, "outliers"), x, y)
    assert axes.data is not None
    scores = scales.by_outlier_score(axes.data).at(axes.rows)
    strangest = found.outliers.strangest(checked_count(count, "count", 1, "Try 10."))
    places = np.searchsorted(found.features.rows, strangest["row"])
    xy = axes.whole.xy[places]  # they may lie outside a reference sample
    if axes.line:
        xy[:, 1] = found.result.density_at(found.features.X[places])
    values = {name: strangest[name].to_numpy() for name in ("name", "row", "score", "reason")}
    ranks = partial(_add_words, xy, [str(k + 1) for k in range(len(xy))], THEME.warning)
    ring = {"size": 15, "fill_alpha": 0, "line_width": 2, "hooks": [ranks]}
    rings = axes.points(xy, values, np.full(len(xy), THEME.warning), **ring)
    return _draw_clusters(axes, scores, False, False, rings.relabel(group="Strangest"))


def _colouring(axes: Axes, colour: str | None) -> Colouring:
    """For the shown rows."""
    shown, data = axes.shown, axes.data
    if colour is None:
        return scales.by_cluster(shown.labels, _noise(axes))
    if data is not None and isinstance(colour, str) and scales.can_colour_by(data, colour):
        return scales.by_column(data, colour).at(axes.rows)
    if data is not None and colour == "outlier score":
        return scales.by_outlier_score(data).at(axes.rows)
    if data is not None and colour == "membership":
        return scales.by_membership(data.opening, axes.positions[axes.rows])
    if colour == "depth":
        return scales.by_values("depth", shown.depth, (0.0, shown.depth.max()))
    raise ValueError(
        f"Nothing called {colour!r:.40} can colour the rows. Give 'depth', or with the result "
        "of cluster_table, 'membership', 'outlier score' or a column."
    )


def _noise(axes: Axes) -> np.ndarray | None:
    noise = axes.data.opening.noise if axes.data else None
    return None if noise is None else noise[axes.rows]


def _draw_clusters(axes: Axes, colours: Colouring, surface: bool, paths: bool, *more: Any) -> Any:
    """The layers of `clusters`, with any ``more`` on top."""
    shown, xy, data, view, layers = axes.shown, axes.xy, axes.data, axes.view, []
    about: dict[str, Any] = {}
    slots = np.full(shown.n_clusters, -1) if colours.title else np.arange(shown.n_clusters)
    if surface and not view.has_levels:
        faint = {"colorbar": False, "alpha": 0.4} if colours.title and not axes.line else {}
        shading, about = _surface(axes, **faint)
        layers.append(shading)
    if paths:
        moving = every = np.flatnonzero(shown.parent != np.arange(len(xy)))
        if data is not None and not axes.line:  # an estimator's steps are all drawn
            lengths = np.hypot(*((xy[shown.parent] - xy) / np.ptp(view.bounds, axis=0)).T)
            moving = untangled(every, shown.parent, lengths, view.is_partial)[1]
        steps = xy[moving], xy[shown.parent[moving]], slots[shown.labels[moving]]
        layers.append(axes.segments(*steps, "Trajectories"))
        if len(moving) < len(every):
            about["title"] = ", ".join(filter(None, [about.get("title"), "some trajectories"]))
    tints = np.array(colours.palette("light"))[colours.codes]
    key = [partial(_add_key, colours)] if colours.title else []
    layers.append(axes.points(xy, _hover_values(axes), tints, hooks=key))
    modes, names = xy[shown.mode_indices], []
    if data is not None and shown.n_clusters <= _MOST_NAMED:
        texts = [shortened(name, 24) or str(k) for k, name in enumerate(data.opening.names)]
        names.append(partial(_add_words, modes, texts, THEME.ink))
    layers.append(axes.stars(modes, slots, hooks=names))
    return axes.style(hv.Overlay([*layers, *more]), **about)


def _hover_values(axes: Axes) -> dict[str, Any]:
    shown, data, rows, noise = axes.shown, axes.data, axes.positions[axes.rows], _noise(axes)
    labels = shown.labels if noise is None else np.where(noise, -1, shown.labels)
    values: dict[str, Any] = {"row": rows, "cluster": labels, "depth": shown.depth}
    if not axes.line:
        values["density"] = shown.density
    if data is not None and data.table.row_names is not None:
        values = {"name": [row_name(data.table, row) for row in rows.tolist()], **values}
    return values


# Users' text is put on a figure by hooks, because HoloViews would read it as a template.
# `partial` gives them all their arguments but the last two.
def _add_key(colours: Colouring, plot: Any, _element: Any) -> None:
    """A bar of the points' colours, labelled with values or levels."""
    if plot.state.select(name="key"):
        return
    palette = colours.palette("light")[:-1]
    if (ticks := colours.ticks) is None:
        texts, palette = zip(*colours.entries("light"), strict=True)
        palette = palette[::-1]
        ticks = {1 - (k + 0.5) / len(texts): shortened(text, 18) for k, text in enumerate(texts)}
    mapper = models.LinearColorMapper(palette, low=0, high=1)
    title = models.PlainText(shortened(colours.title))
    bar = models.ColorBar(color_mapper=mapper, title=title, width=14, name="key")
    fix_ticks(bar, ticks)
    plot.state.add_layout(bar, "right")


def _add_words(xy: Floats, texts: list[str], colour: str, plot: Any, _element: Any) -> None:
    """Words beside places on the plot."""
    source = models.ColumnDataSource({"x": xy[:, 0], "y": xy[:, 1], "text": texts})
    labels = models.LabelSet(x="x", y="y", text="text", source=source, x_offset=9, y_offset=6)
    labels.update(text_color=colour, text_font_size=value("13px"), text_font_style="bold")
    labels.update(background_fill_color=THEME.paper, background_fill_alpha=0.8)
    plot.state.add_layout(labels)
