"""The headline designs: Dawn and Psyche, and the front of Earth to Mars."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from common import DOCS, chance, header, measured, published, row, say, with_delay
from matplotlib.figure import Figure

from robust_lt.analysis.worst_date import for_outages_of, searched_margins
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.job import Workers
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.output.plots import figures
from robust_lt.output.plots.plan_plots import BLUE, GREY, ORANGE
from robust_lt.output.text.summary import load
from robust_lt.problems.nominal.rule_of_thumb import RulesWithin
from robust_lt.problems.recourse.margins import margin_at
from robust_lt.problems.recourse.recoveries import measuring

CASES, DAYS, DELAY_DAYS = ("dawn", "psyche"), 7, 60
MARGINS = 7, 14, 28
LEVEL, PLAIN_FLIGHTS = 0.9, 2000
FRONT = "0.94,0.96,0.98,0.99,0.995"
DUTIES = (1.0, 0.995, 0.99, 0.98, 0.97, 0.95, 0.92, 0.9)
EARLIEST, BISECTIONS = 135.0, 8  # A rule's early stop is found to half a day.


def has_the_margin(plan):
    days = plan.mission.scales.days
    recourse = measuring(for_outages_of(plan.mission, DAYS / days), plan.path, inner_solver())
    # Most rules fail on one of a few dates in their last burn, which spares the search.
    last = plan.path.last_burn_end - np.array([1, 10, 30, 60, 100, 150, 200, 300]) / days
    if any(margin_at(recourse, date).length * days < DAYS for date in last):
        return False
    return searched_margins(recourse, Workers(), np.inf).least.length * days >= DAYS


def cheapest_rule(least):
    """Find the cheapest rule of thumb with the margin, by bisecting each duty's early stop."""
    plan, found = planned(least)[1], [(np.inf, None)]
    for duty in DUTIES:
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


def cost(run):
    return f"{run.seconds:.0f}", f"{run.megabytes:.0f}"


def whole_missions():
    """Plan, assess and design both missions, and draw Dawn's margins."""
    plans = [measured(f"nominal {case}") for case in CASES]
    risks = [measured(f"assess {plan.path.name}") for plan in plans]
    designs = [measured(f"solve {case} --margin {DAYS}d") for case in CASES]
    with ProcessPoolExecutor(2) as pool:
        rules = list(pool.map(cheapest_rule, [plan.path for plan in plans]))
    with published("margins"):
        header("Case", "Command", "Nominal, kg", "It gives", "s", "MB")
        for case, plan, risk, design, (kg, rule) in zip(
            CASES, plans, risks, designs, rules, strict=True
        ):
            search, guaranteed = plan.result.search, design.result.margin.guaranteed_days
            probability = risk.result.probability.recoverable
            for command, run, gives in (
                (
                    "nominal",
                    plan,
                    f"A plan that {search.plans[0].starts} of {search.starts} starts found",
                ),
                ("assess", risk, f"A one-outage probability of {probability:.5f}"),
                (f'solve --margin "{DAYS} d"', design, f"A margin of {guaranteed:.2f} days"),
            ):
                assert run.result.status == "converged", command
                row(
                    f"`{case}`",
                    f"`{command}`",
                    f"{run.result.nominal.fuel_kg:.2f}",
                    gives,
                    *cost(run),
                )
            options = f"`nominal --duty {rule.duty} --early {rule.early_days:.1f}d`"
            row(f"`{case}`", options, f"{kg:.2f}", "The same margin, by a rule of thumb", "", "")
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    figures.views(risks[0].result)["margin"](figure.add_subplot())
    figure.savefig(DOCS / "dawn-margin.png", dpi=100)


