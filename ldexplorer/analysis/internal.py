"""What the packages above use beside the public names. It may change in any release."""

from collections.abc import Mapping
from typing import Any

from ldexplorer.analysis._describing.cells import GAP, cell_texts, row_name
from ldexplorer.analysis._describing.profile import Distribution
from ldexplorer.analysis._describing.rules import rule_for
from ldexplorer.analysis._edits import without_edit
from ldexplorer.analysis._names import saved_names
from ldexplorer.analysis._placing import Placement
from ldexplorer.analysis._report.pictures import distribution_picture
from ldexplorer.analysis._rows import RowResults, labelled_frame
from ldexplorer.analysis._settings import Keywords, is_automatic, names_a_walk, over, overruled
from ldexplorer.analysis._table_clustering import TableClustering


class Details:
    """The members of a result that are not public. Make one wherever it is needed."""

    def __init__(self, found: TableClustering) -> None:
        self._found = found
        self.edited, self.names = found._edited, found._names
        self.left_out = found._prepared.left_out  # columns, each with the automatic choice's reason
        self.with_names, self.known_names = found._with_names, found._known_names
        self.with_saved_labels = found._with_saved_labels

    def settings_as_asked(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Like ``settings`` after some changes, but shorter: an automatic preparing stays so."""
        return {**self._found.table.options, **over(self._found._asked, {**changes, "tau": None})}
