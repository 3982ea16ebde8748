"""The words around the plot: status line, busy sign, notes and the table of clusters."""

from itertools import count

import numpy as np
import panel as pn
from markupsafe import Markup

from ldexplorer._base.wording import counted
from ldexplorer._drawing.colours import colours_of
from ldexplorer._drawing.scene import Scene
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.assets import asset
from ldexplorer.ui.widgets.controls import Text, swatch, table
from ldexplorer.ui.widgets.view import View

BARS_CSS = asset("bars.css")
_MOST_LISTED, _MOST_COLUMNS = 40, 12

_STATUS = Markup(
    '<div class="status" role="status" data-frame="{frame}" data-q="{q}" data-s="{s}" '
    'data-draft="{draft}"><strong>{clusters}</strong> <span>{details}</span></div>'
)
_BUSY = Markup('<div class="busy" role="status">{}<button data-value="">Cancel</button></div>')


def modes_table(scene: Scene) -> Markup:
    shown, features = scene.shown, scene.data.features
    names = sorted(features.columns, key=lambda name: name not in scene.projection.titles)
    columns = np.array([features.columns.index(name) for name in names[:_MOST_COLUMNS]])
    modes = features.original[np.ix_(scene.rows[shown.mode_indices[:_MOST_LISTED]], columns)]
    sizes = [f"{size:,}" for size in shown.sizes[:_MOST_LISTED]]
    if shown is not scene.result:
        scale = len(features.rows) / len(scene.rows)
        sizes = [f"≈{float(f'{size * scale:.3g}'):,.0f}" for size in shown.sizes[:_MOST_LISTED]]
    # Enough digits to tell modes apart, however far from the origin they lie.
    seen = features.original[np.ix_(scene.rows[:: max(1, len(scene.rows) // 500)], columns)]
    extent, largest = np.ptp(seen, axis=0), np.abs(seen).max(0)
    digits = 3 + np.log10(np.maximum(1, largest / np.where(extent > 0, extent, np.inf))).round()
    rows = (
        [swatch(colour, label), size, *map(_rounded, mode, digits)]
        for label, colour, size, mode in zip(count(), colours_of(scene.slots), sizes, modes)
    )
    caption = "Clusters and their modes"
    if shown.n_clusters > _MOST_LISTED:
        caption = f"The {_MOST_LISTED} deepest clusters and their modes"
    header = ["cluster", "size", *map(_wrapping, names[:_MOST_COLUMNS])]
    style = "dense" if len(names) > 2 else ""
    return Markup('<h3>{}</h3><div class="{}">{}</div>').format(caption, style, table(header, rows))


def _wrapping(name: str) -> Markup:
    """A long name may break at spaces and underscores, so that its column stays narrow."""
    return Markup('<span class="wrapped">{}</span>').format(Markup("_<wbr>").join(name.split("_")))


def _rounded(value: float, digits: float) -> str:
    return f"{float(f'{value:.{int(digits)}g}'):.15g}".replace("-", "−")


class Readouts(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._frames = count()
        self._status = Text(Markup('<div class="status"></div>'), stylesheets=[BARS_CSS])
        self._busy = Text(
            on_click=lambda _: session.cancel(),
            stylesheets=[BARS_CSS],
            sizing_mode=None,
            styles={"position": "absolute", "right": "0", "z-index": "5"},
        )
        self.status = pn.Row(self._status, self._busy, sizing_mode="stretch_width")
        self.notes = Text(stylesheets=[BARS_CSS])
        self.follow(session, ["scene", "blank"], self._show_status)
        self.follow(session, ["busy"], self._show_busy)
        self.follow(session, ["glyphs", "error", "notices", "blank"], self._show_notes)

    def _show_status(self) -> None:
        if (scene := self.session.scene) is None:
            return
        if self.session.blank:
            self._status.show(Markup('<div class="status"><strong>No clusters yet</strong></div>'))
            return
        result = scene.result
        details = [f"n = {len(scene.data.features.rows):,}", f"τ = {result.tau:.3g}"]
        if not result.exact:
            details.append("approximate")
        if merged := scene.summits.n_clusters - result.n_clusters:
            details.append(f"{counted(merged, 'summit')} merged")
        if scene.surface is not None and scene.projection.kind in ("projected", "slice"):
            details.append(scene.surface_title)
        self._status.show(
            _STATUS.format(
                frame=next(self._frames),
                q=result.q,
                s=result.s,
                draft=str(scene.request.draft).lower(),
                clusters=counted(result.n_clusters, "cluster"),
                details=" · ".join(details),
            )
        )

    def _show_busy(self) -> None:
        self._busy.show(self.session.busy and _BUSY.format(self.session.busy))

    def _show_notes(self) -> None:
        session = self.session
        notes = {session.error: "warning error"} | dict.fromkeys(session.notices, "")
        if (scene := session.scene) is not None and not session.blank:
            data = scene.data
            notes |= dict.fromkeys(scene.result.notes, "warning")
            notes |= {ambiguity.reason: "warning" for ambiguity in data.table.ambiguities}
            more = [*session.glyphs.notes, *data.features.notes]
            more += data.table.notes if data.example is None else [f"Data: {data.example.credit}."]
            notes |= {note: "" for note in more if note not in notes}
        spans = (Markup('<span class="{}">{}</span>').format(notes[n], n) for n in notes if n)
        self.notes.show(Markup('<div class="notes">{}</div>').format(Markup(" ").join(spans)))
