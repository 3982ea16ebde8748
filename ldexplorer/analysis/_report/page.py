"""A clustering as one HTML page, with no script and nothing to fetch."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from importlib import resources
from typing import TYPE_CHECKING, Any

import numpy as np
from markupsafe import Markup

from ldexplorer._base.jit import Ints
from ldexplorer._common.picking import even_sample
from ldexplorer._common.wording import amount, counted
from ldexplorer.analysis._describing.cells import figure, figure_for, row_name, shortened
from ldexplorer.analysis._describing.outliers import Outliers
from ldexplorer.analysis._describing.profile import Profile
from ldexplorer.analysis._describing.rules import Rule, rule_for
from ldexplorer.analysis._report.pictures import colour, distribution_picture, map_picture
from ldexplorer.spaces import Map
from ldexplorer.tables import Features, Table
from ldexplorer.tables.internal import DATES, as_floats, kind_of, spelled

if TYPE_CHECKING:
    import pandas as pd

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
<div class="overview"><div>{map}<p class="quiet">{map_note}</p></div><div>{clusters}</div></div>
<h2>How the clusters were found</h2><p>{methods}</p><ul class="quiet">{notes}</ul>
{heat_map}{means}
<h2>Profiles</h2><p class="quiet">{profile_note}</p>{profiles}
<h2>The strangest rows</h2>
<p class="quiet">A score is how far a row lies from its neighbours, against how far they lie from
theirs. About 1 is ordinary. Rows are counted from 0.</p>{strangest}
{settings}
</body></html>
""")


def html_report(
    labels: Ints,
    profile: Profile,
    outliers: Outliers,
    row_map: Map,
    *,
    methods: str = "",
    verdict: str = "",
    notes: Sequence[str] = (),
    settings: Mapping[str, Any] | None = None,
    names: Mapping[int, str] | None = None,
    title: str | None = None,
) -> str:
    """A page with the map, each cluster's profile and typical rows, and the strangest rows.

    Parameters
    ----------
    labels : ndarray
        The cluster of each row of the table, or -1.
    profile, outliers, row_map : Profile, Outliers, Map
        Of those labels, and of the features that were clustered.
    verdict : str
        "clear", "weak" or "none", to stand beside the count.
    methods, notes : str, sequence of str
        A paragraph on how the clusters were found, and sentences with the details.
    settings : mapping, optional
        The keywords of ``cluster_table`` that find them again.
    names : mapping, optional
        Names by cluster.
    title : str, optional
        By default, the table's name.

    Returns
    -------
    str
        The page, to be saved as UTF-8.
    """
    table, features, sizes = outliers.table, outliers.features, profile.sizes
    called = [(names or {}).get(k) or f"Cluster {k}" for k in range(len(sizes))]
    shown = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_CLUSTERS])
    shown = shown[sizes[shown] > 0].tolist()
    in_none = int((labels < 0).sum())
    count = counted(int(np.count_nonzero(sizes)), "cluster")
    count += f" in {counted(len(labels) - in_none, 'row')}"
    count += f"; {counted(in_none, 'row')} in none" if in_none else ""
    count += (
        f". The largest {len(shown)} are shown." if len(shown) < np.count_nonzero(sizes) else "."
    )
    count += f" Verdict: {verdict}." if verdict else ""
    drawn = even_sample(features.X, _MOST_POINTS)
    map_note = row_map.note
    if len(drawn) < len(features.X):
        map_note += f" {len(drawn):,} rows are drawn."
    marks = [(names or {}).get(k) or str(k) if k in shown else "" for k in range(max(shown) + 1)]
    axes = features if row_map.is_columns else None
    lines, compared = profile.describe(_PLOTS), len(shown) > 1
    rules = {k: rule_for(table, features, labels[features.rows], profile, k) for k in shown}
    return str(
        _PAGE.format(
            title=title or (f"Clusters in {table.name}" if table.name else "Clusters"),
            style=Markup(resources.files(__package__).joinpath("report.css").read_text("utf-8")),
            count=count,
            map=map_picture(row_map.points[drawn], labels[features.rows[drawn]], marks, axes),
            map_note=map_note,
            clusters=_overview(profile, shown, called),
            methods=methods,
            means=_means(table, features, labels[features.rows], profile, shown, called),
            notes=_each("<li>{}</li>", [*notes, *profile.notes, *outliers.notes]),
            heat_map=_heat_map(profile.heat_map(_HEAT_COLUMNS), shown, called) if compared else "",
            profile_note=(
                "Each cluster in colour, against the others in grey. Figures are medians, means of "
                "ratings, or shares. The clusters were found on these columns, so the differences "
                "describe them and prove nothing. A rule's precision is the share of the rows that "
                "meet it that are in the cluster, and its recall the share of the cluster that "
                "meets it."
                if compared
                else "Figures are medians, means of ratings, or shares."
            ),
            profiles=Markup().join(
                _section(table, profile, lines, k, called[k], rules[k]) for k in shown
            ),
            strangest=_strangest(outliers, labels, called),
            settings=_settings(settings) if settings else "",
        )
    )


