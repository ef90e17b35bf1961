"""`recover` with a lasting fault."""

import csv
import json
from types import SimpleNamespace

import numpy as np
import pytest
from support import AU, bundled, fly_in_km, invoke

import robust_lt
from robust_lt.transcription.solver import Solver

G0 = 9.80665e-3
KEYS = "time_days", "thrust_rtn", "position_km", "velocity_km_s", "mass_kg"
CONSTANT = bundled("earth-mars-349")


def throttle_after(flight, day):
    return np.linalg.norm(flight.thrust_rtn, axis=1)[flight.time_days[1:] > day]


def changed(case, table, **keys):
    case = json.loads(json.dumps(case, default=str))
    own = case["spacecraft"]
    (own[table] if table else own).update(keys)
    return case


def fuel_of(case):
    return robust_lt.nominal(case).nominal.fuel_kg


@pytest.mark.solves
def test_all_the_thrust_left_changes_nothing(nominal):
    alone = robust_lt.recover(nominal, fault_at="400 d", thrust_left=1).recovery
    assert alone.fuel_kg == pytest.approx(nominal.nominal.fuel_kg, abs=1e-9)
    outage = nominal, "100 d", "10 d"
    for day in "50 d", "105 d", "450 d":
        among = robust_lt.recover(*outage, fault_at=day, thrust_left="100%").recovery
        assert among.fuel_kg == robust_lt.recover(*outage).recovery.fuel_kg


@pytest.mark.slow
def test_a_fault_at_departure_is_the_case_with_that_engine(nominal):
    found = robust_lt.recover(nominal, fault_at="0 d", thrust_left=0.9).recovery
    weaker = changed(bundled("earth-mars"), None, duty_cycle=0.9)
    assert found.fuel_kg == pytest.approx(fuel_of(weaker), abs=0.02)
    assert found.fuel_kg > nominal.nominal.fuel_kg + 5

    case = changed(CONSTANT, None, solar_power={"at_1au": "14 kW", "thruster_max": "6 kW"})
    found = robust_lt.recover(case, fault_at="0 d", power_left=0.8).recovery
    weaker = changed(case, "solar_power", at_1au="11.2 kW")
    assert found.fuel_kg == pytest.approx(fuel_of(weaker), rel=3e-4)
    assert found.fuel_kg > fuel_of(case) + 1


@pytest.mark.solves
def test_a_flight_changes_engine_on_the_day_of_its_fault(tmp_path):
    outages = ["20 d", "200 d"], ["3 d", "2 d"]
    result = robust_lt.recover(CONSTANT, *outages, fault_at="40 d", thrust_left=0.95)
    found, flight = result.recovery, result.recovery.trajectory
    assert found.recoverable and found.earlier_days == ((20, 3),) and found.fault.day == 40
    days = flight.time_days
    assert 40 in days.round(9)
    # SciPy flies the two parts, each on its own engine.
    row = int(np.argmin(np.abs(days - 40)))
    for part, newtons in (slice(0, row + 1), 0.5), (slice(row, None), 0.475):
        own = SimpleNamespace(**{key: getattr(flight, key)[part] for key in KEYS})
        own.thrust_rtn = own.thrust_rtn[: len(own.time_days) - 1]
        final = fly_in_km(own, lambda *_, force=newtons: force, 2000 * G0)
        assert np.linalg.norm(final[:3] - own.position_km[-1]) < 1e-7 * AU
    path = robust_lt.export(result.save(tmp_path / "fault.json"), tmp_path / "fault.csv")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    available = np.array([float(one["available_thrust_N"]) for one in rows])
    assert available == pytest.approx(np.where(days < 40 - 1e-9, 0.5, 0.475))
    assert (
        "95% of the thrust left from day 40"
        in robust_lt.report(result, tmp_path / "fault.html").read_text()
    )


def test_a_fault_during_an_outage_gets_no_thrust_until_that_ends(nominal):
    found = robust_lt.recover(nominal, "100 d", "10 d", fault_at="105 d", thrust_left=0.9).recovery
    flight = found.trajectory
    off = (flight.time_days[:-1] > 99.999) & (flight.time_days[1:] < 110.001)
    assert found.recoverable and off.any() and not flight.thrust_rtn[off].any()
    assert found.fuel_kg > robust_lt.recover(nominal, "100 d", "10 d").recovery.fuel_kg + 1


