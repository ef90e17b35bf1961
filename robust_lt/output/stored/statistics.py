"""A table of simulated flights, reduced to figures whose size does not grow with the runs."""

from dataclasses import asdict
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np
from scipy import special

from robust_lt._arrays import Array
from robust_lt.design.repeated.review import Comparator, Review
from robust_lt.mission.model.mission import Mission
from robust_lt.output.stored.flights import fuel_and_delivery
from robust_lt.output.stored.records import (
    Alternative,
    Cause,
    LoadCurve,
    Reliability,
    Simulation,
    ThrottleHistory,
)
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.recourse.policies import ReturnToPlan
from robust_lt.simulation.causes import Causes
from robust_lt.simulation.fates import Ending, Fates, ending_in
from robust_lt.simulation.reliability import Estimate
from robust_lt.simulation.tally import ERROR_RATE

_LOADS = 60
_LOSS_PERIODS = 12, 60  # The dates of losses get a period for each few lost flights, in this range.
_LOAD_DIGITS = 3


def simulation(mission: Mission, policy: str, flights: Fates) -> Simulation:
    """Return the figures of plain flights."""
    arrived, lost = ending_in(flights, Ending.ARRIVED), ending_in(flights, Ending.LOST)
    runs, wins, losses = len(flights), len(arrived), len(lost)
    counts, scales = flights.outages.astype(int), mission.scales
    late, if_allowed = arrived.delay[arrived.delay > 0], lost.delay[~np.isnan(lost.delay)]
    may_be_late = mission.arrival.max_delay > 0
    return Simulation(
        policy=policy,
        runs=runs,
        arrived=wins,
        lost=losses,
        unresolved=runs - wins - losses,
        success_rate=wins / runs,
        success_interval=_interval(wins, losses, runs),
        fuel_percentiles_kg=_percentiles(arrived.fuel) * scales.kg,
        mean_outages=float(counts.mean()),
        flights_by_outages=np.bincount(counts).astype(float),
        arrived_by_outages=np.bincount(counts, flights.ending == Ending.ARRIVED).astype(float),
        late_percentiles_days=_percentiles(if_allowed) * scales.days,
        no_late_arrival=losses - len(if_allowed),
        on_time=wins - len(late) if may_be_late else None,
        delay_percentiles_days=_percentiles(late) * scales.days if may_be_late else None,
        lost_by_event=_lost_by_event(mission, lost, runs),
        lost_by_cause=_lost_by_cause(mission, lost, runs),
    )


def _lost_by_event(mission: Mission, lost: Fates, runs: int = 1) -> Array | None:
    """Add up the weight that misses each event, over `runs`. Unknown events are left out."""
    if not mission.encounters:
        return None
    is_known = lost.events_beyond >= 0
    beyond, shares = lost.events_beyond.astype(int), lost.weight / runs
    return np.bincount(beyond[is_known], shares[is_known], len(mission.legs))[::-1].astype(float)


def _lost_by_cause(mission: Mission, lost: Fates, runs: int = 1) -> tuple[Cause, ...] | None:
    """Add up the weight that each cause loses, over `runs`, if the mission has more than one."""
    names = Causes(mission).names
    shares = np.bincount(lost.cause.astype(int), lost.weight / runs, len(names))
    found = tuple(Cause(*name, float(share)) for name, share in zip(names, shares, strict=True))
    return found if len(found) > 1 else None


def success_with_tank(flights: Fates, tank: float) -> tuple[float, tuple[float, float]]:
    """Return the share of plain flights that arrive within `tank`, and its interval."""
    endings = np.where(flights.peak_fuel > tank, Ending.LOST, flights.ending)
    wins, losses = int(np.sum(endings == Ending.ARRIVED)), int(np.sum(endings == Ending.LOST))
    return wins / len(flights), _interval(wins, losses, len(flights))


def _interval(wins: int, losses: int, runs: int) -> tuple[float, float]:
    """Return the 95% interval of plain flights. Unresolved ones count against each end in turn."""
    return _lower_bound(wins, runs), 1 - _lower_bound(losses, runs)


def _lower_bound(count: int, runs: int) -> float:
    """Return the lower end of the 95% Clopper-Pearson interval for `count` out of `runs`."""
    return float(special.betaincinv(count, runs - count + 1, ERROR_RATE)) if count else 0.0


def _percentiles(values: Array, weights: Array | None = None) -> Array:
    """Return the percentiles from the 0th to the 100th, or none if there are no values."""
    if len(values) == 0:
        return np.zeros(0)
    if weights is None:
        return np.percentile(values, np.arange(101))
    return np.percentile(values, np.arange(101), weights=weights, method="inverted_cdf")


