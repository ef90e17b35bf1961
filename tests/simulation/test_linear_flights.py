"""Linear flights against true ones, against the margins, and against the other convex solver."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support import arriving, bundled, on_circle, past_a_planet, with_faults, with_long_outages

import robust_lt
from robust_lt.api.plans import planned
from robust_lt.job import Workers
from robust_lt.problems.convex.dual import BallProblem, DualStatus
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.branches import Ending
from robust_lt.simulation.campaign import Campaign
from robust_lt.simulation.draws import Draws
from robust_lt.simulation.linear.flights import LinearFlights, risk_of
from robust_lt.simulation.linear.model import Controls
from robust_lt.simulation.linear.replans import Demands, Replanner
from robust_lt.simulation.plain_flights import PlainFlights
from robust_lt.transcription.schemes import HermiteSimpson

TUNING = Tuning(100.0)
EARTH_MARS = bundled("earth-mars")
STAY = {"kind": "stay", "mu": None, "radius": None, "stay": "30 d"}


def in_case(result, case):
    return planned(replace(result, case=robust_lt.load_case(case)))[1]


def both_kinds(plan, runs, monkeypatch):
    monkeypatch.setattr("robust_lt.simulation.plain_flights.earliest_arrival", lambda *_: None)
    true = PlainFlights(Campaign.designed(plan, HermiteSimpson(), TUNING, 1)).fly(range(runs))
    return true, LinearFlights(plan, TUNING, 1).fly(range(runs))


@pytest.mark.parametrize("seed", range(5))
def test_replans_on_arrays_are_those_of_the_fast_replanners_dual(seed):
    rng, count, rows = np.random.default_rng(seed), 30, 5
    effects = rng.normal(size=(count, 4, rows)) * [[1], [1], [1], [0.02]]
    planned_thrust, times = rng.uniform(-0.5, 0.5, (count, 3)), np.arange(count + 1.0)
    stiffness, price = rng.uniform(1, 5, count), rng.uniform(0.5, 1, count)
    legs = np.zeros(count, int)
    controls = Controls(
        effects, effects, planned_thrust, stiffness, price, legs, times[:-1], times[1:], legs
    )
    needed = rng.normal(size=(20, rows)) * np.geomspace(0.3, 100, 20)[:, None]
    shares, engines = rng.uniform(0.2, 1, (20, count)), rng.uniform(0.6, 1, (20, 2, count))
    endings, found, *_ = Replanner(controls, 0).solve(Demands(needed, shares, engines))
    assert set(endings) == {Ending.LOST, Ending.REPLANNED}
    for flight, share in enumerate(shares[..., None]):
        costs = share * np.column_stack([stiffness[:, None] * planned_thrust, stiffness, price])
        own = (share * engines[flight].T[:, [0, 0, 0, 1]])[..., None] * effects
        table = np.column_stack([own.reshape(-1, rows).T, -needed[flight]])
        choice, status = BallProblem(costs, table).solve(np.zeros(rows))
        assert (status is DualStatus.SOLVED) == (endings[flight] == Ending.REPLANNED)
        if status is DualStatus.SOLVED:
            assert pytest.approx(choice.controls[:, :3], abs=1e-4) == found[flight].T


def test_a_flights_setbacks_depend_only_on_its_number(nominal):
    mission = in_case(nominal, with_faults(with_long_outages(EARTH_MARS, 0.3), mean="1 yr")).mission
    many = Draws.of(mission, 3, range(200))
    for run in range(0, 200, 7):
        own = Draws.of(mission, 3, range(run, run + 1)).setbacks(mission, 0)
        assert own == many.setbacks(mission, run)
    for run in range(200):  # So no fault comes inside an outage.
        own = many.setbacks(mission, run)
        assert all(first.end <= second.start for first, second in pairwise(own))


def test_with_one_outage_they_lose_what_the_margins_say(plan, assessed):
    flights = LinearFlights(plan, TUNING, 0, max_outages=1).flown(range(20_000), Workers())
    assert risk_of(flights) == pytest.approx(1 - assessed.probability.recoverable, rel=0.06)
    assert not np.any(flights.ending == Ending.UNRESOLVED)


def test_a_plan_that_meets_no_setback_burns_its_nominal_fuel(plan):
    flights = LinearFlights(plan, TUNING, 0, max_outages=0).fly(range(3))
    assert flights.fuel == pytest.approx([plan.fuel] * 3) and all(flights.ending == Ending.ARRIVED)


def test_they_are_flown_until_enough_are_lost(plan):
    flights = LinearFlights(plan, TUNING, 0).until_lost(150, Workers())
    assert 150 <= np.sum(flights.ending == Ending.LOST) < 250
    assert flights.run.tolist() == list(range(len(flights)))


@pytest.mark.solves
@pytest.mark.parametrize(
    "case",
    [
        with_long_outages(EARTH_MARS, 0.2),
        EARTH_MARS | {"arrival": EARTH_MARS["arrival"] | {"max_delay": "20 d"}},
        EARTH_MARS | {"spacecraft": EARTH_MARS["spacecraft"] | {"propellant": "324 kg"}},
        with_faults(EARTH_MARS, mean="2 yr"),
    ],
    ids=["a mixture", "a delay", "a small tank", "a fault"],
)
def test_they_end_as_true_flights_do(nominal, case, monkeypatch):
    plan = in_case(nominal, case)
    true, linear = both_kinds(plan, 60, monkeypatch)
    assert np.sum(true.ending != linear.ending) <= 2 and Ending.LOST in true.ending
    arrived = (true.ending == Ending.ARRIVED) & (linear.ending == Ending.ARRIVED)
    extra = true.fuel[arrived] - plan.fuel
    assert np.abs(linear.fuel - true.fuel)[arrived].mean() < 0.25 * np.abs(extra).mean()
    assert linear.delay[arrived].mean() == pytest.approx(true.delay[arrived].mean(), rel=0.3)


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
@pytest.mark.parametrize(
    "case",
    [past_a_planet(), past_a_planet(**STAY), arriving("earth-mars-solar", max_v_infinity="1 km/s")],
    ids=["a flyby", "a stay", "an arrival at speed"],
)
def test_they_end_as_true_flights_do_at_each_kind_of_event(case, monkeypatch):
    true, linear = both_kinds(planned(robust_lt.nominal(case, effort=0.15))[1], 30, monkeypatch)
    # A linear flight never brings a stay forward, so it may lose one that a true flight saves.
    assert np.sum(true.ending != linear.ending) <= 2 and Ending.LOST in true.ending


@pytest.mark.slow
def test_legs_that_go_nowhere_are_passed_over(monkeypatch):
    body = {"keplerian": on_circle(1.25, 25, inclination=2)}
    stays = [{"kind": "stay", "after": f"{days} d", **body} for days in (300, 400)]
    case = past_a_planet() | {"encounters": stays, "arrival": {"after": "500 d", **body}}
    case["spacecraft"]["thrust"] = "0.3 N"
    true, linear = both_kinds(planned(robust_lt.nominal(case, effort=0.05))[1], 30, monkeypatch)
    assert true.ending.tolist() == linear.ending.tolist()


def test_a_craft_with_next_to_no_engine_left_is_lost_and_not_unresolved(nominal):
    plan = in_case(nominal, with_faults(EARTH_MARS, {"thrust_left": 0.01}, mean="1 d"))
    assert set(LinearFlights(plan, TUNING, 0).fly(range(50)).ending) == {Ending.LOST}
