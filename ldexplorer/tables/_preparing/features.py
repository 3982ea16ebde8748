"""What ``prepare`` returns, and how new rows are read and prepared like the fitted ones."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ldexplorer._common.lazy import cached_property
from ldexplorer._common.rows import frozen
from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._preparing import coding
from ldexplorer.tables._preparing.gaps import NeighbourImputer
from ldexplorer.tables._preparing.recipe import OTHERS, TRANSFORMS, Recipe
from ldexplorer.tables._shared.answers import folded
from ldexplorer.tables._shared.columns import DATES, kind_of
from ldexplorer.tables._shared.limits import DEFAULT_LIMITS, read_stream
from ldexplorer.tables._shared.table import Reading, Table
from ldexplorer.tables.reading import checked_options, read_source, read_table

if TYPE_CHECKING:
    import pandas as pd

Convert = Callable[[ArrayLike], Any]

# In the order in which they are dropped.
_LAYOUT_OPTIONS = (
    ("sheet", "block", "header"),
    ("encoding", "delimiter", "decimal"),
    ("transpose", "wide"),
    ("rename",),
)


class PreparedColumn(NamedTuple):
    """What `prepare` did to one column of the table.

    Attributes
    ----------
    transform
        One of ``TRANSFORMS`` but "auto"; or the column's kind, if that is "embedding", "answers",
        "tick" or "date".
    gaps
        Missing or infinite cells. `Features.gaps` says whether they were filled or left out.
    clipped
        Wild values that were pulled in.
    levels
        A category's levels or the options in several answers, without the rare ones.
    constant
        Whether every row has the same value.
    """

    transform: str
    gaps: int
    clipped: int
    levels: tuple[str, ...]
    constant: bool


class _MadeUnlessGiven(functools.cached_property):  # type: ignore[type-arg]
    """A field of a dataclass that is optional, and is otherwise worked out at its first use."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is not None and vars(instance).get(self.attrname) is None:
            vars(instance)[self.attrname] = self.func(instance)
        return None if instance is None else vars(instance)[self.attrname]

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self.attrname] = value


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Features:
    """The result of `prepare`. Its arrays are read-only.

    A column of numbers gives one column of `X`. A category or an embedding gives several.

    Attributes
    ----------
    X
        The rows to cluster, as float64.
    original
        `X` in the table's own units, with filled values, and 0 or 1 for a category's level.
    columns
        The table's columns that were used.
    rows
        The position in the table of each row of `X`.
    scale
        The scaling applied: none, standard or robust.
    gaps
        What became of rows with gaps: fill or drop.
    center, spread
        `X` is ``(original - center) / spread``, after any transform.
    filled
        In the shape of `X`: true where the table has a gap, and the value is from other rows.
    prepared
        What was done to each of `columns`.
    weights
        One for each row of `X`, or None. They are integers if they count identical rows.
    notes
        The same in sentences.
    """

    X: np.ndarray
    columns: list[str]
    rows: np.ndarray
    scale: str
    center: np.ndarray
    spread: np.ndarray
    notes: tuple[str, ...]
    gaps: str = "drop"
    # Release 0.1.0 had none of these. Left out, they are those of columns that were only scaled.
    filled: np.ndarray = None  # type: ignore[assignment]
    prepared: Mapping[str, PreparedColumn] = None  # type: ignore[assignment]
    weights: np.ndarray | None = None
    _weights_column: str | None = None
    _recipe: Recipe = None  # type: ignore[assignment]
    _frame: pd.DataFrame = None
    _donors: list[NeighbourImputer] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self._recipe is None:
            import pandas as pd

            recipe = Recipe(map(coding.Coder, self.columns))
            recipe.center, recipe.spread = self.center, self.spread
            plain = {
                "_recipe": recipe,
                "_frame": pd.DataFrame(columns=self.columns, dtype=float),
                "original": np.asarray(self.X, np.float64) * self.spread + self.center,
                "filled": np.broadcast_to(False, np.shape(self.X)),
                "prepared": dict.fromkeys(self.columns, PreparedColumn("none", 0, 0, (), False)),
            }
            vars(self).update({k: v for k, v in plain.items() if vars(self)[k] is None})

    @cached_property
    def names(self) -> list[str]:
        """A name for each column of `X`, such as "age", "region = north" or "vector[3]"."""
        return list(self._recipe.names)

    @cached_property
    def sources(self) -> list[str]:
        """The table's column that each column of `X` comes from."""
        return [coder.column for coder in self._recipe.coders for _ in coder.names]

    def _original(self) -> np.ndarray:
        recipe = self._recipe
        if not (recipe.curves or recipe.lattices or self.center.any() or (self.spread != 1).any()):
            return self.X
        values = coding.keep_rows(recipe.read(self._frame), self.rows)
        gappy = np.flatnonzero(self.filled.any(1))
        values[gappy] = np.where(self.filled[gappy], self.to_original(self.X[gappy]), values[gappy])
        return frozen(values)

    original: np.ndarray = _MadeUnlessGiven(_original)  # type: ignore[assignment]

    @property
    def settings(self) -> dict[str, Any]:
        """Keywords of `prepare` that give the same `X` again, and leave nothing to choose."""
        kinds = {name: column.transform for name, column in self.prepared.items()}
        own_kind = {name for name, kind in kinds.items() if kind not in TRANSFORMS}
        words = {name for name, dtype in self._frame.dtypes.items() if dtype.kind not in "iufb"}
        words -= own_kind
        kinds |= dict.fromkeys(own_kind, "none")
        # Words are categories under any setting but "ordinal", so they seldom need naming.
        used = ["none", *(kind for n, kind in kinds.items() if n not in words or kind == "ordinal")]
        usual = kinds.get(OTHERS) or max(dict.fromkeys(used[::-1]), key=used.count)
        own = {
            name: kind
            for name, kind in kinds.items()
            if kind != usual
            if name not in words or "ordinal" in (kind, usual) or name in self._recipe.recoded
        }
        return {
            "columns": list(self.columns),
            "scale": self.scale,
            "transforms": {OTHERS: usual, **own} if own else usual,
            "gaps": self.gaps,
            **({} if self._weights_column is None else {"weights": self._weights_column}),
        }

    def to_original(self, points: ArrayLike) -> np.ndarray:
        """Points in the units of `X`, in the table's own units.

        Parameters
        ----------
        points : array or DataFrame
            A DataFrame's columns are matched with `names`.

        Returns
        -------
        ndarray
            A clipped value comes back as its fence, and a jittered one as its level.
        """
        if hasattr(points, "columns"):
            points = coding.read_all([*map(coding.Coder, self.names)], _named(points, self.names))
        values = np.asarray(self._in_order(points), np.float64) * self.spread + self.center
        backward = {j: curve.backward for j, curve in self._recipe.curves.items()}
        backward |= {j: lattice.nearest for j, lattice in self._recipe.lattices.items()}
        for j, convert in backward.items():
            values[..., j] = convert(values[..., j])
        return values

    def to_scaled(self, points: ArrayLike) -> np.ndarray:
        """Points in the table's own units, in the units of `X`.

        Parameters
        ----------
        points : array or DataFrame
            A DataFrame's columns are matched with `columns`; an array is laid out as `original`.

        Returns
        -------
        ndarray
            Gaps stay NaN, and nothing is jittered.
        """
        if hasattr(points, "columns"):
            points = coding.read_all(self._recipe.coders, _named(points, self.columns))
        values = np.asarray(self._in_order(points), np.float64)
        values = np.add(values, np.zeros(len(self.center)), order="C")
        self._recipe.bend(values.reshape(-1, values.shape[-1]))
        return self._recipe.standardise(values)

    def axis_curve(self, j: int) -> tuple[str, Convert, Convert] | None:
        """For drawing column `j` of `X` in the table's units; None if it is only scaled.

        Parameters
        ----------
        j : int
            A column of `X`.

        Returns
        -------
        kind, forward, backward
            The curve's name, and functions from the table's units to ``X * spread + center`` and
            back, with no clipping or jitter.
        """
        curve = self._recipe.curves.get(j)
        if curve is None or curve.kind == "clip":
            return None
        return (
            curve.kind,
            lambda own: curve.forward(np.asarray(own, np.float64))[()],
            lambda bent: curve.backward(np.asarray(bent, np.float64))[()],
        )

    def _in_order(self, points: Any) -> Any:
        """One row of a DataFrame, as a Series, is matched by name too."""
        named = hasattr(points, "iloc") and set(self.names) <= set(points.index)
        return points[self.names] if named else points

    def untamed(self) -> np.ndarray:
        """`X` with wild values and long tails as far out as they were, for finding outliers.

        Returns
        -------
        ndarray
            In the shape of `X`.
        """
        X = self.X.copy() if self._recipe.curves else self.X
        for j, curve in self._recipe.curves.items():
            name = self.sources[j]
            values = curve.untamed(coding.Coder(name).read(self._frame[name])[self.rows, 0])
            with np.errstate(over="ignore"):
                scaled = (values - self.center[j]) / self.spread[j]
            np.copyto(X[:, j], scaled, where=~(self.filled[:, j] | np.isnan(values)))
        return X

    def to_frame(self, points: ArrayLike) -> pd.DataFrame:
        """Rows in the units of `X`, such as modes, as numbers in the table's units and levels.

        Parameters
        ----------
        points : array or DataFrame
            Laid out as `X`.

        Returns
        -------
        DataFrame
        """
        import pandas as pd

        values, places = np.atleast_2d(self.to_original(points)), self._recipe.places
        cells = {c.column: c.cells(values[:, places[c.column]]) for c in self._recipe.coders}
        return pd.DataFrame(cells)

    def apply(self, table: Any) -> tuple[np.ndarray, np.ndarray]:
        """Prepare new rows as these were, with nothing fitted again.

        Parameters
        ----------
        table : Table, or anything that `read_table` takes
            Its columns are matched by name; a bare array's, by position.

        Returns
        -------
        X : ndarray
            The new rows in the units of `X`. Gaps are filled from the fitted rows.
        rows : ndarray
            Their positions in the new table. As before, rows may be left out for their gaps.
        """
        frame = (table if isinstance(table, Table) else read_table(table)).frame
        whole = list(self._frame.columns)
        if _nameless(frame.columns) and frame.shape[1] == len(whole) != len(self.columns):
            frame = frame.set_axis(whole, axis=1)
        frame, recipe = _named(frame, self.columns), self._recipe
        X = recipe.read(frame)
        recipe.bend(X)
        recipe.jitter(recipe.standardise(X), frame, np.arange(len(X)))
        gaps = np.isnan(X)
        rows = np.flatnonzero(~(gaps.all(1) if self.gaps == "fill" else gaps.any(1)))
        X = coding.keep_rows(X, rows)
        if gaps[rows].any():
            if not self._donors:
                self._donors.append(NeighbourImputer(self.X))
            self._donors[0].fill(X)
        return X, rows

    def __repr__(self) -> str:
        return f"Features({len(self.X):,} rows, columns={self.columns}, scale={self.scale!r})"


