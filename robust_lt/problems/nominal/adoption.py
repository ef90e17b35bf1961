"""Thrust from another optimiser, turned into a plan of ours and corrected by the least change."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.cartesian import fly
from robust_lt.dynamics.orbits import LONGITUDE, MASS, TURN, to_cartesian
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.values.frames import rtn_axes
from robust_lt.problems.flight.correction import corrected_plan
from robust_lt.problems.flight.plan import Plan, launch_state, plan_from_table
from robust_lt.problems.nominal.projection import nearest_on_target
from robust_lt.transcription.arc import ENGINE_OFF, Arc, FlightPath, midpoints
from robust_lt.transcription.mesh import even_in, progress, split
from robust_lt.transcription.schemes import HermiteSimpson

_LONGEST_STEP = 0.03  # Radians, over which thrust that was given otherwise is held in RTN axes.
_MOST_INTERVALS = 1500  # The NLP that corrects a larger miss has at most this many.
_SMALL_CHANGE = 1e-3  # After a correction this small, the NLP could do little better.
_WORTH_A_MARGIN = 0.05  # Up to this change, a plan that keeps its last coasts is preferred.
_SAME_DATE = 2e-3  # A correction moves an encounter, and a burn that ends at it, by less.
# A baseline is known by its masses, so a change of its fuel counts for more than one of steering.
_FUEL_WEIGHT = 2.0
_LAUNCH_FITS, _ROUGH_STEP = 12, 0.2  # Most of a launch is fitted on such longer steps.
_LEAST_DAMPING = -60.0  # This is a natural logarithm.
# The fit ends when a step removes so little of the miss, or moves the launch by so little.
_NO_GAIN, _SETTLED, _NUDGE = 0.01, 1e-4, 1e-5


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to read a table. It is in scaled units and, if `inertial`, in the mission's axes."""

    times: Array
    thrust: Array  # One row for each time.
    inertial: bool
    is_fraction: bool
    interpolated: bool  # If not, each row holds until the next, and the last until arrival.
    is_acceleration: bool = False
    aims: tuple[Array, ...] = ()  # The aim at each of the mission's encounters.

    @property
    def burns(self) -> Array:
        """The start and the end of each row that thrusts."""
        sizes = np.linalg.norm(self.thrust, axis=1)
        spans = np.column_stack([self.times, np.append(self.times[1:], np.inf)])
        return spans[sizes > ENGINE_OFF * sizes.max()]

    def at(self, times: Array) -> Array:
        """Return the table's thrust at these times."""
        if self.interpolated:
            columns = [np.interp(times, self.times, one, left=0, right=0) for one in self.thrust.T]
            return np.column_stack(columns)
        return np.vstack([np.zeros(3), self.thrust])[np.searchsorted(self.times, times, "right")]


@dataclass(frozen=True, eq=False)
class FlownReading:
    """A reading and its flight. `asked` is its thrust as a fraction in RTN axes, however large."""

    reading: Reading
    times: Array
    asked: Array
    plan: Plan

    def change_to(self, plan: Plan) -> float:
        """Return the impulse by which `plan` differs from the table, over the table's own."""
        times, thrust = plan.times, plan.thrust
        nodes = np.union1d(times, self.times)
        old, new = (
            table[np.searchsorted(edges[1:-1], midpoints(nodes))]
            for edges, table in ((self.times, self.asked), (times, thrust))
        )
        change, size = (np.linalg.norm(one, axis=1) @ np.diff(nodes) for one in (new - old, old))
        return float(change / max(size, 1e-9))


def flown_reading(
    mission: Mission, reading: Reading, v_infinity: Array | None, guess: Array | None = None
) -> FlownReading:
    """Fly one reading of a table, with the launch excess `v_infinity`.

    If that is None, fit the excess that ends nearest to the target, starting from any `guess`.
    """
    if v_infinity is None:
        has_excess = mission.departure.max_v_infinity > 0
        v_infinity = _fitted_launch(mission, reading, guess) if has_excess else np.zeros(3)
    return _flown(mission, reading, v_infinity, _LONGEST_STEP)


