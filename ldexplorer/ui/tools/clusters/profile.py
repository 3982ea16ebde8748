"""What marks each cluster or a selection, and naming, merging and splitting clusters."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from ldexplorer._base.jit import Ints
from ldexplorer._common.palette import GREY, HIGH, LOW, PALETTE
from ldexplorer._common.wording import counted, shortened
from ldexplorer._drawing.scene import MOST_DESCRIBED, Scene
from ldexplorer.analysis import Profile
from ldexplorer.analysis.internal import cell_texts, distribution_picture, row_name, rule_for
from ldexplorer.ui.canvas.pointing import isolate, marked
from ldexplorer.ui.tools.clusters.shares import categories, shares_page
from ldexplorer.ui.tools.clusters.written import Actions, WrittenTool, cluster_tag
from ldexplorer.ui.widgets.cells import breakable
from ldexplorer.ui.widgets.markup import (
    action,
    element,
    group,
    menu,
    number,
    paragraphs,
    swatch,
    table,
)

_LONGEST_NAME = 80
_MORE_COLUMNS = 5
_HEAT_CLUSTERS, _HEAT_COLUMNS, _TYPICAL = 12, 12, 5
_TABS = {
    "overview": "Overview",
    "cluster": "One cluster",
    "selection": "Selection",
    "shares": "Shares",
}
_NAME = Markup(
    '<input type="text" class="typed name" data-action="name" data-value="{row}:" data-key="{row}" '
    'maxlength="{most}" value="{name}" placeholder="Name cluster {k}…" '
    'aria-label="Name of cluster {k}">'
)
_HEAT = Markup('<td class="heat" style="--hue: {}; --share: {:.0%}" title="{}">{}</td>')
_HEAT_KEY = Markup(
    '<p class="muted"><i class="key" style="--hue: {}"></i>lower or rarer, '
    '<i class="key" style="--hue: {}"></i>higher or commoner than in the other clusters.{}</p>'
)
_RULE = Markup(
    '<p class="rule"><span class="muted">Rule</span> {} <span class="muted" title="Precision: the '
    "share of the rows that meet the rule that are in the cluster. Recall: the share of the "
    'cluster that meets it.">({})</span></p>'
)
_ALONE = "There is one cluster, so none to compare it with. Select some rows to profile them."
_EFFECT = (
    "The effect runs from −1 (every value lower than the others') to +1 (every one higher); for a "
    "category it is the difference in shares. The overlap is 0 if some range or set of values "
    "separates the two sides fully, and 1 if none helps."
)


class ProfileOptions(NamedTuple):
    tab: str
    cluster: int | None
    against: int | None  # a cluster, or None for all the other rows
    selection: tuple[int, ...]
    columns: int
    category: str | None = None  # the column that Shares groups by


def _name_entry(scene: Scene, k: int) -> Markup:
    entry = _NAME.format(row=scene.mode_row(k), most=_LONGEST_NAME, name=scene.names[k], k=k)
    return swatch(scene.colours[k], "") + entry


def _amount(scene: Scene, k: int) -> str:
    size = scene.size_of(k)
    return f"{size} rows" if scene.data.features.weights is None else f"weight {size}"


def _overview(scene: Scene) -> list[Markup]:
    count = scene.result.n_clusters
    parts = [paragraphs([_ALONE], "")] if count == 1 else _heat_map(scene)
    parts.append(element("h3", "Names"))
    for k in range(min(count, MOST_DESCRIBED)):
        opener = action("isolate", f"{_amount(scene, k)} ›", k, class_="link")
        said = paragraphs([scene.profile.description(k)] if count > 1 else [])
        parts.append(group("entry", group("line", _name_entry(scene, k), opener), said))
    export = action("tool", "Export with these names…", "export")
    return [*parts, group("line", export), paragraphs(_notes(scene, scene.profile))]


def _heat_map(scene: Scene) -> list[Markup]:
    profile = scene.profile
    shown = np.sort(np.argsort(-profile.sizes, kind="stable")[:_HEAT_CLUSTERS]).tolist()
    effects = profile.heat_map(_HEAT_COLUMNS).iloc[shown]

    def head(k: int) -> Markup:
        name = element("span", scene.short_name(k, 18), class_="called")
        name += swatch(scene.colours[k], "")
        return element("th", action("isolate", name, k, class_="link", title=scene.title_of(k)))

    def cell(column: Any, k: int, effect: float) -> Markup:
        title = f"{shortened(column)} in {scene.title_of(k)}: {_signed(effect, 2)}"
        text = _signed(effect, 1) if len(shown) <= 6 and abs(effect) >= 0.25 else ""
        return _HEAT.format(HIGH if effect > 0 else LOW, abs(effect), title, text)

    lines = [element("tr", element("th"), *map(head, shown))]
    for column, values in effects.items():
        cells = map(partial(cell, column), shown, np.nan_to_num(values).tolist())
        lines.append(element("tr", element("th", _column(scene, column)), *cells))
    some = f" The {len(shown)} largest are shown." if len(shown) < len(profile.sizes) else ""
    style = "heatmap upright" if any(scene.names) and len(shown) > 3 else "heatmap"
    heat_map = element("table", *lines, class_=style, aria_label="Heat map")
    return [heat_map, _HEAT_KEY.format(LOW, HIGH, some)]


def _signed(effect: float, digits: int) -> str:
    return f"{effect:+z.{digits}f}".replace("-", "−")


def _column(scene: Scene, name: Any) -> Markup:
    """A column's name, which colours the plot by it."""
    columns = scene.data.table.frame.columns
    source = name if name in columns else name.partition(" = ")[0]
    if source not in columns:
        return breakable(shortened(name))
    level = "" if source == name else f" {shortened(name[len(source) :], 30)}"
    title = breakable(shortened(source, among=columns) + level)
    return action("colour", title, columns.get_loc(source), class_="link", title="Colour by it")