def _nameless(names: Iterable[Any]) -> bool:
    """Whether these are only positions: pandas' 0, 1, ... or `read_table`'s x1, x2, ..."""
    given = list(map(str, names))
    return given in ([f"{k}" for k in range(len(given))], [f"x{k + 1}" for k in range(len(given))])


def _named(points: Any, names: Sequence[str]) -> pd.DataFrame:
    """``points`` as a pandas frame that has these columns."""
    frame = points
    if not hasattr(frame, "iloc") or not set(names) <= set(frame.columns):
        frame = read_table(points).frame  # which names columns as the fitted table's were named
    unrelated = frame.shape[1] == len(names) and set(names).isdisjoint(frame.columns)
    if unrelated and (_nameless(names) or _nameless(frame.columns)):
        return frame.set_axis(list(names), axis=1)
    if absent := [name for name in names if name not in frame.columns]:
        raise ValueError(
            f"The new rows have no column {listed(map(quoted, absent))}. Columns are matched by "
            f"name, and these have {listed(map(quoted, frame.columns), 20)}."
        )
    return frame


def read_like(features: Features, fitted: Table, source: Any, **given: Any) -> Table:
    """New rows, read with the fitted table's options, kinds and units. ``given`` options win.

    The new file may be laid out otherwise, so those options are dropped that lose the columns.
    """
    if hasattr(source, "fileno"):  # a stream can be read only once
        source = read_stream(source, DEFAULT_LIMITS, "file_bytes")
    numeric = set(fitted.numeric).intersection(features.columns)
    kinds = {
        name: "duration" if kind == "duration" else "measurement" if name in numeric else "text"
        for name in features.columns
        if (kind := kind_of(fitted, name)) not in (*DATES, "embedding", "tick")
    }

    def read(options: dict[str, Any]) -> Table:
        options = checked_options(**(options | given))
        return read_source(
            source, None, Reading(options, kinds=dict(kinds), units=dict(fitted.units))
        )

    options = {k: v for k, v in {**fitted.saved_options, **fitted.options}.items() if k != "kinds"}
    for dropped in _LAYOUT_OPTIONS:
        if options.keys() & dropped:
            with suppress(ValueError):
                table = read(options)
                if set(features.columns) <= set(table.frame) and numeric <= set(table.numeric):
                    return table
            options = {k: v for k, v in options.items() if k not in dropped}
    return read(options)


def unseen_levels(features: Features, new: Table) -> list[str]:
    """A sentence for each category in which new rows have levels that no fitted row had."""
    notes = []
    for coder in features._recipe.coders:
        if isinstance(coder, coding.Category | coding.Options) and coder.column in new.frame:
            seen = set(map(folded, coder.found_in(features._frame[coder.column])))
            levels = coder.found_in(new.frame[coder.column])
            if unseen := [quoted(level) for level in levels if folded(level) not in seen]:
                notes.append(
                    f"Column {quoted(coder.column)} has unseen levels, which count for no "
                    f"cluster: {listed(unseen)}."
                )
    return notes
