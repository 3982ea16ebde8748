"""Cluster colours that stay with their cluster."""

import threading
from itertools import islice

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._base.palette import PALETTE

GREY = "#8a929e"  # for what belongs to no cluster, or has no value
LOW, HIGH = "#5b6fd6", "#dd4444"  # the ends of a heat map


class ColourKeeper:
    """Gives each cluster a slot; slots past the palette's end reuse its colours.

    A cluster inherits the slot of the one it overlaps most. One that splits off again, or that
    matches one of the first picture, gets its old slot: dragging there and back restores colours.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._owner: object = None
        self._rows = self._first = self._slots = np.empty(0, np.int64)
        self._mode_of_slot: dict[int, int] = {}

    def assign(
        self, owner: object, rows: Ints, labels: Ints, modes: Ints, inherited: Ints | None = None
    ) -> Ints:
        """Slots for clusters with these ``labels`` at ``rows``; ``modes`` index ``labels``.

        A new owner starts afresh, or from the ``inherited`` slots of those rows (-1 for none).
        """
        with self._lock:
            if owner is not self._owner or not np.array_equal(rows, self._rows):
                first = labels if inherited is None else inherited
                self._first, self._slots, self._mode_of_slot = first, first, {}
            claims = _overlaps(labels, self._first, 0.8) + _overlaps(labels, self._slots, 0.0)
            claims += [(int(labels[row]), slot) for slot, row in self._mode_of_slot.items()]
            slots, taken = np.full(len(modes), -1), set()
            for cluster, slot in claims:
                if slots[cluster] < 0 and slot not in taken:
                    slots[cluster] = slot
                    taken.add(slot)
            free = (slot for slot in range(len(modes) + len(taken)) if slot not in taken)
            slots[slots < 0] = list(islice(free, int((slots < 0).sum())))
            _tell_apart(slots)
            self._mode_of_slot.update(zip(slots.tolist(), modes.tolist(), strict=True))
            self._owner, self._rows, self._slots = owner, rows, slots[labels]
            return slots


def _overlaps(labels: Ints, slots: Ints, least: float) -> list[tuple[int, int]]:
    """(cluster, slot) pairs whose Jaccard index is above ``least``, largest overlap first."""
    labels, slots = labels[slots >= 0], slots[slots >= 0]
    width = int(slots.max(initial=0)) + 1
    codes, shared = np.unique(labels * width + slots, return_counts=True)
    cluster, slot = np.divmod(codes, width)
    alike = shared > least * (np.bincount(labels)[cluster] + np.bincount(slots)[slot] - shared)
    order = np.argsort(-shared[alike], kind="stable")
    return list(zip(cluster[alike][order].tolist(), slot[alike][order].tolist(), strict=True))


def _tell_apart(slots: Ints) -> None:
    """No two clusters share a colour while the palette has one to spare."""
    if len(slots) <= len(PALETTE):
        for cluster in np.flatnonzero(slots >= len(PALETTE)):
            own = slots[cluster] % len(PALETTE)
            slots[cluster] = next(s for s in (own, *range(len(PALETTE))) if s not in slots)


def colours_of(slots: Ints) -> list[str]:
    return [PALETTE[slot % len(PALETTE)] for slot in slots]
