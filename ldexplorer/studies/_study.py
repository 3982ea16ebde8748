"""A study's results: by trial and by cell, beside the figures printed in the paper."""

import csv
import math
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import fisher_exact

from ldexplorer import datasets

PAPER_R = 0.05
_COUNTS = ("too_few", "right", "too_many")  # of the samples, by the clusters found in them
_FIGURES = ("clusters", *_COUNTS, "hausdorff", "hausdorff_sd", "probability", "probability_sd")
_SCORES = ("clusters", "Hausdorff", "probability")
_HEADINGS = ("data", "n", "method", *(head for score in _SCORES for head in (score, "paper")))
_LEGEND = (
    "Clusters: samples with too few / the right number / too many (the paper's are of 100); "
    "for a real table, the number found. Errors: mean (standard deviation)."
)
_DIFFERS = "*"
_FOOTNOTES = {
    "hierarchical": "Hierarchical clustering is told the true number of clusters.",
    "sampled": "Sampled: depth was estimated by seeded sampling, not counted exactly.",
    _DIFFERS: f"Marked {_DIFFERS}: the counts differ from the paper's at the 5% level "
    "(Fisher's exact test of each, times three).",
}


class Cell(NamedTuple):
    """One row of a study's table. q, s and r are None for a baseline; q and s may be "auto"."""

    data: str
    n: int
    method: str
    q: Any = None
    s: Any = None
    r: Any = None


class Trial(NamedTuple):
    cell: Cell
    seed: int


class Score(NamedTuple):
    true_clusters: int
    clusters: int
    hausdorff: float
    probability: float
    exact: bool


class Published(NamedTuple):
    in_main_tables: bool
    figures: dict[str, float]


@cache
def published() -> dict[Cell, Published]:
    """Every cell of the paper's tables, with those figures that the paper gives for it."""
    lines = files(__package__).joinpath("published.csv").read_text("utf-8").splitlines()
    cells = {}
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        setting = (float(row["q"]), int(row["s"]), PAPER_R) if row["q"] else ()
        figures = {name: float(row[name]) for name in _FIGURES if row[name]}
        cell = Cell(row["data"], int(row["n"]), row["method"], *setting)
        cells[cell] = Published(row["tables"] == "main", figures)
    return cells


class Study:
    """The results of ``run_study`` or ``reproduce_paper``. ``print`` shows them as a table.

    Attributes
    ----------
    trials : DataFrame
        One row per method and sample. ``datasets.load(data, n=n, seed=seed)`` gives the sample.
    summary : DataFrame
        One row per data set, n and method: counts of too few, right and too many clusters, and
        both errors' means and standard deviations. Columns that start with ``paper_`` hold the
        published figures, where the paper ran the same setting.
    """

    def __init__(self, scores: Mapping[Trial, Score]) -> None:
        by_cell = defaultdict(list)
        for trial, score in scores.items():
            by_cell[trial.cell].append(score)
        self._rows = [_summarise(cell, cell_scores) for cell, cell_scores in by_cell.items()]
        self.summary = _frame(self._rows).astype(
            {f"paper_{name}": "Int64" for name in ("clusters", *_COUNTS)}
        )
        self.trials = _frame(
            [{**cell._asdict(), "seed": seed, **s._asdict()} for (cell, seed), s in scores.items()]
        )

    def __str__(self) -> str:
        """A Markdown table, padded to read well as plain text."""
        rows = [_HEADINGS, *map(_table_row, self._rows)]
        columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
        padded = []
        for heading, *cells in columns:
            width = max(map(len, [heading, *cells, "---"]))
            padded.append([text.ljust(width) for text in (heading, "-" * width, *cells)])
        table = "\n".join(f"| {' | '.join(line)} |" for line in zip(*padded, strict=True))
        notes = [note for mark, note in _FOOTNOTES.items() if mark in table]
        return "\n".join([table, "", _LEGEND, *notes])

    def _repr_markdown_(self) -> str:
        return str(self)


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame(rows)
    # Beside a baseline's blank, pandas would turn s = 30 into 30.0.
    frame["s"] = pd.Series([row["s"] for row in rows], dtype=object).convert_dtypes()
    return frame


def _summarise(cell: Cell, scores: list[Score]) -> dict[str, Any]:
    true, found, hausdorff, probability, exact = map(np.array, zip(*scores, strict=True))
    counts = np.bincount(np.sign(found - true) + 1, minlength=3).tolist()
    row = cell._asdict() | {
        "replications": len(scores),
        "exact": bool(exact.all()),
        "true_clusters": int(true[0]),
        "clusters": found.mean(),
        **dict(zip(_COUNTS, counts, strict=True)),
    }
    for name, errors in (("hausdorff", hausdorff), ("probability", probability)):
        row[name] = errors.mean()
        row[f"{name}_sd"] = errors.std(ddof=1) if len(errors) > 1 else math.nan
    paper = published()[cell].figures if cell in published() else {}
    row |= {f"paper_{name}": paper.get(name, math.nan) for name in _FIGURES}
    theirs = [int(paper[name]) for name in _COUNTS if name in paper]
    return row | {"p_value": _p_value(counts, theirs) if theirs else math.nan}


def _p_value(ours: list[int], theirs: list[int]) -> float:
    """Fisher's exact test of each count, with Bonferroni's correction for the three."""
    least = min(
        fisher_exact([[a, sum(ours) - a], [b, sum(theirs) - b]]).pvalue
        for a, b in zip(ours, theirs, strict=True)
    )
    return min(1.0, 3 * least)


def _table_row(row: dict[str, Any]) -> tuple[str, ...]:
    about = datasets.info(row["data"])
    method = row["method"]
    if row["q"] is not None:
        q = row["q"] if isinstance(row["q"], str) else f"{row['q']:g}"
        method += f", q={q}, s={row['s']}"
    if not row["exact"]:
        method += " (sampled)"

    def clusters(source: str) -> str:
        values = [row[source + name] for name in (_COUNTS if about.simulated else ["clusters"])]
        return "" if math.isnan(values[0]) else " / ".join(f"{value:.0f}" for value in values)

    def error(name: str) -> str:
        mean, sd = row[name], row[f"{name}_sd"]
        spread = "" if math.isnan(sd) else f" ({sd:.2f})"
        return "" if math.isnan(mean) else f"{mean:.2f}{spread}"

    return (
        about.title,
        str(row["n"]),
        method,
        clusters("") + (f" {_DIFFERS}" if row["p_value"] < 0.05 else ""),
        clusters("paper_"),
        *map(error, ("hausdorff", "paper_hausdorff", "probability", "paper_probability")),
    )
