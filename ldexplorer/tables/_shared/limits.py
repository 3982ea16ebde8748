"""How large a table may be, and opening files that may be damaged or far larger than they look."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ldexplorer._common.wording import quoted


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
_CHUNK = 1 << 22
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


@contextmanager
def damaged_as_error(kind: str) -> Iterator[None]:
    """Turn whatever a third-party parser raises on a damaged file into one clear error."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, RefusedError):
        raise
    except BaseException as error:  # A panic in a Rust parser is not an Exception.
        cause = quoted(str(error) or type(error).__name__)
        raise RefusedError(
            f"This {kind} file cannot be read ({cause}). It may be damaged, cut short or "
            "protected by a password: save or download it again."
        ) from error


def read_stream(stream: Any, limits: Limits, limit: str) -> bytes:
    """Read in pieces, so that an endless or exploding stream stops at the limit."""
    pieces, size = [], 0
    while piece := stream.read(_CHUNK):
        pieces.append(piece.encode("utf-8", "replace") if isinstance(piece, str) else piece)
        size += len(pieces[-1])
        enforce(limits, **{limit: size})
    return b"".join(pieces)


def open_zip(data: bytes, limits: Limits) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = archive.infolist()
    enforce(limits, unpacked_bytes=sum(member.file_size for member in members))
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        # zipfile unpacks the other methods with no bound on memory.
        raise RefusedError("This zip file uses an unusual compression. Unpack it first.")
    return archive


def read_member(archive: zipfile.ZipFile, name: str, limits: Limits) -> bytes:
    with archive.open(name) as member:
        return read_stream(member, limits, "unpacked_bytes")
