"""A clustering as one HTML page, with no script and nothing to fetch."""

from collections.abc import Iterable, Sequence
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.palette import HIGH, LOW, colours_of
from ldexplorer._common.picking import even_sample
from ldexplorer._common.wording import amount, counted, figure, shortened
from ldexplorer.analysis._describing.cells import cell_texts, figure_for, row_name
from ldexplorer.analysis._describing.rules import rule_for
from ldexplorer.analysis._found import Found
from ldexplorer.analysis._report.pictures import distribution_picture, map_picture
from ldexplorer.tables.internal import DATES, as_floats, kind_of

_MOST_CLUSTERS, _MOST_POINTS = 30, 8_000
_PLOTS, _HEAT_COLUMNS, _ROW_COLUMNS = 4, 20, 7
_TYPICAL, _STRANGEST = 3, 10
_MEAN_COLUMNS = 30
_RULE = Markup('<p>Rule: <code>{}</code> <span class="quiet">{}</span></p>')

_PAGE = Markup("""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title><style>{style}</style></head><body>
<h1>{title}</h1><p>{count}</p>
<div class="overview"><div>{map}</div><div>{clusters}</div></div>
<h2>How the clusters were found</h2><p>{methods}</p><ul class="quiet">{notes}</ul>
{heat_map}{means}
<h2>Profiles</h2><p class="quiet">{profile_note}</p>{profiles}
<h2>The strangest rows</h2>
<p class="quiet">A score is how far a row lies from its neighbours, against how far they lie from
theirs. About 1 is ordinary. Rows are counted from 0.</p>{strangest}
<h2>To find them again</h2><pre>cluster_table(source, {settings})</pre>
</body></html>
""")
_HEAT_MAP = Markup(
    '<h2>Clusters by columns</h2><p class="quiet">+1: every row is higher than every row of '
    "the other clusters. -1: lower. For a category, the difference in share.</p>"
    '<div class="wide"><table class="heat"><thead><tr><th></th>{}</tr></thead>{}</table></div>'
)
_SECTION = Markup(
    '<section id="cluster-{}"><h3>{} <span class="quiet">{}, {}</span></h3>{}'
    '<div class="plots">{}</div>{}</section>'
)
_PLOT = Markup('<figure><figcaption>{} <span class="quiet">{}</span></figcaption>{}</figure>')
_FIGURES = "Figures are medians, means of ratings, or shares."
_COMPARED = (
    f"Each cluster in colour, against the others in grey. {_FIGURES} The clusters were found on "
    "these columns, so the differences describe them and prove nothing. A rule's precision is the "
    "share of the rows that meet it that are in the cluster, and its recall the share of the "
    "cluster that meets it."
)


