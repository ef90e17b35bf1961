"""The guesses of a global search: at random, or from a plan that is known."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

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
from robust_lt.mission.model.encounters import Encounter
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
_SLIDE = 0.1, 0.4  # The least and the most by which an encounter slides, over its window.
_LIGHTEST = 0.05


class Sketch(NamedTuple):
    """A flight in outline. All but its dates have a row for each leg."""

    dates: Array  # In the order of the mission's timetable.
    leaving: Array  # The excess velocity at the start of the leg.
    arriving: Array  # The excess velocity at its end.
    turns: Array  # About how many turns it makes around the Sun.


def random_guess(mission: Mission, rng: np.random.Generator) -> FlightPath:
    """Draw random dates that fit the timetable, and guess a flight on them."""
    count = len(mission.timetable.spans)
    shares = rng.random(count)
    shares[2::2] **= 3  # Stays are seldom best much longer than they must be.
    order = [*rng.permutation([0, *range(1, count, 2)]).tolist(), *range(2, count, 2)]
    return _guess_on(mission, mission.timetable.at_shares(shares, order), rng)


def hop_from(mission: Mission, rng: np.random.Generator, known: FlightPath) -> FlightPath:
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


def slide_from(mission: Mission, rng: np.random.Generator, known: FlightPath) -> FlightPath:
    """Move one encounter of a known plan in its window, and stretch the legs to fit.

    Two optima may differ by little more than that date, and a fresh guess seldom finds either.
    """
    place, dates = 1 + 2 * int(rng.integers(len(mission.encounters))), dates_of(mission, known)
    width = np.ptp(mission.timetable.spans[place])
    dates[place : place + 2] += rng.choice([-1, 1]) * rng.uniform(*_SLIDE) * width
    return _on_dates(mission, known, mission.timetable.near(dates)).cold()


def _on_dates(mission: Mission, path: FlightPath, dates: Array) -> FlightPath:
    """Return the same states and thrust, with each leg stretched onto these dates."""
    coasts = [mission.departure.coast]
    coasts += [time for one in mission.encounters for time in (-one.coast_before, one.coast_after)]
    spans = np.add(dates[:-1], [*coasts, -mission.arrival.coast]).reshape(-1, 2) - dates[0]
    arcs = (arc.retimed(*span) for arc, span in zip(path.arcs, spans.tolist(), strict=True))
    return replace(path, arcs=tuple(arcs), launch_delay=float(dates[0]))


def guess_from(neighbour: Plan, mission: Mission, days: Array | None = None) -> FlightPath:
    """Move the plan of a similar mission onto this one.

    Its events keep their dates if they may. Or its encounters take these `days` after its launch.
    """
    old, path, later = neighbour.mission, neighbour.path, 0.0
    if old.departure_date and mission.departure_date:
        later = (old.departure_date - mission.departure_date) / timedelta(1)
    wanted = dates_of(old, path) * old.scales.days
    if days is not None:
        wanted[1:-2] += np.repeat(wanted[0] + days - wanted[1:-2:2], 2)
    dates = mission.timetable.near((later + wanted) / mission.scales.days)
    home, target = _ends(mission, delay := float(dates[0]), dates[-1])
    moves = np.subtract(
        [home[LONGITUDE], target[LONGITUDE]],
        [old.departure.state[LONGITUDE], old.arrival.elements[LONGITUDE]],
    )
    first, last = (move - whole_turns(move) for move in moves.tolist())
    arcs = [arc.turned(moves[0] - first) for arc in _on_dates(mission, path, dates).arcs]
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
    last = len(mission.legs)
    return mission.body_on(0, np.array([launch]))[0], mission.body_on(last, np.array([arrival]))[0]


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
    bodies = _bodies(mission, dates)
    spreads = [mission.departure.max_v_infinity]
    spreads += [
        _FLYBY_SPEED * rng.random() ** 2 / math.sqrt(body[0]) * one.is_aimed
        for one, body in zip(mission.encounters, bodies[:, 1], strict=False)
    ]
    spreads += [mission.arrival.target.condition.free_speed / 2]
    excess = np.outer(spreads, _FLATNESS) * rng.normal(size=(len(spreads), 3))
    excess[0] = mission.departure.within_limits(excess[0], mission.spacecraft.launch_mass)[0]
    times = np.diff(dates)[::2]
    turns = [
        natural_turns(_faster(first, excess[leg]), _faster(last, excess[leg + 1]), times[leg])
        for leg, (first, last) in enumerate(bodies)
    ]
    drawn = rng.normal(turns, _TURNS)
    return guess_of(mission, Sketch(dates, excess[:-1], excess[1:], drawn))


def guess_of(mission: Mission, sketch: Sketch) -> FlightPath:
    """Guess a flight that follows a sketch: each leg is a spiral between its two orbits."""
    delay, craft = float(sketch.dates[0]), mission.spacecraft
    v_infinity, launched = mission.departure.within_limits(sketch.leaving[0], craft.launch_mass)
    mass = launched = max(launched, _LIGHTEST)
    times, arcs, turned = (sketch.dates - delay).tolist(), list[Arc](), 0.0
    before = [mission.departure.coast, *(one.coast_after for one in mission.encounters)]
    after = [*(one.coast_before for one in mission.encounters), mission.arrival.coast]
    for leg, (first, last) in enumerate(_bodies(mission, sketch.dates)):
        start, end = times[2 * leg : 2 * leg + 2]
        first[LONGITUDE] += turned
        aim: Array = np.zeros(3)
        excess = sketch.leaving[leg] if leg else v_infinity
        if leg:
            one = mission.encounters[leg - 1]
            mass = max(arcs[-1].states[-1, MASS] + one.mass_gain, _LIGHTEST)
            aim = _aim(one, sketch.arriving[leg - 1], excess)
        departure = Departure(start, np.append(_faster(first, excess), mass), before[leg])
        arrival = Arrival(end, Target(_faster(last, sketch.arriving[leg]), end), after[leg])
        arc, turned = _leg(mission, departure, arrival, sketch.turns[leg])
        arcs.append(replace(arc, aim=aim))
    return FlightPath(tuple(arcs), launched, v_infinity, craft.mass_change, delay)


def _bodies(mission: Mission, dates: Array) -> Array:
    """Return the elements (legs, 2, 6) of the bodies at both ends of each leg, on these dates."""
    rows = [mission.body_on((place + 1) // 2, dates[[place]]) for place in range(len(dates) - 1)]
    return np.reshape(rows, (-1, 2, 6))


def _aim(encounter: Encounter, arriving: Array, leaving: Array) -> Array:
    """Return the aim that comes nearest to turning one excess velocity into another."""
    speed, change = math.hypot(*arriving), leaving - arriving
    most = 2 * speed * math.sin(encounter.most_turn(speed) / 2)
    return change / max(most, math.hypot(*change)) if most else np.zeros(3)


def _leg(
    mission: Mission, departure: Departure, arrival: Arrival, turns: float
) -> tuple[Arc, float]:
    """Guess a leg of about so many turns.

    Return its arc, and the angle of the whole turns that it adds to the target's longitude.
    """
    swept = (arrival.elements[LONGITUDE] - departure.state[LONGITUDE]) / TURN
    count = max(round(turns - swept), -math.floor(swept))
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
