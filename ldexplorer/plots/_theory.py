"""Level sets, the confidence band, several τ, and the truth."""

from collections.abc import Iterable
from typing import Any

import holoviews as hv
import numpy as np

from ldexplorer._common.wording import counted
from ldexplorer._theory.comparison import matched_slots
from ldexplorer._theory.densities import (
    TAU_COLOURS,
    Known,
    Truth,
    checked_taus,
    steps_along,
    superlevel_set,
    taus_around,
)
from ldexplorer.datasets import Density
from ldexplorer.engine import DepthEngine
from ldexplorer.metrics import hausdorff_distance, probability_distance
from ldexplorer.plots._axes import THEME, Axes, Column


def _on_a_line(model: Any, plot: str, remedy: str) -> Axes:
    if not (axes := Axes(model)).line:
        raise ValueError(f"{plot} draws one column, but the model has {axes.p}. {remedy}")
    axes.require_volume(plot)
    return axes


def _checked_density(density: Any, axes: Axes) -> Density:
    if not isinstance(density, Density):
        raise ValueError(
            f"density must be a datasets.Density, not a {type(density).__name__}. "
            "Simulated examples have one: datasets.load('bimodal').density."
        )
    if density.dimension != axes.p:
        raise ValueError(
            f"The density has {counted(density.dimension, 'dimension')} and the model "
            f"{counted(axes.p, 'column')}. Fit the model to an unscaled sample of that density."
        )
    if (data := axes.data) is not None and data.features.original is not data.features.X:
        raise ValueError(
            "A true density is of the columns as they are, but these were rescaled. Cluster them "
            "with scale='none' and transforms='none'."
        )
    return density


def level_set(
    model: Any, level: float = 0.5, *, x: Column = None, y: Column = None, slice: int | None = None
) -> Any:
    """Where f_{τ,n} is at least ``level`` times its peak, coloured by connected component.

    Components are found on a grid, numbered by falling peak, and counted in the title.

    Parameters
    ----------
    model : TableClustering or LocalDepthClustering
        The result of `cluster_table`, or a fitted estimator.
    level : float
        A share of the peak, from 0 to 1.
    x, y : str or int, optional
        The columns on the axes, by name or position.
    slice : int, optional
        As for `surface`.

    Returns
    -------
    Image, or Rectangles in one dimension
    """
    axes = Axes(model, x, y, slice=slice)
    surface, about = axes.surface()
    found = superlevel_set(surface.density, level)
    title = f"{counted(found.total, 'component')} where f ≥ {found.height:.3g}"
    title += f" ({about.lower()})" if about else ""
    parts = (found.components, "component", np.arange(found.total), found.height, 0.5)
    return axes.regions(*parts, title=title, exact=surface.exact)


def band(model: Any, confidence: float = 0.95) -> Any:
    """The pointwise confidence band for f_τ (not for f), in one dimension.

    Parameters
    ----------
    model : TableClustering or LocalDepthClustering
        The result of `cluster_table`, or a fitted estimator.
    confidence : float
        From 0 to 1.

    Returns
    -------
    Area
    """
    axes = _on_a_line(model, "band", "For limits at any points, use Clustering.band.")
    if not (isinstance(confidence, float) and 0 < confidence < 1):
        raise ValueError(f"confidence must be in (0, 1), but is {confidence!r}. Try 0.95.")
    surface = axes.surface()[0]
    limits = axes.result.band(surface.density[0], confidence)
    # The first value dimension names the axis, which overlays share.
    vdims = [hv.Dimension("lower", label="density"), "upper"]
    label = f"{100 * confidence:g}% band"
    area = hv.Area((axes.view.along(surface.grid), *limits), axes.dimensions[0], vdims, label=label)
    return axes.style(area, color=THEME.ink, alpha=0.2, line_alpha=0, exact=surface.exact)


def tau_curves(
    model: Any, taus: Iterable[float] | None = None, *, density: Density | None = None
) -> Any:
    """f_{τ,n} at several τ, in one dimension.

    Parameters
    ----------
    model : TableClustering or LocalDepthClustering
        The result of `cluster_table`, or a fitted estimator.
    taus : list of float, optional
        Up to six, in the units that were clustered. By default, four around the model's own.
    density : datasets.Density, optional
        A true density to draw too.

    Returns
    -------
    Overlay
    """
    axes = _on_a_line(model, "tau_curves", "Use small_multiples instead.")
    result, grid = axes.result, axes.grid()
    if taus is not None and (isinstance(taus, str) or not isinstance(taus, Iterable)):
        raise ValueError(f"taus must be a list of numbers, but is {taus!r}. Try [0.5, 1, 2, 4].")
    if not (taus := checked_taus(taus_around(result.tau) if taus is None else taus)):
        raise ValueError("taus is empty. Try [0.5, 1, 2, 4].")
    engine, curves, exact = DepthEngine(axes.X), [], True
    if density is not None:
        values = _checked_density(density, axes).pdf(grid.xs)
        curves.append(axes.curve(grid, values, "true density", line_dash="dashed"))
    for tau, colour in zip(taus, TAU_COLOURS, strict=False):
        surface = engine.surface(grid, tau=tau, depth=result.depth_name, beta=result.beta)
        curves.append(axes.curve(grid, surface.density[0], f"τ = {tau:g}", color=colour))
        exact &= surface.exact
    return axes.style(hv.Overlay(curves), exact=exact, legend_position="right")


def truth(model: Any, density: Density, *, x: Column = None, y: Column = None) -> Any:
    """A known density, its basins, gradient flow and modes, on the model's axes.

    Colours match the model's clusters, and the title gives both clustering errors. With more than
    two columns it shows the plane through the highest true mode.

    Parameters
    ----------
    model : TableClustering or LocalDepthClustering
        The result of `cluster_table`, or a fitted estimator.
    density : datasets.Density
        What the rows were drawn from, unscaled.
    x, y : str or int, optional
        The columns on the axes, by name or position.

    Returns
    -------
    Overlay
    """
    axes = Axes(model, x, y, "columns")
    modes = _checked_density(density, axes).modes
    grid = axes.grid(modes[0], cells=150)
    unscaled = Known(density, list(range(axes.p)), np.zeros(axes.p), np.ones(axes.p))
    known, pair = Truth(unscaled, axes.view, grid), (density.basin(axes.X), axes.shown.labels)
    slots = matched_slots(*pair, len(modes))
    starts, ends, path = steps_along(known.flows)
    layers = [
        axes.shading(grid, known.density, "true density"),
        axes.regions(known.basins, "cluster", slots, known.density.max(), 0.2),
        axes.segments(starts, ends, slots[known.flow_basins[path]], "Flow"),
        axes.stars(known.modes, slots),
    ]
    title = (
        f"Truth{' (a slice)' if axes.p > 2 else ''}. Errors: Hausdorff "
        f"{hausdorff_distance(*pair):.3f}, in probability {probability_distance(*pair):.3f}"
    )
    return axes.style(hv.Overlay(layers), title)
