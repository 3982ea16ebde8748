"""One page of the Rows tool."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.recent import Recent
from ldexplorer._drawing.scene import MOST_DESCRIBED, Scene
from ldexplorer.analysis.internal import figure, membership_at, rivals_of, shortened
from ldexplorer.engine.internal import Workings
from ldexplorer.ui.canvas.lasso import marked
from ldexplorer.ui.tools.clusters.finding import OUR_COLUMNS, Search, ordered, our_column, sort_key
from ldexplorer.ui.tools.clusters.written import membership
from ldexplorer.ui.widgets.cells import GAP, cell_texts
from ldexplorer.ui.widgets.controls import paragraphs
from ldexplorer.ui.widgets.form import action, attributes, group, menu

PAGE_ROWS, PAGE_COLUMNS = 50, 30
_LONGEST_CELL = 48
_MOST_BORDERS = 12
_SEARCH = Markup(
    '<input type="search" class="typed" data-action="search" aria-label="Search the rows" '
    'placeholder="Search, or age > 60 and sex = f" maxlength="200" value="{}">'
)
_TICK = Markup('<input type="checkbox" data-action="{}" data-value="{}" aria-label="{}"{}>')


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


class Page(NamedTuple):
    html: Markup
    number: int
    found: Ints  # the rows of every page


def page_of(scene: Scene, options: RowsOptions, cache: Recent[Any, Any]) -> Page:
    selected = marked(options.selection, len(scene.data.table.frame))
    try:
        found, fault = _found(scene, options, selected, cache), ""
    except ValueError as error:
        found, fault = np.empty(0, np.int64), str(error)
    last = max(0, (len(found) - 1) // PAGE_ROWS)
    number = min(options.page or 0, last)
    if options.page is None and len(at := np.flatnonzero(found == options.pointed)):
        number = int(at[0]) // PAGE_ROWS
    rows = found[number * PAGE_ROWS :][:PAGE_ROWS]
    first = number * PAGE_ROWS
    count = f"{first + 1:,}–{first + len(rows):,} of {len(found):,}" if len(rows) else "No rows"
    alone = action("alone", "Cluster these rows", title="Open them as a table of their own")
    bar = (
        _SEARCH.format(options.query),
        _filter(scene, options),
        action(
            "lasso", "Lasso", aria_pressed=options.lasso, title="Draw round points to list them"
        ),
        alone if 1 < len(found) < len(selected) else "",
        group("gap"),
        _sideways(scene, options),
        _turner("page", "" if fault else count, number, last, "page"),
    )
    every = bool(len(found) and selected[found].all())
    listing = Markup("<table>{}{}</table>").format(
        _header(scene, options, every), _body(scene, options, rows, selected)
    )
    # Other rows start at the top.
    key = hash((id(scene.data), options[:5], options.between, number))
    sheet = group(
        "sheet", paragraphs([fault], "warning") if fault else listing, tabindex=0, data_top=key
    )
    return Page(group("browsing", group("line", *bar), sheet), number, found)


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
    key = (
        options.sort,
        options.falling,
        options.sort in ("cluster", "membership", "depth") and scene.request.method,
    )
    order = cache.get(key, lambda: ordered(_sort_key(scene, options.sort), options.falling))
    return order[kept[order]]


def _sort_key(scene: Scene, sort: str | int) -> Floats:
    if isinstance(sort, int):
        return sort_key(scene.data.table.frame.iloc[:, sort])
    return our_column(scene, sort)


def _filter(scene: Scene, options: RowsOptions) -> Markup:
    listed = {*range(min(scene.result.n_clusters, MOST_DESCRIBED)), options.cluster or 0}
    entries: list[tuple[object, str]] = [("all", "All rows"), ("selected", "Selected rows")]
    entries += [(k, shortened(scene.title_of(k))) for k in sorted(listed)]
    chosen = (
        "selected"
        if options.only_selected
        else "all"
        if options.cluster is None
        else options.cluster
    )
    for pair in dict.fromkeys([*_borders(scene), *filter(None, [options.between])]):
        first, second = (scene.short_name(k, 14) for k in pair)
        entries.append(("{}-{}".format(*pair), f"Between {first} and {second}"))
    if options.between:
        chosen = "{}-{}".format(*options.between)
    return menu("filter", "Show", entries, chosen)


def _borders(scene: Scene) -> list[tuple[int, int]]:
    """The pairs of clusters with the most rows between them."""
    labels = scene.shown.labels
    pairs = np.column_stack([labels, rivals_of(membership_at(scene.found, scene.rows, labels))])
    counts = Counter(map(tuple, np.sort(pairs[pairs[:, 1] >= 0], axis=1).tolist()))
    return sorted(pair for pair, _ in counts.most_common(_MOST_BORDERS))


def _turner(name: str, text: str, at: int, last: int, noun: str) -> Markup:
    buttons = (
        action(name, sign, to, aria_label=f"{word} {noun}", disabled=to == at or None)
        for sign, to, word in (
            ("«", 0, "First"),
            ("‹", max(0, at - 1), "Previous"),
            ("›", min(last, at + 1), "Next"),
            ("»", last, "Last"),
        )
    )
    return Markup('<span class="{}">{}</span>').format(name, text) + group("switch", *buttons)


def _sideways(scene: Scene, options: RowsOptions) -> Markup:
    if (count := scene.data.table.frame.shape[1]) <= PAGE_COLUMNS:
        return Markup()
    starts = range(0, count, PAGE_COLUMNS)
    spans = [(k, f"{at + 1:,}–{min(count, at + PAGE_COLUMNS):,}") for k, at in enumerate(starts)]
    return menu("sideways", "Columns", spans, options.sideways)


def _columns(scene: Scene, options: RowsOptions) -> list[int]:
    """The column that names the rows comes first on every page."""
    table = scene.data.table
    named = [] if table.row_names is None else [table.frame.columns.get_loc(table.row_names)]
    own = range(table.frame.shape[1])[options.sideways * PAGE_COLUMNS :][:PAGE_COLUMNS]
    return list(dict.fromkeys([*named, *own]))


def _style(scene: Scene, key: Any) -> str:
    if isinstance(key, str):
        return "ours words" if key == "cluster" else "ours"
    return "" if scene.data.table.frame.dtypes.iloc[key].kind in "iuf" else "words"


def _header(scene: Scene, options: RowsOptions, every: bool) -> Markup:
    names = scene.data.table.frame.columns
    titles: dict[Any, str] = {**OUR_COLUMNS, **{k: names[k] for k in _columns(scene, options)}}
    cells = [Markup("<th>{}</th>").format(_tick("every", "", "Select all these rows", every))]
    for key, title in titles.items():
        way = None if key != options.sort else "descending" if options.falling else "ascending"
        button = action("sort", shortened(title, 32, titles.values()), key, class_="link")
        about = attributes(class_=_style(scene, key), aria_sort=way)
        cells.append(Markup("<th{}>{}</th>").format(about, button))
    return Markup("<thead><tr>{}</tr></thead>").format(Markup().join(cells))


def _tick(name: str, value: object, label: str, on: bool) -> Markup:
    return _TICK.format(name, value, label, Markup(" checked") if on else "")


def _body(scene: Scene, options: RowsOptions, rows: Ints, selected: np.ndarray) -> Markup:
    table, positions = scene.data.table, _columns(scene, options)
    columns = _results(scene, rows)
    columns += [cell_texts(table, table.frame.columns[k], rows, _LONGEST_CELL) for k in positions]
    styles = [_style(scene, key) for key in (*OUR_COLUMNS, *positions)]
    line = Markup("".join(f'<td class="{style}">{{}}</td>' for style in styles))
    lines = (
        Markup('<tr data-action="point" data-value="{}"{}><td>{}</td>{}</tr>').format(
            row,
            attributes(data_reveal=row if row == options.pointed else None),
            _tick("tick", row, f"Select row {row}", selected[row]),
            line.format(*cells),
        )
        for row, *cells in zip(rows.tolist(), *columns, strict=True)
    )
    return Markup("<tbody>{}</tbody>").format(Markup().join(lines))


def _results(scene: Scene, rows: Ints) -> list[list[Any]]:
    """``OUR_COLUMNS``. Beyond a reference sample, only these rows are worked out."""
    found, features = scene.found, scene.data.features
    places = np.minimum(np.searchsorted(features.rows, rows), len(features.rows) - 1)
    clustered = features.rows[places] == rows
    if scene.shown is scene.result or not len(rows):
        labels, depth = scene.shown.labels[places], scene.shown.depth[places]
    else:
        labels = Workings(scene.result).labels_at(places)
        depth = scene.shown.depth_at(features.X[places])
    surest = membership_at(found, places, labels).max(axis=1)
    labels = labels if found.noise is None else np.where(found.noise[places], -1, labels)
    return [
        [f"{row:,}" for row in rows.tolist()],
        [membership(scene, k if own else None) for k, own in zip(labels, clustered, strict=True)],
        *(
            [form(value) if own else GAP for value, own in zip(values, clustered, strict=True)]
            for values, form in (
                (surest, _score),
                (found.outlier_scores[rows], _score),
                (depth, figure),
            )
        ),
    ]


def _score(value: float) -> str:
    return f"{value:.2f}" if value < 1000 else figure(value)
