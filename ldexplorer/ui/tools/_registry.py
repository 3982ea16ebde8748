"""The tools, in the top bar's order. Tool ``name`` is the class ``NameTool`` in ``_name.py``."""

from importlib import import_module

from ldexplorer.ui.tools._tool import Tool

# name: (title, a line of help)
TOOLS = {
    "table": ("Table", "How the file was read; choose columns and scaling"),
    "scores": ("Scores", "Compare the clusters with known classes"),
    "tune": ("Tune", "The number of clusters at every q and s"),
    "merge": ("Merge", "Join summits that do not stand out"),
    "stability": ("Stability", "Which clusters survive resampling"),
    "theory": ("Theory", "Level sets, bands and the true density"),
    "compare": ("Compare", "Two methods side by side, and small multiples"),
    "relief": ("3-D", "The surface in three dimensions"),
    "inspect": ("Inspect", "The regions that hold a probe"),
    "steps": ("Steps", "The ascent, one step at a time"),
    "draw": ("Draw", "Add and erase points"),
    "lessons": ("Lessons", "Short guided lessons"),
    "export": ("Export", "Labels, figures, code and saved explorations"),
    "share": ("Share", "A link or a page to hand out"),
}


def tool_class(name: str) -> type[Tool]:
    """Imported on first use, so that a hidden tool costs nothing."""
    if name not in TOOLS:
        raise ValueError(f"There is no tool {name!r:.40}. Choose from {', '.join(TOOLS)}.")
    return getattr(import_module(f"ldexplorer.ui.tools._{name}"), f"{name.title()}Tool")
