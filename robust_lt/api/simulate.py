"""`simulate`: Monte Carlo flights in which outages recur."""

import hashlib

from robust_lt import limits
from robust_lt.analysis.simulation import Campaign, simulate_flights
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common, raise_unless_converged
from robust_lt.api.plans import PlanLike, planned
from robust_lt.api.resuming import LongRun, Out
from robust_lt.errors import InputError
from robust_lt.output.stored import statistics
from robust_lt.output.stored.results import SimulateResult
from robust_lt.output.text.progress import progress_line
from robust_lt.problems.inner.indirect import ShootingFirst
from robust_lt.problems.recourse.policies import POLICIES, KeepMargin, MinFuel
from robust_lt.problems.status import Status
from robust_lt.workers import open_workers

_UNRESOLVED_SHARE = 0.05
_BOTH = (MinFuel.name, KeepMargin.name)


@command
def simulate(
    result: PlanLike,
    runs: int = 400,
    *,
    seed: int = 0,
    policy: str = "both",
    max_outages: int | None = None,
    out: Out = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> SimulateResult:
    """Fly a plan many times with repeated outages, planning again after each.

    Args:
        result: A result that holds one plan, or its file. Or a case, for its least-fuel plan.
        runs: How many flights.
        seed: Of the random draws. Every plan and policy meets the same outages for one seed.
        policy: How to plan again: "min-fuel", "keep-margin", or "both" to fly each.
        max_outages: The most outages in a flight. By default there is no limit.
        out: The file to save the result in. A checkpoint is kept beside it until the run ends.
        resume: Go on from the checkpoint of a stopped run with the same `out`.
        jobs: Processes to use, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.
        progress: Show progress on standard error.

    Returns:
        A result with an entry of `simulations` for each policy: the share of flights that arrive
        with its 95% interval, their fuel in kg, and the days by which lost flights would be late.

    Raises:
        InputError: An argument is wrong, the case has no outages, or the plan misses its target.
        NoAnswerError: The solver failed on too many flights. Its `result` holds the counts.
    """
    watch = Stopwatch()
    source, plan = planned(result, needs_outages=True)
    runs, seed = limits.whole_number("runs", runs, 1, limits.RUNS), arguments.seed(seed)
    policy, mission = arguments.choice("policy", policy, (*POLICIES, "both")), plan.mission
    if max_outages is not None:
        max_outages = limits.whole_number("max_outages", max_outages, 1, limits.OUTAGES)
    cycle = mission.laws.start.quantile(0.5) + mission.laws.duration.quantile(0.5)
    if max_outages is None and mission.duration > limits.OUTAGES / 5 * cycle:
        raise InputError(
            f"outages.start: gives over {limits.OUTAGES // 5} outages a flight; "
            "check its unit, or set max_outages"
        )
    settings = {"runs": runs, "seed": seed, "policy": policy, "max_outages": max_outages}
    table = source.nominal.time_days.tobytes() + source.nominal.thrust_rtn.tobytes()
    policies, solver = (
        _BOTH if policy == "both" else (policy,),
        ShootingFirst(arguments.inner_solver().direct.scheme),
    )
    simulations = []
    with open_workers(jobs, scheduler) as workers:
        identity = {"plan": hashlib.sha256(table).hexdigest(), **settings}
        run = LongRun("simulate", result, source.case, identity, out, resume)
        with progress_line(progress, mission.scales) as report:
            report.stage("flying", runs * len(policies), exact=True)
            for name in policies:
                most = max_outages or limits.OUTAGES
                campaign = Campaign(mission, plan.arc, solver, POLICIES[name], seed, most)
                flights = simulate_flights(
                    campaign, runs, workers, run.journal.within(name), report.advanced
                )
                simulations.append(statistics.simulation(mission, name, flights))
    doubtful = max(one.unresolved for one in simulations) > _UNRESOLVED_SHARE * runs
    parts = common(
        source.case,
        Status.UNRESOLVED if doubtful else Status.CONVERGED,
        settings,
        watch,
        source.failures,
        {"flights": sum(one.unresolved for one in simulations)},
    )
    return raise_unless_converged(
        run.finish(SimulateResult(nominal=source.nominal, simulations=tuple(simulations), **parts))
    )
