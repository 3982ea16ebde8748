"""The figures printed in the paper."""

import csv
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from ldexplorer.studies._trials import Cell

PAPER_R = 0.05
COUNTS = ("too_few", "right", "too_many")  # of the samples, by the clusters found in them
FIGURES = ("clusters", *COUNTS, "hausdorff", "hausdorff_sd", "probability", "probability_sd")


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
        figures = {name: float(row[name]) for name in FIGURES if row[name]}
        cell = Cell(row["data"], int(row["n"]), row["method"], *setting)
        cells[cell] = Published(row["tables"] == "main", figures)
    return cells
