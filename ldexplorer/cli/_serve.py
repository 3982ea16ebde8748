"""``ldexplorer serve``: the dashboard in a browser."""

import argparse
import gc
import os
import secrets
import sys
import threading
import webbrowser
from functools import partial
from typing import Any

from ldexplorer.cli._addresses import DEFAULT_PORT, checked_prefix, free_port, host_names
from ldexplorer.cli._balance import Balance
from ldexplorer.cli._flags import add_flag, add_reading_flags, reading_options
from ldexplorer.cli._passwords import Passwords

_MOST_PROCESSES_UNASKED = 4  # each takes about 0.4 GB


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


def process_count(wanted: int | None, address: str | None) -> int:
    """Whoever names an address expects several users, and one process can use only one core."""
    can_fork = hasattr(os, "fork")
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    if wanted is None:
        # On macOS, system libraries can crash in a forked process.
        is_safe = can_fork and sys.platform != "darwin"
        return min(cores, _MOST_PROCESSES_UNASKED) if address and is_safe else 1
    if wanted < 0 or (wanted != 1 and not can_fork):
        raise ValueError(f"--num-procs cannot be {wanted} on this system. Use 1.")
    return wanted or cores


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
    from ldexplorer.clustering.internal import compile_in_background

    compile_in_background()
    table = None
    if args.file is not None:
        from ldexplorer.ui.internal import file_source

        table = file_source(args.file, options=reading_options(args))()
    port, hosts = free_port(address, args.port), host_names(address)

    from panel.io.server import get_server
    from tornado.process import task_id

    from ldexplorer.ui import page
    from ldexplorer.ui.internal import allowance, warm_up

    in_all = allowance.limit if args.upload_memory is None else args.upload_memory * 1e9
    allowance.limit = in_all / processes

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
        _stop_with(launcher, server.io_loop)
        server.io_loop.add_callback(_take_share, server, balance, task_id())
    # Load or compile what the first picture needs, while the browser fetches the page.
    threading.Thread(target=warm_up, daemon=True).start()
    server.run_until_shutdown()


def _take_share(server: Any, balance: Balance, worker: int) -> None:
    from ldexplorer.ui.internal import listeners_of

    balance.count(worker, lambda: sum(page.connection_count for page in server.get_sessions()))
    for listener, serve in listeners_of(server):
        server.io_loop.remove_handler(listener)
        balance.listen(worker, listener, serve)


def _stop_with(launcher: int, loop: Any) -> None:
    """A worker process must not outlive the launcher, or it would keep the port."""
    if os.getppid() == launcher:
        loop.call_later(1, _stop_with, launcher, loop)
    else:
        loop.stop()
