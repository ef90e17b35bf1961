"""The worst date for an outage or a loss of thrust: the least margin, and the most fuel.

Neither depends on the outage laws. But meshes, tolerances and lower bounds take their scale from
those, so laws that stand for "this length, at any date" are put in their place.
"""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.curve import Curve, Sized
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve
from robust_lt.job import Workers
from robust_lt.mission.model.faults import Setback
from robust_lt.mission.model.laws import Lognormal, Outages, Weibull
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.correction import corrected_recovery
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.inner.direct import InnerSolver, Recovery, Verdict
from robust_lt.problems.recourse.policies import ByDeadline
from robust_lt.problems.recourse.recoveries import Recourse, exact_recourse
from robust_lt.transcription.arc import midpoints

# The spread of the logarithm of the length. Margins are then solved up to four times it.
_SPREAD = 0.3
# The tolerance on the probability under those laws. The search that follows is far finer.
_TOLERANCE = 2e-3
_NEAR_THE_LEAST = 1.15  # Where the margin is within this factor of its least, every node is tried.
_ROUNDS, _MOST_DIPS = 3, 6  # The lowest so many dips are bisected for so many rounds.
_FUEL_DATES = 28
BINDING = 1.03  # A date binds if its margin is within this factor of the least.
_FLOWN_DATES = 12  # Recoveries are flown on this many of the dates that bind.
FUEL_RESOLUTION = 1e-4  # Relative: about what the mesh of a recovery leg resolves.

AnyCurve = TypeVar("AnyCurve", bound=Curve[Any])


def for_outages_of(mission: Mission, length: float) -> Mission:
    """Return the mission with laws that stand for an outage of this length, on any date."""
    laws = Outages(Weibull(0.0, 2 * mission.duration, 1.0), Lognormal(0.0, length, _SPREAD))
    return replace(mission, outages=laws)


def searched_margins(recourse: Recourse, workers: Workers, cap: float) -> MarginCurve:
    """Measure the curve of margins in time, with dates added to find its least value."""
    curve = margin_curve(recourse, workers, cap, _TOLERANCE, for_display=True)
    return with_worst_date(curve, workers)


def with_worst_date(curve: AnyCurve, workers: Workers) -> AnyCurve:
    """Return the curve with dates added around its lowest dips, to find its least value.

    A plan can be shaped to its designer's dates. So wherever the margin is near its least, the
    plan's own nodes and their middles are all tried.
    """
    end, times = curve.recourse.last_burn_end, curve.recourse.nominal.table.times
    if not (curve.solved and end):
        return curve
    nodes = times[times <= end]
    dates = np.append(nodes[:-1], midpoints(nodes))
    dates = dates[np.interp(dates, curve.times, curve.sizes) < _NEAR_THE_LEAST * curve.least.size]
    for _ in range(1 + _ROUNDS):
        curve = curve.with_dates(dates, workers)
        dates = _about_the_dips(curve.times, curve.sizes, _NEAR_THE_LEAST * curve.least.size)
    return curve


@dataclass(frozen=True)
class WorstRecoveries:
    """What the costliest and the tightest recoveries of a plan showed when they were flown."""

    fuel: float  # The most that any recovery takes.
    flown: bool  # Every recovery that was flown hit the target, on no more than the cap.
    # Flights that missed, and dates at which the fuel at the margin stands in as an upper bound.
    failures: int


