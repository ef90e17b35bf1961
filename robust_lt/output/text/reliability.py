"""A reliability under repeated outages, in a few lines of words."""

from robust_lt.errors import printable
from robust_lt.output.stored.records import (
    Alternative,
    DesignedPolicy,
    Load,
    Reliability,
    Trajectory,
)
from robust_lt.output.text import summary
from robust_lt.output.text.summary import HIGHEST, Rows, load
from robust_lt.problems.status import Status


def interval(found: Reliability | Alternative) -> str:
    """Write a reliability with its 95% interval."""
    return f"{found.estimate:.4f} {summary.interval(found.low, found.high)}"


def lateness(found: Reliability) -> str:
    """Say what share of the flights arrives late."""
    late = found.estimate - found.on_time
    return f"{late:.4f} of flights arrive late" if late > 0 else "no flight arrives late"


def load_claim(found: Reliability) -> str:
    """Say which reliability a load is for, and with what confidence."""
    confidence = f", with {found.load_confidence:.1%} confidence" if found.load_confidence else ""
    return f"for a reliability of {found.load_probability:.6g}{confidence}"


def setbacks(found: Reliability) -> str:
    """Name the setbacks that a reliability counts."""
    return "any number of outages" + ", and faults" * (found.fault_loss_probability is not None)


def chance(found: Reliability, is_designed: bool = False) -> Rows:
    """Return the rows of the mission's reliability, for which the plan may have been designed."""
    asked = f"asked for {found.requested:.6g}" if found.requested else HIGHEST
    figure = f"{interval(found)}; {asked if is_designed else 'with ' + setbacks(found)}"
    unresolved = f"{found.unresolved:.1e} of probability, where the solver failed; counted as lost"
    is_ever_late = is_designed or found.on_time < found.estimate
    return [
        ("Reliability", figure),
        *([("Unresolved", unresolved)] if found.unresolved else []),
        *([("Lost by cause", summary.causes(found.lost_by_cause))] if found.lost_by_cause else []),
        *[("On time", f"{found.on_time:.4f}; {lateness(found)}")] * is_ever_late,
    ]


def answer(found: Reliability, fuel: Load | None = None) -> Rows:
    """Return the leading rows of a result: the mission's reliability, and its load.

    Only a plan that was designed for that reliability gives `fuel`, the load of the design.
    """
    is_designed = fuel is not None
    return [
        *chance(found, is_designed),
        ("Propellant to load", f"{load((fuel or found).load_kg)} {load_claim(found)}"),
        *[("Fuel when successful", f"mean {found.mean_fuel_kg:.2f} kg")] * is_designed,
    ]


def basis(found: Reliability | None, designed: DesignedPolicy | None) -> Rows:
    """Return the rows that say which flights and which policy a reliability comes from."""
    if not (found and designed):
        return []
    flights = f"{found.flights} weighted flights with {setbacks(found)}"
    if found.agreed is not None:
        flights += f", chosen from {found.linear_flights} on a linear model"
        flights += f"; {found.agreed} ended as that model foresaw"
    return [("Verified on", flights), policy(designed)]


def under_a_point(found: Reliability | None) -> Rows:
    """Return the row of the reliability of a sweep's point that was designed for one setback."""
    return [("  reliability", f"{interval(found)}, load {load(found.load_kg)}")] if found else []


def alternatives(found: Reliability) -> Rows:
    """Return a row for each rival plan, and for the design under each harsher law."""
    rows = [(f"{printable(one.name).capitalize()} plan", _other(one)) for one in found.other_plans]
    return rows + [(f"Outages {printable(one.name)}", interval(one)) for one in found.other_laws]


def _other(plan: Alternative) -> str:
    """Describe a rival plan: its reliability, its fuel and any rule of thumb."""
    rule = f", with {summary.rule(plan.duty, plan.early_days)}" if plan.duty else ""
    fuel = f"on {plan.fuel_kg:.2f} kg nominal"
    fuel += f", delivering {plan.final_mass_kg:.2f} kg" if plan.final_mass_kg else ""
    return f"{interval(plan)} {fuel}{rule}; {printable(plan.policy)} policy"


def policy(found: DesignedPolicy) -> tuple[str, str]:
    """Return the row that describes a designed policy."""
    thrift = f", and a thrift of {found.thrift:g}" if found.thrift else ""
    return "Designed policy", f"returns to the plan with a stiffness of {found.stiffness:g}{thrift}"


def point(
    status: str, nominal: Trajectory, found: Reliability, fuel: Load, by_mass: bool
) -> tuple[str, str]:
    """Return the row of one point of a sweep. `by_mass` adds its launch and final masses."""
    parts = [
        interval(found),
        *summary.nominal_masses(nominal, by_mass),
        f"load {load(fuel.load_kg)}",
    ]
    parts += [HIGHEST] * (not found.requested) + [printable(status)] * (status != Status.CONVERGED)
    return f"p = {found.requested:.6g}" if found.requested else "max", ", ".join(parts)
