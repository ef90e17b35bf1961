"""A table of simulated flights, reduced to figures whose size does not grow with the runs."""

from dataclasses import asdict
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np
from scipy import special

from robust_lt._arrays import Array
from robust_lt.design.repeated import review
from robust_lt.design.repeated.review import Review
from robust_lt.design.repeated.trials import VerifiedTrial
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
from robust_lt.problems.recourse.policies import ReturnToPlan
from robust_lt.simulation import campaign as unweighted
from robust_lt.simulation import weighted_flights as weighted
from robust_lt.simulation.campaign import ARRIVED, ERROR_RATE, LOST, UNRESOLVED
from robust_lt.simulation.causes import Causes
from robust_lt.simulation.reliability import Estimate

_LOSS_PERIODS = _LOADS = 60
_LOAD_DIGITS = 3


def simulation(mission: Mission, policy: str, flights: Array) -> Simulation:
    runs, counts = len(flights), flights[:, unweighted.OUTAGES].astype(int)
    arrived, lost = (
        flights[:, unweighted.OUTCOME] == ARRIVED,
        flights[:, unweighted.OUTCOME] == LOST,
    )
    wins, losses = int(arrived.sum()), int(lost.sum())
    delays = flights[lost & ~np.isnan(flights[:, unweighted.DELAY]), unweighted.DELAY]
    scales, may_be_late = mission.scales, mission.arrival.max_delay > 0
    late = flights[arrived & (flights[:, unweighted.DELAY] > 0), unweighted.DELAY]
    return Simulation(
        policy=policy,
        runs=runs,
        arrived=wins,
        lost=losses,
        unresolved=runs - wins - losses,
        success_rate=wins / runs,
        success_interval=_interval(wins, losses, runs),
        fuel_percentiles_kg=_percentiles(flights[arrived, unweighted.FUEL]) * scales.kg,
        mean_outages=float(counts.mean()),
        flights_by_outages=np.bincount(counts).astype(float),
        arrived_by_outages=np.bincount(counts, arrived).astype(float),
        late_percentiles_days=_percentiles(delays) * scales.days,
        no_late_arrival=losses - len(delays),
        on_time=wins - len(late) if may_be_late else None,
        delay_percentiles_days=_percentiles(late) * scales.days if may_be_late else None,
        lost_by_event=_lost_by_event(
            mission, flights[lost, unweighted.EVENTS_BEYOND], np.full(losses, 1 / runs)
        ),
        lost_by_cause=_lost_by_cause(
            mission, flights[lost, unweighted.CAUSE], np.ones(losses), losses / runs
        ),
    )


def _lost_by_event(
    mission: Mission, events_beyond: Array, weights: Array, risk: float | None = None
) -> Array | None:
    """Flights whose missed event was not found are left out. Weights are scaled to any `risk`."""
    if not mission.encounters:
        return None
    beyond = events_beyond.astype(int)
    is_known = beyond >= 0
    shares = np.bincount(beyond[is_known], weights[is_known], len(mission.legs))[::-1].astype(float)
    return shares if risk is None else shares * max(risk, 0.0) / max(weights.sum(), 1e-300)


def _lost_by_cause(
    mission: Mission, causes: Array, weights: Array, risk: float
) -> tuple[Cause, ...] | None:
    """Weights are scaled to add up to the `risk`."""
    names = Causes(mission).names
    shares = np.bincount(causes.astype(int), weights, len(names))
    shares = shares * max(risk, 0.0) / max(weights.sum(), 1e-300)
    found = tuple(Cause(*name, float(share)) for name, share in zip(names, shares, strict=True))
    return found if len(found) > 1 else None


def _weighted_causes(mission: Mission, found: Estimate) -> tuple[Cause, ...] | None:
    causes, weights = found.branches[found.ending(LOST)][:, [weighted.CAUSE, weighted.WEIGHT]].T
    return _lost_by_cause(mission, causes, weights, found.risk - found.unresolved)


def success_with_tank(flights: Array, tank: float) -> tuple[float, tuple[float, float]]:
    """The share of unweighted flights that arrive and never plan on more, with its interval."""
    outcomes = np.where(
        flights[:, unweighted.PEAK_FUEL] > tank, LOST, flights[:, unweighted.OUTCOME]
    )
    wins, losses = int(np.sum(outcomes == ARRIVED)), int(np.sum(outcomes == LOST))
    return wins / len(flights), _interval(wins, losses, len(flights))


def _interval(wins: int, losses: int, runs: int) -> tuple[float, float]:
    """Unresolved flights count against each end in turn."""
    return _lower_bound(wins, runs), 1 - _lower_bound(losses, runs)


def _lower_bound(count: int, runs: int) -> float:
    """Clopper and Pearson's, of a two-sided 95% interval."""
    return float(special.betaincinv(count, runs - count + 1, ERROR_RATE)) if count else 0.0


def _percentiles(values: Array, weights: Array | None = None) -> Array:
    if len(values) == 0:
        return np.zeros(0)
    if weights is None:
        return np.percentile(values, np.arange(101))
    return np.percentile(values, np.arange(101), weights=weights, method="inverted_cdf")


