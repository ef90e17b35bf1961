"""Between scaled units inside and kg, km and days outside."""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.assessment import Assessment
from robust_lt.analysis.comparison import Compared
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.thrust_curve import ThrustCurve
from robust_lt.design.chance import ChanceCandidate
from robust_lt.design.guarantee import MarginCandidate
from robust_lt.job import Iterate
from robust_lt.mission.case_file.windows import Windows
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.dates import iso_date
from robust_lt.mission.values.quantities import DAY_S
from robust_lt.output.stored import flights, records
from robust_lt.problems.dates.least_fuel import DateSearch
from robust_lt.problems.search.best_plans import SearchOutcome
from robust_lt.problems.status import Status


def probability(
    assessment: Assessment, design: ChanceCandidate | None = None, requested: float | None = None
) -> records.Probability:
    """Make the record of a plan's one-outage probability.

    With a `design`, the record also has what that `achieved` with recoveries of at most mu.
    """
    every, mission = assessment.curve, assessment.curve.recourse.mission
    headline, lateness = design.capped_curve if design else every, assessment.lateness
    return records.Probability(
        # The two are measured on different dates, and a recovery within the cap is a recovery.
        recoverable=max(every.probability, headline.probability),
        recoverable_error=every.error,
        error=headline.error,
        unresolved=headline.unresolved,
        range=(headline.probability, min(1.0, headline.probability + headline.unresolved)),
        no_outage=mission.no_outage_probability,
        two_or_more_outages=mission.laws.two_or_more(mission.duration),
        requested=requested,
        achieved=headline.probability if design else None,
        on_time=float(lateness.probabilities[0]) if lateness else None,
        on_time_error=lateness.curves[0].error if lateness else None,
        lost_by_event=assessment.by_event.probabilities if assessment.by_event else None,
    )


def delays(assessment: Assessment) -> records.Delays | None:
    """Make the record of the probability against the delay, if the case allows any."""
    lateness, days = assessment.lateness, assessment.curve.recourse.mission.scales.days
    return records.Delays(lateness.delays * days, lateness.probabilities) if lateness else None


def guaranteed_margins(found: MarginCandidate) -> records.Margins:
    """Make the record of a design's margins, with what was asked and what is guaranteed."""
    if found.in_days is None:
        return margins(found.curve)
    mission, requested = found.plan.mission, found.in_days.level.requested
    return replace(
        margins(found.curve),
        requested_days=round(requested * mission.scales.days, 10) if requested else None,
        guaranteed_days=min(found.in_days.size, mission.deadline.duration) * mission.scales.days,
    )


def guaranteed_thrust_margins(found: MarginCandidate) -> records.ThrustMargins | None:
    """Make the record of a design's thrust margins, if one was asked for."""
    if found.in_thrust is None:
        return None
    asked, size = found.in_thrust.level.requested, found.in_thrust.size
    return replace(thrust_margins(found.thrust_curve), requested=asked, guaranteed=size)


def margins(curve: MarginCurve) -> records.Margins:
    """Make the record of a margin curve. The margin is infinite after the last burn."""
    mission, arrival = curve.recourse.mission, curve.recourse.last_burn_end
    times, lengths = curve.times, curve.lengths
    if arrival < mission.duration:
        times = np.append(times, [arrival, mission.duration])
        lengths = np.append(lengths, [np.inf, np.inf])
    failed = np.array([one.start for one in curve.margins if one.unresolved])
    bounded = np.array([one.start for one in curve.solved if one.at_least])
    days = mission.scales.days
    least = float(curve.least.length) * days
    least_days = least if np.isfinite(least) else None
    found = records.Margins(times * days, lengths * days, failed * days, least_days, bounded * days)
    return replace(found, missed_event=curve.missed_events(times)) if mission.encounters else found


def thrust_margins(curve: ThrustCurve) -> records.ThrustMargins:
    """Make the record of a thrust margin curve. The share is one after the last burn."""
    mission, arrival = curve.recourse.mission, curve.recourse.last_burn_end
    after = [arrival, mission.duration] * (arrival < mission.duration)
    times, shares = np.append(curve.times, after), np.append(curve.sizes, np.ones(len(after)))
    failed = np.array([one.start for one in curve.margins if one.unresolved])
    days = mission.scales.days
    return records.ThrustMargins(times * days, shares, curve.least.share, failed * days)


