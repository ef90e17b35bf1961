"""What a summary says of a flight's encounters, and of the search that found it."""

import numpy as np

from robust_lt._arrays import Array
from robust_lt.errors import printable
from robust_lt.mission.values.quantities import rounded
from robust_lt.output.stored import records

_Rows = list[tuple[str, str]]
_NOTABLE_DAYS = 1.5


def flown(flight: records.Trajectory) -> _Rows:
    """Return the rows that describe a flight's encounters."""
    return [row for one in flight.encounters or () for row in _encounter(one)]


def _encounter(one: records.EncounterRecord) -> _Rows:
    """Return the rows for one flyby or stay.

    A patched conic knows a flyby's date to a day at best, and its aim to about three digits.
    """
    label, when = printable(f"{one.name} {one.kind}"), _when(one.day, one.date)
    if one.leave_day is not None:
        stay = f"{_when(one.leave_day, one.leave_date)}, {one.leave_day - one.day:.1f} days"
        return [(label, f"{when} to {stay}; arrives with {one.mass_kg:.2f} kg")]
    if (days := one.date_error_days or 0.0) >= _NOTABLE_DAYS:
        when += f", give or take {rounded(days, 1)} days,"
    passing = label, f"{when} at {one.v_infinity_km_s or 0:.2f} km/s, with {one.mass_kg:.2f} kg"
    if one.altitude_km is None:
        return [passing, ("", "not turned")]
    plane = f"B.T {rounded(one.b_dot_t_km or 0, 3)} km, B.R {rounded(one.b_dot_r_km or 0, 3)} km"
    turn = (
        f"altitude {rounded(one.altitude_km, 3)} km, turned by {rounded(one.turn_deg or 0, 2)} deg"
    )
    return [passing, ("", f"{turn}; {plane}")]


def _when(day: float, date: str | None) -> str:
    """Write a day of the flight, with its date if it has one."""
    return f"{printable(date[:10])} (day {day:.0f})" if date else f"day {day:.0f}"


def legs(events: list[str], found: tuple[records.LegRecord, ...], risk: str, error: float) -> _Rows:
    """Return a row for each leg, named by the event in `events` that ends it.

    `risk` is the label of the kind of risk, and `error` is the error of the legs' total risk.
    """
    rows = []
    for name, one in zip(events, found, strict=False):
        parts = [] if one.risk is None else [f"{risk} {_risk(one.risk, error)}"]
        if one.least_margin_days is not None:
            bound = "at least " * one.margin_is_lower_bound
            parts.append(f"least margin {bound}{one.least_margin_days:.1f} days")
        extra = f"{round(one.extra_fuel_kg, 2) or 0.0:+.2f} kg for safety"
        burns = f"burns {one.fuel_kg:.2f} kg ({extra}), and then waits {one.wait_days:.1f} days"
        parts.append(burns if one.fuel_kg else f"no thrust ({extra})")
        rows.append((f"Leg to {printable(name)}", ", ".join(parts)))
    return rows


def search(found: records.SearchRecord | None, by_mass: bool) -> _Rows:
    """Return the rows that list a search's best plans, by final mass if `by_mass`."""
    if found is None:
        return []
    if not found.starts:
        return [("Search", f"{found.hops} hops from the plan of a neighbour in its study")]
    starts = f"{found.starts} starts"
    starts += f", {found.ballistic_starts} of them ballistic," if found.ballistic_starts else ""
    routes = f", on {found.routes} routes" if found.routes else ""
    rows = [("Search", f"{starts} and {found.hops} hops{routes}")]
    for rank, plan in enumerate(found.plans, start=1):
        kg = f"{plan.final_mass_kg:.2f} kg at arrival" if by_mass else f"{plan.fuel_kg:.2f} kg"
        kg += f" {printable(plan.route)}" if plan.route else ""
        launch = f"leaves {printable(plan.departure_date[:10])}, " if plan.departure_date else ""
        days = ", ".join(f"{day:.0f}" for day in [*plan.encounter_days, plan.flight_days])
        days = f"events on days {days}" if len(plan.encounter_days) else f"takes {days} days"
        times = f"found by {plan.starts} of the starts and {plan.hops} of the hops"
        label = "  this plan" if rank == 1 and found.designed_from is None else f"  plan {rank}"
        used = "; the design starts here" + ", on dates moved for safety" * bool(found.dates_moved)
        used *= found.designed_from == rank - 1
        rows.append((label, f"{kg}; {launch}{days}; {times}{used}"))
    if found.plans and found.plans[0].starts < 2:
        remedy = "raise --effort" if found.designed_from is None else "try another --seed"
        rows.append(
            ("Hint", f"the best plan was seldom found, so a better one may exist; {remedy}")
        )
    return rows


def losses(events: list[str], shares: Array | None) -> str:
    """Say what share of the flights is lost by missing each event."""
    pairs = zip(events, [] if shares is None else shares, strict=False)
    return ", ".join(f"{share:.2g} by missing {printable(name)}" for name, share in pairs if share)


def risks(events: list[str], chance: records.Probability, margin: records.Margins) -> _Rows:
    """Return a row for each event that is missed, or that sets the margin on some date."""
    if chance.lost_by_event is None or margin.missed_event is None:
        return []
    rows = []
    for place, (name, share) in enumerate(zip(events, chance.lost_by_event, strict=False)):
        own = np.flatnonzero((margin.missed_event == place) & np.isfinite(margin.days))
        text = f"one-outage risk {_risk(share, chance.error)}"
        if len(own):
            worst = own[np.argmax(margin.days[own] <= margin.days[own].min() + 0.02)]
            days, day = margin.days[worst], margin.time_days[worst]
            text += f"; where it sets the margin, that falls to {days:.1f} days, on day {day:.1f}"
        if len(own) or share > 0:
            rows.append((f"Missing {printable(name)}", text))
    return rows


def _risk(share: float, error: float) -> str:
    """Write a part of the risk, or an upper bound if it is no more than the total's `error`."""
    return f"{share:.1e}" if share > error else f"under {max(share + error, 1e-6):.1e}"


def missed(events: list[str], found: records.RecoveryRecord | records.FlightRecord) -> str | None:
    """Say which event a lost flight misses and by how much, if that is known."""
    if found.missed_event not in range(len(events)) or found.missed_event is None:
        return None
    name = printable(events[found.missed_event])
    miss = f"{rounded(found.missed_by_km or 0, 3)} km"
    miss += f" and {rounded(found.missed_by_m_s, 3)} m/s" if found.missed_by_m_s else ""
    return f"{name}; the closest flight found is off by {miss}"
