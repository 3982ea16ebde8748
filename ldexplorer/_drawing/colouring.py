"""What the colours of the points stand for."""

from typing import NamedTuple

import numpy as np
from bokeh.palettes import Viridis256

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.palette import CATEGORY_PALETTE
from ldexplorer._drawing.colours import GREY, PALETTE
from ldexplorer._drawing.columns import placed
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.units import LOGARITHMS, Ticks, Units
from ldexplorer.tables.internal import (
    DATES,
    as_days,
    as_floats,
    is_vector,
    kind_of,
    level_codes,
    meant,
)

_SHADES = 64
_MOST_CODES = 12  # a column of known classes with no more numbers than this is read as levels


class Colouring(NamedTuple):
    """``codes`` index ``palette(theme)``, whose last colour is grey, for rows with no value."""

    title: str  # empty when the colours are the clusters'
    codes: np.ndarray
    levels: tuple[str, ...] = ()
    ticks: Ticks | None = None  # of a scale, each at its share of the way along
    grey: str = ""  # what grey means, if any row is grey

    def palette(self, theme: str) -> tuple[str, ...]:
        if self.ticks is None:
            return (*(CATEGORY_PALETTE if self.title else PALETTE), GREY)
        ends = (226, 0) if theme == "light" else (84, 255)  # high stands out most from the page
        return (*(Viridis256[k] for k in np.linspace(*ends, _SHADES).astype(int)), GREY)

    def cluster_palette(self) -> tuple[str, ...]:
        """For trajectories and modes, which give up their hues when those mean something else."""
        return (GREY,) * len(PALETTE) if self.title else PALETTE

    def at(self, rows: Ints) -> "Colouring":
        return self._replace(codes=self.codes[rows])


def by_cluster(slots: Ints, noise: np.ndarray | None) -> Colouring:
    codes = (slots % len(PALETTE)).astype(np.uint8)
    if noise is None:
        return Colouring("", codes)
    return Colouring("", np.where(noise, np.uint8(len(PALETTE)), codes), grey="marked as noise")


def by_values(
    title: str, places: Floats, ends: tuple[float, float], units: Units | None = None
) -> Colouring:
    """Places beyond the ends take the ends' colours."""
    low, high = ends if ends[1] > ends[0] else (ends[0], ends[0] + (abs(ends[0]) or 1))
    known = np.isfinite(places)
    shares = (np.clip(np.where(known, places, low), low, high) - low) / (high - low)
    codes = np.where(known, np.minimum(shares * _SHADES, _SHADES - 1), _SHADES).astype(np.uint8)
    ticks = (units or Units()).ticks_as_shares(low, high)
    return Colouring(title, codes, ticks=ticks, grey="" if known.all() else "no value")


def by_outlier_score(data: Data) -> Colouring:
    def colour() -> Colouring:
        scores = data.opening.outliers.scores[data.features.rows]
        top = max(2.0, float(np.quantile(scores, 0.995)))
        return by_values("outlier score", scores, (1.0, top))

    return data.cache.get("outlier colours", colour)


def by_membership(membership: Floats) -> Colouring:
    """Of each row's own cluster, from rows by clusters."""
    return by_values("membership", membership.max(axis=1), (0.5, 1.0))


def can_colour_by(data: Data, name: str) -> bool:
    return name in data.table.frame.columns and not is_vector(data.table.frame[name])


def by_column(data: Data, name: str) -> Colouring:
    return data.cache.get(("colours", name), lambda: _by_column(data, name))


def _by_column(data: Data, name: str) -> Colouring:
    table, features = data.table, data.features
    cells = meant(table, name)
    if kind_of(table, name) in DATES:
        days = as_days(cells)[features.rows]
        if len(known := days[~np.isnan(days)]):
            return by_values(name, days, (float(known.min()), float(known.max())), Units("date"))
    coded = name in (table.classes, data.settings.get("classes")) and cells.nunique() <= _MOST_CODES
    if coded or cells.dtype.kind not in "iuf":
        codes, levels = level_codes(cells)
        return _by_levels(name, codes[features.rows], levels)
    places, units, feature = placed(data, name)
    if units.levels:
        return _by_levels(name, np.nan_to_num(places, nan=-1).astype(np.int64), list(units.levels))
    if feature is not None:  # use the table's own values, without filling or jitter
        places = units.to_plot(as_floats(cells)[features.rows])
    places = np.where(np.isinf(places), np.nan, np.clip(places, -1e300, 1e300))
    if not len(known := places[np.isfinite(places)]):
        return _by_levels(name, np.full(len(places), -1), [])
    # A few wild values would leave all the others one colour.
    low, middle, high = np.quantile(known, [0.01, 0.5, 0.99]).tolist()
    low, high = (low, high) if high > low else (float(known.min()), float(known.max()))
    if units.kind == "plain" and low > 0 and high - middle > 8 * (middle - low) and high > 30 * low:
        units = LOGARITHMS
        places, low, high = units.to_plot(places), np.log(low), np.log(high)
    return by_values(units.label(name), places, (low, high), units)


def _by_levels(name: str, codes: Ints, levels: list[str]) -> Colouring:
    """The commonest levels get the colours."""
    counts = np.bincount(codes[codes >= 0], minlength=len(levels))
    kept = np.sort(np.argsort(-counts, kind="stable")[: min(len(PALETTE), (counts > 0).sum())])
    colours = np.full(len(levels) + 1, len(PALETTE), np.uint8)
    colours[kept] = np.arange(len(kept))
    others = int((counts > 0).sum()) - len(kept)
    grey = [f"{others:,} more"] if others else []
    if (codes < 0).any():
        grey.append("no value")
    return Colouring(name, colours[codes], tuple(levels[k] for k in kept), grey=", or ".join(grey))
