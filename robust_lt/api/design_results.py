"""A design as a result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from robust_lt.api.assembly import Stopwatch, common
from robust_lt.design.chance import ChanceCandidate
from robust_lt.design.goal import Goal
from robust_lt.design.guarantee import MarginCandidate
from robust_lt.design.loop import Design
from robust_lt.design.quadrature.search import Search
from robust_lt.design.repeated.review import Review
from robust_lt.design.repeated.trials import VerifiedTrial
from robust_lt.design.starts import Deterministic
from robust_lt.mission.case_file.case import Case
from robust_lt.output.stored import convert, statistics
from robust_lt.output.stored.records import Baseline, DesignedPolicy, LeastFuel, Load
from robust_lt.output.stored.results import MarginResult, ReliabilityResult, SolveResult
from robust_lt.problems.recourse.tracking import STIFFNESS


@dataclass(frozen=True)
class Results:
    """Makes the result of each kind of design for one goal."""

    case: Case
    goal: Goal
    least: Deterministic
    settings: dict[str, Any]
    watch: Stopwatch

    def for_probability(self, design: Design[ChanceCandidate]) -> SolveResult:
        return self._with_probability(design.found, design)

    def for_margin(self, design: Design[MarginCandidate]) -> MarginResult | SolveResult:
        found, kg = design.found, self.goal.mission.scales.kg
        margin, load_kg = convert.guaranteed_margins(found), (found.tank or found.worst.fuel) * kg
        if found.chance:
            result = self._with_probability(found.chance, design)
            fuel = replace(
                result.propellant, load_kg=max(result.propellant.load_kg or 0.0, load_kg)
            )
            return replace(result, margin=margin, propellant=fuel)
        return MarginResult(
            nominal=convert.trajectory(found.plan, found.tank),
            margin=margin,
            propellant=Load(load_kg),
            deterministic=LeastFuel(self.least.baseline.plan.fuel * kg),
            **self._common(design, self.settings),
        )

    def for_reliability(self, design: Design[VerifiedTrial], seen: Review) -> ReliabilityResult:
        found, kg = design.found, self.goal.mission.scales.kg
        reliability = statistics.reliability(found, seen, self._requested)
        tank = found.goal.objective.tank(found.plan.mission.tank)
        return ReliabilityResult(
            nominal=convert.trajectory(found.plan, tank),
            reliability=reliability,
            policy=DesignedPolicy(STIFFNESS),
            margin=convert.margins(found.trial.flights.guide.curve),
            propellant=Load(tank * kg if tank else reliability.load_kg),
            deterministic=LeastFuel(self.least.baseline.plan.fuel * kg),
            **self._common(design, self.settings, seen.failures),
        )

    @property
    def _requested(self) -> float | None:
        return self.goal.probability.requested if self.goal.probability else None

    def _with_probability(self, found: ChanceCandidate, design: Design[Any]) -> SolveResult:
        assessment, kg, settings = found.full_assessment, self.goal.mission.scales.kg, self.settings
        method = design.provenance.method or (
            settings["method"] if self._requested else Search.name
        )
        fallbacks = []
        if method != settings["method"]:
            # Only the quadrature method searches for the highest probability.
            fallbacks.append(f"{method}, for the safest plan")
            settings = {
                key: settings[key]
                for key in settings
                if key not in ("estimator", "iterations", "plain")
            }
            settings["method"] = method
        level, surely = self.goal.level, assessment.curve.lower_bound
        if found.probability_lower_bound >= level:
            fuel = convert.propellant(assessment, level, found.capped_curve.most_fuel)
        else:
            fuel = convert.propellant(
                assessment, level if level <= surely else math.floor(1e4 * surely - 1e-6) / 1e4
            )
        return SolveResult(
            nominal=convert.trajectory(found.plan, found.tank),
            probability=convert.probability(assessment, found, self._requested),
            margin=convert.margins(assessment.curve),
            propellant=replace(fuel, load_kg=found.tank * kg) if found.tank else fuel,
            delay=convert.delays(assessment),
            multiplier_kg=found.cap * kg,
            lemma=convert.lemma(found),
            deterministic=Baseline(
                self.least.baseline.plan.fuel * kg, self.least.baseline.probability
            ),
            history=convert.history(design.provenance.history, kg),
            leaned_on=tuple(fallbacks),
            **self._common(design, settings),
        )

    def _common(
        self, design: Design[Any], settings: dict[str, Any], *failures: Mapping[str, int]
    ) -> dict[str, Any]:
        counts = design.failures, self.least.failures, *failures
        return {
            "reason": design.reason,
            **common(self.case, design.status, settings, self.watch, *counts),
        }
