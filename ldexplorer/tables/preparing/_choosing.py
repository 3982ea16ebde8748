"""Each column's transform and the scale: what was asked for, and the rules for the rest."""

from collections.abc import Mapping

import numpy as np

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.preparing._coding import spans
from ldexplorer.tables.preparing._curves import JITTERED, NEEDS_POSITIVE, Curve
from ldexplorer.tables.preparing._jitter import Lattice, in_sheets
from ldexplorer.tables.preparing._places import crosses_the_seam, latitude_longitude
from ldexplorer.tables.preparing._recipe import Recipe
from ldexplorer.tables.preparing._summary import Summary
from ldexplorer.tables.preparing._units import choose_curves, choose_scale, shared_unit


def choose(
    table: Table, summaries: Mapping[str, Summary], wanted: Mapping[str, str], embeddings: int
) -> tuple[dict[str, str], str, list[str]]:
    """The transform of each column of numbers, the scale that suits them, and the reason for it."""
    place = latitude_longitude(table, list(summaries)) or ()
    shared = shared_unit(list(summaries.values()))
    if len(place) == len(summaries) == 2:
        shared = "are degrees of latitude and longitude"
    kinds = {name: "none" if wanted[name] == "ordinal" else wanted[name] for name in summaries}
    for name in (name for name, kind in kinds.items() if kind in JITTERED):
        if not summaries[name].step:
            raise ValueError(
                f"Column {quoted(name)} cannot be jittered: that needs three or more values on "
                "even steps, such as counts or ratings."
            )
        kinds[name] = JITTERED[kinds[name]]
    if "auto" in kinds.values():
        chosen = choose_curves(summaries, shared) | dict.fromkeys(place, "none")
        if place and crosses_the_seam(summaries[place[1]]):
            chosen[place[1]] = "longitude"
        kinds = {name: chosen[name] if kind == "auto" else kind for name, kind in kinds.items()}
    for name, kind in kinds.items():
        if kind in NEEDS_POSITIVE and summaries[name].low < 0:
            raise ValueError(
                f"Column {quoted(name)} goes down to {summaries[name].low:g}, so it has no {kind}. "
                "The transform 'asinh' takes negative values."
            )
    if embeddings and embeddings + len(summaries) > 1:
        scale, reasons = "standard", ["The columns were standardised, each embedding as a whole."]
    else:
        scale, reasons = choose_scale(summaries, kinds, shared)
    if scale != "none":
        # Standardised, a rare "yes" would lie ten standard deviations from the "no".
        two = [name for name, s in summaries.items() if s.levels == 2 and wanted[name] == "auto"]
        kinds |= dict.fromkeys(two, "category")
    return kinds, scale, reasons


def choose_lattices(
    X: np.ndarray,
    recipe: Recipe,
    summaries: Mapping[str, Summary],
    kinds: Mapping[str, str],
    wanted: Mapping[str, str],
) -> dict[int, Lattice]:
    """By column of X, the columns to jitter: those asked for, and those that lay X in sheets."""
    places = {
        c.column: place.start for c, place in zip(recipe.coders, spans(recipe.coders), strict=True)
    }
    by_place = {places[name]: summary for name, summary in summaries.items()}
    lattices = {
        name: Lattice(s.low, s.step, recipe.curves.get(places[name], Curve("none")))
        for name, s in summaries.items()
        if s.step and kinds[name] in JITTERED.values()
    }
    free = {places[name]: lattice for name, lattice in lattices.items() if wanted[name] == "auto"}
    coarse = in_sheets(X, by_place, free, recipe.spread)
    return {
        places[name]: lattice
        for name, lattice in lattices.items()
        if wanted[name] in JITTERED or places[name] in coarse
    }


def seam_notes(
    table: Table, summaries: Mapping[str, Summary], kinds: Mapping[str, str]
) -> list[str]:
    place = latitude_longitude(table, list(summaries))
    if not place or kinds.get(place[1]) == "longitude" or not crosses_the_seam(summaries[place[1]]):
        return []
    meridian = "180°" if summaries[place[1]].low < 0 else "0°"
    return [
        f"Places lie on both sides of {meridian} in {quoted(place[1])}, so a group across it "
        "is split. Give the column the transform 'longitude', or use the haversine distance."
    ]
