"""A source whose power does not fall with distance."""

import numpy as np
import pytest
from support import bundled

import robust_lt
from robust_lt.mission.case_file.case import mission_of
from robust_lt.mission.catalog.performance import BUNDLED


def with_source(craft, **source):
    return {
        "spacecraft": {"mass": "600 kg", "constant_power": source} | craft,
        "departure": {"body": "earth", "date": "2030-03-20"},
        "arrival": {"body": "mars", "after": "700 d"},
    }


NSTAR = {"thruster": {"model": "nstar"}}


@pytest.mark.parametrize("distance", [0.5, 1.0, 30.0])
def test_the_thrust_follows_the_decay_and_not_the_distance(distance):
    source = {"at_launch": "2.2 kW", "bus": "0.2 kW", "margin": 0.1, "decay_per_year": 0.03}
    mission = mission_of(robust_lt.load_case(with_source(NSTAR, **source)))
    thrust = mission.thruster.at(distance, 1.5 * 365.25 / mission.scales.days)[0]
    wanted = BUNDLED["nstar"].thrust((2.2 * 0.97**1.5 - 0.2) * 0.9)
    assert thrust * mission.scales.force * 1e6 == pytest.approx(wanted, rel=1e-9)


def test_a_real_thruster_on_a_steady_source_flies_as_a_constant_engine_does():
    nstar = BUNDLED["nstar"]
    speed = nstar.thrust(2.0) / nstar.flow(2.0)
    constant = with_source(
        {"thrust": f"{nstar.thrust(2.0)} mN", "exhaust_velocity": f"{speed} km/s"}
    )
    del constant["spacecraft"]["constant_power"]
    found, wanted = (
        robust_lt.nominal(one).nominal for one in (with_source(NSTAR, at_launch="2 kW"), constant)
    )
    assert found.fuel_kg == pytest.approx(wanted.fuel_kg, abs=0.01)
    assert np.array(found.switch_days) == pytest.approx(wanted.switch_days, abs=0.2)


@pytest.mark.parametrize(
    ("craft", "source", "message"),
    [
        (NSTAR, {"at_launch": "1 kW", "bus": "1 kW"}, "bus must be less than at_launch"),
        (NSTAR, {"at_1au": "1 kW"}, "unknown key 'at_1au'"),
        (
            {"thrust": "1 N", "isp": "3000 s"},
            {"at_launch": "1 kW"},
            r"constant_power\.thruster_max",
        ),
        (bundled("earth-mars-solar")["spacecraft"], {"at_launch": "1 kW"}, "are two sources"),
    ],
)
def test_a_bad_source_is_refused_with_its_cause(craft, source, message):
    with pytest.raises(robust_lt.InputError, match=message):
        robust_lt.load_case(with_source(craft, **source))
