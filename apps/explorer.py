"""The dashboard, for `panel serve apps/explorer.py`."""

from ldexplorer.ui import page

page().servable(title="ldexplorer")
