"""`[[faults]]` in a case, and the flights that count them."""

from dataclasses import replace

import numpy as np
import pytest
from support import bundled, past_a_planet, with_faults, with_long_outages, with_thruster

import robust_lt

EARTH_MARS = bundled("earth-mars")


def with_no_outages(case):
    never = {"law": "exponential", "mean": "1e6 yr"}
    return case | {"outages": case["outages"] | {"start": never}}


def flown(case, runs=60, **options):
    return robust_lt.simulate(case, runs, policy="min-fuel", **options).simulations[0]


def lost_to(flights, kind):
    return sum(one.probability for one in flights.lost_by_cause if one.kind == kind)


@pytest.mark.solves
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.usefixtures("few_flights")
def test_all_the_thrust_left_changes_no_flight(weighted):
    case = with_faults(EARTH_MARS, {"thrust_left": 1}, {"thrusters_lost": 0}, mean="100 d")
    with_it, without = (flown(one, weighted=weighted) for one in (case, EARTH_MARS))
    if weighted:  # Other flights are picked, since more meet a setback.
        assert with_it.success_interval[0] < without.success_rate < with_it.success_interval[1]
        return
    assert with_it.success_interval == without.success_interval
    assert np.array_equal(with_it.fuel_percentiles_kg, without.fuel_percentiles_kg)


@pytest.mark.solves
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.usefixtures("few_flights")
def test_faults_at_departure_compound_into_the_case_with_that_engine(weighted):
    twice = [{"thrust_left": 0.95}] * 2
    flights = flown(
        with_faults(with_no_outages(EARTH_MARS), *twice, mean="1 min"), weighted=weighted
    )
    weaker = EARTH_MARS | {"spacecraft": EARTH_MARS["spacecraft"] | {"duty_cycle": 0.95**2}}
    assert flights.success_rate == pytest.approx(1, abs=1e-3)
    fuel = robust_lt.nominal(weaker).nominal.fuel_kg
    assert flights.fuel_percentiles_kg[50] == pytest.approx(fuel, abs=0.1)


def test_a_fault_is_fatal_on_the_dates_whose_thrust_margin_is_smaller(assessed):
    flights = flown(with_faults(with_no_outages(EARTH_MARS), mean="2 yr"), 100, weighted=True)
    margins = assessed.thrust_margin
    first = np.interp(
        -0.1, -margins.share[margins.time_days > 250], margins.time_days[margins.time_days > 250]
    )
    fatal = np.exp(-first / 730.5) - np.exp(-470 / 730.5)
    assert 1 - flights.success_rate == pytest.approx(fatal, abs=0.012)
    assert lost_to(flights, "fault") == pytest.approx(1 - flights.success_rate)


@pytest.mark.usefixtures("few_flights")
def test_losses_are_reported_by_cause(tmp_path):
    case = with_faults(with_long_outages(EARTH_MARS, share=0.6), mean="3 yr")
    result = robust_lt.simulate(case, 40, policy="min-fuel")
    flights = robust_lt.load_result(result.save(tmp_path / "flights.json")).simulations[0]
    names = [one.name for one in flights.lost_by_cause]
    assert names == [
        "outages of about 4.2 days",
        "outages of about 45 days",
        "a fault (90% of the thrust left)",
        "outages after a fault",
    ]
    assert sum(one.probability for one in flights.lost_by_cause) == pytest.approx(flights.lost / 40)
    assert lost_to(flights, "fault") > 0 and flights.lost_by_cause[1].probability > 0
    assert "lost by cause" in repr(result)
    assert "Flights lost, by cause" in [one.get_title() for one in result.plot().axes]


@pytest.mark.slow
@pytest.mark.usefixtures("few_flights")
def test_both_kinds_of_flight_agree_through_a_flyby(assisted):
    case = with_faults(with_long_outages(past_a_planet(), 0.1), {"thrust_left": 0.8}, mean="4 yr")
    plan = replace(assisted, case=robust_lt.load_case(case))
    plain, weighted = flown(plan, 30), flown(plan, 60, weighted=True)
    assert plain.success_interval[0] < weighted.success_rate < plain.success_interval[1]
    assert lost_to(weighted, "fault") > 0
    assert weighted.lost_by_event.sum() == pytest.approx(1 - weighted.success_rate, rel=0.05)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (with_faults(EARTH_MARS, {}), r"faults\[1st\]: needs exactly one of .* but has none"),
        (with_faults(EARTH_MARS, {"thrust_left": 0.9, "power_left": 1}), "has thrust_left and pow"),
        (with_faults(EARTH_MARS, {"thrust_left": 90}), r"\[1st\].thrust_left: .*from 0 to 1"),
        (
            with_faults(EARTH_MARS, {"power_left": 0.9}),
            r"\[1st\].power_left: the craft has no source of power",
        ),
        (with_faults(EARTH_MARS, {"thrusters_lost": 0.5}), "thrusters_lost: .*whole number"),
        (with_faults(EARTH_MARS, {"thrustleft": 0.1}), "did you mean 'thrust_left'"),
        (
            with_faults(
                with_thruster(model="next-high-thrust", count=3), *[{"thrusters_lost": 2}] * 2
            ),
            r"faults\[2nd\].thrusters_lost: 4 would be lost in all, but the craft carries 3",
        ),
        (EARTH_MARS | {"faults": {"thrust_left": 0.9}}, r"\[\[faults\]\], in two brackets"),
        (EARTH_MARS | {"faults": [{"thrust_left": 0.9}]}, r"faults\[1st\].start: is missing"),
    ],
)
def test_a_bad_fault_names_its_cause(case, message):
    with pytest.raises(robust_lt.InputError, match=message):
        robust_lt.load_case(case)
