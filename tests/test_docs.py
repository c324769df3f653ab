"""The code in the manual, the examples and the notebooks runs."""

import os
import re
import runpy

import nbclient
import nbformat
import pytest
from oracle import ROOT

import cvxgp

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def by_name(paths):
    return pytest.mark.parametrize("path", sorted(paths), ids=lambda path: path.name)


@by_name(page for page in PAGES if "```python" in page.read_text())
def test_the_code_on_a_page_runs(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", path.read_text(), re.S):
        exec(block, names)
    assert "cvxgp" in names


@by_name(PAGES)
def test_the_links_on_a_page_lead_somewhere(path):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", path.read_text())
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_public_names_are_those_in_the_manual():
    page = (ROOT / "docs/api.md").read_text()
    assert set(re.findall(r"^\| `cvxgp\.(\w+)", page, re.M)) == set(cvxgp.__all__)
    for module in (cvxgp.generators, cvxgp.heuristics, cvxgp.plots):
        assert [name for name in module.__all__ if f"`{name}(" not in page] == []


@by_name((ROOT / "examples").glob("*.py"))
def test_an_example_runs(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out


@by_name((ROOT / "notebooks").glob("*.ipynb"))
def test_a_notebook_is_saved_with_its_output_and_runs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    client = nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    )
    client.execute(env={name: value for name, value in os.environ.items() if name != "MPLBACKEND"})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
