"""The notebooks, and what the manual says of the scripts. tests/test_docs.py runs the scripts."""

import nbformat
import pytest
from nbclient import NotebookClient
from traitlets.config import Config

from tests.conftest import REPOSITORY


@pytest.mark.parametrize("path", sorted(REPOSITORY.glob("examples/*.ipynb")), ids=lambda p: p.name)
def test_a_notebook_runs_and_shows_each_chart_once(path, tmp_path, zipline_root, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / variable))
    notebook = nbformat.read(path, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells), "Clear the outputs, as they would go stale."

    without_ports = Config({"KernelManager": {"transport": "ipc"}})
    NotebookClient(notebook, timeout=300, config=without_ports).execute()

    for cell in cells:
        shown = [kind for output in cell.outputs for kind in output.get("data", ())]
        assert shown.count("image/png") == cell.source.count("charts."), cell.source
    assert cells[-1].outputs


def test_the_example_allocator_is_short_and_is_the_one_in_the_manual():
    script = (REPOSITORY / "examples/own_allocator.py").read_text("utf-8")
    assert len(script.splitlines()) < 20
    assert script.split("\n\n\n")[1] in (REPOSITORY / "docs/extending.md").read_text("utf-8")
