"""What a summary says of a craft in flight: first what its operators ask."""

from datetime import timedelta

from robust_lt.errors import printable
from robust_lt.mission.case_file.case import Case, as_launched, has_tank, mission_of, progress_of
from robust_lt.mission.values.quantities import rounded
from robust_lt.output.stored import records
from robust_lt.output.text import encounters, reliability
from robust_lt.output.text.summary import Rows, load

_ON_TIME = 0.005  # A delay of fewer days than this prints as none.


def so_far(case: Case) -> Rows:
    """Return the row that says from where a plan goes on, if it was made in flight."""
    if (progress := progress_of(case)) is None:
        return []
    parts = [f"day {progress.day:.1f} since the launch, {progress.fuel_used_kg:z.2f} kg used"]
    parts += [progress.health.description] * bool(progress.health)
    if progress.restart_day > progress.day:
        parts.append(f"the engine is off for {progress.restart_day - progress.day:.1f} more days")
    elif progress.last_outage_day:
        days = progress.day - progress.last_outage_day
        parts.append(f"the last outage ended {days:z.1f} days before")
    return [("In flight", f"{', '.join(parts)}; days and fuel count from here")]


def in_flight(case: Case, rows: Rows) -> Rows:
    """Adapt a result's rows to a craft in flight, which can no longer be loaded, if it is one."""
    if progress_of(case) is None:
        return rows
    return [(label.replace("to load", "needed"), text) for label, text in rows] + so_far(case)


def answer(
    case: Case,
    plan: records.Trajectory,
    flight: records.FlightRecord,
    margin: records.MarginToday,
    chance: records.Reliability | None,
    is_known: bool,
) -> Rows:
    """Return the leading rows of a re-plan. Unless `is_known`, the solver has failed."""
    fuel = f"{plan.fuel_kg:.2f} kg, of the {flight.fuel_left_kg:.2f} kg in the tank"
    if not has_tank(case):
        fuel = f"{plan.fuel_kg:.2f} kg; the case does not say what the tank holds"
    if chance:
        fuel += f"; with outages, {load(chance.load_kg)} {reliability.load_claim(chance)}"
    off = f"{flight.off_plan_km:,.0f} km, {flight.off_plan_m_s:.2f} m/s"
    return [
        ("Can still arrive", _arrival(case, plan, flight) if is_known else "not known"),
        *_delay_needed(case, flight) * is_known,
        ("Margin today", _margin(margin)),
        *(reliability.chance(chance) if chance else []),
        ("Fuel to come", fuel),
        ("Off the old plan", f"{off} and {flight.off_plan_kg:+z.2f} kg"),
    ]


def _arrival(case: Case, plan: records.Trajectory, flight: records.FlightRecord) -> str:
    """Say whether the craft arrives and when, or else what it misses."""
    if not plan.verified:
        missed = encounters.missed(mission_of(case).event_names, flight)
        return f"no: it misses {missed}" if missed else "no"
    when = printable(plan.arrival_date or "")[:10] or f"day {plan.time_days[-1]:.1f}"
    is_late = flight.delay_days >= _ON_TIME
    late = f"{flight.delay_days:.2f} days later than planned at the launch"
    return f"yes, on {when}, {late if is_late else 'as planned'}"


def _delay_needed(case: Case, flight: records.FlightRecord) -> Rows:
    """Return the row of the delay with which a craft that misses its arrival could still arrive."""
    if (days := flight.delay_needed_days) is None:
        is_last = flight.missed_event == len(mission_of(case).encounters)
        return [("Delay that would do", "none was found")] * is_last
    launched = as_launched(case)
    text = f"{days:.2f} days, where the case allows "
    text += rounded(launched.arrival.max_delay * launched.scales.days, 4)
    if launch := launched.departure_date:
        arrival = launch + timedelta(launched.duration * launched.scales.days + days)
        text += f"; it would arrive on {arrival.date()}"
    return [("Delay that would do", f"{text}; to plan for that, give --max-delay")]


def _margin(margin: records.MarginToday) -> str:
    """Say how long an outage from now may be, and when the engine must restart."""
    if margin.today_days is None:
        return "unlimited: no more thrust is needed" if margin.arrived else "not known"
    if not margin.today_days:
        return "none"
    text = f"{'at least ' * margin.is_lower_bound}{int(100 * margin.today_days) / 100:.2f} days"
    if margin.last_restart_date:
        date = printable(margin.last_restart_date)[:16].replace("T", " ")
        text += f"; the engine must restart by {date} TDB"
    return text
