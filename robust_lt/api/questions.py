"""What `solve` and `sweep` can be asked, checked before any computing."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from robust_lt import limits
from robust_lt.api import arguments
from robust_lt.design.front import HIGHEST
from robust_lt.design.guarantee import LARGEST
from robust_lt.design.repeated.trials import LEAST_RISK
from robust_lt.errors import InputError
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.output.stored.results import DesignResult, ReliabilityResult, SolveResult

_SHORTEST_MARGIN = 1e-4  # Of the flight. No mesh resolves a shorter one.
_MOST_OUTAGES = 50  # In a flight. Each is a re-plan in thousands of flights.


class Question(NamedTuple):
    """Zero stands for a part that is not asked."""

    probability: float
    margin_days: float

    @property
    def settings(self) -> dict[str, Any]:
        p = "max" if self.probability == HIGHEST else self.probability
        return {
            "p": p or None,
            "margin_days": "max" if self.margin_days == LARGEST else self.margin_days or None,
        }


@dataclass(frozen=True)
class Request:
    case: Case
    questions: list[Question]  # In the order asked.
    least_load: bool
    repeated: bool

    @property
    def settings(self) -> dict[str, Any]:
        return {"objective": "load" if self.least_load else None, "repeated": self.repeated or None}

    @property
    def beyond_arrow_hurwicz(self) -> str | None:
        """An option that only the quadrature method can serve."""
        if self.repeated:
            return "repeated outages"
        if self.questions[0].margin_days:
            return "a margin"
        return "objective = load" if self.least_load else None


def request(
    source: arguments.CaseLike, p: Any, margin: Any, objective: str, repeated: bool, several: bool
) -> Request:
    if p is None and margin is None:
        raise InputError(
            'p: is missing; give a probability such as 0.97, or a margin such as "7 d"'
        )
    case = arguments.case_of(source, needs_outages=p is not None)
    least_load = arguments.choice("objective", objective, ("mean", "load")) == "load"
    levels, margins = [0.0], [0.0]
    if p is not None:
        levels = [arguments.level_or_highest(one) for one in (_listed("p", p) if several else [p])]
    if margin is not None:
        margins = [margin_days(one) for one in (_listed("margin", margin) if several else [margin])]
        _require_within_flight(case, margins)
    if p is not None and margin is not None and (HIGHEST in levels or LARGEST in margins):
        raise InputError("p and margin: max leaves nothing to spend on the other; give two figures")
    if len(levels) > 1 and len(margins) > 1:
        raise InputError("p and margin: a sweep runs over one of them; give one value of the other")
    if repeated:
        _require_verifiable(case, levels, margin)
    questions = dict.fromkeys(Question(level, days) for level in levels for days in margins)
    return Request(case, list(questions), least_load, bool(repeated))


def _require_verifiable(case: Case, levels: list[float], margin: Any) -> None:
    if margin is not None:
        raise InputError("margin: is for one outage, so it does not go with repeated; give p alone")
    for level in levels:
        if 1 - LEAST_RISK < level < HIGHEST:
            raise InputError(
                f"p: {level:.10g} would take hours of flights to verify under repeated outages; "
                f"ask for at most {1 - LEAST_RISK:g}, or for max"
            )
    arguments.require_few_outages(mission_of(case), _MOST_OUTAGES, "cover them by a duty_cycle")


def margin_days(value: Any) -> float:
    return LARGEST if str(value).strip().lower() == "max" else arguments.days("margin", value)


def _listed(name: str, values: Any) -> list[Any]:
    """A list, or text like "0.95,0.97,max"."""
    words = values.split(",") if isinstance(values, str) else np.ravel(np.array(values, object))
    limits.whole_number(f"{name}: the number of levels", len(words), 1, limits.LEVELS)
    return list(words)


def _require_within_flight(case: Case, margins: list[float]) -> None:
    mission = mission_of(case)
    flight = mission.deadline.duration * mission.scales.days
    for days in margins:
        if flight <= days < LARGEST:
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
    if isinstance(point, ReliabilityResult):
        return Question(point.reliability.requested or HIGHEST, 0.0)
    level = (point.probability.requested or HIGHEST) if isinstance(point, SolveResult) else 0.0
    for_margin = point.margin.guaranteed_days is not None
    return Question(level, (point.margin.requested_days or LARGEST) if for_margin else 0.0)