class Report:
    """A page with the map, each cluster's profile and typical rows, and the strangest rows."""

    def __init__(self, found: Found) -> None:
        self.found, self.profile = found, found.profile
        self.table, self.features = found.table, found.features
        self.labels = found.labels[found.features.rows]
        largest = np.sort(np.argsort(-self.profile.sizes, kind="stable")[:_MOST_CLUSTERS])
        self.shown: list[int] = largest[self.profile.sizes[largest] > 0].tolist()

    def html(self, methods: str) -> str:
        """``methods`` is a paragraph on how the clusters were found."""
        found, name, compared = self.found, self.table.name, len(self.shown) > 1
        lines = self.profile.describe(_PLOTS)
        sections = (self._section(k, lines[lines["cluster"] == k]) for k in self.shown)
        page = _PAGE.format(
            title=f"Clusters in {name}" if name else "Clusters",
            style=Markup(resources.files(__package__).joinpath("report.css").read_text("utf-8")),
            count=self._count(),
            map=self._map(),
            clusters=self._overview(),
            methods=methods,
            notes=_each("<li>{}</li>", [*found.notes, *self.profile.notes, *found.outliers.notes]),
            heat_map=self._heat_map() if compared else "",
            means=self._means(),
            profile_note=_COMPARED if compared else _FIGURES,
            profiles=Markup().join(sections),
            strangest=self._strangest(),
            settings=", ".join(f"{name}={value!r}" for name, value in found.settings.items()),
        )
        return str(page)

    def _tag(self, k: int) -> Markup:
        name = "none" if k < 0 else self.found.names[k] or f"Cluster {k}"
        dot = Markup('<span class="dot" style="background:{}"></span>{}')
        return dot.format(*colours_of([k]), shortened(name, 30, self.found.names))

    def _count(self) -> str:
        labels, clusters = self.found.labels, int(np.count_nonzero(self.profile.sizes))
        in_none = int((labels < 0).sum())
        text = f"{counted(clusters, 'cluster')} in {counted(len(labels) - in_none, 'row')}"
        text += f"; {counted(in_none, 'row')} in none" if in_none else ""
        text += f". The largest {len(self.shown)} are shown" if len(self.shown) < clusters else ""
        return f"{text}. Verdict: {self.found.verdict}."

    def _map(self) -> Markup:
        layout, drawn = self.found.layout, even_sample(self.features.X, _MOST_POINTS)
        some = f" {len(drawn):,} rows are drawn." if len(drawn) < len(self.labels) else ""
        titles = {k: self.found.names[k] or str(k) for k in self.shown}
        axes = self.features if layout.is_columns else None
        picture = map_picture(layout.points[drawn], self.labels[drawn], titles, axes)
        return picture + Markup('<p class="quiet">{}{}</p>').format(layout.note, some)

    def _overview(self) -> Markup:
        profile, most = self.profile, 3 if len(self.shown) <= 6 else 2
        link = Markup('<a href="#cluster-{}">{}</a>')
        rows = (
            (link.format(k, self._tag(k)), figure(profile.sizes[k]), profile.description(k, most))
            for k in self.shown
        )
        return _table(("Cluster", "Rows", "What marks it"), rows, ("name", "number", ""))

    def _heat_map(self) -> Markup:
        effects, line = self.profile.heat_map(_HEAT_COLUMNS), Markup("<tr><th>{}</th>{}</tr>")
        heads = _each("<th><span>{}</span></th>", (shortened(c, 30, effects) for c in effects))
        cells = {k: Markup().join(map(_heat_cell, effects.loc[k])) for k in self.shown}
        lines = Markup().join(line.format(self._tag(k), cells[k]) for k in self.shown)
        return _HEAT_MAP.format(heads, lines)

    def _means(self) -> Markup:
        """Of the most telling columns of numbers, in the table's order. Every row counts."""
        table, labels = self.table, self.labels
        numeric = [name for name in table.frame if table.frame[name].dtype.kind in "iufb"]
        numeric = [name for name in numeric if kind_of(table, name) not in (*DATES, "tick")]
        telling = [name for name in self.profile.telling_columns() if name in numeric]
        if not (names := [name for name in numeric if name in telling[:_MEAN_COLUMNS]]):
            return Markup()
        groups = [np.flatnonzero(labels == k) for k in self.shown] + [np.flatnonzero(labels >= 0)]
        lines = []
        for name in names:
            values = as_floats(table.frame[name])[self.features.rows]
            means = (self._mean(name, values, rows[np.isfinite(values[rows])]) for rows in groups)
            lines.append([shortened(name, among=names), *means])
        listing = _table(["", *map(self._tag, self.shown), "All"], lines)
        return Markup('<h2>Means</h2><p class="quiet">With standard deviations.</p>') + listing

    def _mean(self, name: str, values: Floats, rows: Ints) -> str:
        if not len(rows):
            return "–"
        weights, shown = self.features.weights, figure_for(self.table, name)
        own = np.ones(len(rows), int) if weights is None else weights[rows]
        size = own.sum() if own.dtype.kind == "i" else 1 / np.square(own / own.sum()).sum()
        with np.errstate(over="ignore", invalid="ignore"):
            mean = np.average(values[rows], weights=own)
            variance = np.average((values[rows] - mean) ** 2, weights=own)
            spread = np.sqrt(variance * size / max(size - 1, 1e-9))
        return f"{shown(mean, mean + spread)} ({shown(spread, np.nan)})"

    def _section(self, k: int, lines: pd.DataFrame) -> Markup:
        table, profile, plots = self.table, self.profile, Markup()
        for line in lines.itertuples():
            picture = distribution_picture(profile.distribution(k, line.column), *colours_of([k]))
            plots += _PLOT.format(line.text, "" if line.used else "not clustered", picture)
        columns = dict.fromkeys([*lines["column"], *profile.telling_columns(_ROW_COLUMNS)])
        kept = [column for column in columns if column in table.frame][:_ROW_COLUMNS]
        typical = profile.typical_rows(k, _TYPICAL).tolist()
        names = [shortened(row_name(table, row)) for row in typical]
        rows = zip(names, *(cell_texts(table, name, typical, 24, 5) for name in kept), strict=True)
        heads = ["Typical rows", *(shortened(column, 24, table.frame) for column in kept)]
        size, share = amount(profile.sizes[k]), profile.sizes[k] / profile.sizes.sum()
        percent = f"{share:.0%}" if share >= 0.01 else "under 1%"
        rule = rule_for(profile, k)
        said = _RULE.format(rule.text, rule.accuracy) if rule else ""
        return _SECTION.format(k, self._tag(k), size, percent, said, plots, _table(heads, rows))

    def _strangest(self) -> Markup:
        labels = self.found.labels
        rows = (
            (shortened(line.name), self._tag(labels[line.row]), figure(line.score), line.reason)
            for line in self.found.outliers.strangest(_STRANGEST).itertuples()
        )
        return _table(("Row", "Cluster", "Score", "Why"), rows, ("name", "name", "number", ""))


def _each(pattern: str, items: Iterable[object]) -> Markup:
    return Markup().join(Markup(pattern).format(item) for item in items)


def _table(
    heads: Sequence[str], rows: Iterable[Sequence[Any]], kinds: Sequence[str] = ()
) -> Markup:
    """``kinds`` are the columns' styles: by default a name, and then numbers."""
    kinds = kinds or ["name", *["number"] * (len(heads) - 1)]

    def line(tag: str, cells: Sequence[object]) -> Markup:
        cell = Markup('<{0} class="{1}">{2}</{0}>')
        return Markup().join(cell.format(tag, *pair) for pair in zip(kinds, cells, strict=True))

    lines = _each("<tr>{}</tr>", [line("th", heads), *(line("td", row) for row in rows)])
    return Markup('<div class="wide"><table>{}</table></div>').format(lines)


def _heat_cell(effect: float) -> Markup:
    if np.isnan(effect):
        return Markup("<td></td>")
    tint = f"{HIGH if effect > 0 else LOW}{round(217 * abs(effect)):02x}"  # up to 85% opaque
    text = f"{effect:+.1f}" if abs(effect) >= 0.25 else ""
    return Markup('<td style="background:{}">{}</td>').format(tint, text)
