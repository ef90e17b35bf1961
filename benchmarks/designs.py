"""A margin of 7 days on Dawn and Psyche: checked on random dates, and beside the rules of thumb."""

from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import numpy as np
from common import header, measured, published, row

import robust_lt
from robust_lt.analysis.worst_date import for_outages_of, searched_margins
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.job import Workers
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.problems.nominal.rule_of_thumb import RulesWithin
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import Recourse, measuring

CASES, DAYS, DATES, FLOWN = ("dawn", "psyche"), 7, 300, 30
DUTIES = (1.0, 0.995, 0.99, 0.98, 0.97, 0.95, 0.92, 0.9)
EARLIEST, BISECTIONS = 135.0, 8  # To half a day.


def margins_and_flights(path):
    """On random dates of the burns: the margins by the NLP alone, and how many recoveries fly.

    The recoveries are those of the dates with the shortest margins.
    """
    plan = planned(path)[1]
    table, days = plan.path.table, plan.mission.scales.days
    impulses = np.random.default_rng(0).uniform(0, table.impulse[-1], DATES)
    dates = np.interp(impulses, table.impulse, table.times)
    recourse = Recourse(plan.mission, plan.path, inner_solver())
    margins = days * np.array([margin_at(recourse, date).length for date in dates])
    recoveries = [
        robust_lt.recover(path, f"{date * days} d", f"{DAYS} d").recovery
        for date in dates[np.argsort(margins)[:FLOWN]]
    ]
    return margins, sum(bool(one.recoverable and one.trajectory.verified) for one in recoveries)


def has_the_margin(plan):
    days = plan.mission.scales.days
    recourse = measuring(for_outages_of(plan.mission, DAYS / days), plan.path, inner_solver())
    # Most rules fail on one of a few dates in their last burn, which spares the search.
    last = plan.path.last_burn_end - np.array([1, 10, 30, 60, 100, 150, 200, 300]) / days
    if any(margin_at(recourse, date).length * days < DAYS for date in last):
        return False
    return searched_margins(recourse, Workers(), np.inf).least.length * days >= DAYS


def cheapest_rule(least, duties):
    """For each duty, the shortest early stop that keeps the margin is found by bisection."""
    plan, found = planned(least)[1], [(np.inf, None)]
    for duty in duties:
        rules = RulesWithin(plan.mission, inner_solver().scheme, plan.path, found[-1][0])
        short, enough = DAYS, EARLIEST
        for _ in range(BISECTIONS):
            rule = RuleOfThumb(duty, (short + enough) / 2)
            own = rules.plan_for(rule)
            if own and not has_the_margin(own):
                short = rule.early_days
                continue
            enough = rule.early_days  # It has the margin, or is already too dear.
            found += [(own.fuel, rule)] if own else []
    fuel, rule = min(found, key=lambda one: one[0])
    return fuel * plan.mission.scales.kg, rule


if __name__ == "__main__":
    runs = [measured(f"solve {case} --margin {DAYS}d") for case in CASES]
    leasts = [measured(f"nominal {case}").path for case in CASES]
    with ProcessPoolExecutor(2) as pool:
        rules = pool.map(cheapest_rule, leasts, repeat(DUTIES))
        checks = list(pool.map(margins_and_flights, [run.path for run in runs]))
    with published():
        titles = f"Least on {DATES} dates", "Flown", "Cheapest rule, kg", "Duty", "Days early"
        header("Case", "Status", "Margin, days", "Nominal, kg", "s", "MB", *titles)
        for case, run, (margins, flown), (kg, rule) in zip(CASES, runs, checks, rules, strict=True):
            result = run.result
            design = f"{result.margin.guaranteed_days:.2f}", f"{result.nominal.fuel_kg:.2f}"
            cost = f"{run.seconds:.0f}", f"{run.megabytes:.0f}"
            checked = f"{margins.min():.2f}", f"{flown} of {FLOWN}"
            rival = (f"{kg:.2f}", rule.duty, f"{rule.early_days:.1f}") if rule else ("none", "", "")
            row(f"`{case}`", result.status, *design, *cost, *checked, *rival)
