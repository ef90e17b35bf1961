"""Thrust from another optimiser, turned into a plan of ours and corrected by the least change."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.cartesian import fly
from robust_lt.dynamics.orbits import LONGITUDE, TURN, to_cartesian
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.frames import rtn_axes
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.plan import Plan, launch_state, plan_from_table
from robust_lt.problems.nominal.projection import nearest_on_target
from robust_lt.transcription.arc import Arc, midpoints
from robust_lt.transcription.mesh import even_in, progress, split
from robust_lt.transcription.schemes import HermiteSimpson

_LONGEST_STEP = 0.03  # Radians, over which thrust that was given otherwise is held in RTN axes.
_MOST_INTERVALS = 1500  # Of the NLP that corrects a larger miss.
_SMALL_CHANGE = 1e-3  # Below this, the NLP could find nothing much smaller.
_LAUNCH_FITS = 12


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to read a table. It is in scaled units and, if `inertial`, in the mission's axes."""

    times: Array
    thrust: Array  # One row for each time.
    inertial: bool
    is_fraction: bool
    interpolated: bool  # If not, each row holds until the next, and the last until arrival.
    aims: tuple[Array, ...] = ()  # Of the mission's encounters.

    def at(self, times: Array) -> Array:
        if self.interpolated:
            columns = [np.interp(times, self.times, one, left=0, right=0) for one in self.thrust.T]
            return np.column_stack(columns)
        return np.vstack([np.zeros(3), self.thrust])[np.searchsorted(self.times, times, "right")]


@dataclass(frozen=True, eq=False)
class Flight:
    """A reading as it flies. `asked` is its thrust as a fraction in RTN axes, however large."""

    reading: Reading
    times: Array
    asked: Array
    plan: Plan

    def change_to(self, plan: Plan) -> float:
        """The impulse of the difference in thrust, over that of the table."""
        times, thrust = plan.times, plan.thrust
        nodes = np.union1d(times, self.times)
        old, new = (
            table[np.searchsorted(edges[1:-1], midpoints(nodes))]
            for edges, table in ((self.times, self.asked), (times, thrust))
        )
        change, size = (np.linalg.norm(one, axis=1) @ np.diff(nodes) for one in (new - old, old))
        return float(change / max(size, 1e-9))


def flown_reading(mission: Mission, reading: Reading, v_infinity: Array | None) -> Flight:
    """With no `v_infinity`, the one is fitted that brings it nearest to the target."""
    if v_infinity is None:
        has_excess = mission.departure.max_v_infinity > 0
        v_infinity = _fitted_launch(mission, reading) if has_excess else np.zeros(3)
    times, asked = _in_rtn(mission, reading, v_infinity)
    middles = midpoints(times)
    allowed = np.any(
        [(middles > leg.thrust_start) & (middles < leg.thrust_end) for leg in mission.legs], axis=0
    )
    thrust = _possible(asked) * allowed[:, None]
    plan = plan_from_table(mission, times, thrust, v_infinity, reading.aims)
    if mission.revolutions is None:
        turns = (plan.path.final_longitude - mission.arrival.aim[LONGITUDE]) / TURN
        plan = replace(plan, mission=mission.with_revolutions(max(0, round(turns))))
    return Flight(reading, times, asked, plan)


def _possible(thrust: Array) -> Array:
    return thrust / np.maximum(np.linalg.norm(thrust, axis=-1, keepdims=True), 1.0)


def _in_rtn(mission: Mission, reading: Reading, v_infinity: Array) -> tuple[Array, Array]:
    marks = np.unique(mission.legs)
    apart = np.abs(reading.times[:, None] - marks).min(axis=1) > 1e-9 * mission.duration
    times = np.union1d(np.clip(reading.times[apart], 0, mission.duration), marks)
    if reading.is_fraction and not (reading.inertial or reading.interpolated):
        return times, reading.at(midpoints(times))
    orbits = mission.departure.state, mission.arrival.aim
    nearest = min(one[0] / (1 + math.hypot(*one[1:3])) for one in orbits)
    times = split(times, np.ceil(np.diff(times) / (_LONGEST_STEP * nearest**1.5)).astype(int))
    given, state = reading.at(midpoints(times)), launch_state(mission, v_infinity)
    asked = np.zeros_like(given)

    def converted(index: int, at: Array, time: float) -> Array:
        vector = rtn_axes(at) @ given[index] if reading.inertial else given[index]
        available = mission.thruster.at(float(np.linalg.norm(at[:3])), time)[0]
        full = max(available, 1e-3 * mission.thruster.thrust)
        return vector if reading.is_fraction else vector / full

    ahead = list(zip(mission.encounters, reading.aims, strict=True))
    for index, span in enumerate(np.column_stack([times[:-1], times[1:]])):
        if ahead and span[0] >= ahead[0][0].leaves:
            encounter, aim = ahead.pop(0)
            state = encounter.passed(state, aim)
        # The axes and the power are those of the middle of the interval.
        half, gravity = (span[1] - span[0]) / 2, -state[:3] / np.linalg.norm(state[:3]) ** 3
        middle = state[:6] + half * np.append(state[3:6] + half / 2 * gravity, gravity)
        asked[index] = converted(index, middle, span.mean())
        state = fly(mission.dynamics, state, span, _possible(asked[index : index + 1]))[-1]
        if not np.isfinite(state).all():
            break
    return times, asked


def _fitted_launch(mission: Mission, reading: Reading) -> Array:
    from scipy.optimize import least_squares  # Slow to import.

    limit, target = mission.departure.max_v_infinity, to_cartesian(mission.arrival.elements)
    compared = 6 if mission.arrival.target.condition.lasts else 3

    def errors(boost: Array) -> Array:
        final = flown_reading(mission, reading, limit * _possible(boost)).plan.flown[-1]
        return np.append((final[:6] - target)[:compared], max(0.0, float(boost @ boost) - 1))

    # An optimal launch is along the first thrust, or else along the orbit or against it.
    axes = rtn_axes(to_cartesian(mission.departure.state))
    first = reading.thrust[np.argmax(reading.thrust.any(axis=1))]
    first = first if reading.inertial else first @ axes
    starts = [np.zeros(3), axes[1], -axes[1], first / max(float(np.linalg.norm(first)), 1e-300)]
    start = 0.99 * min(starts, key=lambda one: float(np.linalg.norm(errors(one))))
    fit = least_squares(errors, start, max_nfev=_LAUNCH_FITS, x_scale=1.0, method="dogbox")
    return limit * _possible(fit.x)


def least_change(flight: Flight) -> Plan | None:
    """The verified plan nearest to the table's, if one is found."""
    given, mission = flight.plan, flight.plan.mission
    if given.verified or not given.completed:
        return given if given.verified else None
    plans = [corrected_plan(mission, given.path)]
    if not (plans[0].verified and flight.change_to(plans[0]) < _SMALL_CHANGE):
        finer = given.path.map(lambda arc: _for_the_nlp(arc, _MOST_INTERVALS // len(mission.legs)))
        if found := nearest_on_target(mission, HermiteSimpson(), finer):
            plans.append(corrected_plan(mission, found))

    return min((plan for plan in plans if plan.verified), key=flight.change_to, default=None)


def _for_the_nlp(arc: Arc, most_intervals: int) -> Arc:
    turns = progress(arc)
    finer = arc.resampled(split(arc.times, np.ceil(np.diff(turns) * TURN / 0.1 + 1e-9).astype(int)))
    if len(finer.steps) > most_intervals:
        return finer.resampled(even_in(turns, arc.times, arc.times[0], most_intervals))
    return finer
