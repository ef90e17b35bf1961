"""What a review board asks of a plan: its delta-v, its wear, its burns and its budget."""

from robust_lt.output.stored.records import Budget, Trajectory
from robust_lt.output.text.summary import Rows, load, rounded_up

_LISTED = 4  # More times without thrust than this are only counted.


def engine_use(flight: Trajectory) -> Rows:
    """Return the rows of a flight's delta-v and of its times without thrust, if it has them."""
    if flight.delta_v_km_s is None:
        return []
    rows, times = [("Delta-v", f"{flight.delta_v_km_s:.3f} km/s")], flight.no_thrust_days or ()
    listed = "days " + ", ".join(f"{first:.1f} to {last:.1f}" for first, last in times)
    if len(times) > _LISTED:
        listed = (
            f"{len(times)} times, of {sum(last - first for first, last in times):.1f} days in all"
        )
    return rows + [("No thrust allowed", listed)] * bool(times)


def dry_mass(budget: Budget | None) -> Rows:
    """Return the row of the dry mass that a design with a launcher leaves."""
    if budget is None:
        return []
    return [
        ("Dry mass", f"{budget.dry_mass_kg:.2f} kg at launch, with {load(budget.load_kg)} loaded")
    ]


def burn_table(flight: Trajectory) -> list[list[str]]:
    """Return the table of a flight's burns. Its first row is the heading, and its last the sums."""
    burns, rows = flight.burns or (), []
    for number, one in enumerate(burns, start=1):
        ends = (
            date[:16].replace("T", " ") if date else f"{day:.2f}"
            for date, day in ((one.start_date, one.start_day), (one.end_date, one.end_day))
        )
        figures = f"{one.days:.1f}", f"{one.fuel_kg:.2f}", f"{1000 * one.delta_v_km_s:.0f}"
        rows.append([str(number), *ends, *figures])
    unit = "TDB" if flight.departure_date else "day"
    days, kg = sum(one.days for one in burns), sum(one.fuel_kg for one in burns)
    return [
        ["Burn", f"Start, {unit}", f"End, {unit}", "Days", "Fuel, kg", "Delta-v, m/s"],
        *rows,
        ["All", "", "", f"{days:.1f}", f"{kg:.2f}", f"{1000 * (flight.delta_v_km_s or 0):.0f}"],
    ]


def thruster_table(flight: Trajectory) -> list[list[str]]:
    """Return the table of each thruster's hours and throughput. Its first row is the heading."""
    hours, kg = flight.thruster_hours, flight.thruster_throughput_kg
    assert hours is not None and kg is not None
    rows = [(str(place + 1), hours[place], kg[place]) for place in range(len(hours))]
    if len(hours) > 1 and not any(one.thrusters_lost for one in flight.faults or ()):
        rows.append(("Each, if they take turns", hours.mean(), kg.mean()))
    cells = [[name, f"{time:,.0f}", f"{fuel:.2f}"] for name, time, fuel in rows]
    return [["Thruster", "Hours", "Throughput, kg"], *cells]


def budget_table(budget: Budget, for_one: str, for_many: str) -> list[list[str]]:
    """Return the table of a propellant budget, with a running total. The first row is a heading.

    `for_one` and `for_many` say what the loads for one setback and for any number are enough for.
    """
    nominal = budget.thrust_kg + budget.stays_kg
    first = None if budget.one_setback_kg is None else nominal + budget.one_setback_kg
    totals = {
        "Thrust with no outage": round(budget.thrust_kg, 2),
        "Used during stays": round(nominal, 2) if budget.stays_kg else None,
        f"Reserve for {for_one}": first and rounded_up(first),
        f"Reserve for {for_many}": None
        if budget.repeated_kg is None
        else rounded_up(budget.load_kg),
        "Left over in the case's tank": budget.tank_kg,
    }
    rows, before = [["Propellant", "kg", "So far, kg"]], 0.0
    for name, total in totals.items():
        if total is not None:
            rows.append([name, f"{total - before:z.2f}", f"{(before := total):.2f}"])
    return rows
