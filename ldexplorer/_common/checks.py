"""Checks on single numbers that users pass in."""

import math
from numbers import Real
from typing import Any


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def checked_count(value: Any, name: str, least: int, hint: str) -> int:
    if not (is_number(value) and least <= value < math.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number from {least} up, but is {value!r}. {hint}")
    return int(value)
