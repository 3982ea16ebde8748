"""Going: import ``asset`` from ``_shims``."""

from ldexplorer.ui._shims import asset

__all__ = ["asset"]
