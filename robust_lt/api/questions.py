"""What `solve` and `sweep` can be asked, checked before any computing."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.api.plans import PlanLike, is_a_result, planned
from robust_lt.api.searching import require_arrival_window
from robust_lt.design.goal import FuelObjective, Goal, Highest, Level, LoadObjective, TimeObjective
from robust_lt.errors import InputError
from robust_lt.job import Job
from robust_lt.mission.case_file import moments
from robust_lt.mission.case_file.case import Case, mission_of, progress_of
from robust_lt.mission.model.mission import Mission
from robust_lt.output.results import DesignResult, NominalResult, ReliabilityResult, SolveResult
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.simulation.verification import LEAST_RISK

_SHORTEST_MARGIN = 1e-4  # No mesh resolves a margin under this share of the flight.
_THRUST_MARGINS = 0.001, 0.95
_MOST_OUTAGES = 50  # A flight may expect no more, since each is a re-plan in thousands of flights.


class Question(NamedTuple):
    """The levels that one design is asked to reach."""

    probability: Level | None
    margin_days: Level | None
    thrust_margin: Level | None = None  # A sweep has none.

    @property
    def figures(self) -> tuple[float, float]:
        """The probability and the margin in days, with zero for one that is not asked.

        They order questions by difficulty, and name them in checkpoints.
        """
        probability, days, _ = (part.value if part else 0.0 for part in self)
        return probability, days

    @property
    def settings(self) -> dict[str, Any]:
        """The levels as a result's settings hold them: each a number, "max" or None."""
        p, days, share = (part and (part.requested or "max") for part in self)
        return {"p": p, "margin_days": days, "thrust_margin": share}


@dataclass(frozen=True)
class Request:
    """A checked call of `solve` or `sweep`: the case, its questions and the objective."""

    case: Case
    questions: list[Question]  # The questions are in the order in which they were asked.
    objective: FuelObjective
    repeated: bool
    # If a result was given in place of a case: that, and its plan, from which designs start.
    start: tuple[NominalResult, Plan] | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The objective and `repeated` as settings of a run, with None for each default."""
        name = self.objective.name if self.objective.name != FuelObjective.name else None
        return {"objective": name, "repeated": self.repeated or None}

    @property
    def for_time(self) -> bool:
        return isinstance(self.objective, TimeObjective)

    def goal(self, question: Question, mission: Mission, inner: InnerSolver, job: Job) -> Goal:
        """Turn one question into the goal of a design, in the mission's units."""
        margin = question.margin_days and question.margin_days.in_units_of(mission.scales.days)
        goal = Goal(mission, question.probability, margin, self.objective, inner, **vars(job))
        return replace(goal, thrust_margin=question.thrust_margin)

    @property
    def beyond_arrow_hurwicz(self) -> str | None:
        """The name of an option that only the quadrature method can serve, if there is one."""
        if self.repeated:
            return "repeated outages"
        if self.questions[0].margin_days or self.questions[0].thrust_margin:
            return "a margin"
        return self.settings["objective"] and f"objective = {self.objective.name}"


def request(
    source: PlanLike,
    p: Any,
    margin: Any,
    objective: str,
    repeated: bool,
    several: bool,
    thrust_margin: Any = None,
) -> Request:
    """Check the arguments of `solve` or, with `several` levels, of `sweep`."""
    if p is None and margin is None and thrust_margin is None:
        raise InputError(
            'p: is missing; give a probability such as 0.97, or a margin such as "7 d"'
        )
    start = planned(source, needs_outages=p is not None) if is_a_result(source) else None
    case = start[0].case if start else arguments.case_of(source, needs_outages=p is not None)
    objectives = {one.name: one for one in (FuelObjective(), LoadObjective(), TimeObjective())}
    chosen = objectives[arguments.choice("objective", objective, objectives)]
    if chosen.sizes_tank and progress_of(case):
        raise InputError("objective: the craft is in flight, so its load is fixed; leave that out")
    levels = [probability_level(one) for one in _listed("p", p, several)]
    margins = [margin_level(one) for one in _listed("margin", margin, several)]
    _require_within_flight(case, margins)
    if levels and margins and any(isinstance(one, Highest) for one in levels + margins):
        raise InputError("p and margin: max leaves nothing to spend on the other; give two figures")
    if len(levels) > 1 and len(margins) > 1:
        raise InputError("p and margin: a sweep runs over one of them; give one value of the other")
    share = None if thrust_margin is None else _thrust_level(thrust_margin, margins, p, repeated)
    if repeated:
        _require_verifiable(case, levels, margin)
    pairs = itertools.product(levels or (None,), margins or (None,), [share])
    questions = dict.fromkeys(itertools.starmap(Question, pairs))
    asked = Request(case, list(questions), chosen, bool(repeated), start)
    if asked.for_time:
        _require_one_date_to_find(asked, several)
    return asked


