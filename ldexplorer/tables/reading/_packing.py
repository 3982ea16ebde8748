"""Getting a source's bytes, unpacked and within the limits."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.guards import damaged_as_error, open_zip, read_member, read_stream
from ldexplorer.tables._shared.limits import Limits, RefusedError, enforce
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables.reading._formats import BINARY, Format, binary_format

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}


def read_path(source: str | os.PathLike[str], limits: Limits) -> bytes:
    text = os.fspath(source)
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", text):
        raise ValueError("Addresses are never fetched. Download the file and open that.")
    if "\n" in text:
        raise ValueError("A string is taken as a path. Pass pasted text as io.StringIO(text).")
    path = Path(os.path.expanduser(text))
    try:
        enforce(limits, file_bytes=path.stat().st_size)
        with path.open("rb") as file:
            return read_stream(file, limits, "file_bytes")
    except OSError as error:
        raise ValueError(
            f"Cannot open {text!r}: {error.strerror}. Give the path of a table file."
        ) from error


def unpack(data: bytes, reading: Reading) -> tuple[bytes, Format | None]:
    """The bytes inside any compression, and their format unless they are text."""
    for _ in range(3):
        if data.startswith(b"PK\x03\x04"):
            with damaged_as_error("zip or xlsx"), open_zip(data, reading.limits) as archive:
                for format in BINARY:
                    if format.member in archive.namelist():
                        return data, format
                data = read_member(archive, _only_member(archive), reading.limits)
            reading.detected["compression"] = "zip"
            continue
        for compression, (signature, opener) in _COMPRESSIONS.items():
            if re.match(signature, data):
                with damaged_as_error(compression), opener(io.BytesIO(data)) as stream:
                    data = read_stream(stream, reading.limits, "unpacked_bytes")
                reading.detected["compression"] = compression
                break
        else:
            return data, binary_format(data)
    raise ValueError("The file is compressed several times over. Unpack it first.")


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX/|(^|/)\.", n)]
    if len(names) != 1:
        raise RefusedError(
            f"This zip file holds {len(names)} files ({listed(map(quoted, names))}), not one "
            "table. Unpack it and open the table, or save the table as CSV or xlsx."
        )
    return names[0]
