"""Four independent ways to the same recovery."""

import os
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from support import COMMAND, run

import robust_lt
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.nlp import PathNLP


@pytest.fixture(scope="module")
def compared(once, nominal):
    solvers = "collocation,multiple-shooting,indirect-shooting"
    return once("compared", lambda: robust_lt.compare(nominal, outages=6, inner=solvers))


def test_the_solvers_agree(compared):
    groups = np.array(compared.comparison.groups)
    assert len(groups) == 6
    for solver in compared.comparison.solvers:
        assert solver.right.all()
        assert solver.fuel_error_kg[groups != "beyond the margin"].max() < 0.1
        assert solver.gradient_error[groups == "easy"].max() < 0.01


def test_a_fallback_is_reported(compared, nominal):
    collocation, _, indirect = compared.comparison.solvers
    assert not collocation.leaned.any()
    assert indirect.leaned[np.array(compared.comparison.groups) == "beyond the margin"].all()
    lost = robust_lt.recover(nominal, "420 d", "5 d", inner="indirect-shooting")
    assert "verdict" in lost.leaned_on[0]
    assert "used collocation" in str(lost)


def test_a_comparison_saves_and_plots(compared, tmp_path):
    loaded = robust_lt.load_result(compared.save(tmp_path / "compared.json"))
    assert str(loaded) == str(compared)
    assert len(loaded.plot().axes) == 5


@pytest.mark.solves
@pytest.mark.parametrize(("start", "length", "fuel"), [(0, 10, 331.18), (100, 30, 388.30)])
def test_the_augmented_lagrangian_alone(nominal, start, length, fuel):
    result = robust_lt.recover(nominal, f"{start} d", f"{length} d", inner="augmented-lagrangian")
    assert result.recovery.fuel_kg == pytest.approx(fuel, abs=0.2)
    assert result.leaned_on == ()


@pytest.mark.parametrize(
    "options",
    [
        {"inner": "multiple-shooting"},
        {"inner": "indirect-shooting"},
        {"inner": "augmented-lagrangian"},
        {"nlp": "fatrop"},
        {"nlp": "fatrop", "inner": "multiple-shooting"},
    ],
    ids=str,
)
def test_each_finds_the_nominal_plan(options):
    flight = robust_lt.nominal("earth-mars", intervals=100, **options).nominal
    assert flight.fuel_kg == pytest.approx(320.237, abs=0.02)


@pytest.mark.solves
def test_fatrop_honours_launch_speed_and_solar_power(solar):
    flight = robust_lt.nominal("earth-mars-solar", nlp="fatrop").nominal
    assert flight.fuel_kg == pytest.approx(solar.nominal.fuel_kg, abs=0.01)


@pytest.mark.slow
def test_the_kernel_cache_survives_races_and_damage(tmp_path):
    env = os.environ | {"ROBUST_LT_CACHE": str(tmp_path)}
    words = ["nominal", "earth-mars", "--intervals", "30"]
    racers = [subprocess.Popen([*COMMAND, *words], env=env, stdout=subprocess.PIPE) for _ in "ab"]
    outputs = [racer.communicate()[0].decode() for racer in racers]
    assert outputs[0] == outputs[1]
    assert "converged" in outputs[0]
    libraries = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    assert "converged" in run("nominal", "earth-mars-349", env=env).stdout
    assert libraries == {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    for library in libraries:
        library.write_bytes(library.read_bytes()[:5000])
    assert run(*words, env=env).stdout == outputs[0]


@pytest.mark.solves
def test_with_no_compiler(tmp_path):
    env = {"PATH": str(tmp_path), "ROBUST_LT_CACHE": str(tmp_path)}
    done = run("nominal", "earth-mars", env=env)
    assert "320.23 kg" in done.stdout
    assert done.stderr == "robust-lt: no C compiler found; using the slower interpreter\n"


def test_the_multipliers_of_collocation_are_pontryagins_costates():
    direct = robust_lt.transcribe("earth-mars", 100, scheme="radau")
    indirect = robust_lt.transcribe("earth-mars", 100, inner="indirect-shooting")
    assert direct.costates == pytest.approx(indirect.costates, abs=0.02)
    assert indirect.costates[-1, 6] == pytest.approx(-1, abs=1e-5)
    assert len(direct.jacobian_pattern) > len(indirect.jacobian_pattern) == 0


def test_a_miss_is_found_where_no_warm_start_converges(recourse, monkeypatch):
    near, closest = recourse.recover(7.5, 0.2), PathNLP.closest_approach

    def only_cold(nlp, mission, guess):
        return replace(closest(nlp, mission, guess), converged=not guess.is_warm)

    monkeypatch.setattr(PathNLP, "closest_approach", only_cold)
    assert recourse.recover(7.4, 0.3, near).verdict is near.verdict is Verdict.MISS
