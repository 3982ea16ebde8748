"""The report's pictures, as SVG. `Markup.format` escapes whatever is put into them."""

from collections.abc import Mapping

import numpy as np
from markupsafe import Markup

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.labels import label_offsets
from ldexplorer._common.palette import GREY, colours_of
from ldexplorer._common.wording import figure, shortened
from ldexplorer.analysis._describing.profile import Distribution
from ldexplorer.tables import Features

_MAP, _MARGIN = np.array([540, 440]), 26
_WIDE, _HIGH = 240, 56
_MOST_LEVELS = 4
_TITLE_PIXELS, _TITLE_PLACES = 14, ((0, 0), (0, -1.3), (0, 1.3))
_DOTS = Markup(
    '<path d="{}" stroke="{}" stroke-width="{:.1f}" stroke-linecap="round" opacity=".8"/>'
)
_AXIS = Markup('<text class="axis" transform="{}">{}: {} to {}</text>')


def map_picture(
    points: Floats, labels: Ints, titles: Mapping[int, str], axes: Features | None
) -> Markup:
    """``titles`` are written on their clusters. ``axes`` is for a map of the columns."""
    # A few far rows are drawn on the edge, so that they do not shrink the rest to a dot.
    first, last = np.quantile(points, [0.01, 0.99], axis=0)
    low = np.maximum(points.min(0), first - (last - first) / 2)
    high = np.minimum(points.max(0), last + (last - first) / 2)
    zoom = (_MAP - 2 * _MARGIN) / np.where(high > low, high - low, 1)
    zoom = zoom if axes else zoom.min()
    xy = _MAP / 2 + (np.clip(points, low, high) - (low + high) / 2) * zoom * [1, -1]
    width = float(np.clip(110 / np.sqrt(len(xy)), 2.5, 8))
    parts, spots, texts = [], [], []
    for cluster in np.unique(labels).tolist():
        dots = "".join(f"M{x:.1f} {y:.1f}h0" for x, y in xy[labels == cluster].tolist())
        parts.append(_DOTS.format(dots, *colours_of([cluster]), width))
    for cluster, title in titles.items():
        if len(own := xy[labels == cluster]):
            x, y = own[np.abs(own - np.median(own, axis=0)).sum(1).argmin()]
            text, room = shortened(title, 18, titles.values()), 5 * min(18, len(title))
            if np.ptp(own, axis=0).min() < 40:  # the title would hide it
                y = own[:, 1].min() - 13
            spots.append((np.clip(x, room, _MAP[0] - room), y))
            texts.append(text)
    offsets = label_offsets(np.array(spots), texts, _MAP, _TITLE_PIXELS, _TITLE_PLACES)
    for (x, y), (_, drop), text in zip(spots, offsets, texts, strict=True):
        if not np.isnan(drop):
            parts.append(_text(round(x), round(y + drop + 5), "middle", text))
    places = (f"translate({_MAP[0] / 2} {_MAP[1] - 7})", f"translate(15 {_MAP[1] / 2}) rotate(-90)")
    names = axes.names if axes else []
    ends = axes.to_original(np.array([low, high])[:, : len(names)]).T if axes else np.empty((0, 2))
    for name, place, (first, last) in zip(names, places, ends, strict=False):
        parts.append(_AXIS.format(place, shortened(name), figure(first, last), figure(last, first)))
    return Markup(
        '<svg class="map" viewBox="0 0 {} {}" role="img" aria-label="Map of the rows">{}</svg>'
    ).format(*_MAP, Markup().join(parts))


def distribution_picture(shares: Distribution, tint: str) -> Markup:
    """The cluster in the colour ``tint``, over the other clusters in grey."""
    parts = _level_bars(shares, tint) if shares.edges is None else _histogram(shares, tint)
    return Markup('<svg viewBox="0 0 {} {}">{}</svg>').format(
        _WIDE, _HIGH + 18, Markup().join(parts)
    )


def _bar(x: float, y: float, width: float, height: float, fill: str) -> Markup:
    return Markup(
        '<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}" opacity=".75"/>'
    ).format(x, y, width, height, fill)


def _text(x: float, y: float, anchor: str, text: str) -> Markup:
    return Markup('<text x="{}" y="{}" text-anchor="{}">{}</text>').format(x, y, anchor, text)


def _histogram(shares: Distribution, tint: str) -> list[Markup]:
    assert shares.edges is not None
    step, top = _WIDE / len(shares.own), max(shares.own.max(), shares.others.max()) or 1.0
    parts = [
        _bar(k * step, _HIGH - height, step - 1, height, fill)
        for heights, fill in ((shares.others, GREY), (shares.own, tint))
        for k, height in enumerate((heights * _HIGH / top).tolist())
        if height
    ]
    low, high = shares.edges[[0, -1]]
    if (shares.edges % 1 == 0.5).all():  # bins of whole numbers
        low, high = low + 0.5, high - 0.5
    return [
        *parts,
        _bar(0, _HIGH, _WIDE, 1, GREY),
        _text(0, _HIGH + 14, "start", shares.shown(low, high)),
        _text(_WIDE / 2, _HIGH + 14, "middle", "log scale" if shares.logged else ""),
        _text(_WIDE, _HIGH + 14, "end", shares.shown(high, low)),
    ]


def _level_bars(shares: Distribution, tint: str) -> list[Markup]:
    assert shares.levels is not None
    parts, start = [], 96
    shown = np.sort(np.argsort(-np.abs(shares.own - shares.others), kind="stable")[:_MOST_LEVELS])
    for line, k in enumerate(shown.tolist()):
        parts += [
            _text(start - 6, 18 * line + 12, "end", shortened(shares.levels[k], 14)),
            _bar(start, 18 * line + 2, (_WIDE - start) * shares.own[k], 8, tint),
            _bar(start, 18 * line + 10, (_WIDE - start) * shares.others[k], 5, GREY),
        ]
    return parts