def _each(pattern: str, items: Iterable[object]) -> Markup:
    return Markup().join(Markup(pattern).format(item) for item in items)


def _table(heads: Sequence[str], rows: Iterable[Sequence[object]], kinds: Sequence[str]) -> Markup:
    def line(tag: str, cells: Sequence[object]) -> Markup:
        cell = Markup('<{0} class="{1}">{2}</{0}>')
        return Markup().join(cell.format(tag, *pair) for pair in zip(kinds, cells, strict=True))

    lines = _each("<tr>{}</tr>", [line("th", heads), *(line("td", row) for row in rows)])
    return Markup('<div class="wide"><table>{}</table></div>').format(lines)


def _tag(cluster: int, name: str) -> Markup:
    dot = Markup('<span class="dot" style="background:{}"></span>{}')
    return dot.format(colour(cluster), shortened(name, 30))


def _overview(profile: Profile, shown: Sequence[int], called: Sequence[str]) -> Markup:
    most = 3 if len(shown) <= 6 else 2
    link = Markup('<a href="#cluster-{}">{}</a>')
    rows = (
        (link.format(k, _tag(k, called[k])), figure(profile.sizes[k]), profile.description(k, most))
        for k in shown
    )
    return _table(("Cluster", "Rows", "What marks it"), rows, ("name", "number", ""))


def _heat_map(effects: pd.DataFrame, shown: Sequence[int], called: Sequence[str]) -> Markup:
    def cell(effect: float) -> Markup:
        if np.isnan(effect):
            return Markup("<td></td>")
        tint = "214,96,77" if effect > 0 else "67,147,195"
        text = f"{effect:+.1f}" if abs(effect) >= 0.25 else ""
        shade = Markup('<td style="background:rgba({},{:.2f})">{}</td>')
        return shade.format(tint, 0.85 * abs(effect), text)

    heads = _each(
        "<th><span>{}</span></th>", (shortened(name, 30, effects) for name in effects.columns)
    )
    lines = Markup().join(
        Markup("<tr><th>{}</th>{}</tr>").format(
            _tag(k, called[k]), Markup().join(map(cell, effects.loc[k]))
        )
        for k in shown
    )
    return Markup(
        '<h2>Clusters by columns</h2><p class="quiet">+1: every row is higher than every row of '
        "the other clusters. -1: lower. For a category, the difference in share.</p>"
        '<div class="wide"><table class="heat"><thead><tr><th></th>{}</tr></thead>{}</table></div>'
    ).format(heads, lines)