def _cluster(scene: Scene, options: ProfileOptions, k: int) -> list[Markup]:
    count, share = scene.result.n_clusters, scene.share_of(k)
    size = element("h3", f"{_amount(scene, k)}, {_percent(share)} of all")
    turn = (
        action("isolate", sign, (k + step) % count, aria_label=f"{word} cluster")
        for sign, step, word in (("‹", -1, "Previous"), ("›", 1, "Next"))
    )
    head = group("line", _name_entry(scene, k), group("switch", *turn)) + size
    split = action("split", "Split", k, title="Look for groups among this cluster's rows")
    if count == 1:
        return [head, group("line", split), paragraphs([_ALONE], "")]
    edits = group("line", split, _verb("merge", "Merge with…", _clusters(scene, but=k)))
    profile, at = scene.profile, k
    if options.against is not None:
        labels = np.select([scene.described == k, scene.described == options.against], [0, 1], -1)
        profile, at = scene.found.profiler.profile(labels, scene.data.features.rows), 0
    key = (scene.title_of(k), scene.colours[k])
    said, *parts = _contrast(scene, profile, at, key, options)
    rule = rule_for(scene.profile, k)
    ruled = _RULE.format(breakable(rule.text), rule.accuracy) if rule else Markup()
    return [head, edits, said, ruled, *parts]


def _clusters(scene: Scene, but: int | None = None) -> list[tuple[object, str]]:
    count = min(scene.result.n_clusters, MOST_DESCRIBED)
    return [(k, shortened(scene.title_of(k))) for k in range(count) if k != but]


def _verb(name: str, title: str, entries: list[tuple[object, str]]) -> Markup:
    """A menu that does something to what is chosen, and springs back to its title."""
    return group("verb", menu(name, title.rstrip("…"), [("", title), *entries], ""))


def _selection(scene: Scene, options: ProfileOptions) -> list[Markup]:
    clustered = scene.data.features.rows
    selected = marked(options.selection, len(scene.data.table.frame))
    if not 0 < len(places := np.flatnonzero(selected[clustered])) < len(clustered):
        ask = "Draw round some points, or tick rows in Clusters › Rows, to compare or move them."
        return [paragraphs([ask], "")]
    share, labels = _percent(len(places) / len(clustered)), scene.found.labels
    size = element("h3", f"{counted(len(places), 'row')} selected, {share} of all")
    clusters, counts = np.unique(labels[clustered[places]], return_counts=True)
    make_up = (
        element("span", cluster_tag(scene, clusters[j]), f": {counts[j]:,}")
        for j in np.argsort(-counts, kind="stable")[:8]
    )
    by_cluster = group("line", element("span", "By cluster", class_="muted"), *make_up)
    move = _verb("move", "Move to…", [*_clusters(scene), ("new", "A new cluster")])
    parts = [size, by_cluster, group("line", move)]
    others = None if options.against is None else (labels == options.against) & ~selected
    if others is not None and not others.any():
        parts.append(paragraphs(["All of that cluster is selected, so this is against the rest."]))
        others, options = None, options._replace(against=None)
    profile = scene.found.profiler.compare(clustered[places], others)
    # A colour that no cluster has, while there is one.
    slot = next((k for k in range(len(PALETTE)) if k not in scene.slots), 0)
    key = ("Selection", PALETTE[slot])
    return parts + _contrast(scene, profile, 0, key, options)


