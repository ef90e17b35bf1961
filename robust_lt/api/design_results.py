"""The design for one goal, as a result."""

import math
from dataclasses import dataclass, replace
from typing import Any

from robust_lt.analysis.measurement import margin_curve
from robust_lt.api.assembly import Stopwatch, common
from robust_lt.api.mission_reliability import Measured, with_reliability
from robust_lt.design.chance import ChanceCandidate, ChanceDesign
from robust_lt.design.front import Designer, design_for, next_warm_start
from robust_lt.design.goal import Goal
from robust_lt.design.guarantee import MarginDesign
from robust_lt.design.loop import Design
from robust_lt.design.quadrature.margin_method import guaranteed_margin, no_margin_plan, start_from
from robust_lt.design.quadrature.method import no_plan
from robust_lt.design.quadrature.search import Search
from robust_lt.design.repeated.method import no_reliable_plan, reliable_design
from robust_lt.design.repeated.review import Review, review
from robust_lt.design.repeated.trials import VerifiedTrial
from robust_lt.design.starts import Deterministic, WarmStart
from robust_lt.mission.case_file.case import Case
from robust_lt.output.results import DesignResult, MarginResult, ReliabilityResult, SolveResult
from robust_lt.output.stored import convert, flights, statistics
from robust_lt.output.stored.legs import legs
from robust_lt.output.stored.records import Baseline, DesignedPolicy, LeastFuel, Load
from robust_lt.problems.status import Status


