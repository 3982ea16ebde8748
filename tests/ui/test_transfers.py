"""The upload and download controls, spoken to as their scripts in the browser do."""

import base64
import threading
from types import SimpleNamespace

import pytest

from ldexplorer.tables import Limits
from ldexplorer.ui.state.allowance import Allowance
from ldexplorer.ui.state.source import Source
from ldexplorer.ui.widgets.transfers import Download, File, Upload, file_stem
from tests.ui.driving import showing
from tests.ui.tables import as_csv, blobs


def listening(control):
    replies = []
    control.send = replies.append

    def say(**message):
        control.receive(message)
        return replies[-1]

    return say


def uploader():
    files, errors = [], []
    upload = Upload(lambda *file: files.append(file), errors.append, Limits(file_bytes=10))
    say = listening(upload)
    return say, lambda piece: say(serial=1, piece=base64.b64encode(piece)), files, errors


def test_a_file_at_the_limit_arrives_untouched():
    say, send, files, errors = uploader()
    assert say(serial=1, name="a.csv", size=10)["offset"] == 0
    assert send(b"\xff\x00\r\n12")["offset"] == 6
    assert send(b"3456")["offset"] is None
    assert (files, errors) == ([("a.csv", b"\xff\x00\r\n123456")], [])


def test_a_file_over_the_limit_is_refused_before_any_of_it_is_sent():
    say, send, files, errors = uploader()
    assert say(serial=1, name="a.csv", size=11)["offset"] is None
    assert send(b"1")["offset"] is None
    assert files == []
    assert len(errors) == 1
    assert "the limit is 10 bytes" in errors[0]


def test_the_limit_holds_for_a_file_that_outgrows_its_stated_size():
    say, send, files, errors = uploader()
    say(serial=1, name="a.csv", size=8)
    send(b"123456")
    assert send(b"123456")["offset"] is None
    assert files == []
    assert "the limit is 10 bytes" in errors[0]


def test_a_download_comes_in_pieces_and_only_to_the_press_that_asked():
    content = bytes(range(256)) * 13_000
    say = listening(Download(showing("iris"), {"Get": lambda: lambda: File("a.bin", content)}))
    pieces = [base64.b64decode(say(ticket="t", label="Get")["piece"])]
    assert "piece" not in say(ticket="earlier", offset=0)
    while (offset := sum(map(len, pieces))) < len(content):
        pieces.append(base64.b64decode(say(ticket="t", offset=offset)["piece"]))
    assert len(pieces) == 3
    assert b"".join(pieces) == content


def test_a_download_waits_for_the_picture_and_is_built_on_another_thread():
    session, due, threads = showing("iris"), [], []
    arrived = threading.Semaphore(0)
    session.scheduler.is_live = lambda: True
    session.scheduler.call = lambda callback: (due.append(callback), arrived.release())

    def finish_job():
        assert arrived.acquire(timeout=60)
        due.pop(0)()

    def order():
        q = session.scene.result.q
        return lambda: threads.append(threading.current_thread()) or File(f"{q}.txt", b"")

    say = listening(Download(session, {"Get": order}))
    session.settings.q = 0.2
    assert say(ticket=1, label="Get")["wait"]
    finish_job()
    assert say(ticket=1)["wait"]
    finish_job()
    assert say(ticket=1)["name"] == "0.2.txt"
    assert threads[0] is not threading.current_thread()


def test_a_download_that_fails_says_why():
    def work():
        raise ValueError("Too long. Use CSV.")

    say = listening(Download(showing("iris"), {"Get": lambda: work}))
    assert say(ticket=1, label="Get")["error"] == "Too long. Use CSV."


@pytest.mark.parametrize(
    ("name", "stem"),
    [("a.b.csv.gz", "a.b"), ("<img src=x>.csv", "_img src=x_"), (".csv", "table"), ("0", "0")],
)
def test_downloads_are_named_after_the_file(name, stem):
    data = SimpleNamespace(example=None, table=Source(name, as_csv(blobs(4)))())
    assert file_stem(SimpleNamespace(scene=SimpleNamespace(data=data))) == stem


def test_a_newcomer_is_told_when_the_server_is_full_and_the_others_carry_on(monkeypatch):
    monkeypatch.setattr(Allowance, "limit", 1_000_000)
    monkeypatch.setattr(Allowance, "claims", {})
    content = as_csv(blobs(400))
    first, second, third = (showing("iris") for _ in range(3))
    for session in (first, second, third):
        session.loader.open_upload("t.csv", content)
    assert [session.settings.data for session in (first, second, third)] == [None, "iris", "iris"]
    assert "server is too full" in second.error
    with pytest.raises(ValueError, match="too full"):
        second.loader.expect(200_000)
    first.settings.s = 7
    assert (first.error, first.scene.result.s) == ("", 7)
    first.close()
    second.loader.open_upload("t.csv", content)
    assert (second.error, second.settings.data) == ("", None)
