"""A rectangle of evenly spaced points on a plane through the data's space."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ldexplorer._base.jit import Floats

Vector = tuple[float, ...]


@dataclass(frozen=True)
class Grid:
    """A rectangle of evenly spaced points, for a surface.

    Parameters
    ----------
    x, y : (low, high)
        Both ends are included.
    shape : (rows, columns)
        One-dimensional data takes a single row: ``Grid((0, 1), shape=(1, 500))``.
    origin, axes : optional
        The point at (x, y) is ``origin + x * axes[0] + y * axes[1]``. By default the axes are the
        first two coordinates; give two orthonormal ones for any other slice.

    Examples
    --------
    >>> Grid((0, 1), (0, 2), shape=(2, 3)).xs
    array([0. , 0.5, 1. ])
    """

    x: tuple[float, float]
    y: tuple[float, float] = (0.0, 0.0)
    shape: tuple[int, int] = (200, 200)
    origin: Vector | None = None
    axes: tuple[Vector, Vector] | None = None

    def __post_init__(self) -> None:
        # Arrays and lists become tuples, because a grid is a cache key.
        for name in ("x", "y", "origin"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, tuple(map(float, value)))
        object.__setattr__(self, "shape", tuple(map(int, self.shape)))
        if self.axes is not None:
            object.__setattr__(self, "axes", tuple(tuple(map(float, a)) for a in self.axes))
            axes = np.array(self.axes)
            if len(axes) != 2 or not np.abs(axes @ axes.T - np.eye(2)).max() <= 1e-9:
                raise ValueError("A grid's axes must be two orthogonal vectors of length 1.")
        for name, (low, high), size in (("y", self.y, self.shape[0]), ("x", self.x, self.shape[1])):
            if size < 1 or not math.isfinite(high - low) or (size > 1 and not low < high):
                raise ValueError(
                    f"A grid cannot have {size} points for {name} from {low:g} to {high:g}. "
                    "Give a finite, increasing range and at least one point."
                )

    @property
    def xs(self) -> Floats:
        """The x of each column."""
        return np.linspace(*self.x, self.shape[1])

    @property
    def ys(self) -> Floats:
        """The y of each row."""
        return np.linspace(*self.y, self.shape[0])

    def points(self, p: int) -> Floats:
        """The grid's points in p dimensions, row by row.

        Parameters
        ----------
        p : int

        Returns
        -------
        ndarray of shape (rows * columns, p)
        """
        origin, axes = plane_of(self, p)
        first_row = (origin + np.outer(self.xs, axes[0])).ravel()
        return (first_row + np.outer(self.ys, np.tile(axes[1], self.shape[1]))).reshape(-1, p)


def plane_of(grid: Grid, p: int) -> tuple[Floats, Floats]:
    """The origin, shape (p,), and the axes, shape (2, p)."""
    origin = np.zeros(p) if grid.origin is None else np.array(grid.origin)
    axes = np.eye(2, p) if grid.axes is None else np.array(grid.axes)
    if origin.shape != (p,) or axes.shape != (2, p):
        raise ValueError(f"The data has {p} columns: give the grid's origin and axes {p} entries.")
    if p == 1 and (grid.shape[0] > 1 or grid.y[0]):
        raise ValueError("One-dimensional data takes a grid of one row: leave y out, shape=(1, m).")
    return origin, axes


def steps_of(grid: Grid) -> tuple[float, float]:
    """The spacing along x and y; 1 where there is a single point."""
    (rows, columns), x, y = grid.shape, grid.x, grid.y
    return (
        (x[1] - x[0]) / (columns - 1) if columns > 1 else 1.0,
        (y[1] - y[0]) / (rows - 1) if rows > 1 else 1.0,
    )


def in_units(grid: Grid, unit: float) -> Grid:
    return replace(
        grid,
        x=(grid.x[0] / unit, grid.x[1] / unit),
        y=(grid.y[0] / unit, grid.y[1] / unit),
        origin=grid.origin and tuple(value / unit for value in grid.origin),
    )
