"""Densities whose modes, gradient flow and basins are known."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ldexplorer._common.lazy import cached_property

UNDECIDED = -1
_BLOCK_ROWS = 8192  # keeps the temporaries of a million-row call in cache
_STEP_ERROR = 1e-5
_LONGEST_DRAWN_STEP = 0.1
_ARRIVAL_DISTANCE = 0.02
_MOST_STEPS = 20_000
# A start exactly on a border (a grid meets every axis of symmetry) would end at a saddle.
_NUDGE = 1e-7


class Density(ABC):
    """A probability density with its true clusters, the basins of its gradient flow.

    Points are arrays of shape (m, dimension); in one dimension a flat array will do.
    """

    dimension: int

    @property
    @abstractmethod
    def modes(self) -> np.ndarray:
        """One row per true cluster, by falling density and then by coordinates."""

    def pdf(self, points: ArrayLike) -> np.ndarray:
        """The density at each point.

        Parameters
        ----------
        points : array of shape (m, dimension)

        Returns
        -------
        ndarray of shape (m,)
        """
        return _in_blocks(self._pdf, self._checked(points))

    def basin(self, points: ArrayLike) -> np.ndarray:
        """The true cluster of each point: the row of ``modes`` at which its flow ends.

        Parameters
        ----------
        points : array of shape (m, dimension)

        Returns
        -------
        ndarray of shape (m,)
        """
        return _in_blocks(self._basin, self._checked(points))

    def flow(self, points: ArrayLike) -> list[np.ndarray]:
        """For each point, the vertices of its path uphill, from the point to its mode.

        Parameters
        ----------
        points : array of shape (m, dimension)

        Returns
        -------
        list of ndarray
        """
        return self._flow(self._checked(points))

    def sample(self, n: int, seed: int = 0) -> np.ndarray:
        """Draw independent points.

        Parameters
        ----------
        n : int
            How many.
        seed : int
            The same seed gives the same points.

        Returns
        -------
        ndarray of shape (n, dimension)
        """
        for name, value, least in (("n", n, 1), ("seed", seed, 0)):
            if not isinstance(value, Integral) or value < least:
                raise ValueError(f"{name} must be a whole number, {least} or more; got {value!r}.")
        return self._sample(int(n), np.random.default_rng(int(seed)))

    @abstractmethod
    def _pdf(self, points: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _basin(self, points: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _flow(self, points: np.ndarray) -> list[np.ndarray]: ...

    @abstractmethod
    def _sample(self, n: int, rng: np.random.Generator) -> np.ndarray: ...

    def _checked(self, points: ArrayLike) -> np.ndarray:
        array = np.asarray(points, dtype=np.float64)
        if array.ndim == 1 and (self.dimension == 1 or array.size in (0, self.dimension)):
            array = array.reshape(-1, self.dimension)
        if array.ndim != 2 or array.shape[1] != self.dimension:
            raise ValueError(
                f"points must have shape (m, {self.dimension}) for this density; got {array.shape}."
            )
        if not np.isfinite(array).all():
            raise ValueError("points hold NaN or infinity; leave those rows out.")
        return array


class SmoothDensity(Density):
    """A density whose basins are found by following the gradient of its logarithm.

    That flow has the same paths as the density's own, and does not stall in the tails.
    Its arrays hold one point per column, which numpy handles several times faster than short rows.
    """

    @abstractmethod
    def _log_gradient(self, columns: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _mode_guesses(self) -> np.ndarray:
        """Rows that lie near the modes, at least one for each."""

    @abstractmethod
    def _evident_basin(self, columns: np.ndarray) -> np.ndarray:
        """The basin where it is certain without following the flow, UNDECIDED elsewhere."""

    def _height(self, points: np.ndarray) -> np.ndarray:
        """Any multiple of the density."""
        return self._pdf(points)

    @cached_property
    def modes(self) -> np.ndarray:
        summits = np.array([self._summit_near(guess) for guess in self._mode_guesses()])
        # Rounding merges repeats and lets mirror images tie; adding zero clears negative zeros.
        summits = np.unique(summits.round(9) + 0.0, axis=0)
        heights = self._height(summits)
        summits = summits[np.argsort(-(heights / heights.max()).round(9), kind="stable")]
        summits.flags.writeable = False
        return summits

    def _summit_near(self, guess: np.ndarray) -> np.ndarray:
        """Newton's method, with the Hessian taken by differences."""
        shift = 1e-6
        probes = np.eye(self.dimension, self.dimension + 1, k=1) * shift
        point = guess.astype(np.float64)
        for _ in range(50):
            gradients = self._log_gradient(point[:, None] + probes)
            hessian = (gradients[:, 1:] - gradients[:, :1]) / shift
            step = np.linalg.solve(hessian, gradients[:, 0])
            point -= step
            if np.abs(step).max() < 1e-13:
                break
        return point

    def _nearest_mode(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        squares = np.square(columns - self.modes[:, :, None]).sum(axis=1)
        return squares.argmin(axis=0), np.sqrt(squares.min(axis=0))

    def _arrived(self, columns: np.ndarray) -> np.ndarray:
        nearest, distance = self._nearest_mode(columns)
        return np.where(distance < _ARRIVAL_DISTANCE, nearest, UNDECIDED)

    def _basin(self, points: np.ndarray) -> np.ndarray:
        labels = np.empty(len(points), dtype=np.intp)
        for rows, _, found in self._climb(points, self._evident_basin, np.inf):
            labels[rows] = found
        return labels

    def _flow(self, points: np.ndarray) -> list[np.ndarray]:
        paths = [[point] for point in points]
        for rows, columns, found in self._climb(points, self._arrived, _LONGEST_DRAWN_STEP):
            for row, vertex, label in zip(rows, columns.T, found, strict=True):
                if label != UNDECIDED:
                    paths[row].append(self.modes[label])
                elif np.abs(vertex - paths[row][-1]).max() > _ARRIVAL_DISTANCE:
                    paths[row].append(vertex)
        return [np.array(path) for path in paths]

    def _climb(
        self, points: np.ndarray, decide: Callable[[np.ndarray], np.ndarray], longest_step: float
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield the rows still climbing, their positions and their labels, after every step.

        This is the Bogacki–Shampine method with a step size for each point. scipy's solvers
        share one step size and one stopping time, so they would need a call per point.
        """
        rows = np.arange(len(points))
        nudge = _NUDGE / np.sqrt(np.arange(1, self.dimension + 1))
        here = np.ascontiguousarray((points + nudge).T)
        slope = self._log_gradient(here)
        duration = np.full(len(points), 0.02)
        for _ in range(_MOST_STEPS):
            found = decide(here)
            yield rows, here, found
            climbing = np.flatnonzero(found == UNDECIDED)
            if not climbing.size:
                return
            rows, duration = rows[climbing], duration[climbing]
            here, slope = here.take(climbing, axis=1), slope.take(climbing, axis=1)
            # Far from the origin both limits are relative, so that remote points arrive too.
            reach = np.maximum(1.0, np.abs(here).max(axis=0) / 4)
            speed = np.abs(slope).max(axis=0) + 1e-300
            duration = np.minimum(duration, longest_step * reach / speed)
            second = self._log_gradient(here + duration / 2 * slope)
            third = self._log_gradient(here + duration * 0.75 * second)
            there = here + duration / 9 * (2 * slope + 3 * second + 4 * third)
            last = self._log_gradient(there)
            error = duration / 72 * np.abs(6 * second + 8 * third - 5 * slope - 9 * last).max(0)
            excess = error / (_STEP_ERROR * reach)
            here, slope = np.where(excess <= 1, there, here), np.where(excess <= 1, last, slope)
            duration = duration * np.clip(0.9 / np.cbrt(excess + 1e-12), 0.2, 4.0)
        # Only a point that rests on a saddle is left, and it borders the nearest mode's basin.
        yield rows, here, self._nearest_mode(here)[0]


def _in_blocks(function: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
    starts = range(0, max(len(points), 1), _BLOCK_ROWS)
    return np.concatenate([function(points[start : start + _BLOCK_ROWS]) for start in starts])