def weighted_simulation(mission: Mission, policy: str, found: Estimate) -> Simulation:
    """Outages are counted until the last burn ends, or the flight is lost."""
    runs, scales, table = found.runs, mission.scales, found.branches
    arrivals, ends = table[found.ending(ARRIVED)], table[found.ending(ARRIVED, LOST, UNRESOLVED)]
    counts, weights = ends[:, weighted.OUTAGES].astype(int), ends[:, weighted.WEIGHT]
    weights = weights * runs / weights.sum()
    wins, late = round(runs * (1 - found.risk)), arrivals[arrivals[:, weighted.DELAY] > 0]
    unresolved = min(runs - wins, round(runs * found.unresolved))

    def percentiles(rows: Array, column: int) -> Array:
        return _percentiles(rows[:, column], rows[:, weighted.WEIGHT] + 1e-300)

    lost = table[found.ending(LOST)]
    has_arrived = ends[:, weighted.OUTCOME] == ARRIVED
    delays = percentiles(late, weighted.DELAY) * scales.days
    return Simulation(
        policy=policy,
        runs=runs,
        arrived=wins,
        lost=runs - wins - unresolved,
        unresolved=unresolved,
        success_rate=1 - found.risk,
        success_interval=found.interval,
        fuel_percentiles_kg=percentiles(arrivals, weighted.FUEL) * scales.kg,
        mean_outages=float(counts @ weights / runs),
        flights_by_outages=np.bincount(counts, weights).astype(float),
        arrived_by_outages=np.bincount(counts, weights * has_arrived).astype(float),
        late_percentiles_days=np.zeros(0),
        no_late_arrival=0,
        on_time=round(runs * (1 - found.risk - found.late)) if mission.arrival.max_delay else None,
        delay_percentiles_days=delays if mission.arrival.max_delay else None,
        weighted=True,
        unresolved_probability=found.unresolved,
        lost_by_event=_lost_by_event(
            mission,
            lost[:, weighted.EVENTS_BEYOND],
            lost[:, weighted.WEIGHT] / runs,
            found.risk - found.unresolved,
        ),
        lost_by_cause=_weighted_causes(mission, found),
    )


def reliability(design: VerifiedTrial, seen: Review, requested: float | None) -> Reliability:
    found, mission = design.estimate, design.trial.plan.mission
    scales, lost = mission.scales, found.branches[found.ending(LOST, UNRESOLVED)]
    edges = np.linspace(0, mission.deadline.duration, _LOSS_PERIODS + 1)
    kinds = np.array([kind for kind, _ in Causes(mission).names])
    by_fault = kinds[lost[:, weighted.CAUSE].astype(int)] == "fault"
    is_first = lost[:, weighted.OUTAGES] == 1
    *losses, to_faults = (
        np.histogram(rows[:, weighted.DATE], edges, weights=rows[:, weighted.WEIGHT])[0]
        for rows in (lost[is_first & ~by_fault], lost[~is_first & ~by_fault], lost[by_fault])
    )
    return Reliability(
        **_chances(found),
        requested=requested,
        unresolved=found.unresolved,
        flights=found.runs,
        load_kg=_load_kg(found.load_for(design.load_level), mission),
        load_probability=design.load_level,
        load_confidence=1 - ERROR_RATE,
        by_load=_load_curve(found, design.plan.fuel, mission),
        mean_fuel_kg=found.mean_fuel * scales.kg,
        loss_days=edges * scales.days,
        loss_probability=np.array(losses) / found.runs,
        fault_loss_probability=to_faults / found.runs if mission.faults else None,
        lost_by_cause=_weighted_causes(mission, found),
        other_plans=tuple(map(_alternative, seen.other_plans)),
        other_laws=tuple(map(_alternative, seen.other_laws)),
        histories=tuple(
            ThrottleHistory(
                path.table.times * scales.days, path.table.throttle, day and day * scales.days
            )
            for path, day in seen.histories
        ),
    )


def _load_curve(found: Estimate, nominal: float, mission: Mission) -> LoadCurve:
    """The loads crowd near the nominal fuel, where most re-plans are."""
    most = float(found.branches[:, weighted.FUEL].max(initial=nominal))
    tanks = np.unique(nominal + (most - nominal) * np.linspace(0, 1, _LOADS) ** 2)
    tanks[-1] = most
    rows = [(1 - one.risk, *one.interval) for one in map(found.with_tank, tanks)]
    return LoadCurve(tanks * mission.scales.kg, *np.transpose(rows))


def _load_kg(load: float | None, mission: Mission) -> float:
    """Round a load up, since the flights cannot place it more closely, but keep it in the tank."""
    kg = (mission.tank if load is None else load) * mission.scales.kg
    digits = Context(prec=_LOAD_DIGITS, rounding=ROUND_CEILING)
    return min(float(digits.create_decimal(kg)), mission.tank * mission.scales.kg)


def _chances(found: Estimate) -> dict[str, Any]:
    (low, high), estimate = found.interval, 1 - found.risk
    return {"estimate": estimate, "low": low, "high": high, "on_time": estimate - found.late}


def _alternative(other: review.Alternative) -> Alternative:
    parts = fuel_and_delivery(other.plan) | _chances(other.estimate)
    rule = asdict(other.rule) if other.rule else {}
    return Alternative(other.name, ReturnToPlan.name, **parts, **rule)
