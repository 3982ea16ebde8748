"""``ldexplorer serve``: the dashboard in a browser, and the addresses at which it is reached."""

import argparse
import errno
import gc
import ipaddress
import os
import re
import secrets
import socket
import threading
import webbrowser
from functools import partial
from typing import Any

from ldexplorer.cli._flags import add_flag, add_reading_flags, reading_options
from ldexplorer.cli._passwords import Passwords
from ldexplorer.cli._workers import Balance, process_count, stop_with, take_share

DEFAULT_PORT = 5006


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(add_flag, parser)
    add("file FILE", "a table or a saved exploration", nargs="?")
    add("--port PORT", f"default: {DEFAULT_PORT}, or the next free one", type=int)
    add(
        "--address ADDRESS",
        "where to listen; the default serves this machine alone, 0.0.0.0 the network",
    )
    add("--prefix PATH", "serve under this path, as a proxy passes it on", default="")
    add("--no-browser", "do not open a browser")
    add(
        "--allow-websocket-origin HOST[:PORT]",
        "another name by which browsers reach the server; may be repeated",
        action="append",
        default=[],
    )
    add(
        "--num-procs N",
        "worker processes; 0 is one per core. Default: 1, or with --address on Linux up to 4",
        type=int,
    )
    add(
        "--upload-memory GB",
        "what all visitors' tables may take together; default: half of the machine's memory",
        type=float,
    )
    add(
        "--basic-auth PASSWORD",
        "ask for this password, or for a login from this JSON file of names and passwords",
        default=os.environ.get("PANEL_BASIC_AUTH") or None,
    )
    add(
        "--cookie-secret SECRET",
        "signs logins; by default a new one is made at each launch",
        default=os.environ.get("PANEL_COOKIE_SECRET"),
    )
    add_reading_flags(parser)


def run(args: argparse.Namespace) -> None:
    processes = process_count(args.num_procs, args.address)
    address = "127.0.0.1" if args.address is None else args.address
    if args.upload_memory is not None and not args.upload_memory > 0:
        raise ValueError(f"--upload-memory must be above 0, not {args.upload_memory:g}. Try 4.")
    prefix = checked_prefix(args.prefix)
    passwords = None if args.basic_auth is None else Passwords(args.basic_auth)

    # Imports make long-lived objects by the million: searching them for garbage only costs time,
    # now and at every later collection.
    gc.disable()
    from ldexplorer._compiling import compile_in_background

    compile_in_background()
    table = None
    if args.file is not None:
        from ldexplorer.ui.internal import file_source

        table = file_source(args.file, options=reading_options(args))()
    port, hosts = free_port(address, args.port), host_names(address)

    from panel.io.server import get_server
    from tornado.process import task_id

    from ldexplorer.ui import page
    from ldexplorer.ui.internal import Allowance, warm_up

    in_all = Allowance.limit if args.upload_memory is None else args.upload_memory * 1e9
    Allowance.limit = in_all / processes

    gc.freeze()
    gc.enable()
    # A full collection stops a class for a quarter of a second. Tables and engines need none.
    gc.set_threshold(20_000)

    os.environ.setdefault("BOKEH_VALIDATE_DOC", "no")  # a check for developers, slow on each page
    launcher, balance = os.getpid(), Balance(processes)
    login: dict[str, Any] = {}
    if passwords is not None:
        from ldexplorer.cli._login import Login

        login = {
            "auth_provider": Login(passwords, prefix),
            "cookie_secret": args.cookie_secret or secrets.token_hex(32),
            "cookie_path": f"{prefix}/",
        }
    server = get_server(
        {"/": lambda: page(table)},
        title="ldexplorer",
        address=address,
        port=port,
        websocket_origin=[f"{host}:{port}" for host in hosts] + args.allow_websocket_origin,
        num_procs=processes,
        prefix=prefix,
        location=False,
        check_unused_sessions_milliseconds=5000,
        **login,
    )
    if not task_id():
        urls = [f"http://{host}:{port}{prefix}/" for host in hosts if host != "127.0.0.1"]
        print(f"ldexplorer is at {'  '.join(urls)} (Ctrl+C stops it)", flush=True)
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=urls[:1], daemon=True).start()
    if os.getpid() != launcher:
        stop_with(launcher, server.io_loop)
        server.io_loop.add_callback(take_share, server, balance, task_id())
    # Load or compile what the first picture needs, while the browser fetches the page.
    threading.Thread(target=warm_up, daemon=True).start()
    server.run_until_shutdown()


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
