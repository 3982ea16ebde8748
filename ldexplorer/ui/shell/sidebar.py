"""The controls beside the plot."""

from functools import partial
from typing import Any

import panel as pn
from markupsafe import Markup

from ldexplorer import datasets
from ldexplorer._drawing.titles import DEPTH_TITLES
from ldexplorer.ui.shell.keeper import Keeper
from ldexplorer.ui.shell.view_controls import ViewControls
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import MOST_SIMULATED_ROWS, NO_MERGING
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Slider, Text
from ldexplorer.ui.widgets.menus import Menu
from ldexplorer.ui.widgets.upload import Upload
from ldexplorer.ui.widgets.view import View

_BACK = Markup('<button data-value="{}" style="width: 100%">← Back to {}</button>')
_EXAMPLES = [
    (datasets.info(name).title, name)
    for name in sorted(datasets.names(), key=lambda name: datasets.info(name).simulated)
]


class Sidebar(View):
    def __init__(self, session: Session, keeper: Keeper | None = None) -> None:
        super().__init__(session)
        *viewing, layers = ViewControls(session).items
        self.items = [
            *self._data_controls(whole_page=keeper is not None),
            *self._sliders(),
            self._suggestion(),
            self._sample_controls(),
            *viewing,
            controls.fold("Depth and r", self._method_controls),
            layers,
            *([] if keeper is None else [keeper]),
        ]

    def _data_controls(self, *, whole_page: bool) -> list[Any]:
        session = self.session
        menu = Menu("Data set", "", session.loader.open_shelved)
        back = Text(on_click=session.loader.open_shelved, css_classes=["ldx-wide"])

        def refill() -> None:
            entries, key = session.shelf.entries, session.data.key if session.data else None
            yours = [(f"Yours: {entry.title}", own) for own, entry in session.shelf.own.items()]
            menu.fill([*yours, *_EXAMPLES], session.loader.awaited or key or self.settings.data)
            parent = entries[key].parent if key in entries else None
            back.visible = parent in entries
            back.show(_BACK.format(parent, entries[parent].title) if parent in entries else "")

        self.follow(session.shelf, ["entries"], refill)
        self.follow(session, ["data", "error", "notices"], refill)
        upload = Upload(
            session.loader.open_upload,
            session.loader.refuse,
            expect=session.loader.expect,
            label="Upload a table…",
            help="CSV, Excel, Parquet and more",
            whole_page=whole_page,
        )
        return [menu.widget, back, upload]

    def _sample_controls(self) -> Any:
        number = partial(controls.styled, pn.widgets.IntInput, mode="int")
        n = number("Points drawn", label="n", start=2, end=MOST_SIMULATED_ROWS, step=500)
        seed = number("Another sample", label="Seed", start=0, end=2**32 - 1)
        row = controls.row(self.bound(n, "n"), self.bound(seed, "seed"))

        def show() -> None:
            name = self.settings.data
            row.visible = name is not None and datasets.info(name).simulated

        self.follow(self.settings, ["data"], show)
        return row

    def _sliders(self) -> list[Any]:
        q = Slider(label="q", start=1e-3, end=1, limits=[1e-12, 1], log=True, value=0.05)
        q.help = "How far depth looks: larger is smoother."
        s = Slider(label="s", start=1, end=200, limits=[1, 10**9], log=True, integer=True, value=30)
        s.help = "Neighbours per step: larger skips bumps."

        def fit_range() -> None:
            q.start = 1e-6 if self.settings.depth == "simplicial" else 1e-3

        self.follow(self.settings, ["depth"], fit_range)
        q.css_classes = s.css_classes = ["ldx-slider"]
        return [self.bound(q, "q"), self.bound(s, "s")]

    def _suggestion(self) -> Any:
        unmerge = controls.button(
            "Split all", lambda: self.settings.param.update(**NO_MERGING), "At each peak."
        )

        def show() -> None:
            unmerge.visible = any(getattr(self.settings, name) for name in NO_MERGING)

        self.follow(self.settings, NO_MERGING, show)
        suggest = controls.button("Suggest", self.session.loader.suggest, "Pick q and s.")
        others = controls.button(
            "Others…", partial(setattr, self.settings, "tool", "alternatives"), "Groupings."
        )
        return controls.row(
            suggest, others, unmerge, styles={"gap": "0.4em"}, css_classes=["ldx-wide"]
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
            depth.options = {
                t: name
                for t, name in titles.items()
                if metric == "euclidean" or name in ("lens", now)
            }
            only_lens.show(
                ""
                if metric == "euclidean"
                else controls.paragraphs([f"Other depths need Euclidean distance, not {metric}."])
            )

        only_lens = Text()
        self.follow(self.session, ["data"], fit_range)
        self.follow(
            self.settings,
            ["depth"],
            lambda: setattr(beta, "visible", self.settings.depth == "skeleton"),
        )
        named = {"depth": depth, "beta": beta, "r": r, "exact": exact}
        first, *others = (self.bound(widget, name) for name, widget in named.items())
        self.follow(self.settings, ["metric"], offer_depths)
        return [controls.column(first, only_lens, styles={}), *others]
