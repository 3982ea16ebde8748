"""Small pieces of the sentences that users read."""

import math
from collections.abc import Iterable
from itertools import takewhile


def quoted(text: object) -> str:
    """Users' text inside a sentence: on one line, and with its middle cut if very long."""
    line = " ".join(str(text).splitlines())
    return f"'{line}'" if len(line) <= 80 else f"'{line[:49]}…{line[-30:]}'"


def listed(items: Iterable[object], most: int = 5) -> str:
    words = list(items)
    shown = ", ".join(map(str, words[:most]))
    return shown if len(words) <= most else f"{shown} and {len(words) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def amount(size: int | float) -> str:
    """A cluster's size: its rows, or the sum of their weights if those are fractional."""
    if isinstance(size, float):
        return f"a weight of {size:{',.0f' if size >= 100 else '.3g'}}"
    return counted(size, "row")


def figure(value: float, against: float = math.nan) -> str:
    """A number to three digits, or to as many more as tell it from ``against``."""
    if not math.isfinite(value) or value == 0:
        return "0" if value == 0 else "–"
    gap = abs(value - against)
    size = math.floor(math.log10(abs(value)))
    digits = min(12, max(3, size - math.floor(math.log10(gap)) + 2)) if 0 < gap < math.inf else 3
    if not -5 < size < 12:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - size)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def shortened(text: object, most: int = 40, among: Iterable[object] = ()) -> str:
    """On one line, of at most ``most`` letters. It keeps what tells it from those ``among``."""
    line = " ".join(str(text).split())
    if len(line) <= most:
        return line
    others = (" ".join(str(other).split()) for other in among)
    if alike := [
        other for other in others if other != line and other[: most - 1] == line[: most - 1]
    ]:
        shared = sum(
            1 for _ in takewhile(lambda at: len(set(at)) == 1, zip(line, *alike, strict=False))
        )
        start = max(line.rfind(" ", 0, shared) + 1, shared - most // 4)
        # Some of the common start is kept if there is room for it.
        head = line[: max(0, most - 1 - len(line[start:]))].rpartition(" ")[0]
        return f"{head}…{shortened(line[start:], most - 1, (other[start:] for other in alike))}"
    return f"{line[: most - 1]}…"


def distinct_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Number repeats as "a (2)", never taking a name that another column has."""
    wanted, used = list(names), set(taken)
    reserved = used | set(wanted)
    copies: dict[str, int] = {}
    result = []
    for name in wanted:
        free = name
        if name in used:
            while free in reserved:
                copies[name] = copies.get(name, 1) + 1
                free = f"{name} ({copies[name]})"
        used.add(free)
        reserved.add(free)
        result.append(free)
    return result
