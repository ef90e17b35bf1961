"""How often a reliability, a verdict or a load is wrong, where the truth is known."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy import stats
from table_flights import EXTRA_FUEL, FUEL, WORLDS, World

from robust_lt.simulation import batches
from robust_lt.simulation.verification import Verification

RUNS = 300
# If the true rate is 2.5%, more errors than this are seen once in a hundred seeds.
MOST_ERRORS = stats.binom.ppf(0.99, RUNS, 0.025)
in_each_world = pytest.mark.parametrize("world", WORLDS.values(), ids=WORLDS)


@pytest.fixture(autouse=True)
def in_one_batch(monkeypatch):
    monkeypatch.setattr(batches, "_LEAST_BATCH", 10_000)
    monkeypatch.setattr(batches, "_TASKS_A_WORKER", 1)


@in_each_world
@pytest.mark.parametrize("flights", [40, 400])
def test_each_end_of_the_interval_holds_and_the_estimate_is_unbiased(world, flights):
    found = [world.estimate(flights, seed) for seed in range(RUNS)]
    low, high = np.transpose([one.interval for one in found])
    assert np.sum(low > 1 - world.risk()) <= MOST_ERRORS
    assert np.sum(high < 1 - world.risk() + world.unresolved) <= MOST_ERRORS
    risks = [one.risk for one in found]
    assert np.mean(risks) == pytest.approx(world.risk(), abs=3.5 * stats.sem(risks))


def test_a_good_model_makes_the_interval_narrower_than_plain_flights_give():
    low, high = World().estimate(400, 0).interval
    plain = stats.binomtest(round(400 * World().risk()), 400).proportion_ci()
    assert high - low < (plain.high - plain.low) / 3


@dataclass
class TablePlan:
    world: World
    rng: np.random.Generator
    planned_flights: int = 100
    widest: float = 1.0
    asked: list = field(default_factory=list)

    def is_precise(self, estimate):
        return estimate.risk_bound - estimate.risk <= self.widest * estimate.risk

    def fresh_flights(self, check, runs):
        self.asked.append((check, runs))
        return self.world.estimate(runs, int(self.rng.integers(2**62)))


def verified(plan, level):
    """As the search does, but every plan that it offers has the same true risk."""
    verification = Verification(level)
    while verification.can_try_another:
        if verification.is_met(found := verification.verify(plan)):
            return found
    return verification.verify(plan, is_last=True)


@pytest.mark.solves
@in_each_world
def test_plans_just_short_of_the_level_seldom_pass(world):
    plan, level = TablePlan(world, np.random.default_rng(1)), 1 - world.risk() + 1e-9
    assert sum(verified(plan, level).interval[0] >= level for _ in range(RUNS)) <= MOST_ERRORS


@pytest.mark.solves
@in_each_world
def test_the_load_is_seldom_too_small(world):
    enough = FUEL + EXTRA_FUEL * 0.8 * (1 - world.fatal)
    plan, level = TablePlan(world, np.random.default_rng(3), 200), 1 - world.risk(enough)
    loads = np.array([verified(plan, level).load_for(level) for _ in range(RUNS)], float)
    assert np.isfinite(loads).mean() > 0.9
    assert np.sum(loads < enough) <= MOST_ERRORS
    assert np.nanmedian(loads) < 1.05 * enough


def test_the_checks_share_one_error_rate_and_a_wide_interval_gets_more_flights():
    verification, rng = Verification(0.5), np.random.default_rng(4)
    plan, strict = TablePlan(World(), rng), TablePlan(World(), rng, widest=0.0)
    found = [verification.verify(plan), verification.verify(strict, is_last=True)]
    assert (plan.asked, strict.asked) == ([(1, 100)], [(2, 148), (3, 296), (4, 592)])
    assert found[0].error_rate + 3 * found[1].error_rate == pytest.approx(0.025)
