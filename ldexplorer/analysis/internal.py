"""What the packages above use beside the public names. It may change in any release."""

from ldexplorer.analysis._cells import figure, row_name, shortened
from ldexplorer.analysis._found import settings_as_asked
from ldexplorer.analysis._labelled import labelled_frame, named_labels, results_at
from ldexplorer.analysis._membership import own_membership
from ldexplorer.analysis._names import cluster_names, saved_names
from ldexplorer.analysis._outliers import Oddity, Outliers
from ldexplorer.analysis._pictures import distribution_picture
from ldexplorer.analysis._placing import Placement, placement
from ldexplorer.analysis._profile import Distribution, Profile
from ldexplorer.analysis._profiler import Profiler
from ldexplorer.analysis._report import html_report
from ldexplorer.analysis._rules import rule_for
from ldexplorer.analysis._settings import NAMES as SETTING_NAMES

__all__ = [
    "SETTING_NAMES",
    "Distribution",
    "Oddity",
    "Outliers",
    "Placement",
    "Profile",
    "Profiler",
    "cluster_names",
    "distribution_picture",
    "figure",
    "html_report",
    "labelled_frame",
    "named_labels",
    "own_membership",
    "placement",
    "results_at",
    "row_name",
    "rule_for",
    "saved_names",
    "settings_as_asked",
    "shortened",
]
