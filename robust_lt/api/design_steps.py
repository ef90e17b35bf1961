"""The steps that `solve` and `sweep` share."""

import functools
import math
from dataclasses import replace
from typing import Any

from robust_lt import limits
from robust_lt.analysis.measurement import margin_curve
from robust_lt.api import arguments
from robust_lt.api.assembly import Stopwatch, common, raise_unless_converged
from robust_lt.api.resuming import LongRun
from robust_lt.design.certificate import Design
from robust_lt.design.front import Method
from robust_lt.design.quadrature.method import quadrature
from robust_lt.design.quadrature.search import NAME as QUADRATURE
from robust_lt.design.starts import Deterministic
from robust_lt.design.stochastic.arrow_hurwicz import arrow_hurwicz
from robust_lt.design.stochastic.schedules import PLAIN, SCHEDULES
from robust_lt.errors import InputError
from robust_lt.mission.case import Case, mission_of
from robust_lt.output.stored import convert
from robust_lt.output.stored.records import Baseline
from robust_lt.output.stored.results import NominalResult, SolveResult
from robust_lt.problems.inner.direct import Direct
from robust_lt.problems.nominal.minimum_fuel import flown, minimum_fuel
from robust_lt.problems.recourse.recoveries import measuring
from robust_lt.problems.status import Status
from robust_lt.workers import Workers


class _Default(str):
    """Equal to its text, yet told apart from the same text given by a caller."""


DEFAULT_METHOD = _Default("arrow-hurwicz")


def chosen_method(
    method: str,
    seed: int,
    inner: str = "collocation",
    estimator: str | None = None,
    iterations: int | None = None,
    plain: bool = False,
    highest: bool = False,
    beyond_arrow_hurwicz: str | None = None,
) -> tuple[Method, dict[str, Any]]:
    """`beyond_arrow_hurwicz` names an option that only the quadrature method can serve."""
    given_method = method is not DEFAULT_METHOD
    method = arguments.choice("method", method, ("arrow-hurwicz", "quadrature"))
    if beyond_arrow_hurwicz and method != QUADRATURE and given_method:
        raise InputError(
            f"method: {method} cannot serve {beyond_arrow_hurwicz}; use quadrature, or leave it out"
        )
    method = QUADRATURE if beyond_arrow_hurwicz else method
    settings = {"method": method, "inner": inner, "seed": (seed := arguments.seed(seed))}
    given = {"estimator": estimator, "iterations": iterations, "plain": plain or None}
    for name, value in given.items():
        if value is not None and (highest or method == "quadrature"):
            user = "p = max" if highest else beyond_arrow_hurwicz
            user = f"{user} uses quadrature, and this " if user else ""
            raise InputError(
                f"{name}: {user}applies only to the arrow-hurwicz method; leave it out"
            )
    if method == "quadrature":
        if not isinstance(arguments.inner_solver(inner), Direct):
            raise InputError(
                f"inner: {inner} cannot be part of the quadrature method's one NLP; "
                "use collocation or multiple-shooting"
            )
        return quadrature, settings
    name = arguments.choice(
        "estimator", estimator or ("smoothed" if plain else "margin"), SCHEDULES
    )
    if plain and name != "smoothed":
        raise InputError("plain: the paper's iteration is smoothed; leave out the estimator")
    schedule = PLAIN if plain else SCHEDULES[name]
    if iterations is not None:
        limit = limits.whole_number("iterations", iterations, 1, limits.ITERATIONS)
        schedule = replace(schedule, limit=limit)
    settings |= {"estimator": name, "iterations": schedule.limit, "plain": plain}
    return functools.partial(arrow_hurwicz, schedule=schedule, seed=seed), settings


def deterministic_plan(
    case: Case,
    solver: Direct,
    workers: Workers,
    run: LongRun,
    settings: dict[str, Any],
    watch: Stopwatch,
) -> Deterministic:
    """Raises with the closest miss if even a flight with no outage cannot make the rendezvous."""
    least = minimum_fuel(mission_of(case), solver)
    plan, status = flown(least)
    if status is not Status.CONVERGED:
        parts = common(case, status, settings, watch, least.failures)
        raise_unless_converged(
            run.finish(
                NominalResult(nominal=convert.trajectory(plan), reason=least.reason, **parts)
            )
        )
    curve = margin_curve(measuring(plan.mission, plan.arc, solver), workers)
    return Deterministic(least.path, plan, curve, least.failures)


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
        settings = {key: settings[key] for key in ("method", "inner", "seed")}
        settings["method"] = method
    if design.probability_lower_bound >= level:
        fuel = convert.propellant(assessment, level, design.multiplier)
    else:
        fuel = convert.propellant(assessment, level if level <= surely else reached)
    if design.tank is not None:
        fuel = replace(fuel, load_kg=design.tank * kg)
    return SolveResult(
        nominal=convert.trajectory(design.plan, design.tank),
        probability=convert.probability(assessment, design),
        margin=convert.margins(assessment),
        propellant=fuel,
        delay=convert.delays(assessment),
        multiplier_kg=design.multiplier * kg,
        lemma=convert.lemma(design),
        deterministic=Baseline(least.plan.arc.fuel * kg, least.probability),
        history=convert.history(design),
        reason=design.reason,
        leaned_on=tuple(fallbacks),
        **common(
            case,
            design.status,
            {"p": design.requested or "max", **settings},
            watch,
            design.failures,
            least.failures,
        ),
    )