def weighted_simulation(mission: Mission, policy: str, runs: int, found: Estimate) -> Simulation:
    """Return the figures of paired flights, each by its weight.

    Their outages are counted until the last burn ends, or the flight is lost.
    """
    scales = mission.scales
    arrivals, lost = found.rows(Ending.ARRIVED), found.rows(Ending.LOST)
    ends = found.fates
    counts, weights = ends.outages.astype(int), ends.weight * runs
    wins, has_arrived = round(runs * (1 - found.risk)), ends.ending == Ending.ARRIVED
    unresolved = min(runs - wins, round(runs * found.unresolved))
    is_late, arrival_weights = arrivals.delay > 0, arrivals.weight.clip(1e-300)
    delays = _percentiles(arrivals.delay[is_late], arrival_weights[is_late]) * scales.days
    return Simulation(
        policy=policy,
        runs=runs,
        arrived=wins,
        lost=runs - wins - unresolved,
        unresolved=unresolved,
        success_rate=1 - found.risk,
        success_interval=found.interval,
        fuel_percentiles_kg=_percentiles(arrivals.fuel, arrival_weights) * scales.kg,
        mean_outages=float(counts @ weights / runs),
        flights_by_outages=np.bincount(counts, weights).astype(float),
        arrived_by_outages=np.bincount(counts, weights * has_arrived).astype(float),
        late_percentiles_days=np.zeros(0),
        no_late_arrival=0,
        on_time=round(runs * (1 - found.risk - found.late)) if mission.arrival.max_delay else None,
        delay_percentiles_days=delays if mission.arrival.max_delay else None,
        weighted=True,
        unresolved_probability=found.unresolved,
        lost_by_event=_lost_by_event(mission, lost),
        lost_by_cause=_lost_by_cause(mission, lost),
    )


def reliability(plan: Plan, found: Estimate, load_level: float) -> Reliability:
    """Return the figures of a plan's paired flights, with the load that keeps `load_level`."""
    mission, lost = plan.mission, found.rows(Ending.LOST, Ending.UNRESOLVED)
    periods = int(np.clip(len(lost) // 3, *_LOSS_PERIODS))
    edges = np.linspace(0, mission.deadline.duration, periods + 1)
    kinds = np.array([kind for kind, _ in Causes(mission).names])
    by_fault, is_first = kinds[lost.cause.astype(int)] == "fault", lost.outages == 1
    *losses, to_faults = (
        np.histogram(lost.date[rows], edges, weights=lost.weight[rows])[0]
        for rows in (is_first & ~by_fault, ~is_first & ~by_fault, by_fault)
    )
    return Reliability(
        **_chances(found),
        requested=None,
        unresolved=found.unresolved,
        flights=found.runs,
        linear_flights=found.linear_runs,
        agreed=found.agreed,
        load_kg=_load_kg(found.load_for(load_level), mission),
        load_probability=load_level,
        load_confidence=1 - ERROR_RATE,
        by_load=_load_curve(found, plan.fuel, mission),
        mean_fuel_kg=found.mean_fuel * mission.scales.kg,
        loss_days=edges * mission.scales.days,
        loss_probability=np.array(losses),
        fault_loss_probability=to_faults if mission.faults else None,
        lost_by_cause=_lost_by_cause(mission, found.rows(Ending.LOST)),
        other_plans=(),
        other_laws=(),
        histories=(),
    )


def review(seen: Review, days: float) -> dict[str, Any]:
    """Return the fields of a `Reliability` that hold a review. `days` is the unit of time."""
    return {
        "other_plans": tuple(map(_alternative, seen.other_plans)),
        "other_laws": tuple(map(_alternative, seen.other_laws)),
        "histories": tuple(
            ThrottleHistory(path.table.times * days, path.table.throttle, day and day * days)
            for path, day in seen.histories
        ),
    }


def _load_curve(found: Estimate, nominal: float, mission: Mission) -> LoadCurve:
    """Return the reliability against the load. Loads crowd near the nominal fuel, like re-plans."""
    most = float(found.fates.peak_fuel.max(initial=nominal))
    tanks = np.unique(nominal + (most - nominal) * np.linspace(0, 1, _LOADS) ** 2)
    tanks[-1] = most
    rows = [(1 - one.risk, *one.interval) for one in map(found.with_tank, tanks)]
    return LoadCurve(tanks * mission.scales.kg, *np.transpose(rows))


def _load_kg(load: float | None, mission: Mission) -> float:
    """Convert a scaled load to kg, rounded up to three digits but no more than the tank.

    The flights cannot place it more closely. With no `load`, return the whole tank.
    """
    kg = (mission.tank if load is None else load) * mission.scales.kg
    digits = Context(prec=_LOAD_DIGITS, rounding=ROUND_CEILING)
    return min(float(digits.create_decimal(kg)), mission.tank * mission.scales.kg)


def _chances(found: Estimate) -> dict[str, Any]:
    """Return the keys of an estimate: the reliability, its interval, and the share on time."""
    (low, high), estimate = found.interval, 1 - found.risk
    return {"estimate": estimate, "low": low, "high": high, "on_time": estimate - found.late}


def _alternative(other: Comparator) -> Alternative:
    """Make the record of a plan or of laws that a design was compared with."""
    parts = fuel_and_delivery(other.plan) | _chances(other.estimate)
    rule = asdict(other.rule) if other.rule else {}
    return Alternative(other.name, ReturnToPlan.name, **parts, **rule)
