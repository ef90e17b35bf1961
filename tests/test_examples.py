"""The manual's examples and the notebooks. Slow, so they run only with `pytest -m examples`."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

import robust_lt

pytestmark = pytest.mark.examples
BLOCK = re.compile(r"^```(sh|python|toml|output)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [page for page in sorted((ROOT / "docs").glob("*.md")) if BLOCK.search(page.read_text())]


def first_words(text):
    """Of each line, up to its figures. Those differ in their last digits between machines."""
    return {re.split(r"  |\d", line)[0] for line in text.splitlines()} - {""}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_of_the_manual(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = ""
    for language, code in BLOCK.findall(page.read_text()):
        if language == "output":
            assert first_words(code) <= first_words(printed)
            continue
        if language == "toml":
            assert robust_lt.nominal(robust_lt.load_case(tomllib.loads(code))).nominal.verified
            continue
        words = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        env = os.environ | {"PATH": path}
        printed = subprocess.check_output(words, cwd=tmp_path, env=env, text=True)


FIRST, SECOND, *LATER = sorted((ROOT / "notebooks").glob("*.ipynb"))
NOTEBOOKS = [FIRST, SECOND, *(pytest.param(one, marks=pytest.mark.long) for one in LATER)]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert set(re.findall(r"robust_lt\.(\w+)", code)) <= set(robust_lt.__all__)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
