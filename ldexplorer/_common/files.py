"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path


def write_atomically(path: str | os.PathLike[str], data: bytes | Iterable[bytes]) -> None:
    pieces = [data] if isinstance(data, bytes) else data
    target = Path(os.path.expanduser(path))
    try:
        if target.exists() and not target.is_file():
            with target.open("wb") as file:  # A pipe or a device must not be replaced by a file.
                file.writelines(pieces)
        else:
            _replace(Path(os.path.realpath(target)), pieces)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise ValueError(
            f"Cannot write {os.fspath(path)!r}: {error.strerror}. Choose another place."
        ) from error


def _replace(target: Path, pieces: Iterable[bytes]) -> None:
    draft = target.with_name(f".ldexplorer-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
