"""A design as a result."""

import math
from dataclasses import replace
from typing import Any

from robust_lt.api.assembly import Stopwatch, common
from robust_lt.design.certificate import Design
from robust_lt.design.front import HIGHEST
from robust_lt.design.guarantee import MarginDesign
from robust_lt.design.quadrature.search import NAME as QUADRATURE
from robust_lt.design.repeated.method import ReliableDesign
from robust_lt.design.repeated.review import Review
from robust_lt.design.starts import Deterministic
from robust_lt.mission.case_file.case import Case
from robust_lt.output.stored import convert, statistics
from robust_lt.output.stored.records import Baseline, DesignedPolicy, LeastFuel, Load
from robust_lt.output.stored.results import MarginResult, ReliabilityResult, SolveResult
from robust_lt.problems.recourse.tracking import STIFFNESS


def margin_result(
    case: Case,
    design: MarginDesign,
    least: Deterministic,
    settings: dict[str, Any],
    watch: Stopwatch,
) -> MarginResult | SolveResult:
    kg, margin = design.plan.mission.scales.kg, convert.guaranteed_margins(design)
    parts = common(case, design.status, settings, watch, design.failures, least.failures)
    if design.chance:
        result = solve_result(case, design.chance, least, settings, watch)
        load = max(result.propellant.load_kg or 0.0, design.load * kg)
        fuel = replace(result.propellant, load_kg=load)
        return replace(result, margin=margin, propellant=fuel, **parts)
    return MarginResult(
        nominal=convert.trajectory(design.plan, design.tank),
        margin=margin,
        propellant=Load(design.load * kg),
        deterministic=LeastFuel(least.baseline.plan.fuel * kg),
        reason=design.reason,
        **parts,
    )


def solve_result(
    case: Case, design: Design, least: Deterministic, settings: dict[str, Any], watch: Stopwatch
) -> SolveResult:
    assessment, kg = design.assessment, design.plan.mission.scales.kg
    surely = assessment.curve.lower_bound
    reached = math.floor(1e4 * surely - 1e-6) / 1e4
    level, fallbacks = design.requested or 1.0, []
    method = design.provenance.method or (settings["method"] if design.requested else QUADRATURE)
    if method != settings["method"]:
        # Only the quadrature method searches for the highest probability.
        fallbacks.append(f"{method}, for the safest plan")
        settings = {
            key: settings[key]
            for key in settings
            if key not in ("estimator", "iterations", "plain")
        }
        settings["method"] = method
    if design.probability_lower_bound >= level:
        fuel = convert.propellant(assessment, level, design.capped_curve.most_fuel)
    else:
        fuel = convert.propellant(assessment, level if level <= surely else reached)
    if design.tank is not None:
        fuel = replace(fuel, load_kg=design.tank * kg)
    return SolveResult(
        nominal=convert.trajectory(design.plan, design.tank),
        probability=convert.probability(assessment, design),
        margin=convert.margins(assessment.curve),
        propellant=fuel,
        delay=convert.delays(assessment),
        multiplier_kg=design.multiplier * kg,
        lemma=convert.lemma(design),
        deterministic=Baseline(least.baseline.plan.fuel * kg, least.baseline.probability),
        history=convert.history(design),
        reason=design.reason,
        leaned_on=tuple(fallbacks),
        **common(case, design.status, settings, watch, design.failures, least.failures),
    )


def reliability_result(
    case: Case,
    design: ReliableDesign,
    seen: Review,
    least: Deterministic,
    settings: dict[str, Any],
    watch: Stopwatch,
) -> ReliabilityResult:
    goal, plan, kg = design.trial.goal, design.trial.plan, least.plan.mission.scales.kg
    requested = None if goal.probability == HIGHEST else goal.probability
    reliability = statistics.reliability(design, seen, requested)
    tank = plan.mission.tank if goal.least_load else None
    failures = design.failures, seen.failures, least.failures
    return ReliabilityResult(
        nominal=convert.trajectory(plan, tank),
        reliability=reliability,
        policy=DesignedPolicy(STIFFNESS),
        margin=convert.margins(design.trial.flights.guide.curve),
        propellant=Load(tank * kg if tank else reliability.load_kg),
        deterministic=LeastFuel(least.baseline.plan.fuel * kg),
        reason=design.reason,
        **common(case, design.status, settings, watch, *failures),
    )
