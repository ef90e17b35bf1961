"""The answer in sentences, with which a report opens."""

from datetime import timedelta

from robust_lt.errors import printable
from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.output import results
from robust_lt.output.stored.records import Baseline, LeastFuel, RecoveryRecord, Trajectory
from robust_lt.output.text import accuracy, encounters, faults, mission, reliability, summary
from robust_lt.problems.status import Status, explained

Least = Baseline | LeastFuel | None  # The deterministic plan, if it is known.


def answer(result: results.Result, detail: results.NominalResult | None, least: Least) -> list[str]:
    """Return the sentences that open a report of `result`.

    `detail` is the plan that the report describes, and `least` is the deterministic plan against
    which that is priced. Either may be None.
    """
    lines = []
    for status, reason in dict.fromkeys(
        (one.status, one.reason) for one in (result, detail) if one
    ):
        if status != Status.CONVERGED:
            lines.append(
                f"This is not an accepted answer. Its status is {explained(status, reason)}."
            )
    lines += [f"Warning: {text}." for _, text in mission.notices(result.case)]
    lines += [f"Caution: {printable(text)}." for text in result.cautions or ()]
    if isinstance(result, results.SweepResult):
        lines.append(f"The sweep has {len(result.points)} plans. This describes the safest.")
    if isinstance(result, results.RecoveryResult):
        lines.append(_recovery(result.recovery, mission_of(result.case).event_names))
        if result.recovery.recoverable and result.recovery.trajectory:
            lines.append(_verification(result.recovery.trajectory, result.case))
    for one in result.simulations if isinstance(result, results.SimulateResult) else ():
        outages = summary.outages_flown(result.settings.get("max_outages"))
        setbacks = outages + ", faults" * bool(mission_of(result.case).faults)
        lines.append(f"With {setbacks} and {one.policy} re-planning, {summary.success(one)}.")
    if isinstance(detail, results.AssessResult | results.DesignResult):
        lines += _reliability(detail)
    if isinstance(detail, results.AssessResult):
        lines += _risk(detail)
    if isinstance(detail, results.MarginResult):
        load = summary.load(detail.propellant.load_kg)
        covered = faults.covered(detail.margin, detail.thrust_margin)
        lines += [_least_margin(detail), f"It needs {load} of propellant for {covered}."]
    if thrust := getattr(detail, "thrust_margin", None):
        lines.append(f"The least thrust margin is {faults.least_thrust_margin(thrust)}.")
    if detail:
        lines += [_fuel(detail, least), _verification(detail.nominal, detail.case)]
    return lines


def rows_left(rows: summary.Rows, plan: results.Result) -> summary.Rows:
    """Return the rows of the plan's table that the opening sentences have not said."""
    said = {"Case", "Warning", "Nominal fuel", "Price of safety", "Verified miss", "Closest miss"}
    said |= {"Ephemeris error"}
    said |= {"Status"} if plan.status != Status.CONVERGED else set()
    if isinstance(plan, results.AssessResult | results.DesignResult):
        said |= {summary.PROBABILITY, "Reliability", summary.ON_TIME, "On time", "Caution"}
        said |= {"Least margin", "Least thrust margin"}
        said |= {"Propellant to load"}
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
    chance, fuel = plan.probability, plan.propellant
    level = summary.headline(chance)
    counted = "With one outage at most" + " and no fault" * bool(mission_of(plan.case).faults)
    lines = [f"{counted}, the plan makes the rendezvous with probability {level}."]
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
    if fuel.load_kg is not None:
        load = f"{summary.load(fuel.load_kg)} of propellant, recoveries included"
        asked = f"{fuel.load_probability:.5g}"
        also = f", and for {summary.covered(plan.margin)}" if plan.margin.guaranteed_days else ""
        lines.append(f"The one-outage load is {load}, for a probability of {asked}{also}.")
    return [*lines, _least_margin(plan)]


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
    return [lines[0], f"{_asked(found.requested)}.", *lines[1:], _least_margin(plan)]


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
