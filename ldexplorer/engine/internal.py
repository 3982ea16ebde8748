"""What the packages above use beside the public names. It may change in any release."""

from ldexplorer.depths.internal import hurried
from ldexplorer.engine._checks import checked_depth, checked_q, checked_r, checked_s
from ldexplorer.engine._core import Core
from ldexplorer.engine._engine import ZERO_DEPTH
from ldexplorer.engine._inspect import Holding, outlines, regions_holding, steps_from
from ldexplorer.engine._tables import (
    column_names,
    require_finite,
    require_numeric_columns,
    unmasked,
)
from ldexplorer.engine._weights import checked_weights
from ldexplorer.engine._workings import (
    Sites,
    Workings,
    core_of,
    diffusion_of,
    in_metric,
    is_diffused,
    metric_settings,
    on_reference,
    prepare_ahead,
    reference_rows_of,
    rehearse_climbing,
    seconds_left,
    thinned,
    without_lookahead,
)
