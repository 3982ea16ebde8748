"""JSON and JSON Lines: records, rows or columns, at the top or inside an envelope."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.limits import RefusedError, enforce, enforce_shape
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text.notation import is_number

_BETWEEN = re.compile(r"(?:[\s,]+|//.*)*+")
_DEEPEST_ENVELOPE = 4
_MOST_SHORT_COLUMNS = 20
_NOT_A_TABLE = (
    "This JSON holds no table. Give a list of records or of rows, one record or row on each line, "
    "or an object of equally long columns."
)


def read_json(text: str, reading: Reading) -> pd.DataFrame:
    enforce(reading.limits, cells=text.count(",") // 2)
    try:
        values = list(_values(text))
        value = values if len(values) > 1 else values[0]
        inner = _largest_table(value, reading) if isinstance(value, dict) else None
        return _frame(inner or value, reading)
    except RecursionError:
        raise RefusedError("This JSON is nested too deeply. Save the table as CSV.") from None


def _values(text: str) -> Iterator[Any]:
    """The one value of a JSON file, or each of those that follow one another."""
    decoder, end = json.JSONDecoder(), 0
    while (start := _BETWEEN.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        try:
            value, end = decoder.raw_decode(text, start)
        except ValueError as error:
            raise RefusedError(
                f"This JSON cannot be read ({error}). Mend it there, or set the delimiter option "
                "if it is not JSON."
            ) from None
        yield value


def _largest_table(envelope: dict[str, Any], reading: Reading) -> Any:
    """The table inside an object such as {"status": "ok", "results": [...]}, if it is one."""
    if _has_names_and_rows(envelope):
        return None
    tables = dict(_tables(envelope, "", _DEEPEST_ENVELOPE))
    if not tables or (_are_columns(envelope) and not any(map(_are_records, envelope.values()))):
        return None
    paths = sorted(tables, key=lambda path: -_height(tables[path]))
    chosen = reading.options.get("sheet", paths[0])
    if chosen not in tables:
        raise RefusedError(
            f"This JSON has no table {quoted(chosen)}. "
            f"Choose from {listed(map(quoted, paths), 20)}."
        )
    reading.detected.update(sheet=chosen, sheets=tuple(paths))
    if len(paths) > 1:
        others = listed(map(quoted, paths[1:]))
        reading.offer("sheet", f"{quoted(chosen)} was read; there is also {others}.", *paths)
    return tables[chosen]


def _tables(node: dict[str, Any], path: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, list):
            if value and all(isinstance(row, dict | list) for row in value):
                yield path + key, value
        elif isinstance(value, dict):
            if _has_names_and_rows(value) or _are_columns(value):
                yield path + key, value
            elif depth:
                yield from _tables(value, f"{path}{key}.", depth - 1)


def _height(table: Any) -> int:
    if isinstance(table, list):
        return len(table)
    return max(len(value) for value in table.values() if isinstance(value, list))


def _rows_of(node: dict[str, Any]) -> Any:
    return node.get("data", node.get("rows"))


def _has_names_and_rows(node: dict[str, Any]) -> bool:
    """As pandas' "split" and most database exports: {"columns": [...], "data": [[...], ...]}."""
    names, rows = node.get("columns"), _rows_of(node)
    return (
        isinstance(names, list)
        and isinstance(rows, list)
        and all(isinstance(row, list) and len(row) == len(names) for row in rows)
    )


def _are_records(rows: Any) -> bool:
    return isinstance(rows, list) and all(isinstance(row, dict) for row in rows)


def _are_columns(node: dict[str, Any]) -> bool:
    lengths = {len(value) if isinstance(value, list) else 0 for value in node.values()}
    if len(node) == 1 and 0 not in lengths:  # A lone list of rows is an envelope's content.
        return not isinstance(next(iter(node.values()))[0], dict | list)
    return len(lengths) == 1 and min(lengths) > 1


