"""What the machine, the compiler and other programs can do to a run."""

import os
from pathlib import Path

import casadi as ca
import pytest

import robust_lt
from robust_lt.api.parallel import open_workers
from robust_lt.dynamics import compiler


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs CPU affinity")
def test_all_cores_means_those_allowed():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        with open_workers(-1, None) as workers:
            assert workers.count == 1
    finally:
        os.sched_setaffinity(0, allowed)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r"C:\mingw\bin\gcc.exe", [r"C:\mingw\bin\gcc.exe"]),
        (r'"C:\Program Files\LLVM\clang.exe" -m64', [r"C:\Program Files\LLVM\clang.exe", "-m64"]),
        ("ccache gcc", ["ccache", "gcc"]),
    ],
)
def test_the_compiler_command_is_split_as_typed(command, words):
    assert compiler._words(command) == words


def test_a_cached_library_that_cannot_load_is_built_again(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ROBUST_LT_CACHE", str(tmp_path))
    (foreign := tmp_path / "foreign").write_bytes(b"whole, but not for this system")
    name = compiler._name_for(foreign, f"double-{compiler._fingerprint()}")
    foreign.rename(tmp_path / name)
    x = ca.SX.sym("x")
    (double,) = compiler.compiled("double", ["f"], lambda: [ca.Function("f", [x], [2 * x])])
    assert float(double(3)) == 6
    assert "External" in double.class_name()
    assert not (tmp_path / name).exists()
    assert capsys.readouterr().err == ""


@pytest.mark.solves
def test_a_checkpoint_held_open_does_not_end_the_run(nominal, tmp_path, monkeypatch, capsys):
    def held_open(action):
        def guarded(path, *arguments, **options):
            if any(str(one).endswith(".checkpoint") for one in (path, *arguments)):
                raise PermissionError(13, "The file is being used by another process")
            return action(path, *arguments, **options)

        return guarded

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, held_open(getattr(Path, name)))
    robust_lt.simulate(nominal, 4, out=tmp_path / "flights.json")
    assert robust_lt.load_result(tmp_path / "flights.json").status == "converged"
    assert capsys.readouterr().err.count("the run goes on") == 1
