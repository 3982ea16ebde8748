"""Every row of the table under the plot: sorted, searched and paged on the server."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from ldexplorer._base.jit import Ints
from ldexplorer._common.recent import Recent
from ldexplorer._common.wording import figure, shortened
from ldexplorer._drawing.scene import MOST_DESCRIBED, Scene
from ldexplorer.analysis.internal import GAP, RowResults, cell_texts
from ldexplorer.ui.canvas.pointing import marked
from ldexplorer.ui.tools.clusters.finding import OUR_COLUMNS, Search, ordered
from ldexplorer.ui.tools.clusters.written import Actions, WrittenTool, cluster_tag
from ldexplorer.ui.widgets.markup import action, element, group, menu, number, paragraphs

PAGE_ROWS, PAGE_COLUMNS = 50, 30
_LONGEST_CELL = 48
_MOST_BORDERS = 12
_SEARCH = Markup(
    '<input type="search" class="typed" data-action="search" aria-label="Search the rows" '
    'placeholder="Search, or age > 60 and sex = f" maxlength="200" value="{}">'
)
_TICK = Markup('<input type="checkbox" data-action="{}" data-value="{}" aria-label="{}"{}>')
_ANY = 2**31


class RowsOptions(NamedTuple):
    query: str = ""
    only_selected: bool = False
    cluster: int | None = None
    sort: str | int = "row"  # one of OUR_COLUMNS, or the position of a column of the table
    falling: bool = False
    page: int | None = 0  # None for the one that holds the row pointed at
    sideways: int = 0  # the page of columns
    pointed: int | None = None
    selection: tuple[int, ...] = ()
    lasso: bool = False
    between: tuple[int, int] | None = None  # list only the rows between these two clusters


def _page(scene: Scene, options: RowsOptions, cache: Recent[Any, Any]) -> tuple[Markup, Any]:
    """The page; then its number, with the rows of every page."""
    selected = marked(options.selection, len(scene.data.table.frame))
    try:
        found, fault = _found(scene, options, selected, cache), ""
    except ValueError as error:
        found, fault = np.empty(0, np.int64), str(error)
    last = max(0, (len(found) - 1) // PAGE_ROWS)
    page = min(options.page or 0, last)
    if options.page is None and len(at := np.flatnonzero(found == options.pointed)):
        page = int(at[0]) // PAGE_ROWS
    first = page * PAGE_ROWS
    rows = found[first : first + PAGE_ROWS]
    count = f"{first + 1:,}–{first + len(rows):,} of {len(found):,}" if len(rows) else "No rows"
    alone = action("alone", "Cluster these rows", title="Open them as a table of their own")
    about_lasso = "Draw round points to list them"
    bar = (
        _SEARCH.format(options.query),
        _filter(scene, options),
        action("lasso", "Lasso", aria_pressed=options.lasso, title=about_lasso),
        alone if 1 < len(found) < len(selected) else "",
        group("gap"),
        _sideways(scene, options),
        _turner("" if fault else count, page, last),
    )
    every = bool(len(found) and selected[found].all())
    listing = _listing(scene, options, rows, selected, every)
    # Other rows start at the top.
    key = hash((id(scene.data), options[:5], options.between, page))
    sheet = paragraphs([fault], "warning") if fault else listing
    html = group("browsing", group("line", *bar), group("sheet", sheet, tabindex=0, data_top=key))
    return html, (page, found)


def _found(
    scene: Scene, options: RowsOptions, selected: np.ndarray, cache: Recent[Any, Any]
) -> Ints:
    table = scene.data.table
    kept = selected.copy() if options.only_selected else np.ones(len(table.frame), bool)
    if options.cluster is not None and not options.only_selected:
        kept &= scene.found.labels == options.cluster
    if options.between:
        kept &= marked(scene.found.between(*options.between), len(kept))
    if options.query.strip():
        asked = (options.query, scene.request.method, *scene.names)
        kept &= cache.get(asked, lambda: Search(scene).matching(options.query))
    sort, falling = options.sort, options.falling
    method = scene.request.method if sort in ("cluster", "membership", "depth") else None
    order = cache.get((sort, falling, method), lambda: ordered(scene, sort, falling))
    return order[kept[order]]


def _filter(scene: Scene, options: RowsOptions) -> Markup:
    listed = {*range(min(scene.result.n_clusters, MOST_DESCRIBED)), options.cluster or 0}
    entries: list[tuple[object, str]] = [("all", "All rows"), ("selected", "Selected rows")]
    entries += [(k, shortened(scene.title_of(k))) for k in sorted(listed)]
    cluster = "all" if options.cluster is None else options.cluster
    chosen = "selected" if options.only_selected else cluster
    for pair in dict.fromkeys([*_borders(scene), *filter(None, [options.between])]):
        first, second = (scene.short_name(k, 14) for k in pair)
        entries.append(("{}-{}".format(*pair), f"Between {first} and {second}"))
    if options.between:
        chosen = "{}-{}".format(*options.between)
    return menu("filter", "Show", entries, chosen)


def _borders(scene: Scene) -> list[tuple[int, int]]:
    """The pairs of clusters with the most rows between them."""
    pairs = np.column_stack([scene.shown.labels, RowResults(scene.found, scene.table_rows).rivals])
    counts = Counter(map(tuple, np.sort(pairs[pairs[:, 1] >= 0], axis=1).tolist()))
    return sorted(pair for pair, _ in counts.most_common(_MOST_BORDERS))


def _turner(text: str, at: int, last: int) -> Markup:
    pages = {"First": 0, "Previous": max(0, at - 1), "Next": min(last, at + 1), "Last": last}
    buttons = (
        action("page", sign, to, aria_label=f"{word} page", disabled=to == at or None)
        for sign, (word, to) in zip("«‹›»", pages.items(), strict=True)
    )
    return element("span", text, class_="page") + group("switch", *buttons)


def _sideways(scene: Scene, options: RowsOptions) -> Markup:
    if (count := scene.data.table.frame.shape[1]) <= PAGE_COLUMNS:
        return Markup()
    starts = range(0, count, PAGE_COLUMNS)
    spans = [(k, f"{at + 1:,}–{min(count, at + PAGE_COLUMNS):,}") for k, at in enumerate(starts)]
    return menu("sideways", "Columns", spans, options.sideways)


def _listing(
    scene: Scene, options: RowsOptions, rows: Ints, selected: np.ndarray, every: bool
) -> Markup:
    """The column that names the rows comes first on every page."""
    table, names = scene.data.table, scene.data.table.frame.columns
    named = [] if table.row_names is None else [names.get_loc(table.row_names)]
    paged = range(len(names))[options.sideways * PAGE_COLUMNS :][:PAGE_COLUMNS]
    own = {k: names[k] for k in (*named, *paged)}
    titles: dict[Any, str] = {**OUR_COLUMNS, **own}
    styles = ["ours words" if key == "cluster" else "ours" for key in OUR_COLUMNS]
    styles += ["" if table.frame.dtypes.iloc[k].kind in "iuf" else "words" for k in own]

    heads = [element("th", _tick("every", "", "Select all these rows", every))]
    way = "descending" if options.falling else "ascending"
    for (key, title), style in zip(titles.items(), styles, strict=True):
        button = action("sort", shortened(title, 32, titles.values()), key, class_="link")
        order = way if key == options.sort else None
        heads.append(element("th", button, class_=style, aria_sort=order))

    columns = _results(scene, rows)
    columns += [cell_texts(table, name, rows, _LONGEST_CELL) for name in own.values()]
    template, lines = Markup("".join(f'<td class="{style}">{{}}</td>' for style in styles)), []
    for row, *cells in zip(rows.tolist(), *columns, strict=True):
        tick = element("td", _tick("tick", row, f"Select row {row}", selected[row]))
        reveal = row if row == options.pointed else None
        about = {"data_action": "point", "data_value": row, "data_reveal": reveal}
        lines.append(element("tr", tick, template.format(*cells), **about))
    return element("table", element("thead", element("tr", *heads)), element("tbody", *lines))


def _tick(name: str, value: object, label: str, on: bool) -> Markup:
    return _TICK.format(name, value, label, " checked" if on else "")


def _results(scene: Scene, rows: Ints) -> list[list[Any]]:
    """``OUR_COLUMNS`` for these rows."""
    results, scores = RowResults(scene.found, rows), scene.found.outlier_scores[rows]
    surest = results.membership.max(axis=1)
    pairs = zip(results.labels, results.is_clustered, strict=True)
    tags = [cluster_tag(scene, label if is_clustered else None) for label, is_clustered in pairs]
    columns: list[list[Any]] = [[f"{row:,}" for row in rows.tolist()], tags]
    for values, form in ((surest, _score), (scores, _score), (results.depth, figure)):
        columns.append([GAP if np.isnan(value) else form(value) for value in values])
    return columns


def _score(value: float) -> str:
    return f"{value:.2f}" if value < 1000 else figure(value)


class RowsTool(WrittenTool):
    place = "below"
    with_plot = False  # alone in a notebook, it needs the whole width

    def actions(self) -> Actions:
        return {
            "search": lambda query: self._change(query=query[:200], page=0),
            "page": lambda value: self._change(page=number(value, _ANY) or 0),
            "sideways": lambda value: self._change(sideways=number(value, _ANY) or 0),
            "sort": self._sort,
            "filter": self._filter,
            "lasso": self._toggle_lasso,
            "point": self.point_at,
            "tick": self._tick,
            "every": lambda _: self._toggle(self._found),
            "alone": self._cluster_alone,
        }

    def build(self) -> Any:
        form = super().build()
        form.param.update(sizing_mode="stretch_both", css_classes=["filling"])
        return form

    def reset(self) -> None:
        self._options, self._found = RowsOptions(), np.empty(0, np.int64)
        self._count = 0  # of the clusters, as last seen
        self._cache: Recent[Any, Any] = Recent(6)  # searches and orders
        self._selection: list[int] = []  # as last seen, or as ticked here

    def closed(self) -> None:
        super().closed()
        self._selection, self._options = [], self._options._replace(only_selected=False)

    def page_options(self, scene: Scene) -> RowsOptions:
        options, selection = self._options, self.settings.selection
        if scene.isolated != options.cluster:
            only_selected = options.only_selected and scene.isolated is None
            options = options._replace(cluster=scene.isolated, only_selected=only_selected, page=0)
        if selection != self._selection:  # by the lasso, whose rows are then the ones to list
            options = options._replace(only_selected=bool(selection), page=0)
        is_recounted = self._count != scene.result.n_clusters
        if options.only_selected or options.cluster is not None or is_recounted:
            options = options._replace(between=None)
        self._options, self._selection, self._count = options, selection, scene.result.n_clusters
        lasso = self.overlay.drag == "lasso"
        return options._replace(pointed=self.pointed, selection=tuple(selection), lasso=lasso)

    def write(self, scene: Scene, options: RowsOptions) -> tuple[Markup, Any]:
        return _page(scene, options, self._cache)

    def take(self, more: tuple[int, Ints]) -> None:
        page, self._found = more
        if self._options.page is None:
            self._change(page=page)

    def show(self, scene: Scene) -> None:
        super().show(scene)
        self.ring(large=self.pointed)

    def clicked(self, row: int | None) -> None:
        """Turn to a row of the plot, and lift whatever would hide it."""
        if row is not None:
            if row not in self._found:
                self._change(query="", only_selected=False, between=None)
                if self._options.cluster not in (None, own := self.session.scene.cluster_of(row)):
                    self._isolate(own)
            self._change(page=None)
        self.pointed = row

    def _change(self, **changes: Any) -> None:
        self._options = self._options._replace(**changes)

    def _sort(self, value: str) -> None:
        width = self.session.scene.data.table.frame.shape[1]
        if (key := value if value in OUR_COLUMNS else number(value, width)) is not None:
            is_again = key == self._options.sort
            falling = not self._options.falling if is_again else key in ("score", "depth")
            self._change(sort=key, falling=falling, page=0)

    def _filter(self, value: str) -> None:
        self._isolate(number(value, _ANY))
        count = self.session.scene.result.n_clusters
        pair = tuple(number(word, count) for word in value.split("-"))
        self._change(only_selected=value == "selected", between=None, page=0)
        if len(pair) == len(set(pair) - {None}) == 2:
            self._change(between=pair, sort="membership", falling=False)

    def _isolate(self, cluster: int | None) -> None:
        scene = self.session.scene
        is_known = cluster is not None and cluster < scene.result.n_clusters
        self.settings.isolated = scene.mode_row(cluster) if is_known else None

    def _cluster_alone(self, _: str) -> None:
        scene, options = self.scene, self._options
        if scene is not None and self.is_current and len(self._found) > 1:
            cluster = "" if options.cluster is None else scene.title_of(options.cluster)
            shown = "Selection" if options.only_selected else cluster
            title = ", ".join(filter(None, [shown, shortened(options.query.strip(), 40)]))
            self.session.loader.open_rows(self._found, title or "Some rows")

    def _toggle_lasso(self, _: str) -> None:
        self.overlay.drag = "pan" if self.overlay.drag == "lasso" else "lasso"

    def _tick(self, value: str) -> None:
        if (row := self.row(value)) is not None:
            self._toggle([row])

    def _toggle(self, rows: Any) -> None:
        """Select these rows, or if they all are already, let them go."""
        selected = marked(self.settings.selection, len(self.session.scene.data.table.frame))
        selected[rows] = not selected[rows].all()
        self._selection = np.flatnonzero(selected).tolist()
        self.settings.selection = self._selection
