"""The paper's small multiples, as buttons that hold pictures."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from ldexplorer._base.jit import Floats
from ldexplorer._common.wording import counted
from ldexplorer._drawing.colours import PALETTE
from ldexplorer._drawing.projection import Window
from ldexplorer._theory.comparison import PAPER_S
from ldexplorer.ui.tools.method.compare_runs import Multiple

MULTIPLE_SIZE = (480, 340)
MULTIPLES_CSS = """
:host, .text, .multiples { height: 100%; min-height: 0; }
.multiples {
  display: grid; grid: repeat(3, minmax(7em, 1fr)) / auto-flow minmax(0, 1fr);
  gap: 0.5em;
}
.text .multiples button {
  display: flex; flex-direction: column; min-height: 0; padding: 0.2em 0.45em; overflow: hidden;
  color: var(--ldx-ink); background: var(--ldx-paper); text-align: left;
}
.text .multiples button[aria-pressed="true"] { box-shadow: inset 0 0 0 2px var(--ldx-accent); }
.title {
  display: flex; flex-wrap: wrap; justify-content: space-between;
  width: 100%; font-size: min(1em, 15px);
}
svg { flex: 1; width: 100%; min-height: 0; stroke-linecap: round; }
"""
_MOST_MODES = 60
_BUTTON = Markup(
    '<button data-value="{q} {s}" aria-pressed="{chosen}" title="{notes}"><span class="title">'
    "<span>q = {q:g}, s = {s}</span> <strong>{found}</strong></span>{picture}</button>"
)


def _dots(places: np.ndarray, colour: str, width: float) -> str:
    path = "".join(f"M{x} {y}h0" for x, y in places.tolist())
    return f'<path d="{path}" stroke="{colour}" stroke-width="{width}"/>'


def _picture(cell: Multiple, xy: Floats, window: Window) -> Markup:
    if cell.partition is None:
        return Markup('<span class="warning">{}</span>').format(cell.problem)
    left, right, bottom, top = window
    places = (xy - (left, top)) / (right - left, bottom - top) * MULTIPLE_SIZE
    drawable = np.isfinite(places).all(axis=1)
    places, colours = np.nan_to_num(places).round().astype(int), cell.slots % len(PALETTE)
    width = 10 if len(xy) <= 400 else 6
    paths = [
        _dots(places[drawable & (colours == k)], PALETTE[k], width) for k in np.unique(colours)
    ]
    rows = cell.partition.modes[:_MOST_MODES]
    modes = places[rows][np.isfinite(xy[rows]).all(axis=1)]
    paths += [_dots(modes, "var(--ldx-paper)", 24), _dots(modes, "var(--ldx-ink)", 16)]
    box = f"0 0 {MULTIPLE_SIZE[0]} {MULTIPLE_SIZE[1]}"
    return Markup(f'<svg viewBox="{box}" aria-hidden="true">{"".join(paths)}</svg>')


def multiples(
    qs: Sequence[float],
    cells: Sequence[Multiple],
    xy: Floats,
    window: Window,
    now: tuple[float, int],
) -> Markup:
    """A button for every setting, also for those whose clusters are still to come."""
    done, buttons = {(cell.q, cell.s): cell for cell in cells}, []
    for q, s in ((q, s) for q in qs for s in PAPER_S):
        found, notes, picture = "…", "", Markup()
        if (cell := done.get((q, s))) is not None:
            found, picture = "", _picture(cell, xy, window)
            if (partition := cell.partition) is not None:
                found, notes = counted(partition.n_clusters, "cluster"), " ".join(partition.notes)
                found += "*" if notes else ""
        chosen = str((q, s) == now).lower()
        buttons.append(
            _BUTTON.format(q=q, s=s, chosen=chosen, found=found, notes=notes, picture=picture)
        )
    return Markup('<div class="multiples">{}</div>').format(Markup().join(buttons))
