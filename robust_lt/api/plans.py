"""The plan that a command works on: read from a result and flown again, or solved from a case."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from robust_lt import limits
from robust_lt.analysis.replanning import Fix
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, common
from robust_lt.api.in_flight import FlightSoFar
from robust_lt.api.nominal import nominal
from robust_lt.errors import InputError
from robust_lt.job import Job
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.text import read_text
from robust_lt.output.results import (
    NominalResult,
    RecoveryResult,
    ReplanResult,
    Result,
    SweepResult,
)
from robust_lt.output.stored import flights
from robust_lt.output.stored.records import DesignedPolicy, Trajectory
from robust_lt.output.studies import StudyResult
from robust_lt.output.text.summary import setback
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.policies import POLICIES, Policy, ReturnToPlan
from robust_lt.problems.recourse.tracking import Tuning
from robust_lt.simulation.policy_tuning import best_tuning, first_tuning

PlanLike = arguments.ResultLike | arguments.CaseLike
Check = Callable[[Mission], object]
Loaded = TypeVar("Loaded", bound=Result)


def planned(
    result: PlanLike,
    needs_outages: bool = False,
    check: Check | None = None,
    takes_recovery: bool = False,
    may_miss: bool = False,
) -> tuple[NominalResult, Plan]:
    """Load or solve the one plan that `result` stands for. Return its result and its flight.

    A case is solved for its least-fuel plan, and only then does the result have `failures`. `check`
    is called with the mission before any solve, and may raise. With `needs_outages`, a case with no
    outage laws is refused. With `may_miss`, the closest approach of a re-plan is a plan too.

    A recovery gives the plan that goes on from the end of its last setback. If the caller
    `takes_recovery`, it gives the plan that was left, and `plan_in_force` has the rest.
    """
    loaded = _result_or_nominal(result, needs_outages, check)
    with arguments.naming(result):
        if not isinstance(loaded, NominalResult):
            raise InputError(
                "holds several plans; take one out with `robust-lt export`, by "
                + ("--p or --margin" if isinstance(loaded, SweepResult) else "--point")
            )
        if needs_outages:
            _ = mission_of(loaded.case).laws
        if isinstance(loaded, ReplanResult) and not (
            loaded.nominal.verified or is_closest_approach(loaded)
        ):
            raise InputError(
                "this flight misses an encounter, and so all that follows; plan again from the "
                "result before it"
            )
        may_miss = may_miss and is_closest_approach(loaded)
        plan = flights.plan_of(mission_of(loaded.case), loaded.nominal, may_miss=may_miss)
        if isinstance(loaded, RecoveryResult) and not takes_recovery:
            loaded = _after_its_setbacks(loaded, plan_in_force(loaded, plan))
            plan = flights.plan_of(mission_of(loaded.case), loaded.nominal)
        return replace(loaded, nominal=flights.as_flown(loaded.nominal, plan)), plan


def is_closest_approach(result: Result) -> bool:
    """Tell whether a result is a re-plan that misses, and that a craft may be flying even so."""
    if not isinstance(result, ReplanResult) or result.nominal.verified:
        return False
    return len(result.nominal.encounters or ()) == len(mission_of(result.case).encounters)


def _after_its_setbacks(source: RecoveryResult, flown: Plan) -> NominalResult:
    """Return the part of a recovery's flight that follows its last setback, as a plan in flight."""
    found, days = source.recovery, flown.mission.scales.days
    if (now := found.end_day / days) >= flown.mission.duration:
        raise InputError(f"{setback(found)} ends after the arrival, so no flight is left")
    flight = FlightSoFar.of(source.case, flown, Fix(now, flown.cartesian_at(now), now))
    for fault in found.faults:
        flight = flight.with_health(flight.before.health.and_then(flights.loss_of(fault)))
    if found.outages:
        flight = flight.with_outage(sum(found.outages[-1]) / days)
    case, plan = flight.onward(flight.course)
    parts = common(case, source.status, dict(source.settings), Stopwatch())
    return NominalResult(nominal=flights.trajectory(plan), policy=source.policy, **parts)


def plan_in_force(source: NominalResult, plan: Plan) -> Plan:
    """Return what the craft is flying: the recovery that `source` holds, or else its `plan`."""
    if not isinstance(source, RecoveryResult):
        return plan
    if not (source.recovery.recoverable and source.recovery.trajectory):
        raise InputError(
            f"{setback(source.recovery)} was not recovered, so there is no flight to go on from"
        )
    return flights.plan_of(plan.mission, source.recovery.trajectory, may_be_late=True)


