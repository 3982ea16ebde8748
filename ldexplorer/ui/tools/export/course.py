"""Lessons as static pages, which need nothing but a browser: a whole site, or one file.

A setup is one table under fixed settings. Its rungs hold the depths at each value of q, from which
the page's script climbs and merges. Where the script cannot, the rungs hold pictures.
"""

import base64
import io
import json
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from ldexplorer._common.palette import GREY, PALETTE
from ldexplorer._common.progress import as_step
from ldexplorer._drawing.colours import ALIKE, ALL_TOUCHING, ColourKeeper, codes_of
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.glyphs import Glyphs
from ldexplorer._drawing.projection import corners_of
from ldexplorer._drawing.scales import plain_ticks
from ldexplorer._drawing.scene import Request, Scene
from ldexplorer._drawing.theme import FONT, THEMES
from ldexplorer._drawing.titles import METHOD_TITLES
from ldexplorer._theory.densities import Known, checked_taus
from ldexplorer.clustering.internal import score_scale
from ldexplorer.engine.internal import workings_of
from ldexplorer.tables import Table
from ldexplorer.ui._shims import asset
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.lesson import Lesson, starting_values
from ldexplorer.ui.state.loading import Loaded, load_example, load_table, reload_with
from ldexplorer.ui.state.settings import DATA_NAMES, METHOD_NAMES, NO_MERGING, VIEW_NAMES, Settings
from ldexplorer.ui.state.source import new_key
from ldexplorer.ui.tools.teach.steps import q_ladder
from ldexplorer.ui.widgets.terms import KEYED_LAYERS, key_to, term

NO_LESSON = Lesson("", "", "", "", "", {}, {}, ())
LESSON_SUFFIX = ".lesson.js"
_MOST_BYTES = 2_900_000  # of a lesson, which with the page stays under 3 MB
_MOST_SETUPS = 12
LIVE_NAMES = ("q", "s", "probe", *NO_MERGING)
# Within these limits a phone finds the neighbours in a second or two, and the data take under 1 MB.
MOST_LIVE_ROWS = 2000
_MOST_LIVE_CELLS = 100_000
_SURFACE_SIDE = 280  # pixels, two to a cell
_PICTURE_SIZE = (640, 440)
_TICKS = 6
_STYLES = ("course/page.css", "terms.css")
_SCRIPTS = ("course/climb.js", "course/plot.js", "course/view.js", "course/page.js")
# The page does the work of some tools, and says what it lacks of the others.
_TOOL_NOTES = {
    **dict.fromkeys((None, "inspect", "steps", "merge", "scores", "lessons", "share"), ""),
    "compare": "The other method is a picture made beforehand: only the dashboard runs it.",
    "theory": "On a line, thin curves are other values of τ, and a dashed one is the true density. "
    "The rest of the Theory tool is in the dashboard only.",
}


class Setup(NamedTuple):
    data: Data
    values: Mapping[str, Any]  # of every setting

    @property
    def obstacle(self) -> str:
        """What keeps the script from clustering this itself, if anything does."""
        values, result = self.values, self.data.opening.result
        sample = workings_of(result).core.sample
        obstacles = {
            f"over {MOST_LIVE_ROWS:,} rows": len(self.data.features.rows) > MOST_LIVE_ROWS,
            "so many columns": sample.points.size > _MOST_LIVE_CELLS,
            f"the {result.metric} distance": not sample.euclidean,
            "a reference sample": result.reference_rows is not None,
            "rows marked as noise": values["outliers"],
            "clusters edited by hand": values.get("edits"),
            "weighted rows": sample.weights is not None,
            "a slice": values["slice"] is not None,
            "colours other than the clusters'": values["colour"] != "cluster",
        }
        return next((words for words, applies in obstacles.items() if applies), "")

    @property
    def live_names(self) -> tuple[str, ...]:
        return ("q",) if self.obstacle else LIVE_NAMES

    def request(self, size: tuple[int, int], **changes: Any) -> Request:
        return Request.of(self.data, {**self.values, **changes}, size)


