"""What the tests use beside the command itself. It may change in any release."""

from ldexplorer.cli._addresses import host_names

__all__ = ["host_names"]