@dataclass(frozen=True)
class Designing:
    """One design to be run: its case, its goal and its deterministic plan."""

    case: Case
    goal: Goal
    least: Deterministic
    settings: dict[str, Any]
    watch: Stopwatch

    def answer(
        self, method: Designer, other: WarmStart | None
    ) -> tuple[DesignResult, WarmStart | None]:
        """Run the kind of design that the goal asks for. Return its result and a warm start.

        The warm start is for the next point of a sweep, and is None if this plan is of no use
        there. `other` is the warm start from an earlier point. `method` is used only when the goal
        is a one-outage probability alone.
        """
        goal, least, seed = self.goal, self.least, self.settings["seed"]
        if self.settings.get("repeated"):
            reliable = reliable_design(goal, least, seed, other)
            start = reliable.found.start if reliable.status is Status.CONVERGED else None
            return self._for_reliability(reliable, review(goal, least, reliable.found)), start
        if goal.asks_for_margin:
            guarantee = guaranteed_margin(goal, least, other)
            start = start_from(guarantee.found) if guarantee.status is Status.CONVERGED else None
            return self.result_of(guarantee), start
        design = design_for(goal, least, method, other)
        return self.result_of(design), next_warm_start(design, least)

    def result_of(self, design: MarginDesign | ChanceDesign) -> DesignResult:
        """Make the result of a finished design for one setback."""
        if isinstance(design.found, ChanceCandidate):
            return self._flown(self._with_probability(design.found, design))
        return self._flown(self._for_margin(design))

    def stand_in(self) -> tuple[DesignResult, None]:
        """Measure the deterministic plan against the goal, in place of a design that broke.

        Return its result and, to match `answer`, None for a warm start.
        """
        goal, least, seed = self.goal, self.least, self.settings["seed"]
        if self.settings.get("repeated"):
            unsafe = no_reliable_plan(goal, least, seed)
            return self._for_reliability(unsafe, Review([], [], [])), None
        unchanged = no_margin_plan if goal.asks_for_margin else no_plan
        return self.result_of(unchanged(goal, least, {"methods": 1})), None

    def _flown(self, result: Measured) -> Measured:
        """Add the mission's reliability to a design for one setback."""
        result = with_reliability(result, self.goal, self.settings["seed"])
        return replace(result, timings=self.watch.timings())

    def _for_margin(self, design: Design[Any]) -> MarginResult | SolveResult:
        """Make the result of a design for a margin."""
        found, kg = design.found, self.goal.mission.scales.kg
        margin, load_kg = convert.guaranteed_margins(found), found.load * kg
        if found.chance:
            result = self._with_probability(found.chance, design)
            load_kg = max(result.propellant.load_kg or 0.0, load_kg)
            propellant = replace(result.propellant, load_kg=load_kg)
            risks = found.chance.capped_curve.losses_by_leg
            by_leg = legs(found.plan, self.least.baseline_of_legs, found.curve, risks)
            return replace(result, margin=margin, propellant=propellant, legs=by_leg)
        return MarginResult(
            nominal=flights.trajectory(found.plan, found.tank),
            margin=margin,
            thrust_margin=convert.guaranteed_thrust_margins(found),
            propellant=Load(load_kg),
            legs=legs(found.plan, self.least.baseline_of_legs, found.curve, None),
            deterministic=LeastFuel(**self._baseline),
            **self._common(design),
        )

    def _for_reliability(self, design: Design[VerifiedTrial], seen: Review) -> ReliabilityResult:
        """Make the result of a design for repeated outages."""
        found, kg = design.found, self.goal.mission.scales.kg
        reliability = statistics.reliability(found.plan, found.estimate, found.load_level)
        others = statistics.review(seen, self.goal.mission.scales.days)
        reliability = replace(reliability, requested=self._requested, **others)
        tank = found.goal.objective.tank(found.plan.mission.tank)
        campaign = found.trial.flights().true.campaign
        curve = margin_curve(
            campaign.recourse(campaign.at_launch).for_a_curve, self.goal.workers, for_display=True
        )
        risks = found.estimate.risk_by_leg(found.plan.mission)
        return ReliabilityResult(
            legs=legs(found.plan, self.least.baseline_of_legs, curve, risks),
            nominal=flights.trajectory(found.plan, tank),
            reliability=reliability,
            policy=DesignedPolicy(*found.trial.policy),
            margin=convert.margins(curve),
            propellant=Load(tank * kg if tank else reliability.load_kg),
            deterministic=LeastFuel(**self._baseline),
            **self._common(design.after(**seen.failures)),
        )

    @property
    def _baseline(self) -> dict[str, Any]:
        """The deterministic plan's fuel and final mass, as the fields of a record."""
        return flights.fuel_and_delivery(self.least.baseline.plan)

    @property
    def _requested(self) -> float | None:
        """The probability that was asked for, or None if the goal is the highest or has none."""
        return self.goal.probability.requested if self.goal.probability else None

    def _with_probability(self, found: ChanceCandidate, design: Design[Any]) -> SolveResult:
        """Make the result of a design that has a one-outage probability."""
        assessment, kg, settings = found.full_assessment, self.goal.mission.scales.kg, self.settings
        asked = settings["method"]
        method = design.provenance.method or (asked if self._requested else Search.name)
        # Only the quadrature method searches for the highest probability.
        fallbacks = (f"{method}, for the safest plan",) if method != asked else ()
        if fallbacks:
            unused = {"estimator", "iterations", "plain"}
            settings = {key: settings[key] for key in settings if key not in unused}
            settings["method"] = method
        level, surely, enough = self.goal.level, assessment.curve.lower_bound, math.nan
        if found.lower_bound >= level:
            enough = found.capped_curve.most_fuel
        elif level > surely:
            level = math.floor(1e4 * surely - 1e-6) / 1e4
        fuel = convert.propellant(assessment, level, enough)
        risks = found.capped_curve.losses_by_leg
        return SolveResult(
            legs=legs(found.plan, self.least.baseline_of_legs, assessment.curve, risks),
            nominal=flights.trajectory(found.plan, found.tank),
            probability=convert.probability(assessment, found, self._requested),
            margin=convert.margins(assessment.curve),
            propellant=replace(fuel, load_kg=found.tank * kg) if found.tank else fuel,
            delay=convert.delays(assessment),
            multiplier_kg=found.cap * kg,
            lemma=convert.lemma(found),
            deterministic=Baseline(probability=self.least.baseline.probability, **self._baseline),
            history=convert.history(design.provenance.history, kg),
            leaned_on=fallbacks,
            **replace(self, settings=settings)._common(design),
        )

    def _common(self, design: Design[Any]) -> dict[str, Any]:
        """Return the fields that every result has, with the design's status and reason."""
        failures = design.failures, self.least.failures
        parts = common(self.case, design.status, self.settings, self.watch, *failures)
        return parts | {"reason": design.reason}
