"""The manual's examples and the notebooks. Slow, so they run only with `pytest -m examples`."""

import os
import re
import subprocess
import sys
import tomllib
from itertools import product
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

import robust_lt

pytestmark = pytest.mark.examples
BLOCK = re.compile(r"^```(sh|python|toml|output)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [page for page in sorted((ROOT / "docs").glob("*.md")) if BLOCK.search(page.read_text())]


# How far the first figure of each kind in a line may be from the manual's. A design may end in
# another of its many local optima on another machine.
TOLERANCES = {
    r"([\d.]+) kg": lambda kg: max(0.003 * kg, 0.3) + kg.is_integer(),  # A load is rounded up.
    r"([\d.]+) days": lambda days: max(0.02 * days, 0.3),
    r"\b(0\.\d{4,5})\b": lambda chance: 0.1 * min(chance, 1 - chance) + 1e-4,
}


def label_of(line):
    return re.split(r"  |\d", line.strip())[0]


def says_the_same(shown, printed):
    """Whether a line of the manual has the label and the figures of one that was printed."""
    for pattern, tolerance in TOLERANCES.items():
        old, new = (re.search(pattern, line) for line in (shown, printed))
        if old and not (new and abs(float(new[1]) - float(old[1])) <= tolerance(float(old[1]))):
            return False
    return label_of(shown) == label_of(printed)


def test_a_stale_figure_is_noticed():
    line = "Price  +7.54 kg for 7.0 days, with a probability of 0.9359"
    assert says_the_same(line, line.replace("7.54", "7.6"))
    for old, new in ("7.54", "8.0"), ("7.0 d", "7.5 d"), ("0.9359", "0.9500"), ("Price", "Cost"):
        assert not says_the_same(line, line.replace(old, new))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_of_the_manual(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = ""
    for language, code in BLOCK.findall(page.read_text()):
        if language == "output":
            for line in filter(None, code.splitlines()):
                assert any(says_the_same(line, one) for one in printed.splitlines()), (
                    line,
                    printed,
                )
            continue
        if language == "toml":
            assert robust_lt.nominal(robust_lt.load_case(tomllib.loads(code))).nominal.verified
            continue
        words = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        env = os.environ | {"PATH": path}
        printed = subprocess.check_output(words, cwd=tmp_path, env=env, text=True)


# Solves that other tests need too. A notebook is given their results.
SHARED = {
    'robust_lt.solve("earth-mars", 0.96, repeated=True, jobs=2)': "reliable",
    'robust_lt.nominal("psyche", jobs=2)': "psyche",
}
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_a_notebook(path, tmp_path, request):
    notebook = nbformat.read(path, as_version=4)
    for cell, (call, name) in product(notebook.cells, SHARED.items()):
        if call in cell.source:
            request.getfixturevalue(name).save(tmp_path / f"{name}.json")
            cell.source = cell.source.replace(call, f'robust_lt.load_result("{name}.json")')
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert set(re.findall(r"robust_lt\.(\w+)", code)) <= set(robust_lt.__all__)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
