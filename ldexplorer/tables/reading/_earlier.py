"""A file as release 0.2.0 read it, whose dashboard kept the file and not the table."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from ldexplorer.tables._shared.plan import of_later_kinds
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.reading._read import checked_options, read_source


def read_as_in_0_2(content: bytes, options: Mapping[str, Any], used: Collection[str]) -> Table:
    """With kinds under which the ``used`` columns are prepared as they were then."""
    table = read_source(content, None, Reading(checked_options(**options), as_in_0_2=True))
    later = of_later_kinds(table, set(used) - set(table.numeric))
    plain = {name: "codes" if name in table.numeric else "category" for name in later}
    return replace(table, kinds={**table.kinds, **plain})
