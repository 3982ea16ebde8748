"""How a table's columns were understood, as the plain data that a saved exploration holds."""

from collections.abc import Collection, Mapping
from typing import Any

from ldexplorer.tables._shared.kinds import DATES, KINDS
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables._shared.table import Table

# Readers of format versions 1 and 2 would cluster such columns as plain categories.
_SINCE_VERSION_3 = ("answers", "tick", *DATES)


def plan_of(table: Table) -> dict[str, Any]:
    options = {**table.saved_options, **table.options}
    return {"kinds": dict(table.kinds), "units": dict(table.units), "options": options}


def needs_version_3(table: Table, used: Collection[str]) -> bool:
    return bool(of_later_kinds(table, used))


def of_later_kinds(table: Table, used: Collection[str]) -> list[str]:
    """The columns whose kind bears on the clusters, and was unknown to release 0.2.0."""
    kinds = table.kinds.items()
    return [name for name, k in kinds if k == "filter" or (k in _SINCE_VERSION_3 and name in used)]


def restore_plan(plan: Mapping[str, Any] | None, reading: Reading) -> None:
    """A file from before there were kinds has no plan."""
    if plan is not None and reading.roles is not None:
        kinds = {name: kind for name, kind in plan["kinds"].items() if kind in KINDS}
        reading.roles = reading.roles._replace(kinds=kinds)
        reading.units = {name: str(unit) for name, unit in plan["units"].items()}
        reading.saved_options = dict(plan["options"])
