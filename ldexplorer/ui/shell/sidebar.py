"""The controls beside the plot."""

from collections.abc import Collection
from functools import partial
from typing import Any

import panel as pn
from markupsafe import Markup

from ldexplorer import datasets
from ldexplorer._drawing.titles import DEPTH_TITLES, LAYER_TITLES
from ldexplorer.ui.shell.cluster_list import ClusterList
from ldexplorer.ui.shell.keeper import Keeper
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import MOST_SIMULATED_ROWS, NO_MERGING
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Slider
from ldexplorer.ui.widgets.markup import Form, Text, group, paragraphs
from ldexplorer.ui.widgets.transfers import Upload
from ldexplorer.ui.widgets.view import View

_BACK = Markup('<button data-value="{}" style="width: 100%">← Back to {}</button>')
_SIMULATED = {name for name in datasets.names() if datasets.info(name).simulated}
_EXAMPLES = [(name, datasets.info(name).title) for name in datasets.names()]
_EXAMPLES.sort(key=lambda entry: entry[0] in _SIMULATED)


class Sidebar(View):
    def __init__(self, session: Session, keeper: Keeper | None = None) -> None:
        super().__init__(session)
        self.items = [
            *self._data_controls(whole_page=keeper is not None),
            *self._sliders(),
            self._suggestion(),
            self._sample_controls(),
            ClusterList(session).pane,
            controls.fold("Depth and r", self._method_controls),
            controls.fold("Layers", self._layer_controls),
            *([] if keeper is None else [keeper]),
        ]

    def _data_controls(self, *, whole_page: bool) -> list[Any]:
        session, loader = self.session, self.session.loader
        form, back = Form({}), Text(on_click=loader.open_shelved, css_classes=["ldx-wide"])

        def switch(key: str) -> None:
            # The shelf lacks any change to the table on show whose picture is still to come.
            if loader.is_loading or loader.awaited or not session.data or key != session.data.key:
                loader.open_shelved(key)

        def refill() -> None:
            if session.dragging:  # its frames must be quick, and a full one follows
                return
            entries, key = session.shelf.entries, session.data.key if session.data else None
            yours = [(own, f"Yours: {entry.title}") for own, entry in session.shelf.own.items()]
            if (shown := session.scene and session.scene.data) and shown.is_first_look:
                key = shown.key
                yours += [] if shown.example or key in entries else [(key, f"Yours: {shown.title}")]
            chosen = loader.awaited or key or self.settings.data
            menu = form.menu("Data set", [*yours, *_EXAMPLES], chosen, switch)
            form.show(group("field", menu))
            parent = entries[key].parent if key in entries else None
            back.visible = parent in entries
            back.show(_BACK.format(parent, entries[parent].title) if parent in entries else "")

        self.follow(session.shelf, ["entries"], refill)
        self.follow(session, ["data", "scene", "error", "notices"], refill)
        upload = Upload(loader.open_upload, loader.refuse, expect=loader.expect)
        upload.label, upload.help = "Upload a table…", "CSV, Excel, Parquet and more"
        upload.whole_page = whole_page
        return [form, back, upload]

    def _sample_controls(self) -> Any:
        number = partial(controls.styled, pn.widgets.IntInput, mode="int")
        n = number("Sample size", label="n", start=2, end=MOST_SIMULATED_ROWS, step=500)
        seed = number("Another sample", label="Seed", start=0, end=2**32 - 1)
        row = controls.row(self.bound(n, "n"), self.bound(seed, "seed"))

        def show_if_simulated() -> None:
            shown = self.session.scene and self.session.scene.data
            name = shown.key if shown and shown.is_first_look else self.settings.data
            row.visible = name in _SIMULATED

        self.follow(self.settings, ["data"], show_if_simulated)
        self.follow(self.session, ["scene"], show_if_simulated)
        return row

    def _sliders(self) -> list[Any]:
        q = Slider(label="q", start=1e-3, end=1, limits=[1e-12, 1], log=True, value=0.05)
        q.help = "How far depth looks: larger is smoother."
        s = Slider(label="s", start=1, end=200, limits=[1, 10**9], log=True, integer=True, value=30)
        s.help = "Neighbours per step: larger skips bumps."
        self._set_from(["depth"], q, "start", lambda depth: 1e-6 if depth == "simplicial" else 1e-3)
        q.css_classes = s.css_classes = ["ldx-slider"]
        return [self.bound(q, "q"), self.bound(s, "s")]

    def _suggestion(self) -> Any:
        update = self.settings.param.update
        suggest = controls.button("Suggest", self.session.loader.suggest, "Pick q and s.")
        others = controls.button("Others…", lambda: update(tool="alternatives"), "Groupings.")
        split = controls.button("Split all", lambda: update(**NO_MERGING), "No merging.")
        self._set_from(NO_MERGING, split, "visible", lambda *merging: any(merging))
        return controls.row(
            suggest, others, split, styles={"gap": "0.4em"}, css_classes=["ldx-wide"]
        )

    def _method_controls(self) -> list[Any]:
        titles = {title: name for name, title in DEPTH_TITLES.items()}
        depth = controls.select("Depth", titles, "The regions that are counted.")
        beta = Slider(label="β", start=1, end=6, limits=[1, 100], value=2)
        beta.help = "1 is a ball, 2 a lens; larger is wider."
        r = Slider(label="r", start=0, end=1, limits=[0, 1e300])
        r.help = "A step may go to any point this close."
        exact = controls.checkbox("Insist on exact", "Refuse rather than sample large data.")

        def fit_range() -> None:
            if (data := self.session.data) is not None:
                X = data.features.X
                r.end = float(f"{X[:: max(1, len(X) // 2000)].std(0).max() or 1:.1g}")

        def offer_depths() -> None:
            """The others count regions that only Euclidean space has."""
            metric, now = self.settings.metric, self.settings.depth
            is_euclidean = metric == "euclidean"
            depth.options = {t: k for t, k in titles.items() if is_euclidean or k in ("lens", now)}
            why = paragraphs([f"Other depths need Euclidean distance, not {metric}."])
            only_lens.show("" if is_euclidean else why)

        only_lens = Text()
        self.follow(self.session, ["data"], fit_range)
        self._set_from(["depth"], beta, "visible", lambda depth: depth == "skeleton")
        named = {"depth": depth, "beta": beta, "r": r, "exact": exact}
        first, *others = (self.bound(widget, name) for name, widget in named.items())
        self.follow(self.settings, ["metric"], offer_depths)
        return [controls.column(first, only_lens, styles={}), *others]

    def _layer_controls(self) -> list[Any]:
        titles = {title: name for name, title in LAYER_TITLES.items()}
        return [self.bound(controls.checkboxes(titles, "What the plot draws."), "layers")]

    def _set_from(self, names: Collection[str], widget: Any, attribute: str, rule: Any) -> None:
        """Keep an attribute of a widget at what ``rule`` gives for the values of these settings."""

        def update() -> None:
            setattr(widget, attribute, rule(*(getattr(self.settings, name) for name in names)))

        self.follow(self.settings, names, update)
