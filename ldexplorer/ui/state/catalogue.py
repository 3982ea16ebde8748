"""The tools, by menu. Tool ``name`` is the class ``NameTool`` in ``tools/<menu>/<name>.py``."""

from typing import NamedTuple


class Entry(NamedTuple):
    menu: str
    title: str
    help: str


TOOLS = {
    "table": Entry("data", "Table", "How the file was read; columns, logs, gaps and scaling"),
    "profile": Entry("clusters", "Profile", "What marks each cluster; name, merge and split them"),
    "rows": Entry("clusters", "Rows", "Every row with its cluster: sort, filter and select"),
    "outliers": Entry("clusters", "Outliers", "The strangest rows, and why"),
    "alternatives": Entry(
        "clusters", "Alternatives", "Other groupings: coarser, finer, or by another distance"
    ),
    "merge": Entry(
        "clusters", "Merge", "Join summits, ask for a number of clusters, or take back an edit"
    ),
    "place": Entry("clusters", "New rows", "Give another file's rows these clusters and names"),
    "stability": Entry("clusters", "Stability", "Which clusters survive resampling"),
    "scores": Entry("clusters", "Scores", "Compare the clusters with known classes"),
    "tune": Entry("method", "Tune", "The number of clusters at every q and s"),
    "distance": Entry("method", "Distance", "What counts as near"),
    "theory": Entry("method", "Theory", "Level sets, bands and the true density"),
    "compare": Entry("method", "Compare", "Two methods side by side, and small multiples"),
    "relief": Entry("method", "3-D", "The surface in three dimensions"),
    "lessons": Entry("teach", "Lessons", "Short guided lessons"),
    "inspect": Entry("teach", "Inspect", "The regions that hold a probe"),
    "steps": Entry("teach", "Steps", "The ascent, one step at a time"),
    "draw": Entry("teach", "Draw", "Add and erase points"),
    "export": Entry("export", "Export", "Labels, figures, code and saved explorations"),
    "share": Entry("export", "Share", "A link or a page to hand out"),
}
