"""The card under the pointer. The server writes it, so it serves rows that are only shading too."""

import math
import secrets
from functools import partial
from typing import Any

import numpy as np
import param
from bokeh import events, models
from markupsafe import Markup

from ldexplorer._common.wording import figure, shortened
from ldexplorer._drawing.colours import GREY
from ldexplorer._drawing.projection import is_wide
from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis.internal import RowResults, row_name
from ldexplorer.ui._shims import Component
from ldexplorer.ui.canvas.pointing import row_at
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.cells import cell_texts
from ldexplorer.ui.widgets.markup import swatch

_REACH = 6  # pixels
_MOST_VALUES = 6
_TELL = """const {x, y} = cb_obj, off = cb_obj.event_name == "mouseleave" || !hover.active
window.dispatchEvent(new CustomEvent("ldx-pointer", {detail: {key, x, y, off}}))"""
_LINE = Markup("<dt>{}</dt><dd>{}</dd>")
_CARD = Markup('<b>{}</b><div>{}</div><dl>{}</dl><dl class="muted">{}</dl>')


class HoverCard(Component):
    key = param.String("", doc="Tells this plot's pointer from those of others on the page.")
    answer = param.List([0, ""], doc="The number of the question, and the card.")
    is_on_every_page = True
    script = "hover.js"

    def __init__(self, session: Session, figure: Any, tool: Any) -> None:
        super().__init__(key=secrets.token_hex(4), css=["hover.css"])
        self._session = session
        self._job = session.job("Looking", partial(setattr, self, "answer"))
        tell = models.CustomJS(args={"key": self.key, "hover": tool}, code=_TELL)
        for event in (events.MouseMove, events.MouseLeave):
            figure.js_on_event(event, tell)

    def receive(self, data: Any) -> None:
        scene = self._session.scene
        if scene is None or self._session.blank or "points" not in scene.request.layers:
            return
        match data:
            case [int(serial), float(x) | int(x), float(y) | int(y)] if math.isfinite(x + y):
                self._job.submit(lambda: [serial, _card_at(scene, x, y)])


def _card_at(scene: Scene, x: float, y: float) -> str:
    row = row_at(scene, x, y, _REACH)
    return "" if row is None else str(card_of(scene, row))


def card_of(scene: Scene, row: int) -> Markup:
    """A clustered row's name and cluster, its most telling values, and its depth."""
    table, features = scene.data.table, scene.data.features
    place = int(np.searchsorted(features.rows, row))
    cluster, name = int(RowResults(scene.found, [row]).clusters[0]), row_name(table, row)
    member = swatch(scene.colours[cluster], shortened(scene.title_of(cluster)))
    if (noise := scene.found.noise) is not None and noise[place]:
        member = swatch(GREY, "Marked as noise")
    filled = {features.sources[j] for j in np.flatnonzero(features.filled[place])}
    values = (
        (shortened(c, 28, table.frame), cell_texts(table, c, [row], 28, digits=6)[0], c in filled)
        for c in _telling(scene, cluster)
    )
    lines = (_LINE.format(title, "gap, filled in" if gap else text) for title, text, gap in values)
    facts = (_LINE.format(*fact) for fact in _facts(scene, row, place, name).items())
    return _CARD.format(shortened(name, 60), member, Markup().join(lines), Markup().join(facts))


def _telling(scene: Scene, cluster: int) -> list[str]:
    """What the plot shows, and then what sets the row's cluster apart."""
    request, data = scene.request, scene.data
    names = [*scene.projection.titles[: 1 if scene.projection.kind == "line" else 2]]
    if request.colour == "column":
        names.append(request.colour_column or "")
    if is_wide(data) and scene.result.n_clusters > 1:
        lines = scene.profile.describe(_MOST_VALUES)
        names += lines["column"][lines["cluster"] == cluster].tolist()
    names += [*data.features.columns[:_MOST_VALUES], data.settings.get("classes") or ""]
    return [name for name in dict.fromkeys(names) if name in data.table.frame][:_MOST_VALUES]


def _facts(scene: Scene, row: int, place: int, name: str) -> dict[str, str]:
    shown, point = scene.shown, scene.data.features.X[place : place + 1]
    facts = {} if name == f"row {row:,}" else {"row": f"{row:,}"}
    if scene.request.colour == "outliers":
        facts["outlier score"] = figure(scene.data.opening.outliers.scores[row])
    if scene.request.colour == "membership":
        shares = RowResults(scene.found, [row]).membership
        facts["membership"] = f"{shares.max():.2f}"
    if len(own := np.flatnonzero(scene.rows == place)):
        depth, density = shown.depth[own], shown.density[own]
    else:
        depth, density = shown.depth_at(point), shown.density_at(point)
    facts["depth"] = figure(depth[0])
    if not scene.is_smoothed:
        facts["density"] = figure(density[0])
        if shown.standard_error is not None:
            facts["95% interval"] = " to ".join(figure(end[0]) for end in shown.band(density))
    return facts
