import pytest

from ldexplorer.cli import main
from ldexplorer.ui.tools.export import course

WORDS = 'format = 1\ntitle = "t"\ntext = "t"\ntry = "t"\nquestion = "t"\nanswer = "t"\n'
SMALL = WORDS + '[settings]\ndata = "bimodal"\nn = 30\nq = 0.123\n'
MANY = "".join(f"b{k} = {{ seed = {k} }}\n" for k in range(13))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a", "title = ", "a.toml: The lesson is not valid TOML"),
        ("a", WORDS, "Lesson 'a': It names no example"),
        ("a", f"{SMALL}[buttons]\n{MANY}", "over 12 combinations"),
        ("Rings", SMALL, "Two lessons would be called 'Rings'"),
    ],
)
def test_a_bad_lesson_is_named_and_nothing_is_written(tmp_path, capsys, name, text, message):
    (tmp_path / f"{name}.toml").write_text(text)
    assert main(["course", "-o", "site", f"{name}.toml", *["--only-mine"] * (name == "a")]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("site/*"))


def test_writing_again_removes_old_lessons_and_nothing_else(tmp_path, capsys):
    (tmp_path / "t.csv").write_text(
        "a,b\n" + "".join(f"{k % 7}.5,{k * k % 11}.5\n" for k in range(40))
    )
    (tmp_path / "a.toml").write_text(SMALL)
    assert main(["course", "-o", "site", "--only-mine", "--table", "t.csv"]) == 0
    assert (tmp_path / "site/table.lesson.js").exists()
    (tmp_path / "site/notes.js").write_text("mine")
    assert main(["course", "-o", "site", "--only-mine", "a.toml"]) == 0
    names = {path.name for path in tmp_path.glob("site/*")}
    assert names == {"index.html", "a.lesson.js", "notes.js"}
    (tmp_path / "site/index.html").write_text("my home page")
    assert main(["course", "-o", "site"]) == 1
    assert "would be lost" in capsys.readouterr().err
    assert (tmp_path / "site/index.html").read_text() == "my home page"


def test_a_large_lesson_keeps_the_values_of_q_that_it_names(tmp_path, monkeypatch, capsys):
    (tmp_path / "a.toml").write_text(SMALL)
    monkeypatch.setattr(course, "_MOST_BYTES", 30_000)
    assert main(["course", "-o", "site", "--only-mine", "a.toml"]) == 0
    script = (tmp_path / "site/a.lesson.js").read_text()
    assert len(script) <= 30_000
    assert '{"q":0.123,"tau"' in script
    monkeypatch.setattr(course, "_MOST_BYTES", 100)
    assert main(["course", "-o", "site", "--only-mine", "a.toml"]) == 1
    assert "Use fewer buttons" in capsys.readouterr().err
