import pytest

import robust_lt
from robust_lt.mission.case import mission_of
from robust_lt.output.stored.convert import plan_of
from robust_lt.problems.inner.direct import Direct
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.transcription.schemes import HermiteSimpson


@pytest.fixture(scope="session")
def nominal():
    return robust_lt.nominal("earth-mars")


@pytest.fixture(scope="session")
def assessed(nominal):
    return robust_lt.assess(nominal)


@pytest.fixture(scope="session")
def solved():
    return robust_lt.solve("earth-mars", 0.96)


@pytest.fixture(scope="session")
def swept():
    return robust_lt.sweep("earth-mars", [0.98, 0.96])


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
    return Recourse(plan.mission, plan.arc, Direct(HermiteSimpson()))
