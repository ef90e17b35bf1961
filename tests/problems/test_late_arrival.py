"""`arrival.max_delay`: a recovery may be late, but only when it must."""

import json
from types import SimpleNamespace

import erfa
import numpy as np
import pytest
from support import AU, PAPER_DAY, TESTS, bundled, fly_in_km

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.dynamics.orbits import to_cartesian
from robust_lt.mission.case_file.case import dated, mission_of
from robust_lt.problems.recourse import late_arrival
from robust_lt.problems.recourse.margins import Margin, _MarginProblem, margin_at
from robust_lt.problems.recourse.recoveries import Recourse, measuring


def allowing(delay):
    case = bundled("earth-mars")
    case["arrival"]["max_delay"] = delay
    return case


@pytest.fixture(scope="module")
def plan():
    return robust_lt.nominal(allowing("30 d"))


@pytest.fixture(scope="module")
def risk(once, plan):
    return once("late", lambda: robust_lt.assess(plan))


def test_the_nominal_plan_stays_on_time(plan, nominal):
    assert np.array_equal(plan.nominal.thrust_rtn, nominal.nominal.thrust_rtn)
    assert np.array_equal(plan.nominal.time_days, nominal.nominal.time_days)


def test_the_probability_is_the_prototypes(risk, assessed):
    assert risk.probability.recoverable == pytest.approx(0.9755, abs=3e-4)
    assert risk.probability.on_time == pytest.approx(assessed.probability.recoverable, abs=1e-4)
    assert risk.delay.days[[0, -1]] == pytest.approx([0, 30])


def test_the_chance_of_a_shorter_delay_is_that_of_recoveries_with_that_limit(risk):
    """By the NLP on an even grid of dates, with the laws integrated here."""
    place = np.argmin(np.abs(risk.delay.days - 15))
    plan = planned(allowing(f"{risk.delay.days[place]} d"))[1]
    recourse, dates, near = (
        Recourse(plan.mission, plan.path, inner_solver()),
        np.arange(2.5, 470, 5),
        None,
    )
    lost = 0.0
    for day in dates[dates > 330]:  # Earlier margins are over 25 days.
        near = margin_at(recourse, day * PAPER_DAY, near=near)
        outlasting = np.exp(-max(near.length / PAPER_DAY - 2, 0) / 3.107)
        lost += 5 * np.exp(-day / 880.9) / 880.9 * outlasting
    assert risk.delay.probability[place] == pytest.approx(1 - lost, abs=1e-3)
    assert (np.abs(np.delete(risk.delay.probability, place) - (1 - lost)) > 2e-3).all()


def test_a_zero_delay_changes_nothing(assessed):
    same = robust_lt.assess(allowing("0 d"))
    assert same.probability.recoverable == pytest.approx(assessed.probability.recoverable, abs=1e-9)
    assert same.delay is None and same.probability.on_time is None


@pytest.mark.parametrize(("delay", "cause"), [("-1 d", "zero or more"), ("30 yr", "unit")])
def test_a_senseless_delay_is_refused(delay, cause):
    with pytest.raises(robust_lt.InputError, match=f"arrival.max_delay.*{cause}"):
        robust_lt.load_case(allowing(delay))


def test_a_recovery_that_can_be_on_time_is(plan):
    found = robust_lt.recover(plan, "100 d", "30 d").recovery
    assert found.delay_days == 0
    assert found.fuel_kg == pytest.approx(388.30, abs=0.15)


def test_a_late_recovery_is_the_earliest_and_meets_the_moving_target(plan, tmp_path):
    result = robust_lt.recover(plan, "420 d", "3 d")
    delay, flight = result.recovery.delay_days, result.recovery.trajectory
    assert flight.time_days[-1] == pytest.approx(470 + delay, abs=1e-3)
    for allowed, recoverable in ((delay - 0.3, False), (delay + 0.1, True)):
        other = robust_lt.recover(allowing(f"{allowed} d"), "420 d", "3 d")
        assert other.recovery.recoverable is recoverable
    # The target is where the nominal flight ends, and then coasts.
    nominal = plan.nominal
    coast = SimpleNamespace(
        time_days=np.array([0, delay]),
        thrust_rtn=np.zeros((1, 3)),
        **{key: getattr(nominal, key)[-1:] for key in ("position_km", "velocity_km_s", "mass_kg")},
    )
    target = fly_in_km(coast, lambda *_: 0.0, 1.0)
    assert np.linalg.norm(flight.position_km[-1] - target[:3]) < 150
    table = robust_lt.export(result.save(tmp_path / "late.json"), tmp_path / "late.csv")
    assert float(table.read_text().splitlines()[-1].split(",")[0]) == flight.time_days[-1]


@pytest.mark.slow
def test_flights_agree_with_the_distribution_of_delay(plan, risk):
    (flights,) = robust_lt.simulate(plan, 500, policy="min-fuel", max_outages=1).simulations
    assert flights.success_rate == pytest.approx(risk.probability.recoverable, abs=0.02)
    assert flights.on_time / 500 == pytest.approx(risk.probability.on_time, abs=0.03)
    assert flights.delay_percentiles_days[100] <= 30 < flights.late_percentiles_days[0] + 0.1
    middle = np.interp(
        risk.delay.probability[[0, -1]].mean(), risk.delay.probability, risk.delay.days
    )
    assert flights.delay_percentiles_days[50] == pytest.approx(middle, abs=4)
    assert (
        flights.fuel_percentiles_kg[93] < risk.propellant.p95_kg < flights.fuel_percentiles_kg[97]
    )


