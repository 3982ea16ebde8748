"""The record kept while a source is read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ldexplorer._common.wording import distinct_names, listed, quoted
from ldexplorer.tables._shared.limits import DEFAULT_LIMITS, Limits
from ldexplorer.tables._shared.table import Ambiguity, Roles

if TYPE_CHECKING:
    import pandas as pd

_OF_COLUMNS = ("columns", "classes", "weights", "known", "transforms", "x", "y", "colour_column")


@dataclass
class Reading:
    """The overrides for one source, and what its readers have found so far."""

    options: dict[str, Any] = field(default_factory=dict)
    limits: Limits = DEFAULT_LIMITS
    detected: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    ambiguities: list[Ambiguity] = field(default_factory=list)
    as_typed: dict[str, pd.Series] = field(default_factory=dict)
    originals: dict[str, pd.Series] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    row_names: str | None = None
    declared: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The kind of a column that the source itself sets apart from the measurements, and why."""
    kinds: dict[str, str] = field(default_factory=dict)
    """How to read a column's cells: as the user or a fitted table says, or as they were spelled."""
    units: dict[str, str] = field(default_factory=dict)
    saved_options: dict[str, Any] = field(default_factory=dict)
    saved_labels: Any = None
    index: pd.Index | None = None
    no_answer: dict[str, list[float]] = field(default_factory=dict)
    """By column, the codes that the file labels as no answer."""
    roles: Roles | None = None
    as_in_0_2: bool = False
    """Leave out the rules that release 0.2.0 lacked, to get the table that its work was made on."""

    def missing_in(self, column: str) -> list[str]:
        """The missing option's entries that hold in a column: "9" in all, "q1=9" in q1 alone."""
        return [entry.removeprefix(f"{column}=") for entry in self.options.get("missing", ())]

    def forget_columns(self) -> None:
        """After a change of shape, nothing that was noted of a column or a row still holds."""
        self.as_typed, self.originals, self.declared, self.no_answer = {}, {}, {}, {}
        self.kinds, self.units, self.settings = {}, {}, {}
        self.row_names = self.roles = self.index = None

    def offer(self, option: str, reason: str, *choices: Any) -> None:
        """Record an open choice, unless the user has made it."""
        if option not in self.options:
            self.ambiguities.append(Ambiguity(option, reason, choices))
            self.notes.append(f"{reason} Set the {option} option to change this.")


def name_columns(names: Iterable[str], reading: Reading) -> list[str]:
    """Give every column its own name: x1, x2, ... where it has none."""
    given = list(names)
    named = [name for name in given if name]
    distinct = distinct_names(named)
    if renamed := [new for old, new in zip(named, distinct, strict=True) if old != new]:
        reading.notes.append(
            f"Repeated column names were numbered: {listed(map(quoted, renamed))}."
        )
    made = distinct_names((f"x{i + 1}" for i, name in enumerate(given) if not name), distinct)
    own, others = iter(distinct), iter(made)
    return [next(own if name else others) for name in given]


def renamed_settings(settings: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Keywords of `cluster_table` and of the dashboard, for columns that have new names."""
    return {k: with_names(names, v) if k in _OF_COLUMNS else v for k, v in settings.items()}


def with_names(names: Mapping[str, str], part: Any) -> Any:
    """A column's name, a list of them or a mapping from them, with the new names."""
    if isinstance(part, dict):
        return {names.get(name, name): value for name, value in part.items()}
    if isinstance(part, list):
        return [with_names(names, name) for name in part]
    return names.get(part, part) if isinstance(part, str) else part
