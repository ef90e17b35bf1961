import re

from support import ROOT

LAYERS = [
    "mission",
    "dynamics",
    "transcription",
    "problems",
    "analysis",
    "design",
    "output",
    "api",
    "cli",
]


def test_each_layer_imports_only_from_those_before_it():
    for place, layer in enumerate(LAYERS):
        for source in (ROOT / "robust_lt" / layer).rglob("*.py"):
            used = set(re.findall(r"(?:from|import) robust_lt\.(\w+)", source.read_text()))
            assert not used & set(LAYERS[place + 1 :]), source