def _flown(mission: Mission, reading: Reading, v_infinity: Array, step: float) -> FlownReading:
    """Fly a reading with this launch, with its thrust cut to what the mission allows."""
    times, asked = _in_rtn(mission, reading, v_infinity, step)
    middles = midpoints(times)
    allowed = np.any(
        [(middles > leg.thrust_start) & (middles < leg.thrust_end) for leg in mission.legs], axis=0
    )
    thrust = _possible(asked) * allowed[:, None]
    plan = plan_from_table(mission, times, thrust, v_infinity, reading.aims)
    if mission.revolutions is None:
        turns = (plan.path.final_longitude - mission.arrival.aim[LONGITUDE]) / TURN
        plan = replace(plan, mission=mission.with_revolutions(max(0, round(turns))))
    return FlownReading(reading, times, asked, plan)


def full_thrust(mission: Mission, state: Array, time: float) -> float:
    """Return the thrust available at a Cartesian `state`, kept above zero to serve as a divisor."""
    available = mission.thruster.at(float(np.linalg.norm(state[:3])), time)[0]
    return max(available, 1e-3 * mission.thruster.thrust)


def _possible(thrust: Array) -> Array:
    """Shorten each thrust that is above full throttle."""
    return thrust / np.maximum(np.linalg.norm(thrust, axis=-1, keepdims=True), 1.0)


def _in_rtn(
    mission: Mission, reading: Reading, v_infinity: Array, step: float
) -> tuple[Array, Array]:
    """Convert a reading to fractions of full thrust in RTN axes, and return times and fractions.

    Unless it is in that form already, it is flown in steps of about `step` radians at most.
    """
    marks = np.unique(mission.legs)
    apart = np.abs(reading.times[:, None] - marks).min(axis=1) > 1e-9 * mission.duration
    times = np.union1d(np.clip(reading.times[apart], 0, mission.duration), marks)
    if reading.is_fraction and not (reading.inertial or reading.interpolated):
        return times, reading.at(midpoints(times))
    orbits = mission.departure.state, mission.arrival.aim
    nearest = min(one[0] / (1 + math.hypot(*one[1:3])) for one in orbits)
    times = split(times, np.ceil(np.diff(times) / (step * nearest**1.5)).astype(int))
    given, state = reading.at(midpoints(times)), launch_state(mission, v_infinity)
    asked = np.zeros_like(given)

    def converted(index: int, at: Array, time: float) -> Array:
        """Convert one row, for a craft in the state `at`."""
        vector = rtn_axes(at) @ given[index] if reading.inertial else given[index]
        vector = vector * (at[MASS] if reading.is_acceleration else 1.0)
        return vector if reading.is_fraction else vector / full_thrust(mission, at, time)

    ahead = list(zip(mission.encounters, reading.aims, strict=True))
    for index, span in enumerate(np.column_stack([times[:-1], times[1:]])):
        if ahead and span[0] >= ahead[0][0].leaves:
            encounter, aim = ahead.pop(0)
            state = encounter.passed(state, aim)
        # The axes and the power are those of the middle of the interval.
        half, gravity = (span[1] - span[0]) / 2, -state[:3] / np.linalg.norm(state[:3]) ** 3
        middle = state + half * np.concatenate([state[3:6] + half / 2 * gravity, gravity, [0]])
        asked[index] = converted(index, middle, span.mean())
        state = fly(mission.thruster, state, span, _possible(asked[index : index + 1]))[-1]
        if not np.isfinite(state).all():
            break
    return times, asked


