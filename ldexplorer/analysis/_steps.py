"""The steps from a table to its clusters."""

from collections.abc import Mapping
from typing import Any

from ldexplorer.tables import Features, Table, prepare
from ldexplorer.tables.internal import require_column


def features_of(table: Table, settings: Mapping[str, Any]) -> Features:
    columns, classes = settings.get("columns"), settings.get("classes")
    if classes is not None:
        require_column(table, classes)
        if columns is None and classes in table.features:
            columns = [name for name in table.features if name != classes]
    return prepare(table, columns, scale=settings.get("scale", "auto"))
