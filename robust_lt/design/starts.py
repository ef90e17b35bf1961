"""What a design method may start from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve
from robust_lt.design import tuning
from robust_lt.design.chance import ChanceCandidate
from robust_lt.design.goal import FuelObjective
from robust_lt.design.loop import Outcome
from robust_lt.job import Workers
from robust_lt.mission.model.encounters import Encounter
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.plan import Plan, fly_plan
from robust_lt.problems.inner.direct import InnerSolver
from robust_lt.problems.nominal.cold_start import least_fuel_from
from robust_lt.problems.nominal.minimum_fuel import (
    flown_optimum,
    minimum_fuel,
    refined,
    usual_meshes,
)
from robust_lt.problems.recourse.recoveries import NO_TIME, measuring
from robust_lt.problems.status import Status
from robust_lt.transcription.arc import FlightPath

_STEEPNESS = 2.5  # Mu's excess over the fuel grows about as this power of the risk's fall.
_LEAST_USUAL = 0.25
_FIRST_MU = 1.05  # Mu starts at this multiple of the fuel, about where a change starts to pay.


class Guide(NamedTuple):
    """The design of a similar mission, for about the same goal."""

    plan: Plan
    price: float = np.inf  # What its safety costs, as a share of its fuel.


@dataclass(frozen=True)
class Deterministic:
    """The minimum-fuel plan, as solved and as flown."""

    path: FlightPath
    plan: Plan
    failures: Mapping[str, int]
    solver: InnerSolver
    workers: Workers
    # The plan of least fuel, if this one has other dates or another basin for the sake of safety.
    best: "Deterministic | None" = None
    # The encounters with the case's whole windows. Those of `plan` are narrowed to its recoveries'
    # `max_shift`.
    encounters: tuple[Encounter, ...] = ()
    fault_risk: float = 0.0  # What faults take off its probability, where a goal counts them.
    guide: Guide | None = None

    @classmethod
    def of(
        cls, mission: Mission, solver: InnerSolver, workers: Workers
    ) -> tuple["Deterministic", Outcome]:
        """Find and fly the least-fuel plan, and return it with its status.

        Unless the status is converged, the plan may be only a closest approach.
        """
        optimum = minimum_fuel(mission, solver)
        plan, status = flown_optimum(optimum)
        least = cls(optimum.path, plan, optimum.failures, solver, workers)
        return least, Outcome(status, optimum.reason)

    @classmethod
    def near(
        cls, given: Plan, mission: Mission, solver: InnerSolver, workers: Workers
    ) -> "Deterministic":
        """Find the least-fuel plan of `mission` that the NLP reaches from a `given` plan.

        The given plan stands in if that is no cheaper, or is not found.
        """
        mission = mission.with_final_longitude(given.path.final_longitude)
        plan = fly_plan(mission, given.path)
        least = cls(plan.path, plan, {}, solver, workers, encounters=mission.encounters)
        if not plan.thrust.any():
            return least
        aimed = mission.aimed(plan.path.aims)
        solve = partial(least_fuel_from, solver.scheme)
        optimum = refined(aimed, plan.path, solve, usual_meshes(plan.path), keep_meshes=False)
        found, status = flown_optimum(optimum)
        if status is not Status.CONVERGED:
            return replace(least, failures={"least-fuel plans": 1})
        if found.path.cost > plan.path.cost and plan.path.table.throttle.max() <= 1:
            return least
        return replace(least, path=found.path, plan=found, failures=optimum.failures)

    @classmethod
    def as_flown(cls, plan: Plan, solver: InnerSolver, workers: Workers) -> "Deterministic":
        """Take a plan that a global search has found as the deterministic one."""
        return cls(plan.path, plan, {}, solver, workers)

    def flown_in(self, dated: Mission) -> "Deterministic":
        """Return the plan of a search as one of its dated case, in the same units.

        Only that has the target's own motion after the arrival.
        """
        mission = dated.with_final_longitude(self.path.final_longitude)
        return replace(self, plan=fly_plan(mission, self.path), encounters=mission.encounters)

    @property
    def mission(self) -> Mission:
        """The plan's mission, with its encounters free to move within the case's windows."""
        flown = self.plan.mission
        pairs = zip(self.encounters, flown.encounters, strict=True)
        free = tuple(
            replace(dated, window=one.window, max_shift=one.max_shift) for one, dated in pairs
        )
        return replace(flown, encounters=free) if free else flown

    @property
    def baseline(self) -> "Deterministic":
        """The plan against which safety is priced: `best` if there is one, or else this plan."""
        return self.best or self

    @property
    def baseline_of_legs(self) -> Plan:
        """The plan against which each leg is priced. A plan on another route has other legs."""
        is_alike = self.baseline.plan.mission.route == self.plan.mission.route
        return self.baseline.plan if is_alike else self.plan

    @cached_property
    def curve(self) -> MarginCurve:
        """The plan's margins against the date."""
        return margin_curve(measuring(self.plan.mission, self.plan.path, self.solver), self.workers)

    @property
    def probability(self) -> float:
        """The plan's one-outage probability, less any risk from faults."""
        return max(self.curve.probability - self.fault_risk, 0.0)

    def for_usual_outages(self, risk: float) -> float:
        """Return how much of the `risk` allowed is likely to go to outages of the usual length.

        A design saves few of the long ones, and about the same share of faults as of the usual.
        """
        curve, lengths = self.curve, self.plan.mission.laws.duration
        if len(lengths.parts) == 1 and not self.fault_risk:
            return risk
        dates, chances = curve.grid
        usual = lengths.parts[lengths.usual] * float(
            chances @ (1 - curve.success_at(dates, lengths.usual))
        )
        left = max(risk - (1 - curve.probability - usual), _LEAST_USUAL * risk)
        return left * usual / max(usual + self.fault_risk, 1e-300)

    def with_fault_risk(self, risk: float) -> "Deterministic":
        """Return the same plan, with this much risk from faults."""
        other = replace(self, fault_risk=risk)
        vars(other)["curve"] = self.curve  # That does not change its margins.
        return other

    @property
    def fuel(self) -> float:
        return self.path.fuel

    def fuel_for(self, other: FlightPath) -> float:
        """Return the fuel that takes the launch mass of `other` down to this plan's final mass.

        Prices of safety and of probability are counted from it. It is negative where `other`
        launches with less than this plan delivers.
        """
        return other.fuel_at(self.path.final_mass)

    def likely_multiplier(self, level: float) -> float:
        """Return a first guess of mu for this level."""
        known = self.probability
        return self.fuel + _rescaled(
            (_FIRST_MU - 1) * self.fuel, self.fuel, known, max(level, known)
        )


