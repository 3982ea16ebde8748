import pandas as pd
import pytest

from ldexplorer.cli import main
from ldexplorer.studies import run_study


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def study(words):
    return main(["study", *words.split()])


def test_it_prints_a_table_saves_csv_and_resumes(capsys):
    words = "--data bimodal --n 60,80 --q 0.1 0.2 --s 10 --methods lens,kernel --replications 2"
    expected = run_study(
        "bimodal", n=[60, 80], q=[0.1, 0.2], s=10, methods=["lens", "kernel"], replications=2
    )
    assert study(f"{words} -o table.csv --trials trials.csv") == 0
    first = capsys.readouterr()
    assert first.out == f"{expected}\n"
    assert first.err.startswith("\r0 of 12 trials")
    for path, frame in (("table.csv", expected.summary), ("trials.csv", expected.trials)):
        assert pd.read_csv(path).hausdorff.tolist() == pytest.approx(frame.hausdorff.tolist())
    assert study(words) == 0
    second = capsys.readouterr()
    assert second.out == first.out
    assert second.err.startswith("\r12 of 12 trials")


def test_the_papers_tables_need_one_option(capsys, folder):
    assert study("--paper --methods lens --replications 1 --no-journal --quiet") == 0
    out, err = capsys.readouterr()
    assert out.count("| lens, ") == 8
    assert "14 / 79 / 7" in out
    assert not err
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--q often", "q must be"),
        ("--n 1.5", "n must be"),
        ("--data 7", "no example named"),
        ("--paper --q 0.1", "--paper sets q"),
        ("--paper --data circular-2", "add the appendix"),
        ("-o missing/table.csv", "Cannot write"),
        ("-o ldexplorer-study.jsonl", "different files"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_no_file(words, cause, capsys, folder):
    assert study(words) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(folder.iterdir())
