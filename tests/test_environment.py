"""What the machine, the compiler and other programs can do to a run."""

import os

import casadi as ca
import pytest

from robust_lt.dynamics import compiler
from robust_lt.workers import open_workers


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
