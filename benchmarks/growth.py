"""How the scenario NLP grows with its number of nodes, and with the legs of the mission."""

import resource
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

from random_tours import random_tour  # isort: skip  # It keeps each process to one thread.

from common import OUT, header, published, row

import robust_lt
from robust_lt.analysis.worst_date import for_outages_of
from robust_lt.api.arguments import inner_solver
from robust_lt.api.plans import planned
from robust_lt.design.goal import FuelObjective, Goal, Level
from robust_lt.design.quadrature.costs import NominalFuel
from robust_lt.design.quadrature.layout import lay_out
from robust_lt.design.quadrature.nlp import ScenarioNLP
from robust_lt.design.quadrature.requirements import GuaranteedMargin, Levels
from robust_lt.design.quadrature.scenarios import Scenarios
from robust_lt.design.seeds import margin_seed
from robust_lt.design.starts import Deterministic
from robust_lt.job import Workers

CASES = {"a random tour": random_tour(2)[0]} | {
    name: name for name in ("dawn", "psyche", "earth-mars")
}
DAYS, FINENESS = 7, (0.4, 4.0)


def one_nlp(saved, fineness):
    """Lay out and solve one NLP from the seed, in a process of its own for the memory."""
    plan, solver = planned(saved)[1], inner_solver()
    margin, scales = DAYS / plan.mission.scales.days, plan.mission.scales
    goal = Goal(for_outages_of(plan.mission, margin), None, Level(margin), FuelObjective(), solver)
    start = margin_seed(goal, Deterministic.as_flown(plan, solver, Workers()), margin)
    before, begun = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    scenarios = Scenarios(goal.mission, solver.scheme, lay_out(goal, start, fineness))
    nlp = ScenarioNLP(scenarios, NominalFuel(plan.path.final_mass), GuaranteedMargin())
    found = nlp.solve(Levels(margin=margin))
    seconds, peak = time.process_time() - begun, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    fuel = f"{found.warm_start.path.fuel * scales.kg:.2f}" if found.converged else "failed"
    sizes = len(plan.path.arcs), len(scenarios.branches), scenarios.program.is_variable.sum()
    print(*sizes, fuel, found.iterations, f"{seconds:.1f}", f"{(peak - before) / 1e3:.0f}")


def rows_of(name, saved):
    few, many = (
        subprocess.check_output([sys.executable, __file__, saved, str(one)], text=True).split()
        for one in FINENESS
    )
    nodes, seconds, megabytes = (float(many[at]) / float(few[at]) for at in (1, -2, -1))
    return [name, *few, ""], [name, *many, f"{nodes:.1f}, {seconds:.1f}, {megabytes:.1f}"]


def saved_plan(name):
    return robust_lt.nominal(CASES[name]).save(OUT / f"growth {name}.json")


def main():
    OUT.mkdir(exist_ok=True)
    with ProcessPoolExecutor(2) as pool:  # A child's peak of memory starts at its parent's.
        saved = list(pool.map(saved_plan, CASES))
    with published(), ThreadPoolExecutor(2) as pool:
        titles = "Nominal, kg", "IPOPT iterations", "CPU s", "Added MB", "Ratios of nodes, s, MB"
        header("Case", "Legs", "Nodes", "Variables", *titles)
        for pair in reversed(list(pool.map(rows_of, CASES, saved))):
            for cells in pair:
                row(*cells)


if __name__ == "__main__":
    one_nlp(sys.argv[1], float(sys.argv[2])) if len(sys.argv) > 1 else main()
