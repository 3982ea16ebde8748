import http.cookiejar
import re
import socket
import time
import urllib.parse
import urllib.request

import psutil
import pytest

from ldexplorer.cli import main
from ldexplorer.cli._serve import _host_names
from tests.browser import serve


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["no-such-file.csv"], "no-such-file.csv"), (["--port", "70000"], "--port")],
)
def test_a_bad_launch_gives_a_one_line_cause(arguments, cause, capsys):
    assert main([*arguments, "--no-browser"]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", "--port", str(port), "--no-browser"]) == 1
    assert f"Port {port} is in use" in capsys.readouterr().err


def test_origins_match_the_address():
    assert _host_names("127.0.0.1") == ["localhost", "127.0.0.1"]
    assert _host_names("hall.example") == ["hall.example"]
    assert socket.gethostname().lower() in _host_names("0.0.0.0")


def test_workers_ask_for_the_password_and_stop_with_the_launcher():
    with serve("--num-procs", 2, "--basic-auth", "open sesame") as server:
        cookies = urllib.request.HTTPCookieProcessor(http.cookiejar.CookieJar())
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}), cookies)

        def page(path="", **form):
            data = urllib.parse.urlencode(form).encode() or None
            with opener.open(server.url + path, data, timeout=120) as reply:
                return reply.read().decode()

        assert 'type="password"' in page()
        assert 'type="password"' in page("login", username="student", password="wrong")
        assert re.search(r'"token"', page("login", username="student", password="open sesame"))
        launcher = psutil.Process(server.process.pid)
        workers = launcher.children()
        assert len(workers) == 2
        assert {c.laddr.ip for c in workers[0].net_connections() if c.status == "LISTEN"} == {
            "127.0.0.1"
        }
        launcher.terminate()
        with pytest.raises(ConnectionError):  # noqa: PT012
            for _ in range(300):
                socket.create_connection(("127.0.0.1", server.port)).close()
                time.sleep(0.2)