def prices_of_margins():
    """Price longer margins on Dawn, with and without a delay."""

    def cells(point):
        if point.status != "converged":
            return f"only {point.margin.guaranteed_days:.1f} days", ""
        price = point.nominal.fuel_kg - point.deterministic.fuel_kg
        return f"{price:+.2f}", load(point.propellant.load_kg).removesuffix(" kg")

    listed, cases = (
        ",".join(f"{days}d" for days in MARGINS),
        ("dawn", with_delay("dawn", DELAY_DAYS)),
    )
    sweeps = [measured(f"sweep {case} --margin {listed}").result for case in cases]
    with published("prices", "whole-missions.md"):
        late = f"Price with {DELAY_DAYS} days of delay, kg"
        header("Margin, days", "Price, kg", "Load, kg", late, "Load, kg")
        for days, *points in zip(MARGINS, *(one.points for one in sweeps), strict=True):
            row(days, *(cell for point in points for cell in cells(point)))


def front():
    """Design Earth to Mars for repeated outages at several levels, and draw rivals.png."""
    sweep = measured(f"sweep earth-mars --p {FRONT} --repeated")
    designs, rules = [], []
    with published("front"):
        header("p", "Nominal, kg", "Lost", "Best rule of thumb", "kg", "Lost")
        for point in sweep.result.points:
            found, rule = point.reliability, point.reliability.other_plans[-1]
            designs.append((point.nominal.fuel_kg, found.estimate, found.low, found.high))
            cells = [found.requested, f"{point.nominal.fuel_kg:.1f}", f"{1 - found.estimate:.2%}"]
            if rule.duty:
                rules.append((rule.fuel_kg, rule.estimate, rule.low, rule.high))
                cells += [f"`--duty {rule.duty} --early {rule.early_days}d`", f"{rule.fuel_kg:.1f}"]
                cells.append(f"{1 - rule.estimate:.1%}")
            row(*cells)
        say(f"\nThe sweep ends as `{sweep.result.status}`, in {sweep.seconds:.0f} s.")
    least = sweep.result.points[0].reliability.other_plans[0]
    draw_front([(least.fuel_kg, least.estimate, least.low, least.high)], rules, designs)


def draw_front(*tables):
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes, labels = figure.add_subplot(), ("Least fuel", "Best rule of thumb", "robust-lt")
    for label, colour, table in zip(labels, (GREY, ORANGE, BLUE), tables, strict=True):
        fuel, *chances = np.transpose(table)
        risk, most, fewest = 100 * (1 - np.array(chances))
        axes.errorbar(fuel, risk, [risk - fewest, most - risk], fmt="o-", color=colour, label=label)
    axes.set(xlabel="Nominal fuel (kg)", ylabel="Flights lost (%), with the 95% interval")
    axes.set(title="Earth to Mars, with any number of outages", ylim=(0, None))
    axes.legend(frameon=False)
    figure.savefig(DOCS / "rivals.png", dpi=110)


def reliable_missions():
    """Design both missions for repeated outages, check them by plain flights, and draw Dawn's."""
    runs = [
        measured(f"solve {with_delay(case, DELAY_DAYS)} --p {LEVEL} --repeated") for case in CASES
    ]
    checks = [measured(f"simulate {run.path.name} --runs {PLAIN_FLIGHTS} --seed 1") for run in runs]
    with published("reliability"):
        header("Case", "Plan", "Nominal, kg", "Reliability", "Load, kg", "s", "MB")
        for case, run, check in zip(CASES, runs, checks, strict=True):
            result, found, (plain,) = run.result, run.result.reliability, check.result.simulations
            assert result.status == "converged", case
            figures_of_design = chance(found.estimate, found.low, found.high), f"{found.load_kg:g}"
            row(
                f"`{case}`",
                "The design",
                f"{result.nominal.fuel_kg:.2f}",
                *figures_of_design,
                *cost(run),
            )
            flown = chance(plain.success_rate, *plain.success_interval)
            row("", f"The same, on {PLAIN_FLIGHTS} plain flights", "", flown, "", *cost(check))
            for other in found.other_plans:
                rival = f"{other.fuel_kg:.2f}", chance(other.estimate, other.low, other.high)
                row("", f"The {other.name} plan", *rival, "", "", "")
    figure, views = Figure(figsize=(10, 3.8), layout="constrained"), figures.views(runs[0].result)
    for place, name in enumerate(["by load", "risks"], start=1):
        views[name](figure.add_subplot(1, 2, place))
    figure.savefig(DOCS / "dawn-reliability.png", dpi=100)
