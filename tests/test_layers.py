import ast
from graphlib import TopologicalSorter

import pytest
from support import ROOT

PACKAGE = ROOT / "robust_lt"
LAYERS = ["dynamics", "mission", "transcription", "problems", "analysis", "simulation"]
LAYERS += ["importing", "design", "output", "api", "cli"]
ENTRANCES = {"__init__", "__main__"}


def imports():
    """Pairs of modules, each as a tuple of names. Imports in functions and for types count too."""
    for source in sorted(PACKAGE.rglob("*.py")):
        module = source.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(source.read_text())):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, *names = f"{prefix}{alias.name}".split(".")
                while names and not PACKAGE.joinpath(*names).with_suffix(".py").exists():
                    names.pop()
                if package == "robust_lt" and names and module[0] not in ENTRANCES:
                    yield module, tuple(names)


def rank(module):
    return LAYERS.index(module[0]) if len(module) > 1 else -1


def test_each_layer_imports_only_from_those_before_it():
    pairs = list(imports())
    assert len(pairs) > 500
    assert [(user, used) for user, used in pairs if rank(used) > rank(user)] == []


@pytest.mark.solves
@pytest.mark.parametrize("depth", [2, 3], ids=["subfolders", "modules"])
def test_there_is_no_cycle_of_imports(depth):
    graph = {}
    for user, used in imports():
        if user[:depth] != used[:depth]:
            graph.setdefault(user[:depth], set()).add(used[:depth])
    assert list(TopologicalSorter(graph).static_order())  # A cycle raises, with its members.
