"""How large a table may be."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The largest input that is read. Anything larger is refused before it is parsed.

    Parameters
    ----------
    file_bytes, unpacked_bytes
        The size of a file as it is stored, and once any compression is undone.
    rows, columns, cells
        The size of the table.
    """

    file_bytes: int = 500_000_000
    unpacked_bytes: int = 1_000_000_000
    rows: int = 10_000_000
    columns: int = 20_000
    cells: int = 100_000_000


DEFAULT_LIMITS = Limits()
# Room for titles and blank lines where lines are counted in place of rows.
SPARE_LINES = 1000

_UNITS = {"file_bytes": "bytes", "unpacked_bytes": "bytes once unpacked"}


class RefusedError(ValueError):
    """An error whose message is already meant for the user, unlike a parser's own."""


def enforce(limits: Limits, **amounts: int) -> None:
    """Refuse any amount above the limit of the same name."""
    for name, amount in amounts.items():
        if amount > (limit := getattr(limits, name)):
            raise RefusedError(
                f"The table is too large: the limit is {limit:,} {_UNITS.get(name, name)}. "
                "Keep only the rows and columns that you need."
            )


def enforce_shape(limits: Limits, rows: int, columns: int) -> None:
    enforce(limits, rows=rows, columns=columns, cells=rows * columns)
