"""Where the server listens, and how it is reached."""

import errno
import ipaddress
import re
import socket

DEFAULT_PORT = 5006


def free_port(address: str, wanted: int | None) -> int:
    if wanted is not None and not 0 <= wanted < 65536:
        raise ValueError(f"--port must be from 0 to 65535, not {wanted}.")
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    for port in range(DEFAULT_PORT, DEFAULT_PORT + 50) if wanted is None else [wanted]:
        try:
            with socket.create_server((address, port), family=family) as trial:
                return int(trial.getsockname()[1])
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise ValueError(
                    f"Cannot listen on {address}, port {port} ({error.strerror}). "
                    "Check --address and --port."
                ) from error
    raise ValueError(f"Port {port} is in use. Choose another with --port.")


def checked_prefix(prefix: str) -> str:
    """As "/lab/depth", or "" for none."""
    parts = [part for part in prefix.split("/") if part]
    if not all(re.fullmatch(r"[\w@~-][\w@~.-]*", part, re.ASCII) for part in parts):
        raise ValueError(f"--prefix must be a path such as /lab/depth, not {prefix!r}.")
    return "".join(f"/{part}" for part in parts)


def host_names(address: str) -> list[str]:
    """The names under which this address is reached, the best first."""
    local = ["localhost", "127.0.0.1"]
    try:
        everywhere = ipaddress.ip_address(address).is_unspecified
    except ValueError:
        everywhere = False
    if not everywhere:
        return local if address in (*local, "::1") else [address]
    import psutil

    cards = psutil.net_if_addrs().values()
    own = [a.address for card in cards for a in card if a.family == socket.AF_INET]
    name = socket.gethostname().lower()
    return list(dict.fromkeys([*local, *own, name, f"{name}.local"]))