def _require_one_date_to_find(asked: Request, several: bool) -> None:
    """Refuse a request for the earliest arrival that has no such date, or more than one."""
    if several:
        raise InputError("objective: time moves the arrival, which a sweep shares; use solve")
    if any(isinstance(one, Highest) for one in asked.questions[0]):
        raise InputError("objective: time needs a figure to meet, and max is none; give one")
    require_arrival_window(asked.case)


def _require_verifiable(case: Case, levels: list[Level], margin: Any) -> None:
    """Refuse a request for repeated outages that has a margin, or is too slow to verify."""
    if margin is not None:
        raise InputError("margin: is for one outage, so it does not go with repeated; give p alone")
    for level in filter(None, (one.requested for one in levels)):
        if level > 1 - LEAST_RISK:
            raise InputError(
                f"p: {level:.10g} would take hours of flights to verify under repeated outages; "
                f"ask for at most {1 - LEAST_RISK:g}, or for max"
            )
    arguments.require_few_outages(mission_of(case), _MOST_OUTAGES, "cover them by a duty_cycle")


def probability_level(value: Any) -> Level:
    """Read the probability that is asked for, which may be "max"."""
    return Highest(1.0) if _is_max(value) else Level(arguments.level(value))


def margin_level(value: Any) -> Level:
    """Read the margin that is asked for, in days."""
    return Highest(np.inf) if _is_max(value) else Level(moments.days("margin", value))


def _thrust_level(value: Any, margins: list[Level], p: Any, repeated: bool) -> Level:
    """Read the thrust margin that is asked for, and refuse what does not go with it."""
    if p is not None or repeated:
        raise InputError(
            "thrust_margin: does not go with p or repeated; to count lasting losses in a "
            "probability, add [[faults]] to the case, and give p with repeated"
        )
    if _is_max(value):
        if any(isinstance(one, Highest) for one in margins):
            raise InputError(
                "margin and thrust_margin: only one can be max; give the other a figure"
            )
        return Highest(1.0)
    share, (least, most) = arguments.share("thrust_margin", value), _THRUST_MARGINS
    if not least <= share <= most:
        raise InputError(
            f"thrust_margin: {value} is out of range; give the share that may be lost, from "
            f"{least:g} to {most:g}, or max"
        )
    return Level(share)


def _is_max(value: Any) -> bool:
    return str(value).strip().lower() == "max"


def _listed(name: str, values: Any, several: bool) -> list[Any]:
    """Return the values of the argument `name` as a list, which is empty for None.

    Only with `several` may there be more than one, in a list or in text such as "0.95,max".
    """
    if values is None or not several:
        return [] if values is None else [values]
    words = values.split(",") if isinstance(values, str) else np.ravel(np.array(values, object))
    limits.whole_number(f"{name}: the number of levels", len(words), 1, limits.LEVELS)
    return list(words)


def _require_within_flight(case: Case, margins: list[Level]) -> None:
    """Refuse a margin that is longer than the flight, or too short for any mesh."""
    mission = mission_of(case)
    flight = mission.deadline.duration * mission.scales.days
    for days in (one.value for one in margins if not isinstance(one, Highest)):
        if days >= flight:
            raise InputError(
                f"margin: {days:g} days is longer than the flight of {flight:.4g} days; "
                "give less, or max for the largest"
            )
        if days < _SHORTEST_MARGIN * flight:
            raise InputError(
                f"margin: {days:g} days is too short to design for; give at least "
                f"{1.05 * _SHORTEST_MARGIN * flight:.2g} d, or use `nominal` for no margin"
            )


def question_of(point: DesignResult) -> Question:
    """Return the question that a finished design was asked."""
    if isinstance(point, ReliabilityResult):
        return Question(probability_level(point.reliability.requested or "max"), None)
    asked = isinstance(point, SolveResult) and (point.probability.requested or "max")
    level = probability_level(asked) if asked else None
    days = point.margin.requested_days
    margin = Level(days) if days else Highest(np.inf)
    return Question(level, None if point.margin.guaranteed_days is None else margin)