def computed(setup: Setup, named_qs: set[float]) -> dict[str, Any]:
    """A q that the engine refuses is left out, unless the setup starts at it."""
    data, ladder, obstacle = setup.data, q_ladder(setup.values["depth"]), setup.obstacle
    if obstacle:
        request, ladder = setup.request(_PICTURE_SIZE), ladder[::2]
    else:
        request = setup.request(_surface_size(setup), **NO_MERGING, layers=["surface"])
    colours = ColourKeeper()
    scene, rungs = Scene(request, colours), []
    for k, q in enumerate(qs := sorted({*ladder, *named_qs})):
        try:
            with as_step(k / len(qs), "Drawing the page"):
                at_q = Scene(request._replace(method=request.method._replace(q=q)), colours)
        except ValueError:
            continue
        rung = _picture(at_q, setup.values["theme"]) if obstacle else _depths(at_q)
        rungs.append({"q": q, "tau": at_q.result.tau, **rung})
    about = {
        "title": data.title,
        "rowCount": len(data.features.rows),
        "credit": f"Data: {data.example.credit}." if data.example else "",
        "rungs": rungs,
    }
    if obstacle:
        fixed = f"With {obstacle}, this page shows pictures: only the dashboard can move s."
        return about | {"fixed": fixed, "drawnAt": {k: setup.values[k] for k in ("s", *NO_MERGING)}}
    return about | _sites(scene) | _frame(scene, setup.values) | _extras(scene, setup.values)


def _surface_size(setup: Setup) -> tuple[int, int]:
    """In the proportions of the data, as far as a screen allows."""
    view = Scene(setup.request((1, 1), layers=[]), ColourKeeper()).projection
    width, height = np.diff(view.bounds, axis=0)[0] / view.spread
    aspect = 1.7 if view.kind == "line" else np.clip(width / height, 1, 1.7)
    return round(_SURFACE_SIDE * aspect**0.5), round(_SURFACE_SIDE / aspect**0.5)


def _picture(scene: Scene, theme: str) -> dict[str, Any]:
    from PIL import Image

    from ldexplorer.ui.canvas.picture import Picture, figure_bytes  # brings in matplotlib

    png = figure_bytes(Picture(scene, Glyphs(scene), [], theme, False), "png")
    file = io.BytesIO()
    Image.open(io.BytesIO(png)).save(file, "WEBP", quality=60)
    picture = f"data:image/webp;base64,{base64.b64encode(file.getvalue()).decode()}"
    return {"picture": picture, "clusters": scene.result.n_clusters, "notes": []}


def _shade_type(scene: Scene) -> Any:
    return np.uint16 if scene.projection.kind == "line" else np.uint8


def _depths(scene: Scene) -> dict[str, Any]:
    workings, surface = workings_of(scene.result), scene.surface
    terrain = workings.ascent.terrain
    notes = [scene.caption, *workings.approximations, *(surface.notes if surface else ())]
    rung = {
        "counts": terrain.counts[np.argsort(terrain.rank)].astype(float),
        "scoreScale": score_scale(scene.result),
        "densityPerHeight": float(workings.density_of(np.ones(1))[0]),
        "notes": list(dict.fromkeys([*notes, *scene.projection.notes])),
    }
    if surface is None:
        return rung
    top, kind = float(surface.density.max()) or 1.0, _shade_type(scene)
    shades = (surface.density / top * np.iinfo(kind).max).round().astype(kind)
    return rung | {"top": top, "shades": shades}


def _sites(scene: Scene) -> dict[str, Any]:
    """The distinct rows, in the order that breaks ties and in the engine's own units."""
    workings, view = workings_of(scene.result), scene.projection
    core, order = workings.core, np.argsort(workings.ascent.terrain.rank)
    sites = {
        "points": core.distinct.points[order],
        "siteOfRow": np.argsort(order)[core.site_of_row].astype(np.uint16),
        "rowOfSite": workings.site_rows[order].astype(np.uint16),
        "tableRows": scene.table_rows.astype(np.uint32),
        "root": workings.root,
        "unit": core.sample.unit,
        "r": scene.result.r / core.sample.unit,
        "countsLenses": scene.result.depth_name == "lens",
    }
    if view.kind == "projected" or not workings.has_volume:
        return sites
    left, right, bottom, top = scene.window
    corners = view.from_plot(np.array([(left, bottom), (right, bottom), (left, top)]))
    return sites | {"corners": core.placed(corners).tolist()}


