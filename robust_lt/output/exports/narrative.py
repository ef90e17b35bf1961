"""A result in sentences: the answer, with which a report opens, and then what else was found."""

from dataclasses import replace
from datetime import timedelta

from robust_lt.errors import printable
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.output import results
from robust_lt.output.stored.records import Baseline, LeastFuel, RecoveryRecord, Trajectory
from robust_lt.output.studies import StudyResult
from robust_lt.output.text import (
    accuracy,
    encounters,
    faults,
    flight,
    mission,
    reliability,
    summary,
)
from robust_lt.problems.status import Status, explained

_LEADING, _LEADING_A_STUDY = 3, 4  # So many of the rows of a re-plan, or a study, lead its report.
Least = Baseline | LeastFuel | None  # The deterministic plan, if it is known.


def answer(result: results.Result, detail: results.NominalResult | None, least: Least) -> list[str]:
    """Return the few sentences that answer the question which `result` was asked.

    `detail` is the plan that the report describes, and `least` is the deterministic plan against
    which that is priced. Either may be None.
    """
    statuses = dict.fromkeys((one.status, one.reason) for one in (result, detail) if one)
    lines = [
        f"This is not an accepted answer. Its status is {explained(status, reason)}."
        for status, reason in statuses
        if status != Status.CONVERGED
    ]
    if isinstance(result, StudyResult):
        return lines + [f"{label}: {text}." for label, text in result._rows()[:_LEADING_A_STUDY]]
    if isinstance(result, results.SweepResult):
        lines.append(f"The sweep has {len(result.points)} plans. This describes the safest.")
    if isinstance(result, results.RecoveryResult):
        return [*lines, _recovery(result.recovery, mission_of(result.case).event_names)]
    if isinstance(result, results.ReplanResult):
        return lines + _in_flight(result)[:_LEADING]
    if isinstance(result, results.SimulateResult):
        outages = summary.outages_flown(result.settings.get("max_outages"))
        setbacks = outages + ", faults" * bool(mission_of(result.case).faults)
        return lines + [
            f"With {setbacks} and {one.policy} re-planning, {summary.success(one)}."
            for one in result.simulations
        ]
    if isinstance(detail, results.AssessResult | results.DesignResult):
        # The load that is quoted is the one that goes with the question.
        asked = _asked_for(detail)
        lines += _reliability(detail)[: 1 if asked else 2] + asked
    return [*lines, _fuel(detail, least)] if detail else lines


def warnings(result: results.Result) -> list[str]:
    """Return the sentences that a reader must see before trusting the answer."""
    lines = [f"Warning: {text}." for _, text in mission.notices(result.case)]
    return lines + [f"Caution: {printable(text)}." for text in result.cautions or ()]


def findings(
    result: results.Result, detail: results.NominalResult | None, least: Least
) -> list[str]:
    """Return the sentences that follow the `answer`, which takes the same arguments."""
    lines = _in_flight(result) if isinstance(result, results.ReplanResult) else []
    found = result.recovery if isinstance(result, results.RecoveryResult) else None
    if found and found.recoverable and found.trajectory:
        lines.append(_verification(found.trajectory, result.case))
    lines += [f"This plan starts in flight: {text}." for _, text in flight.so_far(result.case)]
    if isinstance(detail, results.AssessResult | results.DesignResult):
        lines += _reliability(detail)
    if isinstance(detail, results.AssessResult):
        lines += _risk(detail)
    if isinstance(detail, results.MarginResult):
        lines += _asked_for(detail)
    if thrust := getattr(detail, "thrust_margin", None):
        lines.append(f"The least thrust margin is {faults.least_thrust_margin(thrust)}.")
    lines += [_fuel(detail, least), _verification(detail.nominal, detail.case)] if detail else []
    said = answer(result, detail, least)
    return [line for line in lines if line not in said]


