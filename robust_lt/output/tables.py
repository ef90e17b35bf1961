"""Results as tables: columns of equal length, with their units in their names."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from robust_lt.mission.case_file.case import Case, mission_of
from robust_lt.mission.values.dates import iso_date
from robust_lt.output.sampling import full_throttle
from robust_lt.output.stored.records import Trajectory
from robust_lt.problems.status import Status

# Numbers are in arrays, with NaN for any that is not known.
Table = dict[str, np.ndarray | list[str]]
# A table of plans has these columns even if no plan has converged.
_ALWAYS = ("fuel_kg", "final_mass_kg", "flight_days", "delta_v_km_s")
_OF_SAFETY = ("margin_days", "thrust_margin", "one_outage_probability", "reliability")


def of_flight(case: Case, flight: Trajectory) -> Table:
    """Return a flight as a table, with a row for each time."""
    full = full_throttle(mission_of(case), flight, flight.time_days, flight.position_km)
    thrust = np.vstack([flight.thrust_rtn, np.zeros(3)])
    table: Table = {
        "time_days": flight.time_days,
        **{f"{axis}_km": flight.position_km[:, i] for i, axis in enumerate("xyz")},
        **{f"v{axis}_km_s": flight.velocity_km_s[:, i] for i, axis in enumerate("xyz")},
        "mass_kg": flight.mass_kg,
        **{f"thrust_{axis}_fraction": thrust[:, i] for i, axis in enumerate("rtn")},
        "available_thrust_N": full[:, 0],
    }
    if case.departure_date:
        table["date_tdb"] = [iso_date(case.departure_date, day) for day in flight.time_days]
    return table


def of_plans(statuses: Sequence[str], results: Sequence[Any]) -> Table:
    """Return a table with a row for each result that holds one plan, or is None."""
    rows, table = [figures(one) if one else {} for one in results], Table(status=list(statuses))
    for name in dict.fromkeys(
        [*_ALWAYS, *(name for row in sorted(rows, key=len)[::-1] for name in row)]
    ):
        is_text = name.endswith("_tdb") or name == "route"
        cells = [row.get(name, "" if is_text else math.nan) for row in rows]
        table[name] = cells if is_text else np.array(cells, float)
    return table


def figures(result: Any) -> dict[str, Any]:
    """Return the main figures of a result that holds one plan, by the names of their columns.

    A design that falls short keeps only how safe it is, so that its fuel is never taken for an
    answer. A plan that misses its target has no figures.
    """
    flight = result.nominal
    if not flight.verified:
        return {}
    found = {
        "fuel_kg": flight.fuel_kg,
        "final_mass_kg": flight.mass_kg[-1],
        "flight_days": flight.time_days[-1],
        "delta_v_km_s": flight.delta_v_km_s,
        "launch_mass_kg": flight.mass_kg[0],
        "c3_km2_s2": flight.c3_km2_s2 or None,
        "departure_tdb": flight.departure_date,
        "arrival_tdb": flight.arrival_date,
        "route": mission_of(result.case).route if result.search and result.search.routes else None,
        **_costs(result),
        **_safety(result),
    }
    is_answer = result.status == Status.CONVERGED
    return {
        name: value
        for name, value in found.items()
        if value is not None and (is_answer or name.startswith(_OF_SAFETY))
    }


def _costs(result: Any) -> dict[str, float | None]:
    """Return the load that goes with a result's question, and the price of its safety."""
    flight, least = result.nominal, getattr(result, "deterministic", None)
    if least is None:  # An assessment asks nothing of the plan, so its load is the reliability's.
        load = getattr(getattr(result, "reliability", None), "load_kg", None)
        return {"load_kg": load, "dry_mass_kg": load and flight.mass_kg[0] - load}
    load, price = result.propellant.load_kg, flight.fuel_kg - least.fuel_kg
    if least.final_mass_kg is not None:
        price = least.final_mass_kg - flight.mass_kg[-1]
    return {"load_kg": load, "dry_mass_kg": load and flight.mass_kg[0] - load, "price_kg": price}


def _safety(result: Any) -> dict[str, float | None]:
    """Return a result's least margins and its probabilities."""
    found = dict[str, float | None]()
    if margin := getattr(result, "margin", None):
        is_guaranteed = margin.guaranteed_days is not None
        found["margin_days"] = margin.guaranteed_days if is_guaranteed else margin.least_days
    if thrust := getattr(result, "thrust_margin", None):
        found["thrust_margin"] = thrust.least if thrust.guaranteed is None else thrust.guaranteed
    if chance := getattr(result, "probability", None):
        found["one_outage_probability"] = chance.achieved or chance.recoverable
    if flown := getattr(result, "reliability", None):
        found |= {"reliability": flown.estimate}
        found |= {"reliability_low": flown.low, "reliability_high": flown.high}
    return found
