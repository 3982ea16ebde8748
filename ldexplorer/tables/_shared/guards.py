"""Opening streams and archives that may be damaged, or far larger than they look."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.limits import Limits, RefusedError, enforce

_CHUNK = 1 << 22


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
    enforce(limits, unpacked_bytes=sum(member.file_size for member in archive.infolist()))
    if any(
        m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        for m in archive.infolist()
    ):
        # zipfile unpacks the other methods with no bound on memory.
        raise RefusedError("This zip file uses an unusual compression. Unpack it first.")
    return archive


def read_member(archive: zipfile.ZipFile, name: str, limits: Limits) -> bytes:
    with archive.open(name) as member:
        return read_stream(member, limits, "unpacked_bytes")
