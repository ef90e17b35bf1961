"""Plans that are made under a rule of thumb, and flown with all the thrust and time."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from robust_lt.errors import InputError
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.rule_of_thumb import RuleOfThumb
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.plan import Plan, fly_plan
from robust_lt.problems.nlp import TANK_RESERVE, Effort, PathNLP
from robust_lt.problems.nominal.minimum_fuel import usual_meshes
from robust_lt.transcription.arc import FlightPath
from robust_lt.transcription.schemes import Scheme

_LEAST_DUTY, _EARLIEST = 0.5, 0.3  # The second is a share of the flight.
_BISECTIONS = 9
_INTERVALS_A_TURN = 48  # The fuel then errs by less than the last bisection changes it.
_EFFORT = Effort(60, reserve=TANK_RESERVE)  # A solve that takes more is taken to have no plan.


def with_reserves(plan: Plan, rule: RuleOfThumb) -> Plan:
    """Turn a plan for `rule.restricted(mission)` into the same flight of the whole mission."""
    if not rule:
        return plan
    mission = rule.lifted(plan.mission)
    arcs = (
        replace(arc, throttle=rule.duty * arc.throttle).coasting_until(
            mission.dynamics, leg.thrust_end
        )
        for arc, leg in zip(plan.path.arcs, mission.legs, strict=True)
    )
    return fly_plan(mission, plan.path.with_arcs(*arcs))


class Ruled(NamedTuple):
    """A rule of thumb, and the least-fuel path under it."""

    rule: RuleOfThumb
    path: FlightPath  # The path of the restricted mission.


class RulesWithin(NamedTuple):
    """A search for the strictest rules of thumb whose plans' `FlightPath.cost` is within `cost`."""

    mission: Mission
    scheme: Scheme
    least_fuel: FlightPath
    cost: float

    def earliest(self) -> float:
        """Return the most days early that a plan on full thrust can stop, within the cost."""
        days = _EARLIEST * self.mission.duration * self.mission.scales.days
        found = self._strictest(lambda share: RuleOfThumb(1.0, round(share * days, 1)))
        return found.rule.early_days if found else 0.0

    def stopping_early(self, days: float) -> tuple[RuleOfThumb, Plan] | None:
        """Return the rule of lowest duty that stops `days` early, and its plan, if one is found."""

        def rule(share: float) -> RuleOfThumb:
            return RuleOfThumb(round(1 - share * (1 - _LEAST_DUTY), 3), round(days, 1))

        return self._flown(self._strictest(rule))

    def plan_for(self, rule: RuleOfThumb) -> Plan | None:
        """Return the plan under a rule, or None if it costs too much or none was found."""
        found = self._flown(self._solved(rule, self._first_guess))
        return found and found[1]

    @property
    def _first_guess(self) -> FlightPath:
        return self.least_fuel.resampled(usual_meshes(self.least_fuel, density=_INTERVALS_A_TURN))

    def _flown(self, found: Ruled | None) -> tuple[RuleOfThumb, Plan] | None:
        """Fly a rule's path, and return the rule and plan if it is verified and cheap enough."""
        if found is None:
            return None
        plan = corrected_plan(found.rule.restricted(self.mission), found.path)
        plan = with_reserves(plan, found.rule)
        return (found.rule, plan) if plan.verified and plan.path.cost <= self.cost else None

    def _strictest(self, rule: Callable[[float], RuleOfThumb]) -> Ruled | None:
        """Find the strictest rule that has a plan within the cost, or return None if none has.

        It bisects on the argument of `rule`, which gives the loosest at 0 and the strictest at 1.
        """
        best, loose, strict = self._solved(rule(0.0), self._first_guess), 0.0, 1.0
        for _ in range(_BISECTIONS if best else 0):
            assert best
            if found := self._solved(rule(share := (loose + strict) / 2), best.path):
                best, loose = found, share
            else:
                strict = share
        return best

    def _solved(self, rule: RuleOfThumb, known: FlightPath) -> Ruled | None:
        """Solve for the path under a rule, or return None if none is found within the cost."""
        try:
            mission = rule.restricted(self.mission)
        except InputError:
            return None
        if any(leg.thrust_end <= leg.thrust_start for leg in mission.legs):
            return None
        pairs = zip(known.arcs, mission.legs, strict=True)
        guess = known.with_arcs(
            *(arc.stretched(leg.thrust_start, leg.thrust_end) for arc, leg in pairs)
        )
        found = PathNLP(self.scheme, _EFFORT).least_fuel(mission, guess.cold())
        is_within = found.converged and found.path.cost <= self.cost - TANK_RESERVE
        return Ruled(rule, found.path) if is_within else None