def _percent(share: Any) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{100 * share:.2g}%"


def _contrast(
    scene: Scene, profile: Profile, k: int, key: tuple[str, str], options: ProfileOptions
) -> list[Markup]:
    """Group ``k`` of a profile against the others. ``key`` is its title and colour."""
    (own, colour), most, rival = key, options.columns, options.against
    them = "the rest" if rival is None else shortened(scene.title_of(rival))
    rivals = [("", "The rest"), *_clusters(scene, but=options.cluster)]
    against = menu("against", "Against", rivals, "" if rival is None else rival)
    lines = profile.describe(most)
    lines = lines[lines["cluster"] == k]
    colours = (swatch(colour, shortened(own)), swatch(GREY, them))
    parts = [
        paragraphs([profile.description(k)], "description"),
        group("line", action("rows", "Show rows"), against),
        group("line muted", *(element("span", colour) for colour in colours)),
        *(_telling(scene, profile, k, line, colour) for line in lines.itertuples()),
    ]
    if most < len(profile.columns):
        parts.append(group("line", action("more", "More columns")))
    parts.append(_typical(scene, profile.typical_rows(k, _TYPICAL), lines["column"].tolist()))
    return [*parts, paragraphs([_EFFECT, *_notes(scene, profile)])]


def _telling(scene: Scene, profile: Profile, k: int, line: Any, colour: str) -> Markup:
    shares = profile.distribution(k, line.column)
    own, others = shares.shown(line.typical, line.others), shares.shown(line.others, line.typical)
    title = line.column
    if isinstance(line.level, str):
        title = f"{line.column} = {line.level}"
        own, others = (f"{share:.0%}".replace("nan%", "–") for share in (line.typical, line.others))
    figures = Markup("<b>{}</b> against {}").format(own, others)
    effect = "" if np.isnan(line.effect) else f"effect {_signed(line.effect, 2)}"
    overlap = "" if np.isnan(line.separation) else f"overlap {1 - line.separation:.0%}"
    notes = filter(None, [effect, overlap, "" if line.used else "not clustered"])
    words = (_column(scene, title), group("", figures), group("muted", " · ".join(notes)))
    picture = distribution_picture(shares, colour)
    return group("telling", group("", *words), picture, data_column=line.column)


def _typical(scene: Scene, rows: Ints, telling: list[str]) -> Markup:
    source = scene.data.table
    columns = [name for name in telling if name in source.frame][:3]
    names = (action("point", shortened(row_name(source, r), 22), r, class_="link") for r in rows)
    cells = (cell_texts(source, name, rows, 14, digits=5) for name in columns)
    header = ["", *(shortened(name, 14, source.frame) for name in columns)]
    listing = table(header, zip(names, *cells, strict=True))
    return group("typical dense", element("h3", "Most typical rows"), listing)


def _notes(scene: Scene, profile: Profile) -> list[str]:
    is_whole = not scene.is_sampled or scene.data.features.weights is not None
    if is_whole or profile.sizes.sum() > len(scene.rows):
        return list(profile.notes)
    return [f"Figures are for the reference sample of {len(scene.rows):,} rows.", *profile.notes]


