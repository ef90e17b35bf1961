"""How time and memory grow with the mesh, the flights, the workers and a design's nodes."""

import resource
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from common import header, measured, published, row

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

CASES, DAYS, FINENESS = ("earth-mars", "psyche", "dawn"), 7, (0.4, 4.0)
COMMANDS = [
    *(f"nominal earth-mars --intervals {count}" for count in (100, 1000)),
    "simulate earth-mars --policy min-fuel --runs 100 --jobs 1",
    *(f"simulate earth-mars --policy min-fuel --runs 1000 --jobs {jobs}" for jobs in (1, 2)),
]


def one_nlp(saved, fineness):
    """Lay out and solve one design's NLP from its first plan, and print its row."""
    plan, solver = planned(saved)[1], inner_solver()
    margin = DAYS / plan.mission.scales.days
    goal = Goal(for_outages_of(plan.mission, margin), None, Level(margin), FuelObjective(), solver)
    start = margin_seed(goal, Deterministic.as_flown(plan, solver, Workers()), margin)
    before, begun = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    scenarios = Scenarios(goal.mission, solver.scheme, lay_out(goal, start, fineness))
    nlp = ScenarioNLP(scenarios, NominalFuel(plan.path.final_mass), GuaranteedMargin())
    found = nlp.solve(Levels(margin=margin))
    seconds, peak = time.process_time() - begun, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    sizes = len(plan.path.arcs), len(scenarios.branches), scenarios.program.is_variable.sum()
    iterations = found.iterations if found.converged else "failed"
    print(*sizes, iterations, f"{seconds:.1f}", f"{(peak - before) / 1e3:.0f}")


def nlp_row(saved, fineness):
    """Run `one_nlp` in a process of its own, so that the peak of memory is its own."""
    words = [sys.executable, __file__, saved, str(fineness)]
    return subprocess.check_output(words, text=True).split()


def tables():
    runs = [measured(command) for command in COMMANDS]
    plans = {case: measured(f"nominal {case}").path for case in CASES}
    sizes = [(case, fineness) for case in CASES for fineness in FINENESS]
    with ThreadPoolExecutor(2) as pool:
        nlps = list(pool.map(lambda size: nlp_row(plans[size[0]], size[1]), sizes))
    with published("growth"):
        header("Command", "s", "MB")
        for command, run in zip(COMMANDS, runs, strict=True):
            row(f"`{command}`", f"{run.seconds:.1f}", f"{run.megabytes:.0f}")
        header("Design's NLP", "Legs", "Nodes", "Variables", "Iterations", "CPU s", "Added MB")
        for (case, _), cells in zip(sizes, nlps, strict=True):
            row(f"`{case}`", *cells)


if __name__ == "__main__":
    one_nlp(sys.argv[1], float(sys.argv[2]))
