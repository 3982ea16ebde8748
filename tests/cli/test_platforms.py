"""What differs on Windows and macOS. Elsewhere, the platform is only pretended."""

import errno
import os
import random
import re
import subprocess
import sys

import pytest

from ldexplorer.cli import main
from ldexplorer.cli._terminal import command_line
from ldexplorer.cli._workers import process_count
from tests.browser import ROOT


def as_windows_reads(line):
    """A line's words after cmd.exe and the C runtime, by their documented rules."""
    assert not re.search(r"%\w+%", line), "cmd.exe would put in a variable"
    passed, quoted, signs = "", False, iter(line)
    for sign in signs:
        quoted ^= sign == '"'
        assert quoted or sign not in "&|<>()", "cmd.exe would act on it"
        passed += next(signs) if sign == "^" and not quoted else sign
    words, quoted = [""], False
    while passed:
        token = re.match(r'(?:\\\\)*\\"|(?:\\\\)+(?=")|' + '""|' * quoted + ".", passed)[0]
        passed = passed[len(token) :]
        if token == '"':
            quoted = not quoted
        elif token == " " and not quoted:
            words.append("")
        else:
            words[-1] += "\\" * ((len(token) - 1) // 2) + token[-1]
    return words


def awkward_words():
    dice = random.Random(0)
    signs = [*"a ,=&|<>()^\"\\%'é", "%PATH%"]
    return ["".join(dice.choices(signs, k=dice.randint(1, 7))) for _ in range(300)]


def test_flags_are_quoted_for_cmd_on_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(["--columns", "a b,c", "--q", "0.1"]) == '--columns "a b,c" --q 0.1'
    for word in awkward_words():
        assert as_windows_reads(command_line([word, "b"])) == [word, "b"]


def test_this_system_s_shell_gives_back_every_word():
    words = awkward_words()
    echo = command_line([sys.executable, "-c", "import sys; print(ascii(sys.argv[1:]))", *words])
    assert subprocess.check_output(echo, shell=True, text=True).strip() == ascii(words)


@pytest.mark.parametrize(
    ("platform", "error", "status"),
    [
        ("linux", BrokenPipeError(), 141),
        ("win32", OSError(errno.EINVAL, "Invalid argument"), 141),
        ("win32", OSError(errno.EINVAL, "Invalid argument", "a?.csv"), 1),
        ("linux", OSError(errno.EINVAL, "Invalid argument"), 1),
    ],
)
def test_a_closed_pipe_ends_the_command_quietly(platform, error, status, monkeypatch, capfd):
    def run(_):
        monkeypatch.setattr(sys, "platform", platform)
        raise error

    monkeypatch.setattr("ldexplorer.cli._study.run", run)
    monkeypatch.setattr(os, "dup2", lambda *_: None)
    assert main(["study"]) == status
    assert bool(capfd.readouterr().err) == (status == 1)


def test_letters_that_the_local_encoding_lacks_do_not_stop_the_command():
    script = "from ldexplorer.cli import _study, main; _study.run = lambda _: print('\\u2020')"
    printed = subprocess.check_output(
        [sys.executable, "-c", f"{script}; main(['study'])"],
        cwd=ROOT,
        env=os.environ | {"PYTHONIOENCODING": "gbk"},
    )
    assert printed.strip() == rb"\u2020"


@pytest.mark.parametrize(
    ("platform", "wanted", "count"), [("linux", None, 4), ("darwin", None, 1), ("darwin", 3, 3)]
)
def test_only_linux_forks_unasked(platform, wanted, count, monkeypatch):
    monkeypatch.setattr(sys, "platform", platform)
    monkeypatch.setattr(os, "fork", None, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert process_count(wanted, "0.0.0.0") == count