@dataclass(frozen=True)
class WarmStart:
    """A plan that a method can go on from, with its mu and the levels that it has.

    Outages after `cutoff` are given up or, if the plan `arrives_early`, are harmless.
    """

    path: FlightPath
    cutoff: float
    arrives_early: bool
    multiplier: float
    probability: float
    # The tank, if that limits the fuel of a recovery in place of mu. Mu's excess over the least
    # fuel is still the price of probability.
    tank: float | None = None
    margin: float = 0.0  # The margin that every node keeps, if one was asked for.
    thrust_margin: float = 0.0  # The thrust margin that every node keeps, if one was asked for.

    @property
    def margins(self) -> tuple[float, float]:
        return self.margin, self.thrust_margin

    def price(self, least: Deterministic) -> float:
        """Return the price of a unit of probability, in fuel."""
        return self.multiplier - least.fuel_for(self.path)

    @property
    def cap(self) -> float:
        """The most fuel that a recovery may take: the tank, or else mu."""
        return self.multiplier if self.tank is None else self.tank

    def cost(self, objective: FuelObjective) -> float:
        """Return what `objective` minimises, with the nominal fuel standing for the mean."""
        return (objective.tank(self.cap) or self.path.fuel) + self.path.unlaunched

    def towards(self, level: float, least: Deterministic) -> "WarmStart":
        """Return this start with a first guess of mu at another level."""
        price = _rescaled(self.price(least), least.fuel, self.probability, level)
        return replace(self, multiplier=least.fuel_for(self.path) + price, probability=level)


def warm_start_of(found: ChanceCandidate) -> WarmStart:
    """Make a start from a measured candidate."""
    family, probability = cutoff_of(found.assessment.curve), found.capped_curve.probability
    return WarmStart(found.plan.path, *family, found.cap, probability, found.tank)


def cutoff_of(curve: MarginCurve) -> tuple[float, bool]:
    """Return a measured plan's cut-off, and whether it arrives early."""
    end = curve.recourse.last_burn_end
    mission, dates = curve.recourse.mission, curve.cells()[0]
    if end < mission.deadline.thrust_end:
        return min(end, latest_cutoff(mission)), True
    hopeful = dates[curve.success_at(dates, mission.laws.duration.usual) > 0]
    return float(hopeful[-1]) if len(hopeful) else end, False


def latest_cutoff(mission: Mission) -> float:
    """Return the last date allowed for a cut-off, so that the leg after it does not vanish."""
    return mission.thrust_end - NO_TIME * mission.duration


def _rescaled(price: float, fuel: float, known: float, level: float) -> float:
    """Scale `price`, mu's excess over the least fuel, from the level `known` to `level`.

    `fuel` only sets the limits of the result.
    """
    fall = max(1 - known, 1e-9) / max(1 - level, 1e-9)
    excess = max(price, tuning.LEAST_EXCESS * fuel) * fall**_STEEPNESS
    ratios = tuning.LEAST_EXCESS, tuning.MAX_MULTIPLIER_RATIO - 1
    return float(np.clip(excess, *fuel * np.array(ratios)))
