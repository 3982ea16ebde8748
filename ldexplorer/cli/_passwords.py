"""What ``--basic-auth`` holds: one password for all, or a file with one for each name."""

import difflib
import hmac
import json
import os
import re
from contextlib import suppress
from pathlib import Path

_FILE_NAME = re.compile(r"\.(js?on?|jsn|js|josn|jsno|jason|txt|ya?ml|csv|toml)$|^[.~]*[/\\]", re.I)


class Passwords:
    """Checked at launch, so that a mistake in a file or its name locks nobody out, or in."""

    def __init__(self, given: str) -> None:
        path = Path(os.path.expanduser(given))
        self._given = given
        self._file = path.resolve() if os.path.isfile(path) else None
        self.shared = self._file is None
        self._by_name = _read(self._file) if self._file else {}
        if not given:
            raise ValueError("--basic-auth is empty. Give a password or a JSON file of logins.")
        if self.shared and _means_a_file(given, path):
            raise ValueError(
                f"--basic-auth: there is no file {given!r}. Check its name, or choose a password "
                "that does not look like a file's."
            )

    def admit(self, name: str, password: str) -> bool:
        if self._file is not None:
            with suppress(ValueError):  # While the file is being edited, the last good one holds.
                self._by_name = _read(self._file)
        right = self._given if self.shared else self._by_name.get(name)
        return right is not None and hmac.compare_digest(
            password.encode(), right.encode("utf-8", "surrogatepass")
        )


def _means_a_file(given: str, path: Path) -> bool:
    if _FILE_NAME.search(given) or (path.parent != Path() and os.path.isdir(path.parent)):
        return True
    nearby = list(Path().glob("*.json"))
    return any(given == file.stem for file in nearby) or bool(
        difflib.get_close_matches(given, [file.name for file in nearby], cutoff=0.8)
    )


def _read(file: Path) -> dict[str, str]:
    try:
        logins = json.loads(file.read_bytes())
        if not isinstance(logins, dict) or not logins:
            raise ValueError("it lists no names")
        if not all(password and isinstance(password, str) for password in logins.values()):
            raise ValueError("a password is empty or not in quotation marks")
    except (OSError, ValueError) as error:
        raise ValueError(
            f"--basic-auth: cannot use {str(file)!r} ({error}). Write it as "
            '{"name": "password", ...}.'
        ) from None
    return logins
