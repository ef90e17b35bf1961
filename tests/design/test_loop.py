"""The loop and the ladder of statuses that every design method shares."""

from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from robust_lt.design import loop
from robust_lt.problems.status import Status


@dataclass(eq=False)
class Given(loop.Candidate):
    meets: bool = True
    cost: float = 1.0
    safety: tuple = (0.0,)
    flawed: bool = False
    propellant = None  # The loop reads only the cost.

    def flaw(self):
        return loop.Outcome(Status.INACCURATE) if self.flawed else None

    def shortfall(self):
        return loop.Outcome(Status.NOT_ATTAINED)

    def measurement_failures(self):
        return {"margins": 1}


def candidate(verified=True, limit=False, **given):
    return Given(SimpleNamespace(asks_for_limit=limit), SimpleNamespace(verified=verified), **given)


@pytest.mark.parametrize(
    ("given", "method", "status"),
    [
        ({}, "any", Status.CONVERGED),
        ({"verified": False}, "any", Status.UNVERIFIED),
        ({"flawed": True}, "any", Status.INACCURATE),
        ({"doubt": "why"}, "any", Status.NOT_LEAST_FUEL),
        ({"meets": False}, "any", Status.NOT_ATTAINED),
        ({"meets": False, "doubt": "why"}, "any", Status.SOLVER_FAILED),
        ({"meets": False, "limit": True}, "any", Status.CONVERGED),
        ({"meets": False, "limit": True, "doubt": "why"}, None, Status.SOLVER_FAILED),
    ],
)
def test_the_status_of_a_design(given, method, status):
    design = loop.conclude(candidate(**given), loop.Provenance(method))
    assert (design.status, design.reason) == (status, given.get("doubt"))


def test_a_method_that_ran_out_has_not_converged():
    assert loop.conclude(candidate(), loop.Provenance(), True).status is Status.NOT_CONVERGED


def test_each_failure_is_counted_once():
    found = candidate(failures={"cleanings": 1})
    first = loop.conclude(found, loop.Provenance(failures={"draws": 2}))
    again = loop.conclude(found, first.provenance)
    assert again.failures == first.failures == {"cleanings": 1, "draws": 2, "margins": 1}
    assert loop.conclude(candidate(), loop.Provenance()).after(first).failures == first.failures


def test_the_cheapest_that_meets_is_best_or_else_the_safest():
    short = [candidate(meets=False, cost=0.1, safety=(level,)) for level in (0.9, 0.8)]
    dear, cheap = candidate(cost=3.0), candidate(cost=2.0)
    assert loop.best_of([*short, dear, cheap]) is cheap
    assert loop.best_of(short) is short[0]


def test_a_model_is_refined_only_until_a_plan_meets_the_goal():
    class Improving(loop.Method):
        def propose(self, refinement):
            return candidate(meets=False, cost=refinement)

        def is_final(self, measured):
            return False

        def correct(self, found):
            return candidate(cost=1.5) if found.cost == 1 else None

    assert [one.cost for one in loop.refine_and_correct(Improving(), 4)] == [0, 1, 1.5]
