"""The names that a release showed are still there. Never edit a file in tests/releases."""

import json

import pytest
from public_surface import surface
from support import TESTS

REQUIRED = "<class 'inspect._empty'>"
RELEASES = sorted((TESTS / "releases").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def assert_takes_the_same_calls(old, new):
    by_name = {one["name"]: one for one in new}
    for place, argument in enumerate(old):
        now = by_name.pop(argument["name"])
        assert now["kind"] == argument["kind"]
        assert argument["kind"] == "KEYWORD_ONLY" or new[place] is now
        assert argument["default"] == REQUIRED or now["default"] != REQUIRED, argument["name"]
    assert all(added["default"] != REQUIRED for added in by_name.values())


def test_functions_keep_their_arguments(released):
    functions = surface()["functions"]
    for name, arguments in released["functions"].items():
        assert_takes_the_same_calls(arguments, functions[name])


def test_classes_keep_their_keys_and_methods(released):
    classes = surface()["classes"]
    for name, old in released["classes"].items():
        assert set(old["keys"]) <= set(classes[name]["keys"])
        for method, arguments in old["methods"].items():
            assert_takes_the_same_calls(arguments, classes[name]["methods"][method])


def test_commands_keep_their_flags(released):
    commands = surface()["commands"]
    for name, old in released["commands"].items():
        assert commands[name]["arguments"] == old["arguments"]
        options = dict(commands[name]["options"])
        for flag, option in old["options"].items():
            assert options.pop(flag)["required"] <= option["required"], f"{name} {flag}"
        assert not any(added["required"] for added in options.values())
