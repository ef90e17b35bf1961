"""The risk of a design that knows of long outages and a fault, and of one that does not.

Each is the plan that `solve --repeated --objective load` proposes, at the level that gives the same
load. Each has the policy that is tuned under its own laws. Both then fly the same weighted flights
under the true laws. Give a case's name to run that one alone, and only print its rows.
"""

import functools
import math
import sys
from dataclasses import replace

import numpy as np
from common import OUT, header, measured, published, row, with_delay, with_real_failures

import robust_lt
from robust_lt.api.arguments import inner_solver
from robust_lt.api.parallel import open_workers
from robust_lt.api.plans import planned
from robust_lt.design.goal import Goal, Level, LoadObjective
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.design.repeated.trials import Proposal
from robust_lt.design.starts import Deterministic
from robust_lt.simulation.policy_tuning import designed_flights
from robust_lt.simulation.reliability import estimated

# The case, the fault's mean wait, the load in kg, and the flights.
STUDIES = [
    *(("earth-mars", mean, kg, 3000) for mean in ("25 yr", "5 yr") for kg in (340, 360)),
    ("psyche", "25 yr", 850, 1500),
]
SAME_LOAD, MOST_STEPS, TO_CHOOSE = 2e-4, 8, 400


def plan_of(nominal, case):
    path = OUT / case
    return planned(replace(nominal, case=robust_lt.load_case(path if path.exists() else case)))[1]


def with_load(surrogate, tank, arrives_early):
    """By the secant method on the level. None if the solver finds no plan of that family."""
    risk, points, known, plans = surrogate.most_risk / 4, [], None, []
    for step in range(MOST_STEPS):
        solved = surrogate.plan_for(2 * step + arrives_early, risk, arrives_early, known)
        if not solved:
            return None
        known, plan = solved[0], surrogate.real_plan(solved[0])
        if abs(plan.mission.tank - tank) < SAME_LOAD * tank:
            return plan
        plans.append(plan)
        points.append((math.log(risk), plan.mission.tank))
        (first, before), (last, now) = points[-2:] * (1 + (step == 0))
        slope = min((now - before) / (last - first), -0.01 * tank) if step else -0.08 * tank
        risk = math.exp(last + np.clip((tank - now) / slope, -1, 1))
    return min(plans, key=lambda one: abs(one.mission.tank - tank))


def design(plan, kg, workers):
    least = Deterministic.as_flown(plan, inner_solver(), workers)
    least = replace(least, encounters=plan.mission.encounters)
    goal = Goal(least.mission, Level(0.9), None, LoadObjective(), least.solver, workers=workers)
    surrogate, tank = Surrogate.of(goal, least), kg / least.mission.scales.kg
    families = (True,) if least.mission.arrival.max_delay else (False, True)
    plans = filter(None, (with_load(surrogate, tank, early) for early in families))
    proposals = [Proposal.of(goal, plan, 0) for plan in plans]
    trials = [one.flown(one.tuned_policy(), "") for one in proposals]
    if len(trials) > 1:  # As in the command, flights choose the family.
        trials.sort(key=lambda one: estimated(one.flights, TO_CHOOSE, goal).risk)
    return trials[0].plan, trials[0].policy, goal


def flown(plan, policy, goal, truth, runs):
    mission = replace(plan.mission, outages=truth.outages, faults=truth.faults)
    flights = designed_flights(replace(plan, mission=mission), goal.inner.scheme, policy, 1, goal)
    return estimated(flights, runs, goal)


@functools.cache
def unaware_design(case, kg, workers):
    return design(plan_of(least_fuel(case), case), kg, workers)


@functools.cache
def least_fuel(case):
    return measured(f"nominal {case}").result


def cells(case, mean, kg, runs, workers):
    plain = with_delay(case, 60) if case == "psyche" else case
    aware = plan_of(least_fuel(plain), with_real_failures(plain, mean))
    designs = [unaware_design(plain, kg, workers), design(aware, kg, workers)]
    before, after = (flown(*one, aware.mission, runs) for one in designs)
    error = 1.96 * (before.losses - after.losses).std() / math.sqrt(runs)
    kgs = [f"{one[0].mission.tank * aware.mission.scales.kg:.1f}" for one in designs]
    gain = f"{100 * (1 - after.risk / before.risk):.1f} ± {100 * error / before.risk:.1f}"
    found = f"`{case}`", mean, " / ".join(kgs), f"{before.risk:.4f}", f"{after.risk:.4f}", gain
    print(found, [(one[0].fuel, one[1]) for one in designs], flush=True)
    return found


if __name__ == "__main__":
    with open_workers(-1, None) as workers:
        studies = [one for one in STUDIES if one[0] in (sys.argv[1:] or one)]
        rows = [cells(*study, workers) for study in studies]
    with published(unless=sys.argv[1:]):
        header(
            "Case", "Mean wait for the fault", "Loads, kg", "Risk: unaware", "Aware", "Less by, %"
        )
        for one in rows:
            row(*one)
