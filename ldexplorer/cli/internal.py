"""What the tests use beside the command itself. It may change in any release."""

from ldexplorer.cli._addresses import host_names
from ldexplorer.cli._balance import Balance
from ldexplorer.cli._serve import process_count
from ldexplorer.cli._terminal import command_line

__all__ = ["Balance", "command_line", "host_names", "process_count"]