def _means(
    table: Table,
    features: Features,
    labels: Ints,
    profile: Profile,
    shown: Sequence[int],
    called: Sequence[str],
) -> Markup:
    """Of the most telling columns of numbers, in the table's order. Every row counts."""
    weights = np.ones(len(labels), int) if features.weights is None else features.weights
    numeric = [name for name in table.frame if table.frame[name].dtype.kind in "iufb"]
    numeric = [name for name in numeric if kind_of(table, name) not in (*DATES, "tick")]
    telling = [name for name in profile.telling_columns() if name in numeric][:_MEAN_COLUMNS]
    groups = [np.flatnonzero(labels == k) for k in shown] + [np.flatnonzero(labels >= 0)]

    def summary(name: str, rows: Ints) -> str:
        values, shown = columns[name], figure_for(table, name)
        if not len(rows := rows[np.isfinite(values[rows])]):
            return "–"
        own = weights[rows]
        size = own.sum() if own.dtype.kind == "i" else 1 / np.square(own / own.sum()).sum()
        with np.errstate(over="ignore", invalid="ignore"):
            mean = np.average(values[rows], weights=own)
            variance = np.average((values[rows] - mean) ** 2, weights=own)
            spread = np.sqrt(variance * size / max(size - 1, 1e-9))
        return f"{shown(mean, mean + spread)} ({shown(spread, np.nan)})"

    columns = {
        name: as_floats(table.frame[name])[features.rows] for name in numeric if name in telling
    }
    if not columns:
        return Markup()
    lines = (
        [shortened(name, among=columns), *(summary(name, g) for g in groups)] for name in columns
    )
    heads = ["", *(_tag(k, called[k]) for k in shown), "All"]
    return Markup('<h2>Means</h2><p class="quiet">With standard deviations.</p>') + _table(
        heads, lines, ["name", *["number"] * len(groups)]
    )


def _section(
    table: Table, profile: Profile, lines: pd.DataFrame, k: int, name: str, rule: Rule | None
) -> Markup:
    plots = Markup().join(
        Markup(
            '<figure><figcaption>{} <span class="quiet">{}</span></figcaption>{}</figure>'
        ).format(
            line.text,
            "" if line.used else "not clustered",
            distribution_picture(profile.distribution(k, line.column), colour(k)),
        )
        for line in lines[lines["cluster"] == k].itertuples()
    )
    own = lines.loc[lines["cluster"] == k, "column"]
    columns = dict.fromkeys([*own, *profile.telling_columns(_ROW_COLUMNS)])
    kept = [column for column in columns if column in table.frame][:_ROW_COLUMNS]
    rows = (
        [shortened(row_name(table, row)), *(_cell(table.frame[column], row) for column in kept)]
        for row in profile.typical_rows(k, _TYPICAL).tolist()
    )
    heads = ["Typical rows", *(shortened(column, 24, table.frame) for column in kept)]
    size, share = profile.sizes[k], profile.sizes[k] / profile.sizes.sum()
    return Markup(
        '<section id="cluster-{}"><h3>{} <span class="quiet">{}, {}</span></h3>{}'
        '<div class="plots">{}</div>{}</section>'
    ).format(
        k,
        _tag(k, name),
        amount(size),
        f"{share:.0%}" if share >= 0.01 else "under 1%",
        _RULE.format(rule.text, rule.accuracy) if rule else "",
        plots,
        _table(heads, rows, ["name", *["number"] * len(kept)]),
    )


def _cell(cells: pd.Series, row: int) -> str:
    if cells.iloc[row : row + 1].isna().all():
        return "–"
    cell = cells.iloc[row]
    if cells.dtype.kind == "f":
        return figure(float(cell), float(cell) * 1.001)
    return shortened(spelled(cell), 24)


def _strangest(outliers: Outliers, labels: Ints, called: Sequence[str]) -> Markup:
    rows = (
        (
            shortened(line.name),
            _tag(k := int(labels[line.row]), called[k] if k >= 0 else "none"),
            figure(line.score),
            line.reason,
        )
        for line in outliers.strangest(_STRANGEST).itertuples()
    )
    return _table(("Row", "Cluster", "Score", "Why"), rows, ("name", "name", "number", ""))


def _settings(settings: Mapping[str, Any]) -> Markup:
    keywords = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    return Markup("<h2>To find them again</h2><pre>cluster_table(source, {})</pre>").format(
        keywords
    )
