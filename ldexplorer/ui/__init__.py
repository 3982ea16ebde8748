"""The dashboard, for a browser or a notebook."""

from ldexplorer.ui._explorer import Explorer, explore
from ldexplorer.ui.shell.served import page

__all__ = ["Explorer", "explore", "page"]
