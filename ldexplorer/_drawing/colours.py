"""Cluster colours that stay with their cluster."""

import threading
from itertools import count, islice

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.palette import ALIKE_PAIRS, PALETTE
from ldexplorer._drawing.trails import spread_out

ALIKE = np.eye(len(PALETTE), dtype=bool)
for _first, _second in ALIKE_PAIRS:
    ALIKE[_first, _second] = ALIKE[_second, _first] = True
ALL_TOUCHING = 6  # up to so many clusters, each is told apart from every other
_CONTACT_ROWS = 800  # looked at to see which clusters touch


class ColourKeeper:
    """Gives each cluster a slot; slots past the palette's end reuse its colours.

    A cluster inherits the slot of the one it overlaps most. One that splits off again, or that
    matches one of the first picture, gets its old slot: dragging there and back restores colours.
    It gives up a colour that looks like that of a larger cluster which it touches.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._owner: object = None
        self._rows = self._first = self._slots = np.empty(0, np.int64)
        self._mode_of_slot: dict[int, int] = {}
        self._distances: Floats | None = None

    def assign(
        self,
        owner: object,
        rows: Ints,
        labels: Ints,
        modes: Ints,
        inherited: Ints | None = None,
        X: Floats | None = None,
    ) -> Ints:
        """Slots for clusters with these ``labels`` at ``rows``; ``modes`` index ``labels``.

        A new owner starts afresh, or from the ``inherited`` slots of those rows (-1 for none).
        ``X`` holds the owner's coordinates, from which it is seen which clusters touch.
        """
        with self._lock:
            if owner is not self._owner or not np.array_equal(rows, self._rows):
                first = labels if inherited is None else inherited
                self._first, self._slots, self._mode_of_slot = first, first, {}
                self._distances = None
            claims = _overlaps(labels, self._first, 0.8) + _overlaps(labels, self._slots, 0.0)
            claims += [(int(labels[row]), slot) for slot, row in self._mode_of_slot.items()]
            slots, taken = np.full(len(modes), -1), set()
            for cluster, slot in claims:
                if slots[cluster] < 0 and slot not in taken:
                    slots[cluster] = slot
                    taken.add(slot)
            free = (slot for slot in range(len(modes) + len(taken)) if slot not in taken)
            slots[slots < 0] = list(islice(free, int((slots < 0).sum())))
            _tell_apart(slots, np.bincount(labels), self._touching(X, rows, labels, len(modes)))
            self._mode_of_slot.update(zip(slots.tolist(), modes.tolist(), strict=True))
            self._owner, self._rows, self._slots = owner, rows, slots[labels]
            return slots

    def _touching(self, X: Floats | None, rows: Ints, labels: Ints, total: int) -> list[set[int]]:
        """Two clusters touch if, for some row of one, the nearest row outside it is the other's."""
        if total <= ALL_TOUCHING:
            return [set(range(total))] * total
        touching: list[set[int]] = [set() for _ in range(total)]
        if X is not None:
            chosen = spread_out(np.arange(len(rows)), _CONTACT_ROWS)
            if self._distances is None:
                self._distances = _squared_distances(X[rows[chosen]])
            own = labels[chosen]
            nearest = np.where(own[:, None] == own, np.inf, self._distances).argmin(axis=1)
            for first, second in zip(own.tolist(), own[nearest].tolist(), strict=True):
                touching[first].add(second)
                touching[second].add(first)
        return touching


def _squared_distances(X: Floats) -> Floats:
    centred = X - X[0]
    centred = (centred / (np.abs(centred).max() or 1)).astype(np.float32)
    with serial_blas():
        products = centred @ centred.T
    return products.diagonal()[:, None] + products.diagonal() - 2 * products


def _overlaps(labels: Ints, slots: Ints, least: float) -> list[tuple[int, int]]:
    """(cluster, slot) pairs whose Jaccard index is above ``least``, largest overlap first."""
    labels, slots = labels[slots >= 0], slots[slots >= 0]
    width = int(slots.max(initial=0)) + 1
    codes, shared = np.unique(labels * width + slots, return_counts=True)
    cluster, slot = np.divmod(codes, width)
    alike = shared > least * (np.bincount(labels)[cluster] + np.bincount(slots)[slot] - shared)
    order = np.argsort(-shared[alike], kind="stable")
    return list(zip(cluster[alike][order].tolist(), slot[alike][order].tolist(), strict=True))


def _tell_apart(slots: Ints, sizes: Ints, touching: list[set[int]]) -> None:
    """Largest first, recolour each cluster that looks like one that it touches.

    No two clusters share a colour while the palette has one to spare.
    """
    size, taken = len(PALETTE), set(slots.tolist())
    colours: dict[int, int] = {}
    for cluster in np.argsort(-sizes, kind="stable").tolist():
        near = [colours[other] for other in touching[cluster] if other in colours]
        clashes, colour = ALIKE[near].sum(axis=0), int(slots[cluster]) % size
        if len(slots) <= size:
            clashes[list(colours.values())] += size
        if clashes[colour] > clashes.min():
            uses = np.bincount(slots % size, minlength=size)
            colour = int(np.lexsort((uses, clashes))[0])
            slots[cluster] = next(slot for slot in count(colour, size) if slot not in taken)
            taken.add(int(slots[cluster]))
        colours[cluster] = colour


def codes_of(slots: Ints) -> np.ndarray:
    """Positions in the palette, in a byte each. A negative slot gives -1."""
    return np.where(slots < 0, -1, slots % len(PALETTE)).astype(np.int8)