@pytest.mark.slow
@pytest.mark.usefixtures("coarse_design")
def test_a_delay_makes_safety_cheap():
    result = robust_lt.solve(allowing("30 d"), 0.99, method="quadrature")
    assert result.probability.achieved - result.probability.error >= 0.99
    assert result.nominal.fuel_kg < 321.2  # On time it takes 339 kg.
    assert result.nominal.time_days[-1] == pytest.approx(470, abs=1e-3)


def to_the_earth(**arrival):
    """From an asteroid. The Moon swings the Earth by 4,700 km and 12 m/s."""
    orbit = {"a": "1.2 au", "e": 0.1, "i": "1 deg", "raan": "0 deg", "argp": "0 deg"}
    return bundled("earth-mars-solar") | {
        "spacecraft": {"mass": "1000 kg", "thrust": "200 mN", "isp": "3000 s"},
        "departure": {"date": "2030-01-01", "keplerian": orbit | {"true_anomaly": "130 deg"}},
        "arrival": {"body": "earth", "after": "400 d", "max_delay": "30 d", **arrival},
    }


def earth_at(days):
    """In km and km/s, from ERFA itself."""
    found = erfa.epv00(sum(erfa.cal2jd(2030, 1, 1)), days)[0]
    to_ecliptic = erfa.rx(np.radians(84381.448 / 3600), np.eye(3))
    return to_ecliptic @ found["p"] * AU, to_ecliptic @ found["v"] * AU / 86400


@pytest.mark.solves
@pytest.mark.parametrize("arrival", [{}, {"coast": "5 d"}, {"max_v_infinity": "0.1 km/s"}])
def test_a_late_recovery_meets_the_ephemeris(arrival, monkeypatch, tmp_path):
    plan = robust_lt.nominal(to_the_earth(**arrival)).save(tmp_path / "plan.json")
    monkeypatch.setattr(late_arrival, "_BISECTIONS", 0)  # The NLP itself must find the date.
    monkeypatch.setattr(
        "robust_lt.mission.formats.spk.built_in_state", None
    )  # A result needs none.
    found = robust_lt.recover(plan, "392 d", "1 d").recovery
    flight = found.trajectory
    position, velocity = earth_at(flight.time_days[-1])
    assert 3 < found.delay_days < 29
    assert np.linalg.norm(flight.position_km[-1] - position) < flight.miss_km + 2 < 150
    limit = 0.1 * ("max_v_infinity" in arrival)
    assert np.linalg.norm(flight.velocity_km_s[-1] - velocity) < limit + 3e-5


def test_the_target_is_followed_from_the_dates_that_a_window_gives():
    case = robust_lt.load_case(to_the_earth(after=["380 d", "420 d"]))
    mission = mission_of(dated(case, np.array([0.0, 12.0])))
    for late in np.random.default_rng(0).uniform(0, 30, 20):
        state = to_cartesian(
            mission.arrival.target.at(mission.duration + late / mission.scales.days)
        )
        assert np.linalg.norm(state[:3] * mission.scales.km - earth_at(392 + late)[0]) < 1


def test_a_delay_never_shortens_the_margin_under_a_tight_tank():
    plan = planned(to_the_earth(max_delay="14 d"))[1]
    recourse = measuring(plan.mission, plan.path, inner_solver())
    for start in np.linspace(0.1, 0.8, 6) * plan.mission.duration:
        late, timely = (
            margin_at(one, start, plan.fuel + 1e-4).length for one in (recourse, recourse.on_time)
        )
        assert late >= timely * (1 - 1e-3)


def test_a_late_margin_that_fails_is_not_replaced_by_the_one_on_time(monkeypatch):
    plan, solve = planned(to_the_earth())[1], _MarginProblem.solve

    def failing_if_late(problem):
        late = problem.remaining.duration > plan.mission.duration
        return Margin(0.0, 0.0, at_least=True, unresolved=True) if late else solve(problem)

    monkeypatch.setattr(_MarginProblem, "solve", failing_if_late)
    found = margin_at(measuring(plan.mission, plan.path, inner_solver()), 3.45)
    assert found.length > 0 and found.unresolved and found.at_least


def test_an_ephemeris_that_ends_within_the_delay_is_refused():
    case = to_the_earth()
    case["departure"]["date"] = "2098-11-17"
    with pytest.raises(robust_lt.InputError, match=r"max_delay: .* covers 1900 to 2100"):
        robust_lt.load_case(case)


def test_an_older_result_opens_with_a_warning_and_new_recoveries_meet_the_ephemeris(tmp_path):
    stored = robust_lt.load_result(file := TESTS / "releases/3ca6c8e/late-recovery.json")
    assert "two-body extrapolation" in str(stored)
    assert robust_lt.export(stored, tmp_path / "late.csv").exists()
    (path := tmp_path / "plan.json").write_text(
        json.dumps(json.loads(file.read_text()) | {"kind": "nominal"})
    )
    assert "two-body extrapolation" in str(robust_lt.load_result(path))
    again = robust_lt.recover(path, "380 d", "3 d")
    assert "two-body" not in str(again)
    old, new = (
        np.linalg.norm(flight.position_km[-1] - earth_at(flight.time_days[-1])[0])
        for flight in (stored.recovery.trajectory, again.recovery.trajectory)
    )
    assert new < 150 and old > 1000
