"""What the packages above use beside the public names. It may change in any release."""

from ldexplorer._common.budget import MOST_EXACT_ROWS, REFERENCE_SIZE
from ldexplorer._common.checks import checked_count, is_number
from ldexplorer._common.rows import frozen, positions_in
from ldexplorer.depths.internal import hurried
from ldexplorer.engine._checks import (
    checked_depth,
    checked_q,
    checked_r,
    checked_s,
)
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

Workings = Sites

__all__ = [
    "MOST_EXACT_ROWS",
    "REFERENCE_SIZE",
    "ZERO_DEPTH",
    "Core",
    "Holding",
    "Sites",
    "Workings",
    "checked_count",
    "checked_depth",
    "checked_q",
    "checked_r",
    "checked_s",
    "checked_weights",
    "column_names",
    "core_of",
    "diffusion_of",
    "frozen",
    "hurried",
    "in_metric",
    "is_diffused",
    "is_number",
    "metric_settings",
    "on_reference",
    "outlines",
    "positions_in",
    "prepare_ahead",
    "reference_rows_of",
    "regions_holding",
    "rehearse_climbing",
    "require_finite",
    "require_numeric_columns",
    "seconds_left",
    "steps_from",
    "thinned",
    "unmasked",
    "without_lookahead",
]
