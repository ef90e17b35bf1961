"""A candidate for a probability under one outage, and the search for its cap on fuel."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robust_lt.analysis.assessment import Assessment, assess_plan, status_of
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve, with_model_errors
from robust_lt.analysis.worst_date import FUEL_RESOLUTION
from robust_lt.design import tuning
from robust_lt.design.goal import Goal
from robust_lt.design.loop import Candidate, Design, Outcome
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.nominal.cleaning import cleaned
from robust_lt.problems.recourse.recoveries import Recourse, measuring
from robust_lt.problems.status import Status, total
from robust_lt.transcription.arc import FlightPath


@dataclass(eq=False)
class ChanceCandidate(Candidate):
    """A plan that is judged by its one-outage probability.

    Only recoveries of total fuel at most `cap` count: mu, or the tank of a least load.
    """

    cap: float
    guide: MarginCurve | None = None  # The curve of a similar plan, for warm starts.

    @cached_property
    def recourse(self) -> Recourse:
        return measuring(self.goal.mission, self.plan.path, self.goal.inner)

    @cached_property
    def capped_curve(self) -> MarginCurve:
        """The plan's margins when only recoveries within the cap count, with all their errors."""
        self.goal.report.stage("measuring")
        goal = self.goal
        curve = margin_curve(self.recourse, goal.workers, self.cap, goal.tolerance, self.guide)
        return with_model_errors(curve, self.goal.workers)

    @cached_property
    def assessment(self) -> Assessment:
        """The assessment of all the recoveries that the tank allows."""
        self.goal.report.stage("assessing")
        guide, tank = self.capped_curve, self.tank or np.inf
        return assess_plan(self.recourse, self.goal.workers, guide, cap=tank)

    @cached_property
    def full_assessment(self) -> Assessment:
        """The assessment with the lateness and losses by event, which only an answer needs."""
        return self.assessment.for_an_answer(self.capped_curve, self.goal.workers)

    @property
    def tank(self) -> float | None:
        """The tank that the cap stands for, or None if the cap is mu."""
        return self.goal.objective.tank(self.cap)

    @property
    def lower_bound(self) -> float:
        """The measured probability less all its error, or zero if the plan misses its target."""
        return self.capped_curve.lower_bound if self.plan.verified else 0.0

    @property
    def meets(self) -> bool:
        level = self.goal.probability
        return level is not None and level.is_met_by(self.lower_bound)

    @property
    def within_band(self) -> bool:
        """Whether the plan meets the level, and by so little that it wastes no fuel."""
        return self.meets and self.lower_bound <= self.goal.level + self.goal.band_width

    @property
    def propellant(self) -> float:
        return self.tank or self.assessment.expected_fuel(self.cap)

    @property
    def safety(self) -> tuple[float, ...]:
        return (self.lower_bound,)

    def flaw(self) -> Outcome | None:
        status = status_of(self.assessment.curve)
        return None if status is Status.CONVERGED else Outcome(status)

    def shortfall(self) -> Outcome:
        curve = self.capped_curve
        unknown = curve.unresolved > max(self.goal.level - curve.probability, curve.error / 2)
        return Outcome(Status.UNRESOLVED if unknown else Status.NOT_ATTAINED)

    def measurement_failures(self) -> Mapping[str, int]:
        return total(self.capped_curve.failures, self.full_assessment.failures)

    def with_cap(self, cap: float) -> "ChanceCandidate":
        """Return the same plan under another cap, to be measured again."""
        other = replace(self, cap=cap, guide=self.capped_curve)
        if not self.tank:  # Mu does not change which recoveries the tank allows.
            other.assessment = self.assessment
        return other

    def at_level(self, probability: float) -> "ChanceCandidate":
        """Return the same plan and measurements, judged against another level."""
        other = copy.copy(self)
        other.goal = self.goal.at_level(probability)
        return other


ChanceDesign = Design[ChanceCandidate]


def chance_candidate(
    goal: Goal, path: FlightPath, cap: float, guide: MarginCurve | None = None, **failures: int
) -> ChanceCandidate:
    """Clean and fly a path, and make it a candidate under this cap on fuel.

    `guide` is the curve of a similar plan. `failures` counts, by kind, the steps that failed in
    making the path.
    """
    plan, counts = clean_flight(goal, path)
    return ChanceCandidate(goal, plan, goal.cap_for(plan, cap), guide, failures=failures | counts)