def _in_flight(result: results.ReplanResult) -> list[str]:
    """Say what an operator asks. The assessment has more flights, so it gives the reliability."""
    return [f"{label}: {text}." for label, text in replace(result, reliability=None)._answer()]


def _asked_for(plan: results.AssessResult | results.DesignResult) -> list[str]:
    """Say what a design for a margin or for one outage achieves, and what load that takes."""
    if isinstance(plan, results.MarginResult):
        load = summary.load(plan.propellant.load_kg)
        covered = faults.covered(plan.margin, plan.thrust_margin)
        return [_least_margin(plan), f"It needs {load} of propellant for {covered}."]
    if isinstance(plan, results.SolveResult) or (
        isinstance(plan, results.AssessResult) and not plan.reliability
    ):
        return [_one_outage(plan), *_one_outage_load(plan)]
    return []


def reserves(plan: results.NominalResult) -> tuple[str, str]:
    """Say what a plan's loads are enough for: that for one setback, and that for any number."""
    for_one, found = "", getattr(plan, "reliability", None)
    if isinstance(plan, results.MarginResult):
        for_one = faults.covered(plan.margin, plan.thrust_margin)
    elif isinstance(plan, results.AssessResult):
        for_one = f"a one-outage probability of {plan.propellant.load_probability:.6g}"
    return for_one, f"a reliability of {found.load_probability:.4g}" if found else ""


def rows_left(rows: summary.Rows, plan: results.Result) -> summary.Rows:
    """Return the rows of the plan's table that the opening sentences have not said."""
    said = {"Case", "Warning", "Nominal fuel", "Price of safety", "Verified miss", "Closest miss"}
    said |= {"Ephemeris error", "In flight"}
    said |= {"Status"} if plan.status != Status.CONVERGED else set()
    if isinstance(plan, results.AssessResult | results.DesignResult):
        said |= {summary.PROBABILITY, "Reliability", summary.ON_TIME, "On time", "Caution"}
        said |= {"Least margin", "Least thrust margin"}
        said |= {"Propellant to load", "Propellant needed"}
        if plan.propellant.load_kg is not None:
            said |= {summary.LOAD, summary.MARGIN_LOAD}
    if isinstance(plan, results.AssessResult):
        events = mission_of(plan.case).event_names
        said |= {label for label, _ in encounters.risks(events, plan.probability, plan.margin)}
    return [row for row in rows if row[0] not in said]


def _recovery(found: RecoveryRecord, events: list[str]) -> str:
    """Say whether a setback is recovered, and at what cost."""
    outage = summary.setback(found).capitalize()
    counts = {"outage": len(found.earlier_days or ()), "fault": len(found.earlier_faults or ())}
    if earlier := [f"{n} earlier {kind}{'s' * (n > 1)}" for kind, n in counts.items() if n]:
        outage += f", after {' and '.join(earlier)},"
    if found.recoverable:
        late = f", {found.delay_days:.1f} days late" if found.delay_days else ""
        return f"{outage} can be recovered, for {found.fuel_kg:.2f} kg in all{late}."
    if missed := encounters.missed(events, found):
        return f"{outage} misses {missed}."
    return f"{outage} {'was not resolved' if found.recoverable is None else 'loses the target'}."


def _risk(plan: results.AssessResult) -> list[str]:
    """Say what a plan's one-outage probability is, with its load, margin and cautions."""
    chance, lines = plan.probability, [_one_outage(plan)]
    if chance.achieved is not None:
        asked = _asked(chance.requested)
        lines.append(f"{asked}. With every possible recovery it is {chance.recoverable:.5f}.")
    risks = encounters.risks(mission_of(plan.case).event_names, chance, plan.margin)
    lines += [f"{label}: {text}." for label, text in risks]
    if plan.delay:
        lines.append(
            f"It arrives on time with a one-outage probability of {summary.lateness(plan.delay)}."
        )
    if not plan.reliability:
        cautions = summary.caveat(chance) + faults.left_out(plan.case)
        lines += [f"Caution: {text}." for _, text in cautions]
    return [*lines, *_one_outage_load(plan), _least_margin(plan)]


