"""Jupyter's packages take seconds to import, so only the process that runs these tests does it."""

import pytest

from tests.browser import ROOT


@pytest.fixture
def notebook():
    import nbformat

    return nbformat.read(ROOT / "apps" / "tutorial.ipynb", as_version=4)


def test_it_is_stored_without_outputs(notebook):
    import nbformat

    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_it_runs_and_prints_what_its_text_says(notebook, tmp_path, monkeypatch):
    from nbclient import NotebookClient

    for name in ("JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    for line in (
        "sizes: [175  97]",
        "at q = 0.05: 2",
        "3 clusters in 406 rows",
        "on screen: [175  97]",
        "at s = 5: 13",
    ):
        assert line in printed
