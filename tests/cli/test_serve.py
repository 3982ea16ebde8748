import http.cookiejar
import os
import re
import socket
import time
import urllib.parse
import urllib.request

import psutil
import pytest

from ldexplorer.cli import main
from ldexplorer.cli._serve import host_names
from tests.browser import Screen, chromium, find_chromium, serve
from tests.ui.tables import as_csv, blobs


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["no-such-file.csv"], "no-such-file.csv"),
        (["--port", "70000"], "--port"),
        (["--prefix", "http://a/b"], "--prefix"),
        (["--basic-auth", ""], "is empty"),
    ],
)
def test_a_bad_launch_gives_a_one_line_cause(arguments, cause, capsys):
    assert main([*arguments, "--no-browser"]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        *((name, "no file") for name in ("user.json", "users.jsob", "users", "./u", "keys/users")),
        ("keys/list.json", "lists no names"),
        ("keys/cut.json", "line 1"),
        ("keys/pin.json", "quotation marks"),
    ],
)
def test_a_mistake_in_the_file_of_logins_is_no_password(
    given, cause, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "keys").mkdir()
    files = {"users": '{"a": "b"}', "keys/list": "[]", "keys/cut": '{"a"', "keys/pin": '{"a": 1}'}
    for name, text in files.items():
        (tmp_path / f"{name}.json").write_text(text)
    assert main(["serve", "--basic-auth", given, "--no-browser"]) == 1
    assert cause in capsys.readouterr().err


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", "--port", str(port), "--no-browser"]) == 1
    assert f"Port {port} is in use" in capsys.readouterr().err


def test_origins_match_the_address():
    assert host_names("127.0.0.1") == ["localhost", "127.0.0.1"]
    assert host_names("hall.example") == ["hall.example"]
    assert socket.gethostname().lower() in host_names("0.0.0.0")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="workers are forked")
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
        assert "Give a name" in page("login", username=" ", password="open sesame")
        assert re.search(r'"token"', page("login", username="student", password="open sesame"))
        launcher = psutil.Process(server.process.pid)
        # With no kernels on disk yet, another child is compiling them.
        workers = [child for child in launcher.children() if child.cmdline() == launcher.cmdline()]
        assert len(workers) == 2
        assert {c.laddr.ip for c in workers[0].net_connections() if c.status == "LISTEN"} == {
            "127.0.0.1"
        }
        launcher.terminate()
        with pytest.raises(ConnectionError):  # noqa: PT012
            for _ in range(300):
                socket.create_connection(("127.0.0.1", server.port)).close()
                time.sleep(0.2)


@pytest.mark.browser
@pytest.mark.skipif(not find_chromium() and not os.environ.get("CI"), reason="no Chromium")
def test_logging_in_under_a_prefix_keeps_the_link_and_stays_on_the_machine(tmp_path):
    (logins := tmp_path / "logins.json").write_text('{"<b>ann": "open sesame"}')
    with serve("--prefix", "lab/depth/", "--basic-auth", logins) as server, chromium() as browser:
        screen, home = Screen(browser), f"{server.url}lab/depth/"
        page = screen.page

        def log_in(name, password):
            page.get_by_label("Name").fill(name)
            page.get_by_label("Password").fill(password)
            with page.expect_navigation():
                screen.press("Log in")

        page.goto(home.rstrip("/") + "?data=iris&q=0.12&s=17")
        for name, password in [("bo", "open sesame"), ("<b>ann", "wrong")]:
            log_in(name, password)
            assert "name or password is wrong" in page.get_by_role("alert").inner_text()
            assert page.get_by_label("Name").input_value() == name
        log_in("<b>ann", "open sesame")
        screen.wait_for_frame(q=0.12, s=17)
        assert page.url.startswith(f"{home}?")
        assert f"is at {home} " in server.output()

        assert {cookie["expires"] for cookie in screen.context.cookies()} == {-1}  # session cookies

        screen.upload("private.csv", as_csv(blobs(80)))
        page.get_by_text("Your work is kept").wait_for()
        other = screen.another_tab().open(home)
        other.until(lambda: "n = 80 " in other.status)
        page.get_by_role("toolbar").get_by_text("<b>ann").wait_for()
        screen.press("Log out")
        other.page.get_by_label("Password").wait_for()
        assert [c["name"] for c in screen.context.cookies() if c["name"] != "_xsrf"] == []

        logins.write_text('{"bo": "later"}')
        log_in("bo", "later")
        screen.wait_for_frame()
        with page.expect_navigation():
            page.evaluate("history.go(-2)")  # to the page that the last student had open
        page.get_by_role("toolbar").get_by_text("bo").wait_for()
        screen.settle()
        assert "private" not in page.get_by_label("Data set").inner_text()
        assert screen.problems == []
