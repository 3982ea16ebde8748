"""What the command uses beside the public names. It may change in any release."""

from ldexplorer.ui._shims import listeners_of
from ldexplorer.ui.shell.served import warm_up
from ldexplorer.ui.state.allowance import allowance
from ldexplorer.ui.state.source import file_source

__all__ = ["allowance", "file_source", "listeners_of", "warm_up"]
