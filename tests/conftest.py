import os

import pytest
from filelock import FileLock
from support import arriving, with_thruster

import robust_lt
from robust_lt.mission.case_file.case import mission_of
from robust_lt.output.stored.flights import plan_of
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.schemes import HermiteSimpson

# As the command line does. Sums depend on the threads, and tests compare the two to the last digit.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")


@pytest.fixture(scope="session")
def once(tmp_path_factory, worker_id):
    """Computes a slow result in one of the test processes, and gives it to all."""
    own = tmp_path_factory.getbasetemp()
    folder = own if worker_id == "master" else own.parent

    def result(name, compute):
        path = folder / f"{name}.json"
        with FileLock(folder / f"{name}.lock"):
            if path.exists():
                return robust_lt.load_result(path)
            (found := compute()).save(path)
            return found

    return result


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
def solar():
    return robust_lt.nominal("earth-mars-solar")


@pytest.fixture(scope="session")
def nominal_file(nominal, tmp_path_factory):
    return nominal.save(tmp_path_factory.mktemp("results") / "nominal.json")


@pytest.fixture(scope="session")
def plan(nominal):
    return plan_of(mission_of(nominal.case), nominal.nominal)


@pytest.fixture(scope="session")
def recourse(plan):
    return Recourse(plan.mission, plan.path, InnerSolver(HermiteSimpson()))


@pytest.fixture(scope="session")
def two_thrusters():
    return robust_lt.nominal(with_thruster(model="next-high-thrust", count=2))


@pytest.fixture(scope="session")
def at_speed():
    return robust_lt.nominal(arriving("earth-mars-solar", max_v_infinity="1 km/s"))


@pytest.fixture(scope="session")
def dawn(once):
    return once("dawn", lambda: robust_lt.nominal("dawn", effort=0.15))


@pytest.fixture(scope="session")
def dawn_assessed(once, dawn):
    return once("dawn-assessed", lambda: robust_lt.assess(dawn))