def clean_flight(goal: Goal, path: FlightPath) -> tuple[Plan, dict[str, int]]:
    """Clean, fly and correct a path. Return the plan, and the count of failed cleanings."""
    mission = goal.mission
    # A least margin depends on the exact taper of the last burn, which smoothing would change.
    outage = 0.0 if goal.asks_for_margin else mission.laws.typical_length
    clean = cleaned(mission, goal.inner.scheme, path, outage)
    return corrected_plan(mission, clean or path), {"cleanings": int(clean is None)}


def with_least_cap(found: ChanceCandidate, price: float) -> ChanceCandidate:
    """Return the candidate under the least cap that meets the level, by the secant method.

    `price` is about how much more cap a unit of probability takes. If no cap that was tried is
    enough, the candidate under the largest is returned.
    """
    goal, plan = found.goal, found.plan
    short: ChanceCandidate | None = None
    enough: ChanceCandidate | None = None
    for _ in range(tuning.MOST_STEPS):
        short, enough = (short, found) if found.meets else (found, enough)
        lowest = short.cap if short else goal.cap_for(plan, plan.fuel)
        highest = enough.cap if enough else goal.tank_for(plan.path)
        if found.within_band or highest - lowest < FUEL_RESOLUTION * highest or not plan.verified:
            break
        step = price * (goal.middle_of_band - found.lower_bound)
        step = np.copysign(max(abs(step), FUEL_RESOLUTION * lowest / 2), step)
        # The probability jumps, since all outages in a coast cost the same. So stay well inside.
        inside = 0.1 * (highest - lowest) if short and enough else 0.0
        cap = float(np.clip(found.cap + step, lowest + inside, highest - inside))
        before, found = found, found.with_cap(cap)
        slope = (found.lower_bound - before.lower_bound) / (cap - before.cap)
        price = 1 / max(slope, 1 / (tuning.LONGEST_STEP * price))
    return found if found.meets else enough or found


def with_cap_from_distribution(found: ChanceCandidate) -> ChanceCandidate:
    """Find the least cap, starting from the one that the distribution of fuel suggests."""
    goal, plan, fuel = found.goal, found.plan, found.assessment.fuel
    aim = goal.middle_of_band + found.capped_curve.error
    cap = goal.cap_for(plan, float(np.fmin(fuel.load_for(aim), fuel.fuels[-1])))
    price = max(cap - plan.fuel, FUEL_RESOLUTION * cap) / (1 - goal.level)
    return with_least_cap(found.with_cap(cap), price)


def least_cap_for(goal: Goal, plan: Plan, **failures: int) -> ChanceCandidate:
    """Make a candidate of any flown plan, under the least cap that meets the goal's level.

    If no such cap is found, the cap is the whole tank.
    """
    return with_lowered_cap(on_whole_tank(goal, plan, **failures))


def on_whole_tank(goal: Goal, plan: Plan, **failures: int) -> ChanceCandidate:
    """Make a candidate of a plan, with every recovery that the tank allows."""
    return ChanceCandidate(goal, plan, goal.tank_for(plan.path), failures=failures)


def with_lowered_cap(whole_tank: ChanceCandidate) -> ChanceCandidate:
    """Lower a candidate's cap to the least that meets the level, if that is found."""
    found = with_cap_from_distribution(whole_tank) if whole_tank.meets else whole_tank
    return found if found.meets else whole_tank


def trimmed(found: ChanceCandidate, price: float) -> ChanceCandidate | None:
    """Bring a candidate onto its level by moving only its cap, or return None.

    A tank is moved if the candidate is near the band, and the result must lie within the band. Mu
    is moved if it causes much of the loss, as when it is close to the nominal fuel, and the result
    need only meet the level. `price` is as in `with_least_cap`.
    """
    goal, reached = found.goal, found.lower_bound
    if found.within_band:
        return found
    if found.tank:
        is_close = abs(reached - goal.middle_of_band) <= tuning.TRIM * goal.band_width
        return moved if is_close and (moved := with_least_cap(found, price)).within_band else None
    mu_decides = found.capped_curve.lost_to_cap >= tuning.TRIM * abs(reached - goal.level)
    return moved if mu_decides and (moved := with_cap_from_distribution(found)).meets else None
