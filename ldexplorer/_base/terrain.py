"""What the kernels that climb and that merge have in common. A site is a distinct row."""

from typing import NamedTuple

from ldexplorer._base.jit import Floats, Ints, inner_kernel


class Terrain(NamedTuple):
    """Per site: the count, its k-th root, and the rank that breaks ties."""

    counts: Ints
    heights: Floats
    rank: Ints


class Neighbours(NamedTuple):
    """Lists for the points from ``first`` on, nearest first.

    Point ``first + k`` has ``sites[starts[k]:stops[k]]``, and sits on site ``same[k]`` or -1.
    """

    first: int
    starts: Ints
    stops: Ints
    sites: Ints
    distances: Floats
    same: Ints


@inner_kernel
def preferred(counts: Ints, rank: Ints, site: int, other: int) -> bool:
    if counts[site] == counts[other]:
        return rank[site] < rank[other]
    return counts[site] > counts[other]


@inner_kernel
def root_of(parent: Ints, site: int) -> int:
    while parent[site] != site:
        parent[site] = parent[parent[site]]
        site = parent[site]
    return site


def roots_of(parent: Ints) -> Ints:
    """``root_of`` every site at once. Each round halves the way that is left."""
    while ((above := parent[parent]) != parent).any():
        parent = above
    return parent
