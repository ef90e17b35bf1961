import os
import pickle
from importlib import import_module

import pytest
from filelock import FileLock

# As the command line does. Sums depend on the threads, and tests compare the two to the last digit.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")

import coarse
from support import arriving, past_a_planet, with_thruster

import robust_lt
from robust_lt.api.plans import planned
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.schemes import HermiteSimpson


def pytest_collection_modifyitems(items):
    """Mark as `quick` each test that needs no design, no search and no crowd of flights."""
    for item in items:
        is_heavy = any(map(item.get_closest_marker, ("solves", "slow", "examples", "other_tools")))
        if not is_heavy and "once" not in item.fixturenames:
            item.add_marker("quick")


@pytest.fixture(scope="session")
def once(tmp_path_factory, worker_id):
    """Computes something slow in one of the test processes, and gives it to all."""
    own = tmp_path_factory.getbasetemp()
    folder = own if worker_id == "master" else own.parent

    def result(name, compute):
        path = folder / f"{name}.pickle"
        with FileLock(folder / f"{name}.lock"):
            if not path.exists():
                path.write_bytes(pickle.dumps(compute()))
        return pickle.loads(path.read_bytes())

    return result


@pytest.fixture
def coarse_measurements(monkeypatch):
    coarse.apply(monkeypatch, coarse.MEASUREMENTS)


@pytest.fixture
def coarse_design(monkeypatch):
    coarse.apply(monkeypatch, coarse.MEASUREMENTS | coarse.SEARCH)


@pytest.fixture
def few_flights(monkeypatch, coarse_design):
    coarse.apply(monkeypatch, coarse.FLIGHTS)
    coarse.skip_tuning(monkeypatch)


@pytest.fixture
def interpreted(monkeypatch):
    """For a kernel that only one test uses, and that takes longer to compile than to interpret."""
    monkeypatch.setenv("ROBUST_LT_COMPILE", "0")


@pytest.fixture(scope="session")
def nominal():
    return robust_lt.nominal("earth-mars")


@pytest.fixture(scope="session")
def assessed(once, nominal):
    return once("assessed", lambda: robust_lt.assess(nominal))


@pytest.fixture(scope="session")
def solved(once):
    return once("solved", lambda: robust_lt.solve("earth-mars", 0.96))


@pytest.fixture(scope="session")
def swept(once):
    return once("swept", lambda: robust_lt.sweep("earth-mars", [0.98, 0.96]))


@pytest.fixture(scope="session")
def reliable(once):
    return once("reliable", lambda: robust_lt.solve("earth-mars", 0.96, repeated=True))


@pytest.fixture(scope="session")
def solar():
    return robust_lt.nominal("earth-mars-solar")


@pytest.fixture(scope="session")
def with_a_margin(once):
    return once("with-a-margin", lambda: robust_lt.solve("earth-mars-solar", margin="7 d"))


@pytest.fixture
def no_flights(monkeypatch):
    """For a test of a re-plan that does not look at its reliability."""
    module = import_module("robust_lt.api.replan")
    monkeypatch.setattr(module, "with_reliability", lambda result, *_, **__: result)


@pytest.fixture(scope="session")
def nominal_file(nominal, tmp_path_factory):
    return nominal.save(tmp_path_factory.mktemp("results") / "nominal.json")


@pytest.fixture(scope="session")
def plan(nominal):
    return planned(nominal)[1]


@pytest.fixture(scope="session")
def recourse(plan):
    return Recourse(plan.mission, plan.path, InnerSolver(HermiteSimpson()))


@pytest.fixture(scope="session")
def two_thrusters(once):
    case = with_thruster(model="next-high-thrust", count=2)
    return once("two-thrusters", lambda: robust_lt.nominal(case))


@pytest.fixture(scope="session")
def at_speed():
    return robust_lt.nominal(arriving("earth-mars-solar", max_v_infinity="1 km/s"))


@pytest.fixture(scope="session")
def assisted(once):
    return once("assisted", lambda: robust_lt.nominal(past_a_planet(), effort=0.15))


@pytest.fixture(scope="session")
def psyche(once):
    return once("psyche", lambda: robust_lt.nominal("psyche", effort=0.5))


@pytest.fixture(scope="session")
def dawn(once):
    return once("dawn", lambda: robust_lt.nominal("dawn", effort=0.15))


@pytest.fixture(scope="session")
def dawn_assessed(once, dawn):
    def assessed():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("robust_lt.analysis.thrust_curve._ROUNDS", 0)
            patch.setattr("robust_lt.analysis.fuel_distribution._DATES", 6)
            return robust_lt.assess(dawn)

    return once("dawn-assessed", assessed)
