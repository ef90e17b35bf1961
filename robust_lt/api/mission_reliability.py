"""The mission's reliability, which `assess` and `solve` add to a plan's one-outage figures."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.api.plans import tuning_of
from robust_lt.job import Job
from robust_lt.mission.case_file.case import mission_of
from robust_lt.output.results import AssessResult, MarginResult, ReplanResult
from robust_lt.output.stored import flights, statistics
from robust_lt.output.stored.records import DesignedPolicy
from robust_lt.problems.status import Status, total
from robust_lt.simulation.campaign import Stream, stream
from robust_lt.simulation.paired_flights import PairedFlights
from robust_lt.simulation.reliability import is_too_unresolved, level_below

Measured = TypeVar("Measured", bound=AssessResult | MarginResult | ReplanResult)


def with_reliability(result: Measured, job: Job, seed: int = 0, share: float = 1.0) -> Measured:
    """Add to a result its plan's reliability under any number of outages, and the policy for that.

    The policy is tuned for the plan, unless the result has one. A result is returned as it is if
    its case has no outage laws or too many outages to fly, or if its plan misses the target.
    The flights are this `share` of the usual number.
    """
    mission = mission_of(result.case)
    if not (result.nominal.verified and mission.outages):
        return result
    if arguments.has_more_outages(mission, limits.EXPECTED_OUTAGES):
        return result
    plan = flights.plan_of(mission, result.nominal)  # It is flown just as `simulate` will fly it.
    try:
        tuning, scheme = tuning_of(result, plan, job, seed), arguments.inner_solver().scheme
        paired = PairedFlights.designed(plan, scheme, tuning, stream(seed, Stream.ASSESSMENT))
        runs = paired.usual_runs(share)
        job.report.stage("flying with repeated outages", runs, exact=True)
        estimate = paired.estimate(runs, job)
    except (ArithmeticError, np.linalg.LinAlgError) as error:  # The plan itself must not be lost.
        result = replace(result, failures=total(result.failures or {}, {"methods": 1}))
        return _unresolved(result, f"the flights with repeated outages broke down: {error}")
    # One failure is much of a small risk on so few flights, so only a large share is refused.
    if is_too_unresolved(estimate.unresolved, risk=1.0):
        reason = "the solver failed on many flights with repeated outages, which count as lost"
        result = _unresolved(result, reason)
    return replace(
        result,
        reliability=statistics.reliability(plan, estimate, level_below(estimate.risk_bound)),
        policy=DesignedPolicy(*tuning),
        failures=dict(sorted(total(result.failures or {}, estimate.failures).items())),
    )


def _unresolved(result: Measured, reason: str) -> Measured:
    """Mark a result as unresolved, unless it already has a fault of its own."""
    if result.status != Status.CONVERGED:
        return result
    return replace(result, status=str(Status.UNRESOLVED), reason=reason)
