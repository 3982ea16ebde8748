"""Weka's ARFF. SciPy's reader refuses string attributes and sparse rows, which are common."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.limits import SPARE_LINES, enforce, enforce_shape
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text.grid import TextRows, blanked, gather, matches
from ldexplorer.tables.reading._text.numbers import typed_frame

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)", re.I)
# A quotation only opens at the start of a value: O'Neil has none.
_BEFORE_COMMENT = re.compile(rf"(?:(?<![^\s,{{])(?:{_QUOTED})|[^%])*+")
_VALUE = re.compile(rf"\s*({_QUOTED}|[^,]*)\s*,")
_SPACED_VALUE = re.compile(rf"{_QUOTED}|[^\s,]+")
_SPARSE_VALUE = re.compile(rf"([0-9]{{1,9}})\s+({_QUOTED}|[^,}}]*)")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_NUMERIC = ("numeric", "real", "integer")
_MISSING = "\0"  # Stands for a bare ?, since a quoted one is a value.


def read_arff(text: str, reading: Reading) -> pd.DataFrame:
    enforce(reading.limits, rows=text.count("\n") - reading.limits.columns - SPARE_LINES)
    lines = [(n, line) for n, line in enumerate(map(_uncommented, text.split("\n")), 1) if line]
    start = next((i for i, (_, line) in enumerate(lines) if line.lower().startswith("@data")), 0)
    attributes = [found for _, line in lines[:start] if (found := _ATTRIBUTE.match(line))]
    body = lines[start + 1 :]
    if not attributes or not body:
        raise ValueError(
            "This ARFF file is incomplete. It needs @attribute lines, then @data and a row."
        )
    if any(found[2].lower().startswith("relational") for found in attributes):
        raise ValueError("This ARFF file nests tables in its cells. Save it with one row for each.")
    enforce_shape(reading.limits, len(body), len(attributes))
    names = reading.name_columns(_unquoted(found[1]) for found in attributes)
    kinds = dict(zip(names, (found[2] for found in attributes), strict=True))
    levels = {name: _values(k.strip("{} ")) for name, k in kinds.items() if k.startswith("{")}
    # A sparse row leaves out zeros, and the first level of a nominal attribute.
    defaults = [(levels[name] or [""])[0] if name in levels else "0" for name in names]
    grid, rows = TextRows(gather(_rows(body, defaults))), np.arange(len(body))
    cells = {name: grid.column(j, rows) for j, name in enumerate(names)}
    cells = {name: blanked(own, matches(own, f"^{_MISSING}?$")) for name, own in cells.items()}
    codes = _ordered_codes(levels, names[-1], reading)
    numbers = {
        name: cells[name].fill_null("")
        for name in names
        if name in codes or kinds[name].lower().startswith(_NUMERIC)
    }
    typed = typed_frame(numbers, np.array([number for number, _ in body]), reading)
    return pd.DataFrame({n: typed[n] if n in numbers else cells[n].to_pandas() for n in names})


def _ordered_codes(levels: dict[str, list[str]], last: str, reading: Reading) -> list[str]:
    """Nominal attributes such as {0,1,2,3}. The last is the class, unless it is like the others."""
    codes = [name for name, words in levels.items() if _are_ordered_numbers(words)]
    alike = last in codes and sum(levels[name] == levels[last] for name in codes) > 1
    codes = [n for n in codes if n.lower() not in ("class", "target") and (alike or n != last)]
    if codes:
        reading.notes.append(
            f"The levels of {listed(map(quoted, codes))} are numbers in order, and were read as "
            "numbers."
        )
    return codes


def _are_ordered_numbers(words: list[str]) -> bool:
    if len(words) < 2 or not all(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", word) for word in words):
        return False
    steps = np.diff(np.array(words, float))
    return bool((steps > 0).all() or (steps < 0).all())


def _uncommented(line: str) -> str:
    return (_BEFORE_COMMENT.match(line)[0] if "%" in line else line).strip()  # type: ignore[index]


def _unquoted(value: str) -> str:
    value = value.strip()
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return re.sub(r"\\(['\"\\%ntr])", lambda sign: _ESCAPES.get(sign[1], sign[1]), value[1:-1])
    return _MISSING if value == "?" else value


def _values(line: str, count: int | None = None) -> list[str]:
    """Values between commas or, where that gives too few, between tabs and spaces as well."""
    plain = "'" not in line and '"' not in line
    values = line.split(",") if plain else _VALUE.findall(line + ",")
    if len(values) < (count or 2):
        spaced = _SPACED_VALUE.findall(line)
        tabbed = re.split(r"\s*\t\s*", line)
        values = next((v for v in (spaced, tabbed) if len(v) == count), spaced)
    return list(map(_unquoted, values))


def _rows(body: list[tuple[int, str]], defaults: list[str]) -> Iterator[list[str]]:
    for number, line in body:
        if line.startswith("{"):
            given = {int(j): _unquoted(value) for j, value in _SPARSE_VALUE.findall(line)}
            row = [given.pop(j, default) for j, default in enumerate(defaults)]
            row += given.values()
        else:
            row = _values(line, len(defaults))
            if len(row) == len(defaults) + 1 and re.fullmatch(r"(\{.*\})?", row[-1]):
                row.pop()  # A weight, or a comma at the end.
        if len(row) != len(defaults):
            raise ValueError(
                f"Line {number} has {len(row)} values for {len(defaults)} attributes: "
                f"{quoted(line)}. Mend or remove that line."
            )
        yield row