def _fitted_launch(mission: Mission, reading: Reading, guess: Array | None) -> Array:
    """Fit the launch excess that brings a reading nearest to the target, by Gauss-Newton.

    Each step keeps within the launch's limit, on which the best launch usually lies.
    """
    limit, target = mission.departure.max_v_infinity, to_cartesian(mission.arrival.elements)
    compared = 6 if mission.arrival.target.condition.lasts else 3

    def errors(boost: Array, step: float = _ROUGH_STEP) -> Array:
        final = _flown(mission, reading, limit * boost, step).plan.flown[-1]
        return (final[:6] - target)[:compared]

    # An optimal launch is along the first thrust, or else along the orbit or against it.
    axes = rtn_axes(to_cartesian(mission.departure.state))
    first = reading.thrust[np.argmax(reading.thrust.any(axis=1))]
    first = first if reading.inertial else first @ axes
    starts = [np.zeros(3), axes[1], -axes[1], first / max(float(np.linalg.norm(first)), 1e-300)]
    tried = [(one, errors(one)) for one in (starts if guess is None else [guess / limit])]
    boost, error = min(tried, key=lambda pair: math.hypot(*pair[1]))
    for _ in range(_LAUNCH_FITS):
        slopes = np.transpose([errors(boost + one) - error for one in _NUDGE * np.eye(3)]) / _NUDGE
        change = _within_the_ball(slopes, slopes @ boost - error) - boost
        before = math.hypot(*error)
        for share in 1.0, 0.3, 0.1:
            if math.hypot(*(later := errors(boost + share * change))) < before:
                boost, error = boost + share * change, later
                break
        if math.hypot(*error) > (1 - _NO_GAIN) * before or math.hypot(*change) < _SETTLED:
            break
    return limit * _within_the_ball(slopes, slopes @ boost - errors(boost, _LONGEST_STEP))


def _within_the_ball(matrix: Array, wanted: Array) -> Array:
    """Solve `matrix @ x = wanted` by least squares, damped so that x has length one at most."""
    from scipy.optimize import brentq  # Slow to import.

    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    pulls = sizes * (left.T @ wanted)

    def damped(exponent: float) -> Array:
        return pulls / (sizes**2 + math.exp(exponent))

    def excess(exponent: float) -> float:
        return math.hypot(*damped(exponent)) - 1

    # With that much damping the length is at most one.
    least, most = _LEAST_DAMPING, math.log1p(math.hypot(*pulls))
    solution = damped(least if excess(least) <= 0 else brentq(excess, least, most))
    return solution / max(1.0, math.hypot(*solution)) @ right


def least_change(flight: FlownReading) -> Plan | None:
    """Find the verified plan that is nearest to the table's, or return None."""
    given, mission = flight.plan, flight.plan.mission
    if given.verified or not given.completed:
        return given if given.verified else None
    corrected = corrected_plan(mission, given.path)
    if _keeps_margin(flight, corrected, _SMALL_CHANGE):
        return corrected

    def distance(plan: Plan) -> float:
        share = plan.fuel / max(given.fuel, 1e-9) - 1
        return math.hypot(flight.change_to(plan), _FUEL_WEIGHT * share)

    finer = given.path.map(lambda arc: _for_the_nlp(arc, _MOST_INTERVALS // len(mission.legs)))
    plans = [corrected]
    # The coast after a leg's last burn is the baseline's margin, so the burns are tried first.
    for may_thrust in _until_last_burns(finer), None:
        if found := nearest_on_target(mission, HermiteSimpson(), finer, may_thrust, _FUEL_WEIGHT):
            plans.append(corrected_plan(mission, found))
        plans = sorted((plan for plan in plans if plan.verified), key=distance)
        if kept := [plan for plan in plans if _keeps_margin(flight, plan, _WORTH_A_MARGIN)]:
            return kept[0]
    return plans[0] if plans else None


def _until_last_burns(path: FlightPath) -> Array:
    """Return ceilings on the throttle that forbid thrust after each leg's last burn."""
    return np.concatenate([arc.times[:-1] < arc.burn_end for arc in path.arcs]).astype(float)


def _keeps_margin(flight: FlownReading, plan: Plan, most_change: float) -> bool:
    """Tell whether `plan` hits, is near to the table, and stops thrusting no later on any leg."""
    pairs = zip(plan.path.arcs, flight.plan.path.arcs, strict=True)
    stops_in_time = all(new.burn_end <= old.burn_end + _SAME_DATE for new, old in pairs)
    return plan.verified and stops_in_time and flight.change_to(plan) <= most_change


def _for_the_nlp(arc: Arc, most_intervals: int) -> Arc:
    """Resample an arc on a mesh that is fine enough for the NLP, and not too large for it."""
    turns = progress(arc)
    finer = arc.resampled(split(arc.times, np.ceil(np.diff(turns) * TURN / 0.1 + 1e-9).astype(int)))
    if len(finer.steps) > most_intervals:
        return finer.resampled(even_in(turns, arc.times, arc.times[0], most_intervals))
    return finer