def _one_outage(plan: results.AssessResult) -> str:
    """Say what a plan's one-outage probability is."""
    level = summary.headline(plan.probability)
    counted = "With one outage at most" + " and no fault" * bool(mission_of(plan.case).faults)
    return f"{counted}, the plan makes the rendezvous with probability {level}."


def _one_outage_load(plan: results.AssessResult) -> list[str]:
    """Say what load a plan needs for one outage, if any is enough."""
    if (fuel := plan.propellant).load_kg is None:
        return []
    load = f"{summary.load(fuel.load_kg)} of propellant, recoveries included"
    also = f", and for {summary.covered(plan.margin)}" if plan.margin.guaranteed_days else ""
    return [
        f"The one-outage load is {load}, for a probability of {fuel.load_probability:.5g}{also}."
    ]


def _reliability(plan: results.AssessResult | results.DesignResult) -> list[str]:
    """Say what a plan's reliability and load are, if known, and what a design for it was asked."""
    if (found := plan.reliability) is None:
        return []
    fuel = plan.propellant if isinstance(plan, results.ReliabilityResult) else found
    chance = reliability.interval(found)
    lines = [
        f"With {reliability.setbacks(found)}, it arrives with probability {chance}.",
        f"Load {summary.load(fuel.load_kg)} of propellant, {reliability.load_claim(found)}.",
        f"It is on time with probability {found.on_time:.4f}: {reliability.lateness(found)}.",
    ]
    if fuel is found:
        return lines if found.on_time < found.estimate else lines[:-1]
    return [*lines[:2], f"{_asked(found.requested)}.", *lines[2:], _least_margin(plan)]


def _asked(level: float | None) -> str:
    """Say which level was asked for."""
    return f"{level:.6g} was asked" if level else f"It is {summary.HIGHEST}"


def _least_margin(plan: results.AssessResult | results.DesignResult) -> str:
    """Say what a plan's least margin is, and on which date."""
    worst, date = summary.least_margin(plan.margin), plan.case.departure_date
    day = summary.worst_day(plan.margin)
    dated = f" ({(date + timedelta(days=day)).date()})" if date and day is not None else ""
    where = f"day {day:.1f}" if day is not None else ""
    return f"The least margin is {worst.replace(where, where + dated, 1)}."


def _fuel(plan: results.NominalResult, least: Least) -> str:
    """Say what a plan burns, and what that costs over the deterministic plan."""
    nominal = plan.nominal
    burned = f"With no outage it burns {nominal.fuel_kg:.2f} kg"
    if least is None:
        return f"{burned}."
    price = f"a price of {summary.price_kg(nominal.fuel_kg, least.fuel_kg):+.2f} kg over"
    if least.final_mass_kg is not None:
        less = summary.price_kg(least.final_mass_kg, nominal.mass_kg[-1])
        price = f"and delivers {nominal.mass_kg[-1]:.2f} kg, which is {less:.2f} kg less than"
    # Only a design knows the least fuel on the other dates of its windows.
    dates = "" if isinstance(plan, results.DesignResult) else " of the same dates"
    if isinstance(plan, results.SolveResult):
        dates = f", whose one-outage probability is {plan.deterministic.probability:.4f}"
    return f"{burned}, {price} the deterministic plan{dates}."


def _verification(flight: Trajectory, case: Case) -> str:
    """Say whether a flight passed its verification, and by how much it misses."""
    verdict, miss = "passed" if flight.verified else "FAILED", accuracy.miss(flight)
    flown = f"Verification {verdict}: flown by an independent integrator, it misses by {miss}"
    return f"{flown}, but {bodies}." if (bodies := accuracy.of_bodies(case)) else f"{flown}."