def _frame(scene: Scene, values: Mapping[str, Any]) -> dict[str, Any]:
    """Places and ticks are given as shares of the frame's width and height."""
    view, (low, high) = scene.projection, corners_of(scene.window)
    ticks: list[Any] = [[], []]
    for axis in range(1 if view.kind == "line" else 2):
        ends = (low[axis], high[axis])
        labelled = view.units[axis].ticks(*ends, _TICKS)
        labelled = plain_ticks(*ends, 1.5 * _TICKS) if labelled is None else labelled
        shares = (np.array(list(labelled)) - ends[0]) / (ends[1] - ends[0])
        ticks[axis] = list(zip(shares.tolist(), labelled.values(), strict=True))
    return {
        "window": scene.window,
        "aspect": scene.request.size[0] / scene.request.size[1],
        "places": ((view.xy - low) / (high - low)).astype(np.float32),
        "titles": view.labels,
        "ticks": ticks,
        "layers": values["layers"],
        "shape": scene.surface and scene.surface.density.shape,
        "topShade": np.iinfo(_shade_type(scene)).max,
        "isLine": view.kind == "line",
        "isMap": view.is_map,
        "isCrossing": view.kind == "projected",
        "isSmoothed": scene.is_smoothed,
    }


def _extras(scene: Scene, values: Mapping[str, Any]) -> dict[str, Any]:
    """The known classes, and what the Theory and Compare tools add."""
    extras: dict[str, Any] = {"taus": []}
    if (classes := scene.data.known_classes()) is not None:
        extras["classes"] = classes.factorize()[0].astype(np.int16)
    if values["tool"] == "theory" and scene.projection.kind == "line" and scene.surface:
        extras["taus"] = checked_taus(values["taus"])
        if values["truth"] and (known := Known.of(scene.data)):
            extras["truth"] = known.pdf(scene.surface.grid.points(1)).astype(np.float32)
    if values["tool"] == "compare":
        from ldexplorer.ui.tools.method.compare import Runs

        side = Runs(scene.data).compare(scene, (values["depth"], values["right"]))[1]
        if side.partition.failed:
            raise ValueError(*side.partition.notes)
        extras["other"] = {
            "title": METHOD_TITLES[side.name],
            "labels": side.partition.labels.astype(np.int16),
            "colours": codes_of(side.slots),
        }
    return extras


def _taken(loaded: Loaded, before: Mapping[str, Any]) -> Setup:
    return Setup(loaded.data, {**before, **loaded.settings, **loaded.data.settings})


def _opening(lesson: Lesson, table: Table | None) -> Setup:
    usual = Settings().param.values()
    if name := lesson.settings.get("data"):
        return _taken(load_example(name, starting_values(lesson), usual, ()), usual)
    if table is None:
        raise ValueError("It names no example. Set data in its [settings], or give a --table.")
    return _taken(load_table(new_key(), table, lesson.settings, usual), usual)


def _pressed(setup: Setup, button: Mapping[str, Any]) -> Loaded:
    """What a button leads to in the dashboard."""
    now = dict(setup.values)
    if button.get("data") not in (None, now["data"]):
        return load_example(button["data"], button, now, ())
    if button.keys() & {*DATA_NAMES}:
        return reload_with(setup.data, now, button)
    return Loaded(setup.data, dict(button))


def _reachable(first: Setup, lesson: Lesson) -> Iterator[tuple[Setup, list[dict[str, Any]]]]:
    """Each setup that the buttons lead to in any order, and where each button leads from it."""

    def key(setup: Setup) -> list[Any]:
        names = (*DATA_NAMES, *METHOD_NAMES, *VIEW_NAMES)
        live = setup.live_names
        return [None if name in live else setup.values[name] for name in names]

    setups, keys = [first], [key(first)]
    for setup in setups:
        buttons = []
        for button in lesson.buttons.values():
            target = _taken(loaded := _pressed(setup, button), setup.values)
            if key(target) not in keys:
                setups.append(target)
                keys.append(key(target))
            sets = {name: value for name, value in loaded.settings.items() if name in LIVE_NAMES}
            buttons.append({"setup": keys.index(key(target)), "sets": sets})
        if len(setups) > _MOST_SETUPS:
            raise ValueError(
                f"The buttons lead to over {_MOST_SETUPS} combinations of data and settings other "
                "than q, s and merging. Split the lesson, or let each button set all of them."
            )
        yield setup, buttons


