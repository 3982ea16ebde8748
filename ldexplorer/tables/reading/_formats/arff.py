"""Weka's ARFF. SciPy's reader refuses string attributes and sparse rows, which are common."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ldexplorer._base.wording import quoted
from ldexplorer.tables._shared.limits import SPARE_LINES, enforce, enforce_shape
from ldexplorer.tables._shared.record import Reading, name_columns
from ldexplorer.tables.reading._text.grid import TextRows, gather
from ldexplorer.tables.reading._text.numbers import typed_frame

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.I)
_VALUE = re.compile(rf"\s*({_QUOTED}|[^,]*)\s*,")
_SPARSE_VALUE = re.compile(rf"([0-9]{{1,9}})\s+({_QUOTED}|[^,}}]*)")
_NUMERIC = ("numeric", "real", "integer")


def is_arff(text: str) -> bool:
    first = re.search(r"(?m)^[ \t]*[^%\s].*", text[:1_000_000])
    return first is not None and re.match(r"\s*@(relation|attribute)\s", first[0], re.I) is not None


def read_arff(text: str, reading: Reading) -> pd.DataFrame:
    enforce(reading.limits, rows=text.count("\n") - reading.limits.columns - SPARE_LINES)
    lines = [
        (number, line)
        for number, line in enumerate(map(str.strip, text.split("\n")), 1)
        if line and not line.startswith("%")
    ]
    start = next((i for i, (_, line) in enumerate(lines) if line.lower().startswith("@data")), 0)
    attributes = [found for _, line in lines[:start] if (found := _ATTRIBUTE.match(line))]
    body = lines[start + 1 :]
    if not attributes or not body:
        raise ValueError(
            "This ARFF file is incomplete. It needs @attribute lines, then @data and a row."
        )
    enforce_shape(reading.limits, len(body), len(attributes))
    names = name_columns((_unquoted(found[1]) for found in attributes), reading)
    kinds = [found[2] for found in attributes]
    grid = TextRows(gather(_rows(body, kinds)))
    rows = np.arange(len(body))
    return typed_frame(
        {name: grid.column(j, rows) for j, name in enumerate(names)},
        np.array([number for number, _ in body]),
        reading,
        text={
            n for n, kind in zip(names, kinds, strict=True) if not kind.lower().startswith(_NUMERIC)
        },
    )


def _unquoted(value: str) -> str:
    value = value.strip()
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return re.sub(r"\\(['\"\\%])", r"\1", value[1:-1])
    return value


def _values(line: str) -> list[str]:
    if "'" in line or '"' in line:
        return [_unquoted(value) for value in _VALUE.findall(line + ",")]
    line = line.partition("%")[0]
    return line.split("," if "," in line else None)


def _rows(body: list[tuple[int, str]], kinds: list[str]) -> Iterator[list[str]]:
    # A sparse row leaves out zeros, and the first level of a nominal attribute.
    defaults = [(_values(k.strip("{} ")) or [""])[0] if k.startswith("{") else "0" for k in kinds]
    for number, line in body:
        if line.startswith("{"):
            given = {int(j): _unquoted(value) for j, value in _SPARSE_VALUE.findall(line)}
            row = [given.pop(j, default) for j, default in enumerate(defaults)]
            row += given.values()
        else:
            row = _values(line)
            if len(row) == len(kinds) + 1 and re.fullmatch(r"\s*(\{.*\})?\s*", row[-1]):
                row.pop()  # A weight, or a comma at the end.
        if len(row) != len(kinds):
            raise ValueError(
                f"Line {number} has {len(row)} values for {len(kinds)} attributes: "
                f"{quoted(line)}. Mend or remove that line."
            )
        yield row
