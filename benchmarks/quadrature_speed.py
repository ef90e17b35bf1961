"""How the scenario NLP grows with its number of nodes."""

import resource
import subprocess
import sys
import time

from common import header, measured, published, row, say

from robust_lt.api.arguments import inner_solver
from robust_lt.design.goal import FuelObjective, Goal, Level
from robust_lt.design.quadrature.costs import MeanFuel
from robust_lt.design.quadrature.layout import lay_out
from robust_lt.design.quadrature.nlp import ScenarioNLP
from robust_lt.design.quadrature.requirements import ChanceConstraint, Levels
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.design.starts import WarmStart
from robust_lt.design.tuning import MAX_MULTIPLIER_RATIO
from robust_lt.mission.case_file.case import load_case, mission_of
from robust_lt.output.results import load_result
from robust_lt.output.stored.flights import plan_of


def one_nlp(saved, fineness):
    """Lay out and solve one NLP from a saved plan, in a process of its own for the memory."""
    result, mission = load_result(saved), mission_of(load_case("earth-mars"))
    plan, level = plan_of(mission, result.nominal), result.probability.requested
    hopeful = result.margin.days > mission.laws.duration.offset * mission.scales.days
    cutoff = result.margin.time_days[hopeful][-1] / mission.scales.days
    start = WarmStart(plan.path, cutoff, False, result.multiplier_kg / mission.scales.kg, level)
    goal = Goal(mission, Level(level), None, FuelObjective(), inner_solver())
    before, begun = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    layout = lay_out(goal, start, fineness)
    least_fuel = result.deterministic.fuel_kg / mission.scales.kg
    objective = MeanFuel(1 - least_fuel)
    scenarios = Scenarios(mission, goal.inner.scheme, layout)
    highest = MAX_MULTIPLIER_RATIO * least_fuel
    outcome = ScenarioNLP(scenarios, objective, ChanceConstraint(highest)).solve(Levels(level))
    seconds, peak = time.perf_counter() - begun, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    fuel = (
        f"{outcome.warm_start.path.fuel * mission.scales.kg:.2f}" if outcome.converged else "failed"
    )
    row(
        len(layout.nodes),
        fuel,
        outcome.iterations,
        f"{seconds:.1f}",
        f"{(peak - before) / 1e3:.0f}",
    )


def main():
    saved = measured("solve earth-mars --p 0.97 --method quadrature").path
    with published():
        header("Nodes", "Nominal, kg", "IPOPT iterations", "s", "Added MB")
        for fineness in ("1", "10"):
            words = [sys.executable, __file__, saved, fineness]
            say(subprocess.check_output(words, text=True).strip())


if __name__ == "__main__":
    one_nlp(sys.argv[1], float(sys.argv[2])) if len(sys.argv) > 1 else main()