def _frame(value: Any, reading: Reading) -> pd.DataFrame:
    if isinstance(value, list):
        if _are_records(value):
            return _from_records(value, reading)
        if all(isinstance(row, list) for row in value):
            return _from_rows(value, None, reading)
        if not any(isinstance(cell, dict | list) for cell in value):
            return _from_rows([[cell] for cell in value], [""], reading)
    elif _has_names_and_rows(value):
        names = [n.get("name", "") if isinstance(n, dict) else str(n) for n in value["columns"]]
        return _indexed(_from_rows(_rows_of(value), names, reading), value.get("index"))
    elif _are_columns(value):
        if len(value) > max(_MOST_SHORT_COLUMNS, _height(value)):
            if reading.as_in_0_2:
                return _indexed(_from_rows(list(value.values()), None, reading), list(value))
            reason = "Each key of this JSON was read as a column, but might name a row."
            reading.offer("transpose", reason, False, True)
        enforce_shape(reading.limits, _height(value), len(value))
        return pd.DataFrame({name: pd.Series(cells, dtype=object) for name, cells in value.items()})
    elif len(value) > 1 and _are_records(list(value.values())):
        return _from_objects(value, reading)
    raise RefusedError(_NOT_A_TABLE)


def _from_rows(rows: list[list[Any]], names: list[str] | None, reading: Reading) -> pd.DataFrame:
    if len(set(map(len, rows))) != 1:
        raise RefusedError("The rows of this JSON differ in length. Give each the same columns.")
    if names is None:
        named = len(rows) > 1 and all(isinstance(c, str) and not is_number(c) for c in rows[0])
        names, rows = (rows[0], rows[1:]) if named else ([""] * len(rows[0]), rows)
    enforce_shape(reading.limits, len(rows), len(names))
    return pd.DataFrame(rows, columns=names, dtype=object)


def _from_records(records: list[dict[str, Any]], reading: Reading) -> pd.DataFrame:
    flat = [dict(_leaves(record, "")) for record in records]
    names = dict.fromkeys(name for record in flat for name in record)
    enforce_shape(reading.limits, len(flat), len(names))
    parents = {name[:i] for name in names for i, sign in enumerate(name) if sign == "."}
    frame = pd.DataFrame(flat, columns=list(names), dtype=object)
    # A null in place of a nested object is no column of its own.
    return frame.drop(columns=[name for name in parents & names.keys() if not frame[name].count()])


def _leaves(record: dict[str, Any], path: str) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{path}{key}.")
        else:
            yield path + key, value


def _from_objects(node: dict[str, dict[str, Any]], reading: Reading) -> pd.DataFrame:
    """An object of objects, which pandas writes by column or by row."""
    inner = dict.fromkeys(key for member in node.values() for key in member)
    if sum(map(len, node.values())) * 3 <= len(node) * len(inner) * 2:
        raise RefusedError(_NOT_A_TABLE)
    # A column's values are of one kind, a table is usually long, and its rows are often numbered.
    mixed = sum(
        len({isinstance(cell, str) for cell in member.values() if cell is not None}) > 1
        for member in node.values()
    )
    numbered = [all(key.isdigit() for key in keys) for keys in (node, inner)]
    by_row = len(node) > len(inner) or (mixed == len(node) and len(inner) <= _MOST_SHORT_COLUMNS)
    by_row = numbered[0] if numbered[0] != numbered[1] else by_row
    if by_row or (mixed and reading.as_in_0_2):
        reading.notes.append("Each outer key of this JSON was read as a row, not as a column.")
        return _indexed(_from_records(list(node.values()), reading), list(node))
    rows = [[column.get(key) for column in node.values()] for key in inner]
    return _indexed(_from_rows(rows, list(node), reading), list(inner))


def _indexed(frame: pd.DataFrame, index: Any) -> pd.DataFrame:
    if not isinstance(index, list) or len(index) != len(frame):
        return frame
    names = list(map(str, index))
    return frame if names == list(map(str, range(len(frame)))) else frame.set_axis(names)