@pytest.mark.solves
@pytest.mark.parametrize(("day", "left"), [("400 d", 0.99), ("100 d", 0.4), ("100 d", 0)])
def test_a_loss_that_is_too_large_is_lost_and_not_unresolved(nominal, day, left):
    found = robust_lt.recover(nominal, fault_at=day, thrust_left=left).recovery
    assert found.recoverable is False and not found.trajectory.verified


def test_a_fault_may_make_the_craft_late():
    case = bundled("earth-mars")
    case["arrival"]["max_delay"] = "60 d"
    found = robust_lt.recover(case, fault_at="400 d", thrust_left=0.9).recovery
    assert found.recoverable and 3 < found.delay_days < 60


@pytest.mark.slow
def test_a_spare_thruster_is_not_missed(two_thrusters):
    plan, last = two_thrusters, "400 d"
    assert throttle_after(plan.nominal, 400)[:-1].min() > 0.999
    spare = robust_lt.recover(plan, fault_at=last, thrusters_lost=1).recovery
    assert spare.fuel_kg == pytest.approx(plan.nominal.fuel_kg, abs=0.01)
    assert not robust_lt.recover(plan, fault_at=last, thrusters_lost=2).recovery.recoverable


@pytest.mark.slow
def test_a_fault_before_a_flyby_is_flown_through_it(assisted):
    plan = assisted
    found = robust_lt.recover(plan, fault_at="50 d", thrust_left=0.9).recovery
    assert found.trajectory.verified and len(found.trajectory.encounters) == 1
    assert found.fuel_kg > plan.nominal.fuel_kg


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "at: is missing; give at and duration for an outage, or fault_at"),
        ({"fault_at": "9 d"}, "fault_at: needs exactly one of .* but has none"),
        ({"thrust_left": 0.9}, "fault_at: is missing"),
        ({"fault_at": "9 d", "thrust_left": 0.9, "power_left": 0.9}, "has thrust_left and power"),
        ({"fault_at": "9 d", "thrust_left": 90}, "thrust_left: 90 is not a share"),
        ({"fault_at": "9 d", "power_left": 0.9}, "power_left: the craft has no source of power"),
        (
            {"fault_at": "9 d", "thrusters_lost": 2},
            "2 would be lost in all, but the craft carries 1",
        ),
        ({"fault_at": "900 d", "thrust_left": 0.9}, "fault_at: day 900 is outside the flight"),
    ],
)
def test_a_bad_fault_names_its_cause(nominal, options, message):
    with pytest.raises(robust_lt.InputError, match=message):
        robust_lt.recover(nominal, **options)


def test_the_command_takes_a_fault_with_no_outage(nominal_file):
    done = invoke("recover", nominal_file, "--fault-at", "100 d", "--thrust-left", "90%")
    assert done.returncode == 0 and "90% of the thrust left from day 100" in done.stdout
    assert "Outage" not in done.stdout


@pytest.mark.slow
def test_a_fault_in_the_coast_before_a_flyby_may_move_it(psyche):
    plan = psyche
    assert not throttle_after(plan.nominal, 700)[0]
    found = robust_lt.recover(plan, fault_at="700 d", thrust_left=0.85).recovery
    assert found.recoverable  # With the flyby as planned, only 12% could be lost.
    assert abs(found.trajectory.encounters[0].day - plan.nominal.encounters[0].day) > 1
    # With no thrust until after the flyby, it stays as planned.
    late = robust_lt.recover(plan, "700 d", "300 d", fault_at="710 d", thrust_left=0.95).recovery
    assert late.trajectory.encounters[0].day == pytest.approx(plan.nominal.encounters[0].day)
    assert late.recoverable


@pytest.mark.solves
@pytest.mark.parametrize("loss", [{"power_left": 0.01}, {"power_left": 0.2}, {"thrust_left": 0.02}])
def test_a_hopeless_fault_is_shown_to_be_lost_with_no_solve_that_fails(solar, loss, monkeypatch):
    solves, solve = [], Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda *given: solves.append(solve(*given)) or solves[-1])
    assert robust_lt.recover(solar, fault_at="1 s", **loss).recovery.recoverable is False
    assert len(solves) == 2 and all(one.converged for one in solves)