def worst_recoveries(
    plan: Plan, curve: Curve[Any], size: float, workers: Workers
) -> WorstRecoveries:
    """Fly the worst recoveries from setbacks of a `size` that is within every margin of `curve`.

    An optimised plan has its least margin on a whole range of dates. Recoveries are flown from
    across that range and from the costliest date, with the curve's cap as their tank.
    """
    recourse, tank = curve.recourse, min(curve.cap, curve.recourse.mission.tank)
    is_needless = not recourse.last_burn_end or size <= 0
    if is_needless or not curve.solved:
        return WorstRecoveries(plan.fuel, bool(is_needless), 0)
    fuels: dict[float, float] = {}
    dates = np.union1d(
        curve.times[:: 1 + len(curve.times) // _FUEL_DATES],
        np.linspace(0, curve.times[-1], _FUEL_DATES // 2),
    ).tolist()
    failures = 0
    for _ in range(1 + _ROUNDS):
        tasks = [(type(curve), recourse, at, size, curve.nearest(at)) for at in dates]
        found = workers.map(_fuel, tasks)
        fuels |= {at: fuel for at, (fuel, _) in zip(dates, found, strict=True)}
        failures += sum(failed for _, failed in found)
        times, most = np.array(sorted(fuels.items())).T
        near_the_most = most.max() - (_NEAR_THE_LEAST - 1) * np.ptp(most)
        dates = _about_the_dips(times, -most, -near_the_most).tolist()
    loaded = replace(plan, mission=plan.mission.with_tank(tank))
    limited = replace(recourse, mission=recourse.mission.with_tank(tank))
    worst = {curve.least.start, float(times[most.argmax()]), *_binding_dates(curve)}
    flown = workers.map(
        _flown_fuel, [(loaded, limited, curve.setback(at, size)) for at in sorted(worst)]
    )
    # The search's coarser meshes err high, so only a flight can show that the tank is too small.
    searched = min(float(np.nanmax([*most, *flown])) * (1 + FUEL_RESOLUTION), tank)
    missed = int(np.isnan(flown).sum())
    return WorstRecoveries(max(plan.fuel, searched), not missed, failures + missed)


def _binding_dates(curve: Curve[Any]) -> list[float]:
    """Pick evenly among the dates on which the margin is about its least."""
    binding = curve.times[curve.sizes <= BINDING * curve.least.size]
    picks = np.linspace(0, len(binding) - 1, min(_FLOWN_DATES, len(binding)))
    return list(binding[picks.round().astype(int)].tolist())


def _about_the_dips(times: Array, values: Array, below: float) -> Array:
    """Return the middles of the steps on both sides of the lowest local minima of `values`.

    Only minima that are at most `below` count.
    """
    padded = np.pad(values, 1, constant_values=np.inf)
    dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]) & (values <= below))
    dips = dips[np.argsort(values[dips])[:_MOST_DIPS]]
    steps = np.intersect1d(np.append(dips - 1, dips), np.arange(len(times) - 1))
    return midpoints(times)[steps]


def _fuel(
    kind: type[Curve[Any]], recourse: Recourse, start: float, size: float, near: Sized
) -> tuple[float, bool]:
    """Return the fuel of the recovery from one setback, and whether the solver failed on it.

    After a failure, the fuel at that date's margin stands in as an upper bound.
    """
    setback, is_close = kind.setback(start, size), near.path and near.size < 2 * size
    guess = Recovery(Verdict.HIT, near.path) if is_close else None
    found = recourse.recover_from(recourse.state_after(setback), setback.end, guess)
    if found.verdict is Verdict.HIT:
        return found.fuel, False
    at_margin = kind.solve(recourse, start, np.inf, near)
    return float(np.fmin(at_margin.fuel, recourse.mission.tank)), True


def _flown_fuel(plan: Plan, recourse: Recourse, setback: Setback) -> float:
    """Return the fuel of a recovery by the NLP, or NaN if none hits when it is flown."""
    state, restart = recourse.state_after(setback), setback.end
    near = recourse.recover_from(state, restart)
    exact = exact_recourse(recourse.mission, recourse.nominal, InnerSolver(recourse.inner.scheme))
    plan = replace(plan, mission=plan.mission.after(setback.fault))
    # Only a recovery with next to no fuel to spare needs its mesh refocused.
    for solver in replace(exact, refocusings=0), exact:
        path = ByDeadline().replan(solver, state, restart, near=near if near.hit else None).path
        if path and (flight := corrected_recovery(plan, setback.start, path)).verified:
            return flight.fuel
    return np.nan
