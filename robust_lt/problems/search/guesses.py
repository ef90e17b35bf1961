"""The guesses of a global search: at random, or from a plan that is known."""

import math
from dataclasses import replace
from datetime import timedelta

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import (
    LONGITUDE,
    MASS,
    TURN,
    coast,
    natural_turns,
    to_cartesian,
    to_equinoctial,
    whole_turns,
)
from robust_lt.mission.model.events import Arrival, Departure
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.target import Target
from robust_lt.problems.flight.plan import Plan
from robust_lt.problems.nominal.guess import first_guess, turns_flown
from robust_lt.transcription.arc import Arc, FlightPath

_INTERVALS_A_TURN, _SIZE_STEP = 16, 12  # Few sizes are used, since each mix is an NLP to build.
_FLYBY_SPEED = 0.15  # The most spread of a flyby's excess velocity, over the body's own speed.
_FLATNESS = np.array([1.0, 1.0, 0.3])  # Excess velocities are drawn near the reference plane.
_TURNS = 0.25  # The spread of a leg's turns about those that its two orbits suggest.
_SMALL_HOP = 0.1  # The spread of a date that is moved a little, over the mean leg's time.
_LIGHTEST = 0.05


def random_guess(mission: Mission, rng: np.random.Generator) -> FlightPath:
    """Draw random dates that fit the timetable, and guess a flight on them."""
    count = len(mission.timetable.spans)
    shares = rng.random(count)
    shares[2::2] **= 3  # Stays are seldom best much longer than they must be.
    order = [*rng.permutation([0, *range(1, count, 2)]).tolist(), *range(2, count, 2)]
    return _guess_on(mission, mission.timetable.at_shares(shares, order), rng)


def hop_from(mission: Mission, known: FlightPath, rng: np.random.Generator) -> FlightPath:
    """Move one event of a known plan, and guess afresh the two legs that meet at it."""
    event, dates = int(rng.integers(len(known.arcs) + 1)), dates_of(mission, known)
    moved = slice(max(2 * event - 1, 0), 2 * event + 1)
    # Rounding can put the two ends of a fixed date in either order.
    anywhere = rng.uniform(*np.sort(mission.timetable.spans[moved.start])) - dates[moved.start]
    nearby = rng.normal(scale=_SMALL_HOP * known.end / len(known.arcs))
    dates[moved] += anywhere if rng.random() < 0.5 else nearby
    fresh = _guess_on(mission, mission.timetable.near(dates), rng)
    arcs: list[Arc] = []
    for leg, span in enumerate(fresh.spans):
        source = fresh if leg in (event - 1, event) else known
        arc = source.arcs[leg].retimed(*span)
        if leg:  # The longitude must go on from that of the leg before, whichever that is now.
            gap = arcs[-1].states[-1, LONGITUDE] - source.arcs[leg - 1].states[-1, LONGITUDE]
            arc = arc.turned(whole_turns(gap))
        arcs.append(arc)
    launch = fresh if event < 2 else known
    return replace(launch, arcs=tuple(arcs), launch_delay=fresh.launch_delay).cold()


def guess_from(neighbour: Plan, mission: Mission) -> FlightPath:
    """Move the plan of a similar mission onto this one. Its events keep their dates if they may."""
    old, path, later = neighbour.mission, neighbour.path, 0.0
    if old.departure_date and mission.departure_date:
        later = (old.departure_date - mission.departure_date) / timedelta(1)
    wanted = (later + dates_of(old, path) * old.scales.days) / mission.scales.days
    delay, *dates = mission.timetable.near(wanted).tolist()
    coasts = [mission.departure.coast]
    coasts += [time for one in mission.encounters for time in (-one.coast_before, one.coast_after)]
    spans = np.add([delay, *dates[:-1]], [*coasts, -mission.arrival.coast]).reshape(-1, 2) - delay
    home, target = _ends(mission, delay, dates[-1])
    moves = np.subtract(
        [home[LONGITUDE], target[LONGITUDE]],
        [old.departure.state[LONGITUDE], old.arrival.elements[LONGITUDE]],
    )
    first, last = (move - whole_turns(move) for move in moves.tolist())
    arcs = [
        arc.retimed(*span).turned(moves[0] - first)
        for arc, span in zip(path.arcs, spans.tolist(), strict=True)
    ]
    arcs[0] = _bent(arcs[0], first, 0.0)
    arcs[-1] = _bent(arcs[-1], 0.0, last)
    v_infinity, mass = mission.departure.within_limits(path.v_infinity, path.launch_mass)
    return FlightPath(tuple(arcs), mass, v_infinity, mission.spacecraft.mass_change, delay).cold()


