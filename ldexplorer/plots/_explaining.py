"""What marks a table's clusters."""

from functools import partial
from numbers import Integral
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import PlainText
from bokeh.palettes import interp_palette

from ldexplorer._common.checks import checked_count
from ldexplorer._common.palette import GREY, HIGH, LOW, colours_of
from ldexplorer._common.wording import figure, shortened
from ldexplorer._drawing.figures import fix_ticks
from ldexplorer._drawing.scales import LOGARITHMS, Ticks, Units
from ldexplorer.analysis import TableClustering
from ldexplorer.analysis.internal import Distribution
from ldexplorer.plots._axes import THEME, require_table

_MOST_LEVELS = 6


def _title(found: TableClustering, cluster: int) -> str:
    return shortened(found.names[cluster]) or f"Cluster {cluster}"


def heat_map(found: Any, most: int = 20) -> Any:
    """Clusters by their most telling columns: red where higher than the others, blue where lower.

    The value is ``effect`` of `TableClustering.describe`, from -1 to 1.

    Parameters
    ----------
    found : TableClustering
        The result of `cluster_table`.
    most : int
        The most columns to show.

    Returns
    -------
    Rectangles
        With ``cluster``, ``column`` and ``effect`` in its data.

    Examples
    --------
    >>> from ldexplorer import cluster_table, plots
    >>> found = cluster_table("data/penguins.csv")
    >>> len(plots.heat_map(found, most=3)) == 3 * found.n_clusters
    True
    """
    _require_several(require_table(found, "heat_map"))
    effects = found.profile.heat_map(checked_count(most, "most", 1, "Try 20."))
    (count, lines), names = effects.shape, list(effects.columns)
    k, j = np.divmod(np.arange(effects.size), lines)
    titles = [_title(found, cluster) for cluster in range(count)]
    values = (k, np.array(titles)[k], np.array(names)[j], effects.to_numpy().ravel())
    cells = hv.Rectangles(
        (k - 0.5, -j - 0.5, k + 0.5, 0.5 - j, *values),
        ["heat_x", "heat_y", "heat_x_end", "heat_y_end"],
        ["cluster", "name", "column", "effect"],
    )
    across = {float(k): shortened(found.names[k], 14) or str(k) for k in range(count)}
    up = {-float(j): shortened(name, 28, names) for j, name in enumerate(names)}
    return cells.opts(
        backend="bokeh",
        color="effect",
        cmap=list(interp_palette((LOW, THEME.paper, HIGH), 41)),
        clim=(-1, 1),
        colorbar=True,
        clabel="effect",
        line_color=THEME.paper,
        line_width=2,
        padding=0,
        width=280 + int(np.clip(90 * count, 200, 640)),
        height=110 + max(140, 22 * lines),
        xlabel="cluster",
        ylabel="",
        xrotation=45 if count > 8 and any(found.names) else 0,
        title="Each cluster against the others",
        hover_tooltips=[("cluster", "@name"), ("column", "@column"), ("effect", "@effect{+0.00}")],
        hooks=[partial(_write, {"xaxis": across, "yaxis": up}, "")],
        shared_axes=False,
    )


def profile(found: Any, cluster: Any = 0, *, against: Any = None, most: int = 6) -> Any:
    """The columns that most set a cluster apart: its values in colour, over the others' in grey.

    Parameters
    ----------
    found : TableClustering
        The result of `cluster_table`.
    cluster : int, str or array
        A cluster's number or name. An array of positions in the table, or a mask, is any rows.
    against : int, str or array, optional
        What to compare with, given in the same way. By default, all the other rows.
    most : int
        The most columns to show.

    Returns
    -------
    Layout
        A small plot for each column, the most telling first.

    Examples
    --------
    >>> from ldexplorer import cluster_table, plots
    >>> found = cluster_table("data/penguins.csv")
    >>> len(plots.profile(found, 0, against=1, most=4))
    4
    """
    require_table(found, "profile")
    (rows, own), (others, them) = _group(found, cluster), (None, "the rest")
    colour = colours_of(found.labels[rows[:1]])[0] if np.ndim(cluster) == 0 else THEME.accent
    if against is not None:
        others, them = _group(found, against)
    elif np.ndim(cluster) == 0:
        _require_several(found)
        others = np.setdiff1d(np.flatnonzero(found.labels >= 0), rows)
    compared = found.profiler.compare(rows, others)
    if not compared.sizes.all():
        raise ValueError("One side has no clustered rows of its own. Choose two different groups.")
    lines = compared.describe(checked_count(most, "most", 1, "Try 6."))
    panels = [
        _distribution(compared.distribution(0, line.column), line, colour, compared.columns)
        for line in lines[lines["cluster"] == 0].itertuples()
    ]
    heading = f"{own} ({compared.sizes[0]:,} rows) against {them} ({compared.sizes[1]:,}, grey)"
    # A layout's title is a template, and then HTML that may hold mathematics.
    title = "".join(c if c.isalnum() or c in " ,()" else f"&#{ord(c)};" for c in heading)
    return hv.Layout(panels).opts(backend="bokeh", title=title, shared_axes=False).cols(3)