class ProfileTool(WrittenTool):
    def actions(self) -> Actions:
        return {
            "tab": self._choose_tab,
            "isolate": lambda value: setattr(self.settings, "isolated", self._mode_row(value)),
            "name": self._rename,
            "against": lambda value: setattr(self, "_rival", self._mode_row(value)),
            "colour": self._colour_by,
            "point": self.point_at,
            "more": self._show_more,
            "rows": self._show_rows,
            "split": self._split,
            "merge": self._merge,
            "move": self._move,
            "by": self._choose_category,
            "tool": partial(setattr, self.settings, "tool"),
        }

    def reset(self) -> None:
        self._tab, self._columns = "overview", _MORE_COLUMNS
        self._rival: int | None = None  # a row of the cluster to compare with
        self._category: str | None = None
        self._seen: tuple[Any, Any] = (None, [])  # the isolated row and the selection

    def page_options(self, scene: Scene) -> ProfileOptions:
        # The page turns to whichever the user chose last.
        isolated, selection = scene.request.isolated, self.settings.selection
        if isolated != self._seen[0]:
            self.pointed = None
            if scene.isolated is not None:
                self._tab = "cluster"
            elif self._tab == "cluster":
                self._tab = "overview"
        elif selection and selection is not self._seen[1]:
            self._tab = "selection"
        self._seen = (isolated, selection)
        rival = None if self._rival is None else scene.cluster_of(self._rival)
        if self._tab == "selection":
            return ProfileOptions("selection", None, rival, tuple(selection), self._columns)
        rival = None if rival == scene.isolated else rival
        return ProfileOptions(self._tab, scene.isolated, rival, (), self._columns, self._category)

    def write(self, scene: Scene, options: ProfileOptions) -> tuple[Markup, None]:
        tabs = [
            action("tab", title, k, aria_pressed=k == options.tab) for k, title in _TABS.items()
        ]
        if options.tab == "selection":
            body = _selection(scene, options)
        elif options.tab == "shares":
            body = shares_page(scene, options.category)
        elif options.tab == "cluster" and options.cluster is not None:
            body = _cluster(scene, options, options.cluster)
        else:
            body = _overview(scene)
        switch = group("switch", *tabs, data_reveal=options.cluster)  # a new one starts at its top
        return group("profile", switch, *body, data_tab=options.tab), None

    def show(self, scene: Scene) -> None:
        super().show(scene)
        self.ring()

    def clicked(self, row: int | None) -> None:
        if row is None or self._tab != "selection":
            isolate(self.session, None if row is None else self.session.scene.cluster_of(row))

    def _choose_tab(self, tab: str) -> None:
        self.overlay.drag = "lasso" if tab == "selection" else "pan"
        if tab == "cluster" and self.session.scene.isolated is None:
            isolate(self.session, 0)
        elif tab in _TABS:
            self._tab = tab
            if tab != "cluster":
                isolate(self.session, None)

    def _mode_row(self, value: str) -> int | None:
        """Of a cluster as the page numbers it, which the plot may have left behind."""
        if self.scene is None or not self.is_current:
            return None
        cluster = number(value, self.scene.result.n_clusters)
        return None if cluster is None else self.scene.mode_row(cluster)

    def _rename(self, value: str) -> None:
        position, _, name = value.partition(":")
        if (row := self.row(position)) is not None and self.is_current:
            self.session.editing.rename(row, name.strip()[:_LONGEST_NAME])

    def _colour_by(self, value: str) -> None:
        columns, settings = self.session.scene.data.table.frame.columns, self.settings
        if (k := number(value, len(columns))) is not None:
            again = (settings.colour, settings.colour_column) == ("column", columns[k])
            colour, column = ("cluster", None) if again else ("column", columns[k])
            settings.param.update(colour=colour, colour_column=column)

    def _show_more(self, _: str) -> None:
        self._columns += 2 * _MORE_COLUMNS

    def _show_rows(self, _: str) -> None:
        """Rows opens on the selection if there is one, and else on the isolated cluster."""
        dropped: Any = {"selection": []} if self._tab == "cluster" else {"isolated": None}
        self.settings.param.update(tool="rows", **dropped)

    def _split(self, value: str) -> None:
        if (row := self._mode_row(value)) is not None:
            self.session.editing.split(row)

    def _merge(self, value: str) -> None:
        own, other = self.settings.isolated, self._mode_row(value)
        if own is not None and other is not None:
            self.session.editing.merge([own, other])

    def _move(self, value: str) -> None:
        target = self._mode_row(value)
        if self.settings.selection and (target is not None or value == "new"):
            self.session.editing.assign(self.settings.selection, target)

    def _choose_category(self, value: str) -> None:
        names = categories(self.session.scene.data)
        self._category = None if (k := number(value, len(names))) is None else names[k]
