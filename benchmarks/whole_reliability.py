"""A reliability of 0.9 on Dawn and Psyche with 60 days of delay, beside plain flights and rules.

Give a case's name to run that one alone. Its rows are printed, and not written to the manual.
"""

import sys

from common import DOCS, chance, header, measured, published, row, with_delay
from matplotlib.figure import Figure

from robust_lt.api.arguments import inner_solver
from robust_lt.api.parallel import open_workers
from robust_lt.api.plans import planned
from robust_lt.job import Job
from robust_lt.output.plots import figures
from robust_lt.problems.nominal.rule_of_thumb import RulesWithin
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.policy_tuning import best_tuning, designed_flights, with_tuning
from robust_lt.simulation.reliability import estimated

CASES, LEVEL, DELAY, PLAIN = ("dawn", "psyche"), 0.9, 60, 2000
EARLY_SHARES, TO_CHOOSE, TO_MEASURE = (0.0, 0.25, 0.5, 0.75), 150, 800


def best_rule(design, least, job):
    """Of no more nominal fuel. Flights choose it. It gets its own policy, and is flown afresh."""
    plan, scheme = planned(design)[1], inner_solver().scheme
    rules = RulesWithin(plan.mission, scheme, planned(least)[1].path, plan.fuel)
    earliest, tuning = rules.earliest(), Tuning(design.policy.stiffness, design.policy.thrift or 0)
    found = filter(None, (rules.stopping_early(share * earliest) for share in EARLY_SHARES))
    flown = [(rule, own, designed_flights(own, scheme, tuning, 1, job)) for rule, own in found]
    rule, own, flights = min(flown, key=lambda one: estimated(one[2], TO_CHOOSE, job).risk)
    flights = with_tuning(flights, best_tuning(flights, job)).with_seed(2)
    return rule, own.fuel * plan.mission.scales.kg, estimated(flights, TO_MEASURE, job)


def rows_of(case):
    late = with_delay(case, DELAY)
    run = measured(f"solve {late} --p {LEVEL} --repeated")
    result, found = run.result, run.result.reliability
    print(result, f"{run.seconds:.0f} s, {run.megabytes:.0f} MB", sep="\n", flush=True)
    with open_workers(-1, None) as workers:
        rule, kg, rival = best_rule(result, measured(f"nominal {late}").path, Job(workers=workers))
    versus = f"{kg:.2f}", rule.duty, rule.early_days, chance(1 - rival.risk, *rival.interval)
    print(versus := [*versus, f"{(1 - found.estimate) / rival.risk:.2f}"], flush=True)
    (plain,) = measured(f"simulate {run.path.name} --runs {PLAIN} --seed 1").result.simulations
    if case == "dawn":
        draw(result)
    design = [
        result.status,
        chance(found.estimate, found.low, found.high),
        chance(plain.success_rate, *plain.success_interval),
        f"{result.nominal.fuel_kg:.2f}",
        f"{result.propellant.load_kg:g}",
        f"{run.seconds:.0f}",
        f"{run.megabytes:.0f}",
    ]
    return [f"`{case}`", *design], [f"`{case}`", *versus]


def draw(result):
    figure, views = Figure(figsize=(10, 3.8), layout="constrained"), figures.views(result)
    for place, name in enumerate(["by load", "risks"], start=1):
        views[name](figure.add_subplot(1, 2, place))
    figure.savefig(DOCS / "dawn-reliability.png", dpi=100)


if __name__ == "__main__":
    designs, rules = zip(*map(rows_of, sys.argv[1:] or CASES), strict=True)
    with published(unless=sys.argv[1:]):
        flights = "Reliability", f"{PLAIN:,} plain flights"
        header("Case", "Status", *flights, "Nominal, kg", "Load, kg", "s", "MB")
        for cells in designs:
            row(*cells)
        header(
            "Case", "Best rule, kg", "Duty", "Days early", "Reliability", "Design's risk over its"
        )
        for cells in rules:
            row(*cells)
