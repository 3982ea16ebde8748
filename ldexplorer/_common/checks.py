"""Checks on the settings that users pass in. Each error gives the value and the remedy."""

import math
from collections.abc import Callable, Collection
from numbers import Real
from typing import Any


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def checked_number(
    value: Any, name: str, is_valid: Callable[[float], bool], rule: str, hint: str = ""
) -> float:
    """``rule`` says in words what ``is_valid`` tests."""
    if not (is_number(value) and is_valid(value)):
        raise ValueError(f"{name} must be {rule}, but is {value!r}. {hint}".rstrip())
    return float(value)


def checked_count(value: Any, name: str, least: int, hint: str) -> int:
    if not (is_number(value) and least <= value < math.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number from {least} up, but is {value!r}. {hint}")
    return int(value)


def require_choice(value: Any, name: str, choices: Collection[str], hint: str = "") -> None:
    if not (isinstance(value, str) and value in choices):
        message = f"{name} is {value!r}. Choose one of: {', '.join(choices)}. {hint}"
        raise ValueError(message.rstrip())


def checked_q(q: Any) -> float:
    hint = "A typical value is 0.05."
    return checked_number(q, "q", lambda x: 0 < x <= 1, "a number in (0, 1]", hint)


def checked_s(s: Any) -> int:
    return checked_count(s, "s", 1, "A typical value is 30.")


def checked_r(r: Any) -> float:
    hint = "Use 0 to rely on s alone."
    return checked_number(r, "r", lambda x: x >= 0, "a distance from 0 up", hint)


def checked_tau(tau: Any) -> float:
    hint = "tau_from_quantile gives one."
    return checked_number(tau, "tau", lambda x: x >= 0, "a distance from 0 up", hint)