def _require_several(found: TableClustering) -> None:
    if found.n_clusters < 2:
        raise ValueError(
            "There is one cluster, so none to compare it with. See found.alternatives for a split."
        )


def _group(found: TableClustering, which: Any) -> tuple[np.ndarray, str]:
    """Positions in the table, and what to call them."""
    if np.ndim(which):
        try:
            return np.arange(len(found.labels))[np.asarray(which)].ravel(), "Chosen rows"
        except IndexError:
            raise ValueError(
                f"Rows must be positions below {len(found.labels):,}, or a mask of that length."
            ) from None
    if isinstance(which, str) and which and which in found.names:
        which = found.names.index(which)
    if not (isinstance(which, Integral) and 0 <= int(which) < found.n_clusters):
        raise ValueError(
            f"There is no cluster {which!r:.40}. Give a name, or a number below {found.n_clusters}."
        )
    return np.flatnonzero(found.labels == which), _title(found, int(which))


def _distribution(shares: Distribution, line: Any, colour: str, columns: list[str]) -> Any:
    """Bins are drawn equally wide, and the ticks say what they hold."""
    own, others, edges = shares.own, shares.others, shares.edges
    if edges is None:
        kept = np.sort(np.argsort(-np.abs(own - others), kind="stable")[:_MOST_LEVELS])
        own, others, levels = own[kept], others[kept], shares.levels or []
        ticks = {k + 0.5: shortened(levels[j], 40 // len(kept)) for k, j in enumerate(kept)}
        said = f"{shortened(line.level, 14)}: {line.typical:.0%} against {line.others:.0%}"
    else:
        shown, ends = shares.shown, edges[[0, -1]].tolist()
        ticks = {float(k): shown(edges[k], ends[k < 2]) for k in {min(1, len(own)), len(own) - 1}}
        if shown is figure:
            units = LOGARITHMS if shares.logged else Units()
            along = units.ticks_as_shares(*units.to_plot(edges[[0, -1]]).tolist())
            ticks = {share * (len(edges) - 1): text for share, text in along.items()}
        said = f"{shown(line.typical, line.others)} against {shown(line.others, line.typical)}"
    steps = np.arange(len(own) + 1)
    bars = [
        hv.Histogram((steps, heights), kdims="bin", vdims="share", group=group).opts(
            backend="bokeh", color=tint, alpha=0.7, line_color=THEME.paper
        )
        for heights, tint, group in ((others, GREY, "Others"), (own, colour, "Own"))
    ]
    title = f"{shortened(line.column, 32, columns)}\n{said}, effect {line.effect:+z.2f}"
    return hv.Overlay(bars).opts(
        backend="bokeh",
        width=290,
        height=190,
        xlabel="log scale" if shares.logged else "",
        yaxis=None,
        fontsize={"title": 9},
        hooks=[partial(_write, {"xaxis": ticks}, title)],
    )


def _write(ticks: dict[str, Ticks], title: str, plot: Any, _element: Any) -> None:
    """A hook for users' text, which HoloViews would read as a template."""
    for side, labels in ticks.items():
        fix_ticks(getattr(plot.state, side)[0], labels)
    if title:
        plot.state.title.update(text=PlainText(title), visible=True)
