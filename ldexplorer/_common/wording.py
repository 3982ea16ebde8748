"""Small pieces of the sentences that users read."""

from collections.abc import Iterable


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