def _result_or_nominal(source: PlanLike, needs_outages: bool, check: Check | None) -> Result:
    """Load `source` if it is a result, or solve its least-fuel plan if it is a case."""
    given: Case | Result
    if isinstance(source, Case | Mapping) or (
        isinstance(source, str | os.PathLike) and _names_a_case(Path(source))
    ):
        given = arguments.case_of(source, needs_outages)
    else:
        given = replace(arguments.result_of(source), failures=None)
    if check:
        check(mission_of(given if isinstance(given, Case) else given.case))
    return nominal(given) if isinstance(given, Case) else given


def is_a_result(source: PlanLike) -> bool:
    """Tell whether an argument that is usually a case is a result. A pipe counts as a case."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Result)
    return os.path.isfile(source) and not _names_a_case(Path(source))


def _names_a_case(path: Path) -> bool:
    """Tell a case from a result by the file's ending, or else by whether it holds JSON."""
    if path.suffix.lower() in (".toml", ".json"):
        return path.suffix.lower() == ".toml"
    if not os.path.isfile(path):
        return not os.path.exists(path) and not path.suffix
    with arguments.naming(path):
        return not read_text(path, limits.RESULT_BYTES).lstrip().startswith("{")


def flown_again(result: Loaded) -> Loaded:
    """Return a result with its verified flights flown again, since its file may be edited.

    Raise an InputError if one no longer meets its target.
    """

    def again(flight: Trajectory, may_be_late: bool = False) -> Trajectory:
        if not flight.verified:
            return flight
        plan = flights.plan_of(mission_of(result.case), flight, may_be_late)
        return flights.as_flown(flight, plan)

    changes: dict[str, Any] = {}
    if isinstance(result, SweepResult):
        changes["points"] = tuple(flown_again(point) for point in result.points)
    if isinstance(result, StudyResult):
        points = result.points
        changes["points"] = tuple(
            replace(one, result=one.result and flown_again(one.result)) for one in points
        )
    if isinstance(result, NominalResult):
        changes["nominal"] = again(result.nominal)
    if isinstance(result, RecoveryResult) and (flight := result.recovery.trajectory):
        flight = again(flight, may_be_late=True)
        fuel = flight.fuel_kg if result.recovery.recoverable else None
        changes["recovery"] = replace(result.recovery, trajectory=flight, fuel_kg=fuel)
    return replace(result, **changes)


def policy_names(source: NominalResult, name: str | None, usual: str) -> list[str]:
    """Return the names of the policies that the argument `name` asks for.

    With no name, take the designed policy if `source` stores one, and otherwise the command's
    default, `usual`. "both" is accepted only if it is that default.
    """
    if name is None:
        name = ReturnToPlan.name if source.policy else usual
    name = arguments.choice("policy", name, dict.fromkeys([*POLICIES, ReturnToPlan.name, usual]))
    return list(POLICIES) if name == "both" else [name]


def policy_of(source: NominalResult, plan: Plan, name: str, job: Job) -> Policy:
    """Return the policy called `name`. Tune the designed one for `plan`, unless it is stored."""
    if name != ReturnToPlan.name:
        return POLICIES[name]
    if plan.mission.outages and not source.policy:
        arguments.require_few_outages(plan.mission, limits.EXPECTED_OUTAGES, "use another policy")
    return ReturnToPlan(plan.path, tuning_of(source, plan, job))


def tuning_of(source: NominalResult, plan: Plan, job: Job, seed: int = 0) -> Tuning:
    """Return the tuning of the designed policy that `source` stores, or else find the best."""
    if stored := source.policy:
        return Tuning(stored.stiffness, stored.thrift or 0.0)
    if not plan.mission.outages:
        return first_tuning(plan)
    return best_tuning(plan, job, seed, for_load=source.nominal.tank_kg is not None)


def stored_policy(source: NominalResult, flown: Policy) -> DesignedPolicy | None:
    """Return the designed policy for a new result to store, so that later commands fly it.

    That is `flown` if it is a designed policy, and otherwise any that `source` stores.
    """
    return DesignedPolicy(*flown.tuning) if isinstance(flown, ReturnToPlan) else source.policy
