"""The public surface of the installed package, as plain data.

`python tests/public_surface.py` prints it. Run on a release, that gives its file in tests/releases.
"""

import dataclasses
import inspect
import json
import typing

import typer

import robust_lt
from robust_lt.cli.commands import app


def arguments(function):
    return [
        {"name": one.name, "kind": one.kind.name, "default": repr(one.default)}
        for one in inspect.signature(function).parameters.values()
    ]


def keys(kind, prefix=""):
    """Every attribute of a result, such as "nominal.fuel_kg"."""
    for field in dataclasses.fields(kind):
        if not field.name.startswith("_"):
            yield prefix + field.name
            for part in records_in(field.type):
                yield from keys(part, f"{prefix}{field.name}.")


def records_in(annotation):
    if isinstance(annotation, type) and dataclasses.is_dataclass(annotation):
        yield annotation
    for part in typing.get_args(annotation):
        yield from records_in(part)


def describe_class(kind):
    methods = inspect.getmembers(kind, inspect.isfunction)
    return {
        "keys": list(keys(kind)) if dataclasses.is_dataclass(kind) else [],
        "methods": {name: arguments(one) for name, one in methods if not name.startswith("_")},
    }


def describe_command(command):
    def describe(one):
        return {"required": one.required, "default": None if one.required else one.default}

    given = command.params
    return {
        "arguments": [describe(one) for one in given if one.param_type_name == "argument"],
        "options": {one.opts[0]: describe(one) for one in given if one.param_type_name == "option"},
    }


def surface():
    public = {name: getattr(robust_lt, name) for name in robust_lt.__all__}
    commands = typer.main.get_command(app).commands
    return {
        "functions": {n: arguments(one) for n, one in public.items() if inspect.isfunction(one)},
        "classes": {n: describe_class(one) for n, one in public.items() if inspect.isclass(one)},
        "commands": {name: describe_command(one) for name, one in commands.items()},
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
