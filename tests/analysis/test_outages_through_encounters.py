import json

import numpy as np
import pytest
from support import past_a_planet

import robust_lt

MARS, VESTA, ARRIVAL = range(3)


def recovery(plan, day, days, **options):
    return robust_lt.recover(plan, f"{day} d", f"{days} d", **options).recovery


def margin_on(assessed, day):
    return np.interp(day, assessed.margin.time_days, assessed.margin.days)


def thrusts_between(flight, first, last):
    during = (flight.time_days[1:] > first + 1e-6) & (flight.time_days[:-1] < last - 1e-6)
    return flight.thrust_rtn[during].any()


def test_losses_are_shared_among_the_events_with_nothing_unresolved(dawn_assessed):
    chance, margin = dawn_assessed.probability, dawn_assessed.margin
    assert len(margin.unresolved_days) == 0
    assert chance.lost_by_event.sum() == pytest.approx(1 - chance.recoverable)
    assert margin.missed_event[0] == MARS and margin.missed_event[-1] == ARRIVAL
    assert "Missing the Mars flyby" in str(dawn_assessed)


@pytest.mark.slow
@pytest.mark.parametrize(("day", "event"), [(150, MARS), (1100, ARRIVAL)])
def test_the_margin_divides_outages_that_are_flown_from_those_that_are_lost(
    dawn_assessed, day, event
):
    margin = margin_on(dawn_assessed, day)
    within, beyond = (recovery(dawn_assessed, day, share * margin) for share in (0.95, 1.1))
    assert within.recoverable and within.trajectory.verified
    assert not thrusts_between(within.trajectory, day, day + 0.95 * margin)
    assert beyond.recoverable is False and beyond.missed_event == event
    assert beyond.missed_by_km > 1000 and beyond.missed_by_m_s >= 0
    assert len(beyond.trajectory.encounters) == event


def test_an_outage_that_spans_a_flyby_leaves_it_as_planned(dawn_assessed):
    planned = dawn_assessed.nominal.encounters[MARS]
    day = planned.day - 20
    found = recovery(dawn_assessed, day, length := 0.97 * margin_on(dawn_assessed, day))
    flyby = found.trajectory.encounters[MARS]
    assert length > 30 and found.fuel_kg > dawn_assessed.nominal.fuel_kg + 0.1
    assert (flyby.day, flyby.b_dot_t_km) == pytest.approx((planned.day, planned.b_dot_t_km))
    assert not thrusts_between(found.trajectory, day, day + length)


def test_an_outage_in_a_stay_is_harmless_unless_it_outlasts_it(dawn):
    leaves, fuel = dawn.nominal.encounters[VESTA].leave_day, dawn.nominal.fuel_kg
    assert recovery(dawn, leaves - 100, 99).fuel_kg == pytest.approx(fuel, abs=0.03)
    late = recovery(dawn, leaves - 100, 130)
    assert late.fuel_kg > fuel + 0.2 and not thrusts_between(
        late.trajectory, leaves - 100, leaves + 30
    )
    assert recovery(dawn, leaves - 100, 400).missed_event == ARRIVAL


def test_an_outage_that_outlasts_a_window_misses_that_encounter(dawn):
    assert recovery(dawn, 200, 600).missed_event == MARS
    result = robust_lt.recover(dawn, "1000 d", "600 d")
    assert "Misses           the Vesta stay" in str(result)


@pytest.mark.slow
def test_max_shift_holds_every_recovery_near_the_planned_date(dawn, tmp_path):
    document = json.loads(dawn.save(tmp_path / "plan.json").read_text())
    document["case"]["encounters"][MARS]["max_shift"] = "0.05 d"
    (tmp_path / "plan.json").write_text(json.dumps(document))
    outages = ["100 d", "200 d"], ["10 d", "10 d"]
    free, held = (
        robust_lt.recover(one, *outages).recovery for one in (dawn, tmp_path / "plan.json")
    )
    shifts = [
        abs(one.trajectory.encounters[MARS].day - dawn.nominal.encounters[MARS].day)
        for one in (free, held)
    ]
    assert shifts[1] <= 0.05 + 1e-6 < shifts[0]
    assert held.margin_days < free.margin_days


def test_a_delay_applies_to_the_final_arrival(dawn, tmp_path):
    document = json.loads(dawn.save(tmp_path / "plan.json").read_text())
    document["case"]["arrival"]["max_delay"] = "120 d"
    (tmp_path / "plan.json").write_text(json.dumps(document))
    length = 1.5 * recovery(dawn, 1200, 0).margin_days
    found = recovery(tmp_path / "plan.json", 1200, length)
    assert found.recoverable and 0 < found.delay_days < 120
    stay = found.trajectory.encounters[VESTA]
    assert stay.leave_day - stay.day >= 365 - 1e-6


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_measurements")
def test_flights_with_one_outage_agree_with_the_margins(monkeypatch):
    monkeypatch.setattr("robust_lt.simulation.plain_flights.late_after_a_miss", lambda *_: None)
    case = past_a_planet(coast_before="20 d", max_shift="3 d")
    case["outages"]["duration"]["mean"] = "30 d"
    assessed = robust_lt.assess(robust_lt.nominal(case, effort=0.15))
    for weighted in False, True:
        (found,) = robust_lt.simulate(
            assessed, 60, policy="min-fuel", max_outages=1, weighted=weighted
        ).simulations
        assert (
            found.success_interval[0]
            <= assessed.probability.recoverable
            <= found.success_interval[1]
        )
        assert found.lost_by_event == pytest.approx(assessed.probability.lost_by_event, abs=0.08)


def test_flights_with_repeated_outages_say_what_they_miss(dawn):
    result = robust_lt.simulate(dawn, 1)
    for found in result.simulations:
        assert found.unresolved == 0 and found.lost_by_event.sum() == found.lost
    assert "by missing" in str(result)
