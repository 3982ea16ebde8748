"""Text whose columns are told by position, so that cells may hold spaces or be empty."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ldexplorer.tables.reading._text.notation import is_number

_WIDEST = 5000


def split_aligned(lines: list[str]) -> Iterator[list[str]]:
    """Split at the positions that are blank in every row of data."""
    lines = [line.expandtabs() for line in lines]
    spans = _column_spans(lines)
    borders = [(left[1] + right[0]) / 2 for left, right in pairwise(spans)]
    for line in lines:
        phrases = re.split(" {2,}", line.strip())
        if len(phrases) == len(spans) or line.lstrip().startswith("#"):
            yield phrases
        elif len(words := line.split()) == len(spans) and not any(map(is_number, words)):
            yield words
        else:
            cells: list[list[str]] = [[] for _ in range(len(borders) + 1)]
            for word in re.finditer(r"\S+", line):
                cells[bisect_right(borders, sum(word.span()) / 2)].append(word[0])
            yield [" ".join(cell) for cell in cells]


def _column_spans(lines: list[str]) -> list[tuple[int, int]]:
    used = np.zeros(_WIDEST + 2, bool)
    for line in lines[:: len(lines) // 5000 + 1]:
        words = list(re.finditer(r"\S+", line[:_WIDEST]))
        numbers = sum(is_number(word[0]) for word in words)
        is_data = numbers * 2 > len(words) or (numbers and "  " in line.strip())
        if is_data and not line.lstrip().startswith("#"):
            for word in words:
                used[word.start() + 1 : word.end() + 1] = True
    edges = np.flatnonzero(np.diff(used)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
