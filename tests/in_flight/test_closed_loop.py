"""A craft whose engine is 1.5% weak and points 0.5 degrees off plans again every four weeks."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from measured import Craft, best_plan, state_on
from support import bundled

import robust_lt

pytestmark = [pytest.mark.solves, pytest.mark.usefixtures("no_flights")]


def final_miss(name, result, day, is_replanned=True):
    """In km and m/s. `replan` is never told of the engine's errors."""
    launch, end = result.case.departure_date, datetime.fromisoformat(result.nominal.arrival_date)
    target = np.append(result.nominal.position_km[-1], result.nominal.velocity_km_s[-1])
    state = state_on(result, day)
    vector = [*state["position"], *state["velocity"], state["mass"]]
    craft = Craft(bundled(name), launch, launch + timedelta(day), vector)
    while is_replanned and (date := craft.date + timedelta(weeks=4)) < end:
        craft.fly(result.nominal, date)
        result = best_plan(result, craft.measured)
    craft.fly(result.nominal, end)
    km, km_s = np.linalg.norm((craft.state[:6] - target).reshape(2, 3), axis=1)
    print(f"{name} misses by {km:.0f} km and {1000 * km_s:.2f} m/s")
    return km, 1000 * km_s


def test_it_arrives_on_the_solar_case(with_a_margin):
    km, m_s = final_miss("earth-mars-solar", with_a_margin, 0)
    assert km < 10_000 and m_s < 10
    assert final_miss("earth-mars-solar", with_a_margin, 0, is_replanned=False)[0] > 500_000


@pytest.mark.slow
@pytest.mark.usefixtures("few_flights")
def test_it_arrives_on_the_last_leg_of_a_tour(dawn):
    day = dawn.nominal.encounters[-1].leave_day + 1
    design = robust_lt.solve(robust_lt.replan(dawn, state_on(dawn, day)), margin="7 d")
    launch = dawn.case.departure_date
    assert design.case.departure_date - launch == pytest.approx(timedelta(day), abs=timedelta(0, 1))
    km, m_s = final_miss("dawn", design, 0)
    assert km < 10_000 and m_s < 10
