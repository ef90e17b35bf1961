"""The check that every design must pass: its plan is flown, and its probability measured."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robust_lt.analysis.assessment import Assessment, assess_plan, status_of
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve, tolerance_for, with_model_errors
from robust_lt.journal import Journal
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.nlp import TANK_RESERVE
from robust_lt.problems.nominal.cleaning import cleaned
from robust_lt.problems.recourse.recoveries import Recourse, measuring
from robust_lt.problems.status import Status, total
from robust_lt.reporting import Iterate, Report
from robust_lt.transcription.flight_path import FlightPath
from robust_lt.workers import Workers

MAX_MULTIPLIER_RATIO = 1e3  # At mu this many times the fuel, only the probability counts.
_BAND = 0.02  # Of the risk. Narrower saves a little fuel, and takes more measurements to hit.
# Mu alone is moved only where it refuses this many times the gap in probability, and by no more
# than these shares of its excess and of the fuel. Any further, and the plan should change too.
_CAP_DOMINATES, _TRIM_REACH, _LEAST_TRIM_REACH = 3.0, 0.5, 2e-3
_TRIMS = 5  # Each costs a measurement.
_FUEL_RESOLUTION = 5e-5  # Relative: about what the mesh of a recovery leg resolves.


@dataclass(frozen=True)
class Goal:
    """What is asked of a plan for a mission, and the means of the run."""

    mission: Mission
    probability: float  # Zero where only a margin is asked for.
    inner: InnerSolver
    workers: Workers
    report: Report
    journal: Journal = field(default_factory=Journal)
    least_load: bool = False  # Minimise the tank, and not the fuel that is burned.
    margin: float = 0.0  # The length of outage that must be recoverable at every date.

    @property
    def band_width(self) -> float:
        """The width of the band above the level. A plan beyond it wastes fuel."""
        return _BAND * (1 - self.probability)

    @property
    def tolerance(self) -> float:
        return tolerance_for(self.probability)

    @property
    def middle_of_band(self) -> float:
        return self.probability + self.band_width / 2

    def cap_for(self, plan: Plan, wanted: float) -> float:
        """A load must hold the plan's own fuel, and fit in the case's tank."""
        if not self.least_load:
            return wanted
        return min(max(wanted, plan.fuel + TANK_RESERVE), self.mission.tank)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A flown plan with a multiplier. Each measurement is made when first asked for.

    The multiplier caps the fuel of the recoveries that count. For the least load it is the tank.
    """

    goal: Goal
    plan: Plan
    multiplier: float
    guide: MarginCurve | None = None  # That of a similar plan, for warm starts.
    failures: Mapping[str, int] = field(default_factory=dict)  # Of the steps that made this plan.
    _assessed: Assessment | None = None

    @cached_property
    def recourse(self) -> Recourse:
        return measuring(self.goal.mission, self.plan.path, self.goal.inner.direct)

    @cached_property
    def capped_curve(self) -> MarginCurve:
        """The margins under the paper's rule: only recoveries of at most mu are flown."""
        self.goal.report.stage("measuring")
        workers = self.goal.workers
        curve = margin_curve(
            self.recourse, workers, self.multiplier, self.goal.tolerance, self.guide
        )
        return with_model_errors(curve, workers)

    @cached_property
    def assessment(self) -> Assessment:
        self.goal.report.stage("assessing")
        cap = self.multiplier if self.goal.least_load else np.inf
        return self._assessed or assess_plan(
            self.recourse, self.goal.workers, self.capped_curve, cap=cap
        )

    @property
    def probability_lower_bound(self) -> float:
        """The measured probability less all its error, or zero if the plan misses its target."""
        return self.capped_curve.lower_bound if self.plan.verified else 0.0

    @property
    def expected_fuel(self) -> float:
        return self.assessment.expected_fuel(self.multiplier)

    @property
    def cost(self) -> float:
        return self.multiplier if self.goal.least_load else self.expected_fuel

    @property
    def meets(self) -> bool:
        return self.probability_lower_bound >= self.goal.probability

    @property
    def within_band(self) -> bool:
        return (
            self.meets
            and self.probability_lower_bound <= self.goal.probability + self.goal.band_width
        )

    def with_multiplier(self, multiplier: float) -> "Candidate":
        assessed = None if self.goal.least_load else self.assessment
        return replace(self, multiplier=multiplier, guide=self.capped_curve, _assessed=assessed)


@dataclass(frozen=True)
class Provenance:
    """How a plan was found."""

    method: str | None = None  # None for the deterministic plan, which no method has changed.
    history: tuple[Iterate, ...] = ()
    failures: Mapping[str, int] = field(default_factory=dict)  # Of solves on the way, by kind.


