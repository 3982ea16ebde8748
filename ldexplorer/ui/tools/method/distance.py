"""Distance: what "near" means."""

from typing import Any

from markupsafe import Markup

from ldexplorer._drawing.data import Data
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.titles import DISTANCES
from ldexplorer.analysis.internal import Keywords
from ldexplorer.spaces import NEIGHBOURS, TIME, VIEWS
from ldexplorer.tables.internal import latitude_longitude
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Slider
from ldexplorer.ui.widgets.markup import Form, Text, choice, group, menu, paragraphs

_METRICS = {"auto": ("Choose for me", "Euclidean or diffusion, whichever shows clearer groups.")}
_METRICS |= {metric: (name.title(), about) for metric, (name, about) in DISTANCES.items()}
_RELATIVE = (
    "With this distance the density is only relative, there is no confidence band, and "
    "the only depth is lens depth."
)


def _on_offer(data: Data) -> list[str]:
    table = data.table
    suits = {
        "haversine": latitude_longitude(table) is not None,
        "precomputed": len(table.features) == len(table.frame),
    }
    return [name for name in _METRICS if suits.get(name, True) or name == data.engine.metric]


class DistanceTool(Tool):
    def build(self) -> Any:
        self._list, self._notes = Text(on_click=self._choose), Text()
        neighbours = Slider(label="Neighbours", start=3, end=100, limits=[2, 10**4], integer=True)
        neighbours.param.update(log=True, help="How many rows each row is joined to.")
        time = Slider(label="Time", start=1, end=70_000, limits=[0.01, 1e9], log=True)
        time.help = "Steps of the walk: longer leaves fewer groups."
        self._view = Form({"view": self._choose_view})
        sliders = (
            self._bound(neighbours, "neighbours", NEIGHBOURS),
            self._bound(time, "diffusion_time", TIME),
        )
        self._walk = controls.column(self._view, *sliders, visible=False)
        about = "q and s are chosen again for a new distance. Undo brings the old back."
        return controls.column(Text(paragraphs([about])), self._list, self._walk, self._notes)

    def _bound(self, slider: Slider, name: str, usual: int) -> Slider:
        """It shows the usual value for None, but moving it there sets that value."""
        return self.bound(slider, name, usual, lambda to: setattr(self.settings, name, to or usual))

    def _choose(self, metric: str) -> None:
        if metric in _METRICS:
            walk = dict.fromkeys(Keywords.WALK)
            self.session.loader.suggest(metric=metric, depth="lens", r=0.0, **walk)

    def _choose_view(self, view: str) -> None:
        if view in VIEWS:
            walk = {"neighbours": None, "diffusion_time": None, "diffusion_view": view}
            self.session.loader.suggest(metric=self.session.scene.found.metric, **walk)

    def show(self, scene: Scene) -> None:
        data, metric = scene.data, scene.found.metric
        offered = data.cache.get("metrics", lambda: _on_offer(data))
        entries = (choice(name, *_METRICS[name], name == metric) for name in offered)
        self._list.show(Markup().join(entries))
        self._walk.visible = scene.found.engine.neighbours is not None
        view = scene.found.engine.diffusion_view
        views = [*([] if view else [("", "Default")]), *((name, name.title()) for name in VIEWS)]
        about = paragraphs([f"Neighbours are sought on {VIEWS[view]}."]) if view else ""
        chooser = menu("view", "View of the columns", views, view or "")
        self._view.show(group("line", chooser) + about)
        self._notes.show("" if metric == "euclidean" else paragraphs([_RELATIVE]))
