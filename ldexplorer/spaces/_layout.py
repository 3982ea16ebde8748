"""t-SNE on a neighbour graph (van der Maaten and Hinton, 2008).

Every pair is summed. For a few thousand points, vector instructions make that quicker than a tree.
"""

import numpy as np

from ldexplorer._base.jit import Floats, Ints, kernel, span
from ldexplorer._common.progress import report

# Steps, pull of the links, and momentum. The first stage gathers groups. The second keeps the pull
# above t-SNE's 1, which leaves clearer gaps (Böhm, Berens and Kobak, 2022).
_STAGES = ((70, 8.0, 0.5), (230, 1.2, 0.8))
_LONGEST_STEP = 2.0


def lay_out(start: Floats, neighbours: Ints) -> Floats:
    """Places in the plane for points with these neighbours, from a first guess of spread 1."""
    n = len(start)
    places = np.ascontiguousarray(start.T * 1e-2, np.float32)
    done, steps = 0, sum(stage[0] for stage in _STAGES)
    for count, pull, momentum in _STAGES:
        pull = min(pull, max(1.0, n / 50))  # a few points would be drawn into one
        velocity, gains = np.zeros_like(places), np.ones_like(places)
        for _ in range(count):
            report((done := done + 1) / steps, "Drawing the map")
            force = forces(places, neighbours, pull)
            gains = np.where(force * velocity > 0, gains + 0.2, np.maximum(gains * 0.8, 0.01))
            velocity = momentum * velocity + (n / pull) * gains * force
            velocity *= _LONGEST_STEP / np.maximum(np.hypot(*velocity), _LONGEST_STEP)
            places += velocity
    return places.T.astype(np.float64)


def forces(places: np.ndarray, neighbours: Ints, pull: float) -> np.ndarray:
    """Minus a quarter of the gradient of t-SNE's cost, for float32 places in two rows."""
    pushes, pulls = np.zeros((3, places.shape[1]), np.float32), np.zeros_like(places)
    _push(places[0], places[1], pushes[0], pushes[1], pushes[2])
    _pull(places, neighbours, pulls)
    closeness = float(pushes[2].sum(dtype=np.float64)) - places.shape[1]
    return pulls * (pull / (2 * neighbours.size)) + pushes[:2] / max(closeness, 1e-6)


@kernel
def _push(x: np.ndarray, y: np.ndarray, fx: np.ndarray, fy: np.ndarray, near: np.ndarray) -> None:
    one = np.float32(1)
    for j in range(len(x)):
        from_x, from_y = x[j], y[j]
        for i in span(0, len(x)):
            dx, dy = x[i] - from_x, y[i] - from_y
            w = one / (one + dx * dx + dy * dy)
            near[i] += w
            fx[i] += w * w * dx
            fy[i] += w * w * dy


@kernel
def _pull(places: np.ndarray, neighbours: Ints, out: np.ndarray) -> None:
    for i in range(len(neighbours)):
        for j in neighbours[i]:
            dx, dy = places[0, j] - places[0, i], places[1, j] - places[1, i]
            w = 1 / (1 + dx * dx + dy * dy)
            out[0, i] += w * dx
            out[1, i] += w * dy
            out[0, j] -= w * dx
            out[1, j] -= w * dy
