"""`simulate`: Monte Carlo flights in which outages recur."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, command, common
from robust_lt.api.long_run import LongRun, Out, RunOptions
from robust_lt.api.plans import PlanLike, planned, policy_names, policy_of, stored_policy
from robust_lt.errors import InputError
from robust_lt.job import Job
from robust_lt.output import results
from robust_lt.output.results import NominalResult, ReliabilityResult, SimulateResult
from robust_lt.output.stored import flights, statistics
from robust_lt.output.stored.records import LoadCheck, Simulation
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.indirect import ForFlights
from robust_lt.problems.recourse.policies import ReturnToPlan
from robust_lt.problems.status import Status
from robust_lt.simulation.batches import in_batches
from robust_lt.simulation.campaign import Campaign
from robust_lt.simulation.fates import failure_counts
from robust_lt.simulation.paired_flights import PairedFlights
from robust_lt.simulation.plain_flights import PlainFlights
from robust_lt.simulation.reliability import is_too_unresolved

_ROUNDING = 1e-6  # A plan's fuel may differ by this share when it is flown again.
_FEWEST_WEIGHTED = 60  # With fewer, some strata would have next to none.


@command
def simulate(
    result: PlanLike,
    runs: int = 400,
    *,
    seed: int = 0,
    policy: str | None = None,
    weighted: bool = False,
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
        seed: The seed of the draws. Every plan and policy meets the same outages for one seed.
        policy: How to plan again: "min-fuel", "keep-margin", "both" to fly each, or "designed".
            Left out, it is "designed" if the result stores that policy, and otherwise "both". For
            any other plan, "designed" is first tuned on flights of its own.
        weighted: Choose the flights from many linear ones, with more of the close calls, and weight
            them back. That gives a far narrower interval.
        max_outages: The most outages in a flight. By default there is no limit.
        out: The file to save the result in. A checkpoint is kept beside it until the run ends.
        resume: Go on from the checkpoint of a stopped run with the same `out`.
        jobs: Processes to use, or -1 for one on each core. The answer is the same.
        scheduler: The address of a Dask scheduler, to use in place of `jobs`.
        progress: Show progress on standard error.

    Returns:
        A result with an entry of `simulations` for each policy: the share of flights that arrive
        with its 95% interval, their fuel in kg, and the days by which lost flights would be late.
        If `result` states a load, `with_load` has the share that arrive on no more than that.

    Raises:
        InputError: An argument is wrong, the case has no outages, or the plan misses its target.
        NoAnswerError: The solver failed on too many flights. Its `result` holds the counts.
    """
    watch = Stopwatch()
    source, plan = planned(result, needs_outages=True)
    runs, seed = limits.whole_number("runs", runs, 1, limits.RUNS), arguments.seed(seed)
    names, mission = policy_names(source, policy, "both"), plan.mission
    if weighted:
        limits.whole_number("runs, for weighted flights", runs, _FEWEST_WEIGHTED, limits.RUNS)
    if max_outages is not None:
        max_outages = limits.whole_number("max_outages", max_outages, 1, limits.OUTAGES)
    else:
        arguments.require_few_outages(mission, limits.EXPECTED_OUTAGES, "set max_outages")
    name = names[0] if len(names) == 1 else "both"
    settings = {"runs": runs, "seed": seed, "policy": name, "max_outages": max_outages}
    solver = ForFlights(arguments.inner_solver().direct.scheme)
    most = max_outages or limits.OUTAGES

    def campaign(name: str, job: Job) -> Campaign:
        return Campaign(mission, plan.path, solver, policy_of(source, plan, name, job), seed, most)

    identity = {"plan": flights.digest(source.nominal), **settings, "weighted": weighted or None}
    is_known = source.policy or name != ReturnToPlan.name  # Any other policy is tuned for the plan.
    identity["flights"] = [campaign(one, Job()).identity for one in names if is_known]
    settings |= {"weighted": True} if weighted else {}
    options = RunOptions(out, resume, jobs, scheduler, progress)
    run = LongRun("simulate", result, source.case, options)
    with run.job(identity) as job:
        campaigns = [campaign(one, job) for one in names]
        loads = [_stated_load(source, one) for one in campaigns]
        job.report.stage("flying", runs * len(names), exact=True)
        pairs = zip(campaigns, loads, strict=True)
        flown = [_flown(plan, *pair, runs, weighted, job) for pair in pairs]
    simulations, failures = zip(*flown, strict=True)
    status = Status.UNRESOLVED if any(map(_is_doubtful, simulations)) else Status.CONVERGED
    parts = common(source.case, status, settings, watch, source.failures, *failures)
    parts["policy"] = stored_policy(source, campaigns[0].policy)
    return run.finish(SimulateResult(nominal=source.nominal, simulations=simulations, **parts))


def _is_doubtful(found: Simulation) -> bool:
    """Tell whether the solver failed on too many flights for their figures to be an answer."""
    risk = 1 - found.success_rate
    if found.unresolved_probability is not None:
        return is_too_unresolved(found.unresolved_probability, risk)
    return is_too_unresolved(found.unresolved / found.runs, risk, resolution=1 / found.runs)


class _Load(NamedTuple):
    """The load that a result states, and the reliability that it is stated for."""

    kg: float
    tank: float  # The load in scaled units.
    reliability: float | None


def _stated_load(source: NominalResult, campaign: Campaign) -> _Load | None:
    """Return the load that `source` states, for the flights of `campaign` to check.

    Return None if it states none, or if the load is its tank, which limits every flight anyway.
    """
    if not isinstance(source, results.AssessResult | results.MarginResult | ReliabilityResult):
        return None
    as_designed = (
        isinstance(campaign.policy, ReturnToPlan) and campaign.max_outages == limits.OUTAGES
    )
    stated = source.reliability if as_designed else None
    is_beside = stated and not isinstance(source, ReliabilityResult)  # There are two loads then.
    kg = stated.load_kg if stated and is_beside else source.propellant.load_kg
    if kg is None or source.nominal.tank_kg is not None:
        return None
    tank = kg / campaign.mission.scales.kg
    if tank < campaign.nominal.fuel * (1 - _ROUNDING):
        key = "reliability" if is_beside else "propellant"
        raise InputError(f"{key}.load_kg: is less than the plan burns; use an unedited result")
    return _Load(kg, max(tank, campaign.nominal.fuel), stated.load_probability if stated else None)


def _flown(
    plan: Plan, campaign: Campaign, load: _Load | None, runs: int, weighted: bool, job: Job
) -> tuple[Simulation, dict[str, int]]:
    """Fly one policy's flights, and return their figures and their counts of failures."""
    mission, policy, tank = campaign.mission, campaign.policy.name, load.tank if load else np.inf
    if weighted:
        estimate = PairedFlights.of(plan, campaign).estimate(runs, job)
        found = statistics.weighted_simulation(mission, policy, runs, estimate)
        failures = estimate.failures
        loaded = estimate.with_tank(tank)
        success = 1 - loaded.risk, loaded.interval
    else:
        fates = in_batches(PlainFlights(campaign).fly, np.arange(runs), campaign.identity, job)
        found = statistics.simulation(mission, policy, fates)
        failures = failure_counts(fates)
        success = statistics.success_with_tank(fates, tank)
    with_load = load and LoadCheck(load.kg, *success, load.reliability)
    return replace(found, with_load=with_load), failures
