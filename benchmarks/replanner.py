"""The fast re-planner beside the NLP, on outages of the random missions' least-fuel plans."""

import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import header, published, row
from random_missions import random_mission

from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.problems.inner.direct import Verdict
from robust_lt.problems.inner.indirect import ForFlights
from robust_lt.problems.nlp import FOR_PLANS
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.policies import MinFuel, ReturnToPlan
from robust_lt.problems.recourse.recoveries import Recourse
from robust_lt.problems.recourse.tracking import Tracking
from robust_lt.simulation.policy_tuning import FIRST_TUNING

# With and without real hardware. Those with windows are left out: they take long to plan.
SEEDS, OUTAGES = [*range(14), *(seed for seed in range(100, 116) if seed % 3)], 20


def timed(function, *arguments):
    begun = time.process_time()
    return function(*arguments), time.process_time() - begun


def outages(recourse, rng):
    """They strike in burns. Their lengths are up to 1.25 of the margin, or of a long outage."""
    table, laws = recourse.nominal.table, recourse.mission.laws
    for start in np.interp(rng.uniform(0, table.impulse[-1], OUTAGES), table.impulse, table.times):
        margin = margin_at(recourse, start).length
        scale = np.clip(margin, laws.typical_length, laws.duration.quantile(0.999))
        yield start, scale * rng.uniform(0.02, 1.25)


def compared(seed):
    plan, nlp = planned(random_mission(seed)[1])[1], inner_solver()
    slow = Recourse(plan.mission, plan.path, nlp)
    fast = Recourse(plan.mission, plan.path, ForFlights(nlp.scheme))
    policy, found = ReturnToPlan(plan.path, FIRST_TUNING), []
    for start, length in outages(fast, np.random.default_rng(seed)):
        ours, theirs = policy.replan(fast, start, length), MinFuel().replan(slow, start, length)
        one = {"seed": seed, "ours": ours.verdict, "theirs": theirs.verdict, "by_nlp": ours.by_nlp}
        problem = Tracking.of(plan.path, FIRST_TUNING, fast.remaining(start), start + length)
        if ours.verdict is Verdict.HIT and problem:
            quick, quick_s = timed(lambda one: one.fast() or one.from_the_margin(), problem)
            exact, exact_s = timed(problem.by_nlp, nlp.scheme, FOR_PLANS)
            if quick and exact:
                one["fuel"] = quick.fuel / exact.fuel - 1
                one["cost"] = problem.cost(quick) / problem.cost(exact) - 1
                one["ms"] = 1e3 * quick_s, 1e3 * exact_s
        found.append(one)
    return found


def table(found):
    hits = [one for one in found if one["ours"] is Verdict.HIT]
    both = [one for one in hits if "fuel" in one]
    judged = [one for one in found if Verdict.FAILED not in (one["ours"], one["theirs"])]
    header("Outages", "Count")
    row("In all", len(found))
    row("Recovered and flown", len(hits))
    row("Of those, by the fallback", sum(one["by_nlp"] for one in hits))
    row("Lost", sum(one["ours"] is Verdict.MISS for one in found))
    row("Unresolved", sum(one["ours"] is Verdict.FAILED for one in found))
    row("Unresolved by the NLP alone", sum(one["theirs"] is Verdict.FAILED for one in found))
    row("With verdicts that differ", sum(one["ours"] is not one["theirs"] for one in judged))
    row("Whose return to the plan both solved", len(both))
    header("Fast over NLP", "Within 0.1%", "Lowest", "Highest")
    for name, key in ("Total fuel", "fuel"), ("The policy's objective", "cost"):
        gaps = np.array([one[key] for one in both])
        row(name, np.sum(np.abs(gaps) <= 1e-3), f"{gaps.min():+.3%}", f"{gaps.max():+.3%}")
    header("Median CPU ms, fast", "NLP")
    row(*(f"{one:.1f}" for one in np.median([one["ms"] for one in both], axis=0)))


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool, published():
        table([one for mission in pool.map(compared, SEEDS) for one in mission])
