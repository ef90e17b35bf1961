"""How often a reliability, a verdict or a load is wrong, where the truth is known."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from table_flights import SETTINGS, Pool

from robust_lt.simulation.branches import Branch, Ending, joined, table_of
from robust_lt.simulation.reliability import Estimate
from robust_lt.simulation.verification import Verification

RUNS = 400
# If the true rate is 2.5%, more errors than this are seen once in a hundred seeds.
MOST_ERRORS = stats.binom.ppf(0.99, RUNS, 0.025)


@pytest.fixture(scope="module", params=SETTINGS)
def pool(request, once):
    return once(request.param, lambda: Pool(SETTINGS[request.param]))


@pytest.mark.parametrize("flights", [100, 1000])
def test_each_end_of_the_interval_holds(pool, flights):
    rng, whole = np.random.default_rng(0), pool.whole
    low, high = np.transpose([pool.sample(rng, flights).interval for _ in range(RUNS)])
    assert np.sum(low > 1 - whole.risk) <= MOST_ERRORS
    assert np.sum(high < 1 - whole.risk + whole.unresolved) <= MOST_ERRORS


@dataclass
class PooledPlan:
    pool: Pool
    rng: np.random.Generator
    identity: str = "plan"
    planned_flights: int = 600
    widest: float = 1.0
    asked: list = field(default_factory=list)

    def is_precise(self, estimate):
        return estimate.risk_bound() - estimate.risk <= self.widest * estimate.risk

    def fresh_flights(self, number, runs, earlier):
        self.asked.append((number, runs, earlier and earlier.runs))
        return self.pool.sample(self.rng, runs, earlier)


def verified(plans, level):
    """As the search does, but every plan that it offers has the same true risk."""
    verification, plans = Verification(level), iter(plans)
    while verification.can_try_another:
        if verification.is_met(found := verification.verify(plan := next(plans))):
            return found
    return verification.verify(plan, is_last=True)


@pytest.mark.parametrize("widest", [1.0, 0.15])
def test_plans_just_short_of_the_level_seldom_pass(pool, widest):
    rng, level = np.random.default_rng(1), 1 - pool.whole.risk + 1e-9
    plans = [PooledPlan(pool, rng, name, widest=widest) for name in "abc"]
    passed = sum(verified(plans, level).interval[0] >= level for _ in range(RUNS))
    assert passed <= MOST_ERRORS


@pytest.mark.solves
def test_the_checks_share_one_error_rate():
    """Here the bound has no slack, so four checks at the full rate would pass 10% of the time."""
    rng = np.random.default_rng(2)
    lost = table_of(Branch(Ending.LOST, run=run) for run in range(10_000))

    def normal_losses(_, runs, earlier):
        first = earlier.runs if earlier else 0
        fresh = lost[first:runs].copy()
        fresh.weight = rng.normal(0.1, 0.01, runs - first)
        return Estimate(joined([earlier.branches, fresh]) if earlier else fresh)

    plans = [PooledPlan(SimpleNamespace(sample=normal_losses), rng, name) for name in "abc"]
    passed = sum(verified(plans, 0.9).interval[0] >= 0.9 for _ in range(5 * RUNS))
    assert 0.01 * 5 * RUNS < passed <= stats.binom.ppf(0.99, 5 * RUNS, 0.025)


def test_the_load_is_seldom_too_small(pool):
    rng, whole = np.random.default_rng(3), pool.whole
    costly = np.quantile(whole.rows(Ending.REPLANNED).fuel, 0.8)
    level = 1 - whole.with_tank(costly).risk  # So any smaller load is too small.
    plans = [PooledPlan(pool, rng, name, planned_flights=1000) for name in "abc"]
    loads = np.array([verified(plans, level).load_for(level) for _ in range(RUNS)], float)
    assert np.isfinite(loads).mean() > 0.9
    assert np.sum(loads < costly) <= MOST_ERRORS
    assert np.nanmedian(loads) < 1.05 * costly


def test_a_plan_that_is_checked_again_keeps_its_flights(once):
    pool = once("no failures", lambda: Pool(SETTINGS["no failures"]))
    rng, verification = np.random.default_rng(4), Verification(0.9999)
    first, second = PooledPlan(pool, rng, "a"), PooledPlan(pool, rng, "b")
    found = [verification.verify(plan) for plan in (first, second, first)]
    assert not verification.can_try_another
    assert first.asked == [(1, 600, None), (1, 1200, 600)]
    assert second.asked == [(2, 889, None)]
    assert np.array_equal(found[2].branches[: len(found[0].branches)], found[0].branches)
    found.append(verification.verify(second, is_last=True))
    assert sum(one.error_rate for one in found) == pytest.approx(0.025)
