"""What the tests use beside the command itself. It may change in any release."""

from ldexplorer.cli._addresses import host_names
from ldexplorer.cli._balance import Balance

__all__ = ["Balance", "host_names"]
