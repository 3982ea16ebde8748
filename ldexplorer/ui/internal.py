"""What the command uses beside the public names. It may change in any release."""

from ldexplorer.ui._shims import listeners_of
from ldexplorer.ui.shell.served import warm_up
from ldexplorer.ui.state.allowance import Allowance
from ldexplorer.ui.state.lesson import lessons, read_lesson
from ldexplorer.ui.state.source import file_source
from ldexplorer.ui.tools.export.course import LESSON_SUFFIX, NO_LESSON, site_files
