"""What the packages above use beside the public names. It may change in any release."""

from ldexplorer.analysis._describing.cells import row_name
from ldexplorer.analysis._describing.profile import Distribution
from ldexplorer.analysis._describing.rules import rule_for
from ldexplorer.analysis._editing import as_saved, every_level
from ldexplorer.analysis._edits import edits_in, edits_text
from ldexplorer.analysis._found import (
    edited_of,
    left_out_of,
    membership_at,
    name_of_group,
    names_from_known,
    row_names,
    settings_as_asked,
    with_row_names,
)
from ldexplorer.analysis._labelled import labelled_frame, results_at
from ldexplorer.analysis._membership import rivals_of
from ldexplorer.analysis._names import saved_names
from ldexplorer.analysis._placing import PartPlacer, Placement, placement, tallies
from ldexplorer.analysis._report.pictures import distribution_picture
from ldexplorer.analysis._settings import (
    PREPARING_NAMES,
    SAMPLING_NAMES,
    SETTING_NAMES,
    SPACE_NAMES,
    WALK_NAMES,
    is_automatic,
    names_a_walk,
)
