"""Taking results away: the labelled table, the selection, the figure, the code and the file."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis.internal import Details, RowResults, labelled_frame
from ldexplorer.tables.internal import exploration_bytes, table_bytes
from ldexplorer.ui.canvas.pointing import marked, places_of
from ldexplorer.ui.state.serialising import settings_to_save
from ldexplorer.ui.tools.clusters.written import cluster_tag
from ldexplorer.ui.tools.export.script import script_for
from ldexplorer.ui.tools.tool import FORMATS, Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.cells import rows_table
from ldexplorer.ui.widgets.markup import Text, element, paragraphs
from ldexplorer.ui.widgets.transfers import Download, File, Order, file_stem

_MOST_LISTED = 100
_ROW = Markup('<button data-value="{0}" title="Show its path">{0}</button>')
_SELECTION = Markup(
    '<div class="score" style="border: 0; padding: 0 0 0.3em"><h3 style="margin: 0">{}</h3>'
    '<div class="buttons"><button data-value="lasso">Use the lasso</button>{}</div></div>'
)
_CLEAR = Markup('<button data-value="clear">Clear</button>')


def selection_listing(scene: Scene, selection: Any) -> Markup:
    rows = np.flatnonzero(marked(selection, len(scene.data.table.frame)))
    if not len(rows):
        how = "Draw round points to list them here and download them alone."
        return _SELECTION.format("Selection", "") + paragraphs([how])
    first_rows = rows[:_MOST_LISTED]
    labels = RowResults(scene.found, first_rows).labels
    tags = [cluster_tag(scene, k, 14) if k >= 0 else "—" for k in labels]
    lead = {"row": map(_ROW.format, first_rows), "cluster": tags}
    first = [name for name in scene.projection.titles if name in scene.data.features.columns]
    shown = rows_table(scene.data.table, first_rows, first, lead)
    if len(rows) > len(first_rows):
        shown += paragraphs([f"The first {len(first_rows)} are listed."])
    heading = _SELECTION.format(f"{counted(len(rows), 'row')} selected", _CLEAR)
    return heading + Markup('<div style="--rows: 9.5em">{}</div>').format(shown)


def _section(*items: Any) -> Any:
    parts = (Text(element("h3", i)) if isinstance(i, str) else i for i in items)
    return controls.column(*parts, styles={"gap": "0"})


class ExportTool(Tool):
    with_plot = True

    def build(self) -> Any:
        def download(orders: Mapping[str, Order], help: str = "") -> Download:
            return Download(self.session, orders, help=help)

        self._table = download({k: partial(self._order_table, v) for k, v in FORMATS.items()})
        chosen = {f"Selected: {k}": partial(self._order_table, v, True) for k, v in FORMATS.items()}
        self._chosen = download(chosen)
        option = partial(controls.checkbox, margin=(6, 0, 0, 0))
        self._quick = option("Leave out depth and density", "They take far longer than the labels.")
        self._levels = option("With every level", "The coarser ones and the next finer.")
        self._selection = Text(on_click=self._press, css=["tables.css"])
        self._listing = self.job("Listing the selection", self._selection.show, show_overtaken=True)
        self._code = Text(css=["tables.css"], margin=(0, 0, 6, 0))
        figures = {kind: partial(self._order_figure, kind.lower()) for kind in ("PNG", "SVG")}
        figure = download(figures, "The plot as it is now.")
        save = download({"Save as .ldx": self._order_exploration}, "Upload it to carry on.")
        about = "One page: map, profiles and odd rows."
        report = download({"Download a report": self._order_report}, about)
        code = download({"Download the code": self._order_code}, "It gives the labels on screen.")
        self.follow(self.settings, ["selection"], self.refresh)
        self.follow(self.session, ["confidence"], self.refresh)
        return controls.column(
            _section("Labelled table", self._table, self._levels, self._quick),
            controls.row(_section("Figure", figure), _section("Exploration", save)),
            _section("Report", report),
            _section(self._selection, self._chosen),
            _section("Python", self._code, code),
        )

    def show(self, scene: Scene) -> None:
        added = ["cluster", *(["its name"] if any(scene.names) else []), "depth", "density", "mode"]
        if self._confidence() is not None:
            added.append("confidence")
        if Details(scene.found).edited.is_by_hand:
            added.append("what was set by hand")
        about = f"Every row and column, with {', '.join(added[:-1])} and {added[-1]}."
        self._table.help = about if scene.result.exact else f"{about} They are approximate."
        self._quick.visible = scene.is_sampled
        self._chosen.visible = bool(self.settings.selection)
        self._listing.submit(partial(selection_listing, scene, self.settings.selection))
        code = script_for(scene, file_stem(self.session))
        self._code.show(element("pre", code, class_="code", tabindex=0))

    def _press(self, key: str) -> None:
        scene = self.session.scene
        if key == "lasso":
            self.overlay.drag = "lasso"
        elif key == "clear":
            self.settings.selection = []
        elif key.isdecimal():
            place = tuple(float(at) for (at,) in places_of(scene, [int(key)]).values())
            if np.isfinite(place).all():
                self.settings.probe = place

    def _confidence(self) -> Any:
        return self.session.confidence if self.session.scene.data is self.session.data else None

    def _order_table(self, format: str, selected: bool = False) -> Callable[[], File]:
        scene, confidence, rows = self.session.scene, self._confidence(), None
        if selected:
            rows = np.flatnonzero(marked(self.settings.selection, len(scene.data.table.frame)))
            if not len(rows):
                raise ValueError("No row is selected. Draw round some points with the lasso.")
        name = f"{file_stem(self.session)}-{'selection' if selected else 'clusters'}"
        name += "" if scene.result.exact else "-approximate"
        extra = None if confidence is None else {"confidence": confidence}
        is_quick = self._quick.visible and self._quick.value
        options = {"with_depth": not is_quick, "with_levels": self._levels.value}

        def write() -> File:
            frame = labelled_frame(scene.named, rows, extra=extra, **options)
            return File(f"{name}.{format}", table_bytes(frame, format))

        return write

    def _order_figure(self, format: str) -> Callable[[], File]:
        session, settings = self.session, self.settings
        shown = (session.scene, session.glyphs)
        look = (settings.selection, settings.theme, settings.present)
        name = f"{file_stem(session)}-clusters.{format}"

        def draw() -> File:
            # Imported here, because matplotlib takes a second to load.
            from ldexplorer.ui.canvas.picture import Picture, figure_bytes

            return File(name, figure_bytes(Picture(*shown, *look), format))

        return draw

    def _order_exploration(self) -> Callable[[], File]:
        scene, name = self.session.scene, f"{file_stem(self.session)}.ldx"
        settings = settings_to_save(scene, self.settings)
        return lambda: File(name, exploration_bytes(scene.data.table, settings, scene.found.labels))

    def _order_report(self) -> Callable[[], File]:
        scene, stem = self.session.scene, file_stem(self.session)
        return lambda: File(f"{stem}-report.html", scene.named.report().encode())

    def _order_code(self) -> Callable[[], File]:
        scene, stem = self.session.scene, file_stem(self.session)
        return lambda: File(f"{stem}-clusters.py", script_for(scene, stem).encode())
