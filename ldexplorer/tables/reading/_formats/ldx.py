"""A saved exploration. Writing shares the format, so it is defined below both."""

from ldexplorer.tables._shared.saved import read_exploration as read_ldx

__all__ = ["read_ldx"]