def _as_script(value: Any) -> str:
    def packed(array: np.ndarray) -> Any:
        if np.ndim(array) == 0:
            return array.item()
        deflated = zlib.compress(array.astype(array.dtype.newbyteorder("<")).tobytes())
        return {"type": array.dtype.name.title(), "deflated": base64.b64encode(deflated).decode()}

    # With no "<", users' text cannot end the script that holds it.
    return json.dumps(value, default=packed, separators=(",", ":")).replace("<", r"\u003c")


def _lesson_script(first: Setup, lesson: Lesson) -> str:
    reachable, tool = list(_reachable(first, lesson)), first.values["tool"]
    named = [first.values, *(claim.settings for claim in lesson.claims)]
    named += [button["sets"] for _, buttons in reachable for button in buttons]
    qs = {values["q"] for values in named if "q" in values}
    setups = [computed(setup, qs) | {"buttons": buttons} for setup, buttons in reachable]
    note = _TOOL_NOTES.get(tool)
    content = {
        "words": {key: getattr(lesson, key) for key in ("text", "attempt", "question", "answer")},
        "buttons": list(lesson.buttons),
        "tool": tool,
        "note": f"The {TOOLS[tool].title} tool is in the dashboard only." if note is None else note,
        "start": {name: first.values[name] for name in LIVE_NAMES},
        "setups": setups,
    }
    while len(script := f"openLesson({_as_script(content)})\n") > _MOST_BYTES:
        if all(rung["q"] in qs for setup in setups for rung in setup["rungs"]):
            raise ValueError("The page would take over 3 MB. Use fewer buttons, rows or columns.")
        for setup in setups:
            dropped = [rung["q"] for rung in setup["rungs"] if rung["q"] not in qs][::2]
            setup["rungs"] = [rung for rung in setup["rungs"] if rung["q"] not in dropped]
    return script


def _page(entries: list[dict[str, str]], theme_name: str, lesson_script: str = "") -> str:
    theme = THEMES[theme_name]._asdict()
    colours = {"grey": GREY, "palette": PALETTE, "alike": ALIKE.tolist()}
    course = {"lessons": entries, "theme": theme, "font": FONT, "allTouching": ALL_TOUCHING}
    variables = "".join(f"--ldx-{k}: {value}; " for k, value in (theme | {"font": FONT}).items())
    styles = [f":root {{ {variables}color-scheme: {theme_name} }}", *map(asset, _STYLES)]
    constants = f"const COURSE = {_as_script({**course, **colours})}"
    scripts = [constants, *map(asset, _SCRIPTS), lesson_script]
    return Markup(asset("course/page.html")).format(
        style=Markup("\n".join(styles)),
        script=Markup("\n".join(scripts)),
        key=key_to(KEYED_LAYERS),
        tau=term("τ"),
        **{name: term(name) for name in ("q", "s", "merge", "agreement")},
    )


def single_page(setup: Setup, lesson: Lesson | None) -> str:
    """One file that starts at this setup, with the lesson's words and buttons if there is one."""
    lesson = lesson or NO_LESSON
    setup = setup._replace(values={**setup.values, "tool": lesson.settings.get("tool")})
    entry = {"name": "page", "title": lesson.title or setup.data.title}
    return _page([entry], setup.values["theme"], _lesson_script(setup, lesson))


def site_files(lessons: Mapping[str, Lesson], table: Table | None = None) -> dict[str, str]:
    """The text of each file of a site. Lessons that name no example are about ``table``."""
    files, entries = {}, []
    for number, (name, lesson) in enumerate(lessons.items(), 1):
        try:
            files[name + LESSON_SUFFIX] = _lesson_script(_opening(lesson, table), lesson)
        except ValueError as error:
            raise ValueError(f"Lesson {name!r}: {error}") from error
        title = f"{number}. {lesson.title}"
        entries.append({"name": name, "title": title, "file": name + LESSON_SUFFIX})
    return files | {"index.html": _page(entries, "light")}