def _bent(arc: Arc, first: float, last: float) -> Arc:
    """Return an arc whose two ends are further along their orbits by these angles."""
    angles = np.interp(arc.times, arc.times[[0, -1]], [first, last])
    return replace(arc, states=arc.states + np.outer(angles, np.eye(7)[LONGITUDE]))


def _ends(mission: Mission, launch: float, arrival: float) -> tuple[Array, Array]:
    """Return the elements of the departure and of the target, on two dates of the timetable."""
    if dates := mission.open_dates:
        return dates.departure.at(launch), dates.target.at(arrival)
    return mission.departure.state[:6], mission.arrival.elements


def revolutions_of(mission: Mission, path: FlightPath) -> int:
    """Count the whole turns that a path flies, as a case counts them on the path's own dates."""
    home, target = _ends(mission, *dates_of(mission, path)[[0, -1]])
    last = coast(path.arcs[-1].states[-1, :6], mission.arrival.coast)[LONGITUDE]
    last = target[LONGITUDE] + whole_turns(last - target[LONGITUDE])
    return math.floor((last - home[LONGITUDE]) / TURN)


def dates_of(mission: Mission, path: FlightPath) -> Array:
    """Return the dates of a path, in the order of the mission's timetable."""
    events = mission.with_thrust_spans(path.spans).encounters
    times = [time for one in events for time in (one.date, one.leaves)]
    return path.launch_delay + np.array([0.0, *times, *[path.end + mission.arrival.coast] * 2])


def _guess_on(mission: Mission, dates: Array, rng: np.random.Generator) -> FlightPath:
    """Guess each leg on these dates, with a random excess velocity at each event and no turn."""

    def excess(spread: float) -> Array:
        return spread * _FLATNESS * rng.normal(size=3)

    delay, craft = float(dates[0]), mission.spacecraft
    home, target = _ends(mission, delay, dates[-1])
    v_infinity, mass = mission.departure.within_limits(
        excess(mission.departure.max_v_infinity), craft.launch_mass
    )
    mass = max(mass, _LIGHTEST)
    departure = Departure(0.0, np.append(_faster(home, v_infinity), mass), mission.departure.coast)
    times, arcs = (dates[1:].reshape(-1, 2) - delay).tolist(), []
    for one, (date, leaves) in zip(mission.encounters, times, strict=False):
        there, later = (one.body.at(one.epoch + delay + time) for time in (date, leaves))
        passing = excess(_FLYBY_SPEED * rng.random() ** 2 / math.sqrt(there[0]) * one.is_aimed)
        arrival = Arrival(date, Target(_faster(there, passing), date), one.coast_before)
        arc, turns = _leg(mission, departure, arrival, rng)
        later[LONGITUDE] += turns
        left = max(arc.states[-1, MASS] + one.mass_gain, _LIGHTEST)
        departure = Departure(leaves, np.append(_faster(later, passing), left), one.coast_after)
        arcs.append(arc)
    target = _faster(target, excess(mission.arrival.target.condition.free_speed / 2))
    arrival = Arrival(times[-1][0], Target(target, times[-1][0]), mission.arrival.coast)
    arcs.append(_leg(mission, departure, arrival, rng)[0])
    return FlightPath(tuple(arcs), mass, v_infinity, craft.mass_change, delay)


def _leg(
    mission: Mission, departure: Departure, arrival: Arrival, rng: np.random.Generator
) -> tuple[Arc, float]:
    """Guess one leg. Return its arc, and the whole turns that it adds to the target's longitude."""
    first, last = departure.state, arrival.elements
    wanted = natural_turns(first, last, arrival.date - departure.date) + rng.normal(scale=_TURNS)
    swept = (last[LONGITUDE] - first[LONGITUDE]) / TURN
    count = max(round(wanted - swept), -math.floor(swept))
    if mission.revolutions is not None:  # Only a mission of one leg can ask for a count.
        count = mission.revolutions - math.floor(swept)
    alone = replace(mission, departure=departure, arrival=arrival, encounters=(), revolutions=0)
    alone = alone.with_revolutions(count).with_tank(mission.tank / len(mission.legs))
    sizes = math.ceil(_INTERVALS_A_TURN * (0.5 + turns_flown(alone)) / _SIZE_STEP)
    return first_guess(alone, _SIZE_STEP * sizes).arc, TURN * count


def _faster(elements: Array, excess: Array) -> Array:
    """Return an orbit's `elements` with the velocity `excess` added.

    Less is added if that is needed to keep the orbit closed and near its plane.
    """
    for share in 0.7 ** np.arange(10):
        state = to_cartesian(elements) + np.pad(share * excess, (3, 0))
        changed = to_equinoctial(state, elements[LONGITUDE])
        if math.hypot(*changed[1:3]) < 0.9 and math.dist(changed[3:5], elements[3:5]) < 0.5:
            return changed
    return elements