def propellant(assessment: Assessment, level: float, enough: float = np.nan) -> records.Propellant:
    """Make the record of a plan's fuel under one outage, with the load for `level`.

    The load allows for the numerical error. It is at most `enough`, a scaled load that has been
    measured to meet the level, if one is given.
    """
    fuel, mission = assessment.fuel, assessment.curve.recourse.mission
    kg, days = mission.scales.kg, mission.scales.days
    load = float(np.fmin(fuel.load_for(level + assessment.curve.error), enough))
    total = float(fuel.weights.sum())
    shortfalls = np.append(np.geomspace(1, 1e-4, 120), 0)
    levels = total - (total - min(total, mission.no_outage_probability)) * shortfalls
    lengths = [_spread(one.lengths[0], one.lengths[-1]) for one in fuel.profiles]
    fuels = [one.at(row) for one, row in zip(fuel.profiles, lengths, strict=True)]
    # A smaller tank makes recoveries later before it loses them, so the load needs only the least.
    flown = (assessment.lateness or assessment).fuel
    return records.Propellant(
        mean_kg=flown.mean() * kg,
        p50_kg=flown.percentile(50) * kg,
        p95_kg=flown.percentile(95) * kg,
        p99_kg=flown.percentile(99) * kg,
        load_probability=level,
        load_kg=None if np.isnan(load) else max(load, assessment.curve.recourse.nominal.fuel) * kg,
        curve_kg=np.array([fuel.load_for(one) for one in levels]) * kg,
        curve_probability=levels,
        map_start_days=np.array([one.start for one in fuel.profiles]) * days,
        map_length_days=np.array(lengths) * days,
        map_fuel_kg=np.array(fuels) * kg,
    )


def fuel_map(windows: Windows, search: DateSearch, kg: float) -> records.FuelMap:
    """Make the record of a search of dates. `kg` is the unit of mass, in kilograms."""
    leaving, seconds = windows.dates_at(np.zeros(2))
    assert leaving is not None
    return records.FuelMap(
        first_departure=iso_date(leaving, 0, "auto"),
        departure_days=search.axes[0],
        arrival_days=seconds / DAY_S + search.axes[1],
        by_flight_time=windows.file.arrival.after is not None,
        fuel_kg=search.fuel * kg,
        best_departure_days=float(search.point[0]),
        best_arrival_days=seconds / DAY_S + float(search.point[1]),
        least_fuel_kg=search.least_fuel * kg if np.isfinite(search.least_fuel) else None,
        reference_mass_kg=kg if windows.hardware.lift else None,
    )


def search(outcome: SearchOutcome) -> records.SearchRecord:
    """Make the record of a global search, with each verified plan that it lists."""
    plans, routes = [], outcome.routes if outcome.routes > 1 else None
    for found in (one for one in outcome.plans if one.status is Status.CONVERGED):
        flight, kg = flights.trajectory(found.plan), found.plan.mission.scales.kg
        days = np.array([one.day for one in flight.encounters or ()])
        masses, counts = (
            (flight.fuel_kg, found.plan.path.final_mass * kg),
            (found.basin.starts, found.basin.hops),
        )
        plans.append(
            records.FoundPlan(
                *masses,
                flight.departure_date,
                days,
                float(flight.time_days[-1]),
                *counts,
                route=found.plan.mission.route if routes else None,
            )
        )
    rough = outcome.survey
    return records.SearchRecord(
        rough.starts, rough.hops, tuple(plans), ballistic_starts=rough.ballistic, routes=routes
    )


def lemma(found: ChanceCandidate) -> records.Lemma:
    """Check the paper's condition that mu is at least the mean fuel, and make its record."""
    expected = found.full_assessment.expected_fuel(found.cap)
    return records.Lemma(expected * found.plan.mission.scales.kg, found.cap >= expected)


def history(iterates: Sequence[Iterate], kg: float) -> records.History:
    """Make the record of a method's iterations. `kg` is the unit of mass, in kilograms."""
    multiplier, fuel, estimate = np.reshape(iterates, (-1, 3)).T
    return records.History(multiplier * kg, fuel * kg, estimate)


def comparison(
    mission: Mission, names: tuple[str, ...], compared: list[Compared]
) -> records.Comparison:
    """Make the record of a comparison of inner solvers."""
    days, solvers = mission.scales.days, []
    for place, name in enumerate(names):
        table = np.reshape([astuple(one.runs[place]) for one in compared], (-1, 6))
        right, leaned, fuel, *rest = np.nan_to_num(table, nan=np.inf).T
        solvers.append(records.SolverRecord(name, right, leaned, fuel * mission.scales.kg, *rest))
    starts, lengths = days * np.reshape([(one.start, one.length) for one in compared], (-1, 2)).T
    return records.Comparison(tuple(one.group for one in compared), starts, lengths, tuple(solvers))


def _spread(first: float, last: float) -> Array:
    """Return sixteen values from `first` to `last`, which crowd near the first."""
    return first + (last - first) * np.linspace(0, 1, 16) ** 2