@dataclass(frozen=True)
class Design:
    """A method's answer, with its measurements."""

    status: Status
    requested: float | None  # None for the highest probability.
    plan: Plan
    multiplier: float
    capped_curve: MarginCurve
    assessment: Assessment
    provenance: Provenance
    reason: str | None = None
    tank: float | None = None  # The least load, where that was minimised. It is then the cap.

    @property
    def probability_lower_bound(self) -> float:
        return self.capped_curve.lower_bound if self.plan.verified else 0.0

    @property
    def expected_fuel(self) -> float:
        return self.assessment.expected_fuel(self.multiplier)

    def after(self, *others: "Design", **counts: int) -> "Design":
        """With the failures of the attempts that came before it, and these `counts`."""
        failures = total(*(one.provenance.failures for one in (self, *others)), counts)
        return replace(self, provenance=replace(self.provenance, failures=failures))

    @property
    def failures(self) -> Counter[str]:
        return total(self.provenance.failures, self.capped_curve.failures, self.assessment.failures)


def candidate(
    goal: Goal,
    path: FlightPath,
    multiplier: float,
    guide: MarginCurve | None = None,
    **failures: int,
) -> Candidate:
    """The plan is cleaned first, so what is measured is what is flown."""
    plan, counts = clean_flight(goal, path)
    return Candidate(goal, plan, goal.cap_for(plan, multiplier), guide, failures | counts)


def clean_flight(goal: Goal, path: FlightPath) -> tuple[Plan, dict[str, int]]:
    """With the count of failures."""
    mission = goal.mission
    # A least margin depends on the exact taper of the last burn, which smoothing would change.
    outage = 0.0 if goal.margin else mission.laws.typical_length
    clean = cleaned(mission, goal.inner.direct.scheme, path, outage)
    path = clean or path
    return corrected_plan(mission, path), {"cleanings": int(clean is None)}


def with_tuned_multiplier(found: Candidate) -> Candidate | None:
    """The same plan with mu moved to where it just meets the level, if that is a small move.

    While mu is close to the nominal fuel, it sets the probability more than the plan does.
    """
    goal, fuel = found.goal, found.plan.fuel
    gap = abs(found.probability_lower_bound - goal.probability)
    if found.capped_curve.lost_to_cap < _CAP_DOMINATES * gap or not found.plan.verified:
        return None
    distribution, aim = found.assessment.fuel, goal.middle_of_band
    aim += found.capped_curve.error
    reach = _TRIM_REACH * abs(found.multiplier - fuel) + _LEAST_TRIM_REACH * fuel
    lift = _FUEL_RESOLUTION * fuel
    for _ in range(_TRIMS):
        multiplier = distribution.load_for(aim) + lift
        if not abs(multiplier - found.multiplier) <= reach:
            return None
        moved = found.with_multiplier(multiplier)
        if moved.meets:
            return moved
        # Small shortfalls are the distribution's own error. Large ones are at a jump in it.
        aim += min(goal.middle_of_band - moved.probability_lower_bound, goal.band_width)
        lift *= 2
    return None


def conclude(found: Candidate, provenance: Provenance, doubt: str | None = None) -> Design:
    """`doubt` says why the method's solves cannot be trusted to have found the best plan."""
    curve, level = found.capped_curve, found.goal.probability
    if not found.plan.verified:
        status = Status.UNVERIFIED
    elif found.meets:
        status = Status.NOT_LEAST_FUEL if doubt else status_of(found.assessment.curve)
    elif doubt:
        status = Status.SOLVER_FAILED
    elif curve.unresolved > max(level - curve.probability, curve.error / 2):
        status = Status.UNRESOLVED
    else:
        status = Status.NOT_ATTAINED
    measurements = found.multiplier, curve, found.assessment
    tank = found.multiplier if found.goal.least_load else None
    design = Design(status, level, found.plan, *measurements, provenance, doubt, tank)
    return design.after(**found.failures)


def failed(goal: Goal, plan: Plan, failures: Mapping[str, int]) -> Design:
    """The deterministic `plan` stands in when a method has nothing of its own to show."""
    stand_in = Candidate(goal, plan, goal.cap_for(plan, MAX_MULTIPLIER_RATIO * plan.fuel))
    design = conclude(stand_in, Provenance(failures=failures))
    reason = "the method found no plan, so this is the deterministic one"
    met = stand_in.meets and goal.probability < 1
    return replace(
        design, status=Status.NOT_LEAST_FUEL if met else Status.SOLVER_FAILED, reason=reason
    )


def best_design(designs: list[Design]) -> Design:
    """The cheapest that has converged or, failing that, meets its level; or else the safest."""
    converged = [one for one in designs if one.status is Status.CONVERGED]
    meeting = [one for one in designs if one.probability_lower_bound >= (one.requested or 1)]
    if converged or meeting:
        best = min(converged or meeting, key=lambda one: one.expected_fuel)
    else:
        best = max(designs, key=lambda one: one.probability_lower_bound)
    return best.after(*(one for one in designs if one is not best))
