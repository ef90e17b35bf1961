"""The global search of a case, as the commands run it."""

from dataclasses import replace
from typing import Any

from robust_lt.api.long_run import RunOptions
from robust_lt.errors import InputError, NoAnswerError
from robust_lt.job import Job
from robust_lt.mission.case_file.case import Case, mission_of, routes_of, windows_of
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.output.results import NominalResult
from robust_lt.output.stored import flights
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.search.best_plans import GlobalSearch, SearchOutcome
from robust_lt.problems.search.objectives import ForFuel, ForTime
from robust_lt.problems.search.routes import best_of_routes
from robust_lt.transcription.schemes import Scheme


def require_arrival_window(case: Case) -> None:
    """Refuse the objective of least time for a case whose arrival cannot move."""
    if not ((windows := windows_of(case)) and windows.widths[1]):
        raise InputError(
            "objective: time needs a window for the arrival, and this case has one date; give "
            'arrival.date = [FIRST, LAST], or arrival.after = ["300 d", "500 d"]'
        )


def search_of(
    case: Case,
    scheme: Scheme,
    for_time: bool = False,
    rule: RuleOfThumb | None = None,
    intervals: int | None = None,
) -> GlobalSearch:
    """Set up the search of a case, for the least fuel or else `for_time`, under any `rule`."""
    mission, windows = mission_of(case), windows_of(case, rule)
    if windows:
        windows = windows.with_tracks()
        mission = windows.checked_mission_at(windows.longest, mission, is_open=True)
    elif rule:
        mission = rule.restricted(mission)
    return GlobalSearch(mission, windows, scheme, intervals, ForTime() if for_time else ForFuel())


def searches_of(case: Case, scheme: Scheme, **settings: Any) -> list[GlobalSearch]:
    """Set up the search of each route of a case. The `settings` are those of `search_of`."""
    return [search_of(one, scheme, **settings) for one in routes_of(case)]


def searched(
    searches: list[GlobalSearch], options: RunOptions, seed: int, effort: float, job: Job
) -> SearchOutcome:
    """Follow the answer for a similar case, if there is one and that leads to a plan. Or search.

    Only a search can tell which of several routes is the best now. A second try has only its
    neighbour to offer, so it raises a NoAnswerError if that is no help.
    """
    outcome = None
    if options.neighbour and (len(searches) == 1 or options.is_second_try):
        outcome = _following(searches, options.neighbour, seed)
    if outcome is None and options.is_second_try:
        raise NoAnswerError("no plan was found near the neighbour's")
    return outcome or best_of_routes(searches, seed, effort, job)


def _following(
    searches: list[GlobalSearch], neighbour: NominalResult, seed: int
) -> SearchOutcome | None:
    """Search around a neighbour's plan, on its route. Return None if that gives no plan.

    A design that started from any but its search's best plan does not say where that one is.
    """
    record, routes = neighbour.search, [one.mission.route for one in searches]
    own = mission_of(neighbour.case).route
    if own not in routes or (record and record.designed_from):
        return None
    plans = [one for one in record.plans if one.route in (None, own)] if record else []
    rivals = [one.encounter_days for one in plans if len(one.encounter_days)]
    outcome = searches[route := routes.index(own)].near(plan_of(neighbour), seed, rivals)
    return outcome and replace(
        outcome, plans=[replace(outcome.plans[0], route=route)], routes=len(searches)
    )


def plan_of(neighbour: NominalResult) -> Plan:
    """Fly the plan of a neighbour again, in the units of its own mission."""
    return flights.plan_of(mission_of(neighbour.case), neighbour.nominal)
