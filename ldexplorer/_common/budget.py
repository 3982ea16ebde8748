"""What work is expected to cost, and the refusal of work that costs too much."""

from typing import NamedTuple

DEFAULT_MEMORY_BUDGET = 1_600_000_000
MOST_EXACT_ROWS = 20_000
REFERENCE_SIZE = 8_000


class Cost(NamedTuple):
    """An estimate made before any work.

    Attributes
    ----------
    memory : float
        Peak bytes.
    seconds : float
        Rough seconds on one core.
    """

    memory: float
    seconds: float


class BudgetError(ValueError):
    """The exact answer needs more than the budget allows."""


def require_memory(needed: float, budget: float, work: str) -> None:
    if needed > budget:
        raise BudgetError(
            f"{work} needs about {needed / 1e6:,.0f} MB, over the memory budget of "
            f"{budget / 1e6:,.0f} MB. Lower q or τ, raise memory_budget, or allow a reference "
            "sample (exact='auto')."
        )
