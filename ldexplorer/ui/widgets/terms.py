"""Words that give their meaning on a hover or a tap, and the key to the plot's marks."""

from collections.abc import Iterable

from markupsafe import Markup

from ldexplorer.ui.widgets.markup import element, group

MEANINGS = {
    "q": "The share of all pairs of points that count towards depth, shortest first. "
    "A larger q gives a smoother surface, and usually fewer clusters.",
    "s": "How many of its nearest points a point may step to. A larger s steps over small bumps.",
    "τ": "Tau: the longest distance at which a pair of points counts. It is set by q, and is "
    "in the units of the columns after any scaling.",
    "clear": "The gaps between these clusters are clearer than those that chance makes in a table "
    "with no groups, 99 times in 100.",
    "weak": "A table with no groups can be divided just as clearly, so treat these clusters with "
    "care. Clusters › Alternatives has other groupings.",
    "no groups": "The rows form one cluster here. Clusters › Alternatives has the best splits.",
    "first look": "A quick clustering of a sample at the q and s of the sliders. It is replaced "
    "when the automatic choice has been made.",
    "merge": "Joins each summit that stands less than this many standard errors above the dip "
    "that separates it from a higher one.",
    "agreement": "The adjusted Rand index with the known classes: 1 if the clusters are the same "
    "as those, and about 0 for chance.",
    "density": "The shading or the curve: how crowded each place is. It comes from local depth, "
    "which counts the pairs of close points that have the place between them.",
    "path": "Each point steps to its steepest neighbour uphill, until none is higher.",
    "mode": "The highest point of a cluster. The points that climb to it are the cluster.",
    "merged summit": "A lesser peak where some climbs end. It stands out too little to be a "
    "cluster, so a dashed line joins it to the mode of the cluster that it is part of.",
    "basin": "The tinted area from which a climb ends in the cluster of that colour.",
}
# For each layer of the plot, its term and a drawing of its mark.
_MARKS = {
    "surface": ("density", '<path d="M0 1h20v12H0" opacity=".3"/><path d="M6 4h8v6H6z"/>'),
    "modes": ("mode", '<path d="M10 0l2 5h5l-4 3 2 6-5-4-5 4 2-6-4-3h5z"/>'),
    "paths": ("path", '<path d="M1 12l8-3 10-7" fill="none"/><circle cx="3" cy="11" r="2"/>'),
    "basins": ("basin", '<path d="M0 1h20v12H0" fill="#0072B2" stroke="none" opacity=".25"/>'),
    "summits": ("merged summit", '<path d="M4 2l4 5-4 5-4-5zM10 7h4m2 0h4"/>'),
}
KEYED_LAYERS = tuple(_MARKS)
_TERM = Markup('<span class="term" tabindex="0" data-meaning="{}">{}</span>')
_MARK = Markup('<svg viewBox="0 0 20 14" aria-hidden="true">{}</svg>{}')


def term(name: str, shown: str | None = None) -> Markup:
    """It needs terms.css, and a box of class "terms" around it."""
    return _TERM.format(MEANINGS[name], shown or name)


def key_to(layers: Iterable[str]) -> Markup:
    entries = (
        element("span", term(name, _MARK.format(Markup(drawing), name)), data_layer=layer)
        for layer, (name, drawing) in _MARKS.items()
        if layer in layers
    )
    return group("terms key", *entries, role="group", aria_label="Key")
