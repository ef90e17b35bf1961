"""A result as a table, and a flight's state between its rows."""

import csv
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from support import AU, fly_in_km

import robust_lt


def test_a_plans_table_is_its_csv(solar, tmp_path):
    with robust_lt.export(solar, tmp_path / "plan.csv").open() as file:
        rows, table = list(csv.DictReader(file)), solar.table()
    assert list(table) == list(rows[0]) and {len(one) for one in table.values()} == {len(rows)}
    assert [float(one["mass_kg"]) for one in rows] == pytest.approx(table["mass_kg"], abs=1e-9)


def test_a_sweep_has_a_row_for_each_point(swept):
    table = swept.table()
    assert table["fuel_kg"].tolist() == [one.nominal.fuel_kg for one in swept.points]
    assert table["one_outage_probability"] == pytest.approx([0.98, 0.96], abs=1e-3)
    assert (table["price_kg"] > 0).all() and table["status"] == ["converged"] * 2


@pytest.mark.parametrize("day", [12.3, 47.77, 330.01])
def test_a_state_between_two_rows_is_that_of_another_integrator(solar, day):
    plan = solar.nominal
    row = plan.time_days.searchsorted(day) - 1
    piece = {
        name: getattr(plan, name)[row:] for name in ("position_km", "velocity_km_s", "mass_kg")
    }
    piece |= {
        "time_days": np.array([plan.time_days[row], day]),
        "thrust_rtn": plan.thrust_rtn[[row]],
    }

    def newtons(km, days):
        return 0.95 * 0.32 * min((14 * 0.98 ** (days / 365.25) * (AU / km) ** 2 - 1) / 7, 1)

    flown = fly_in_km(SimpleNamespace(**piece), newtons, 2600 * 9.80665e-3)
    state = plan.state_at(datetime(2028, 10, 20) + timedelta(day))
    assert state["position"] == pytest.approx(flown[:3], abs=1)
    assert [*state["velocity"], state["mass"]] == pytest.approx(flown[3:], abs=1e-5)


@pytest.mark.usefixtures("no_flights")
def test_a_state_is_one_that_replan_takes(nominal_file):
    plan = robust_lt.load_result(nominal_file)
    found = robust_lt.replan(plan, plan.nominal.state_at(np.timedelta64(100, "D")))
    assert found.flight.day == pytest.approx(100) and found.flight.off_plan_km < 1e-2


def test_a_recovery_and_a_flyby_have_their_states_too(assisted):
    flyby, plan = assisted.nominal.encounters[0], assisted.nominal
    before, after = (plan.state_at(f"{flyby.day + one} d")["velocity"] for one in (-1e-4, 1e-4))
    turn = 2 * flyby.v_infinity_km_s * np.sin(np.radians(flyby.turn_deg / 2))
    assert np.linalg.norm(after - before) == pytest.approx(turn, rel=1e-3)
    flight = robust_lt.recover(assisted, "10 d", "5 d").recovery.trajectory
    assert flight.state_at("14 d")["mass"] == pytest.approx(plan.state_at("10 d")["mass"])
    assert flight.state_at(flight.arrival_date)["position"] == pytest.approx(flight.position_km[-1])


def test_a_date_outside_the_flight_is_refused(solar):
    with pytest.raises(robust_lt.InputError, match="outside the flight; use day 0 to 420"):
        solar.nominal.state_at("2030-01-01")
