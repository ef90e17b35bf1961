"""A plan as controls in unit balls, each with a fixed effect on the events ahead.

A flight with outages stays near its plan, and in equinoctial elements that motion is nearly linear.
The controls of each leg are, in this order:

    the thrust of each interval of the plan
    the thrust of late intervals, along the body's own orbit, if the leg may end later
    those of the event at its end: a flyby's aim and date, the arrival's spare vector, the final
    mass, and the slack of each inequality

A number, such as a date, is the middle of its range plus the control's first entry times half of
that range. A flight meets all its events if its controls have the same total effect as the plan's.
"""

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from robust_lt._arrays import Array, Indices
from robust_lt.dynamics.flow import advance
from robust_lt.dynamics.orbits import LONGITUDE, MASS
from robust_lt.mission.model.mission import Mission
from robust_lt.mission.model.timetable import Window
from robust_lt.problems.convex import events
from robust_lt.problems.convex.model import SLACK
from robust_lt.problems.convex.solver import FREE
from robust_lt.problems.flight.costates import sensitivity_of
from robust_lt.problems.nlp import TANK_RESERVE
from robust_lt.problems.recourse.tracking import Tracking
from robust_lt.transcription.arc import ENGINE_OFF, Arc
from robust_lt.transcription.limited import along
from robust_lt.transcription.terms import Step

# A leg that may end later gets an interval for each typical outage of that, but at most so many.
_LATE_INTERVALS = 24
_SMOOTHING = 0.02  # The stiffness of a re-plan of least fuel, without which it has no one answer.
_NUDGE = 1e-6  # The step in time that gives the rate of a state.


@dataclass(frozen=True)
class Controls:
    """A table of K controls. Each u costs stiffness |u - planned|^2 / 2 + price |u|."""

    effects: Array  # (K, 4, rows): the effect of u, and then of |u|, on each constraint.
    # The effects that a re-plan counts on. A reward for |u| alone would make it burn fuel in no
    # direction, so here any such reward is put on the planned direction.
    foreseen: Array
    planned: Array  # (K, 3)
    stiffness: Array
    price: Array
    leg: Indices
    # The dates between which each thrust acts. They are infinite for the controls of an event.
    start: Array
    end: Array
    is_late: np.ndarray

    @classmethod
    def joined(cls, tables: list["Controls"]) -> "Controls":
        """Join tables. One with fewer constraints has the last ones, and no effect on the rest."""
        rows = max(one.effects.shape[2] for one in tables)

        def padded(effects: Array) -> Array:
            return np.pad(effects, [(0, 0), (0, 0), (rows - effects.shape[2], 0)])

        whole = [
            replace(one, effects=padded(one.effects), foreseen=padded(one.foreseen))
            for one in tables
        ]
        return cls(*(np.concatenate([vars(one)[key.name] for one in whole]) for key in fields(cls)))

    @property
    def is_thrust(self) -> np.ndarray:
        return np.isfinite(self.start)


@dataclass(frozen=True)
class LinearPlan:
    """The controls of a whole plan, with the costs that a policy gives them."""

    controls: Controls
    arcs: list[Arc]  # The plan on the controls' intervals, the late ones included.
    spans: list[Window]  # The planned first and last date of each leg's thrust.
    final_masses: Window  # The range of the last control.
    keeps_reserve: bool  # If not, each outage leads to a plan of least fuel.

    @classmethod
    def of(cls, tracking: Tracking, keeps_reserve: bool = True) -> "LinearPlan":
        """Linearise a return to the plan from its launch, by one pass back from the arrival."""
        mission, wanted = tracking.remaining, tracking.wanted
        if not keeps_reserve:
            step = Step(by_throttle=wanted.steps, stiffness=_SMOOTHING * wanted.steps)
            tracking = tracking._replace(step=step)
        heaviest = wanted.launch_mass + mission.most_mass_gain
        masses = min(mission.spacecraft.dry_mass + TANK_RESERVE, wanted.final_mass), heaviest
        tables, arcs = list[Controls](), list[Arc]()
        onward: Array = np.zeros((0, 7))
        for leg in reversed(range(len(wanted.arcs))):
            if leg == len(mission.encounters):
                by_state, own = _arrival(tracking, masses)
            else:
                by_state, own = _encounter(tracking, leg, onward)
            arc, thrust, onward = _thrust(tracking, leg, by_state)
            tables, arcs = [thrust, *own, *tables], [arc, *arcs]
        return cls(_held(Controls.joined(tables)), arcs, wanted.spans, masses, keeps_reserve)

    def final_mass(self, last_control: Array) -> Array:
        """Return the mass that the first entry of the last control stands for."""
        least, most = self.final_masses
        return (least + most) / 2 + last_control * (most - least) / 2


def _thrust(tracking: Tracking, leg: int, by_state: Array) -> tuple[Arc, Controls, Array]:
    """Return a leg with its late intervals, its controls, and the effect of its first state.

    `by_state` is the effect of the state in which the plan's thrust on this leg ends.
    """
    mission, step, planned = tracking.remaining, tracking.step, tracking.wanted.arcs[leg]
    end, delay = planned.times[-1], _longest_delay(mission, leg)
    late = min(math.ceil(delay / mission.laws.typical_length), _LATE_INTERVALS)
    arc = planned.coasting_until(mission.dynamics, end + delay, late)
    # A craft that has met its body stays with it, so late thrust counts as if carried back.
    by_state = by_state @ mission.dynamics.coast_jacobian(arc.states[-1], arc.times[-1], end)
    effect = sensitivity_of(along(mission, tracking.wanted.with_arcs(arc)), arc)
    effects = by_state @ np.concatenate([effect.by_thrust, effect.by_flow[..., None]], axis=2)
    # Past a stay, thrust acts only by leaving a lighter craft. The last row is the mass itself.
    past_a_stay = np.flatnonzero(~by_state[:-1, :MASS].any(axis=1))
    directions, foreseen = arc.direction * (arc.throttle > ENGINE_OFF)[:, None], effects.copy()
    foreseen[:, past_a_stay, :3] += effects[:, past_a_stay, 3:] * directions[:, None]
    foreseen[:, past_a_stay, 3] = 0.0

    first = sum(tracking.wanted.intervals[:leg])
    own, is_late = slice(first, first + len(planned.steps)), arc.times[1:] > end
    # Late thrust is as stiff as the leg's stiffest, and has the price of any thrust in a coast.
    late_stiffness = (step.stiffness[own] / planned.steps).max() * arc.steps[is_late]
    controls = Controls(
        effects=effects.transpose(0, 2, 1),
        foreseen=foreseen.transpose(0, 2, 1),
        planned=arc.thrust,
        stiffness=np.append(step.stiffness[own], late_stiffness),
        price=np.append(step.by_throttle[own], arc.steps[is_late]),
        leg=np.full(len(is_late), leg),
        start=arc.times[:-1],
        end=arc.times[1:],
        is_late=is_late,
    )
    return arc, controls, by_state @ effect.by_state[0]


def _longest_delay(mission: Mission, leg: int) -> float:
    """Return how much later a leg may end. Only one that ends at rest on its body may."""
    if leg == len(mission.encounters):
        return mission.arrival.max_delay * mission.arrival.target.condition.lasts
    encounter = mission.encounters[leg]
    spare = mission.deadline.latest_thrust_ends[leg] - mission.legs[leg].thrust_end
    return max(spare, 0.0) * (encounter.takes_time and mission.flown_legs[leg])


def _arrival(tracking: Tracking, masses: Window) -> tuple[Array, list[Controls]]:
    """Return the effect of the last state on the arrival and the mass, and the event's controls."""
    mission, last = tracking.remaining, tracking.wanted.arcs[-1]
    condition, leg = mission.arrival.target.condition, len(mission.encounters)
    data = events.arrival_data(mission.arrival, last.times[-1], is_free=False)
    table = events.arrival(condition)([*last.states[-1], last.times[-1], 0, 0, 0], data).full()
    values, by_spare = table[:, 0], table[:, -3:]
    spare = np.linalg.lstsq(by_spare, -values)[0]
    own = [_vector(leg, by_spare, spare), *_slacks(leg, values, condition.lower_with_spare)]
    mass = _number(leg, -np.eye(len(table))[-1], values[-1], masses, tracking.step.mass_stiffness)
    return table[:, 1:8], [*own, mass]


def _encounter(tracking: Tracking, leg: int, onward: Array) -> tuple[Array, list[Controls]]:
    """Return the effect of the state at the end of `leg`, and the controls of its encounter.

    `onward` is the effect of the next leg's first state on all the later events.
    """
    mission, (before, after) = tracking.remaining, tracking.wanted.arcs[leg : leg + 2]
    encounter, end, start = mission.encounters[leg], before.times[-1], after.times[0]
    crossing = events.crossing(mission.dynamics.equations, type(encounter))
    data = events.crossing_data(encounter, end, start, after.states[0, LONGITUDE])
    leaving, rows = np.split(
        crossing([*before.states[-1], end, start, *after.aim], data).full(), [7]
    )
    table = np.vstack([rows, onward @ leaving])
    by_state, by_times, by_aim = np.split(table[:, 1:], [7, 9], axis=1)
    own = _slacks(leg, table[:, 0], events.crossing_limits(type(encounter)))
    if encounter.is_aimed:
        own.append(_vector(leg, by_aim, after.aim))
    if not encounter.takes_time:
        by_date = by_times.sum(axis=1) + by_state @ _rate(mission, before, -1)
        by_date[len(rows) :] -= onward @ _rate(mission, after, 0)
        stiffness = tracking.step.date_stiffness
        own.append(_number(leg, by_date, encounter.date, encounter.window, stiffness))
    return by_state, own


def _rate(mission: Mission, arc: Arc, node: int) -> Array:
    """Return the rate of the state at the first (0) or the last (-1) node of an arc."""
    state, time = arc.states[[node]], arc.times[[node]]
    later = advance(mission.dynamics, state, arc.thrust[[node]], time, time + _NUDGE).end
    return (later - state)[0] / _NUDGE


def _slacks(leg: int, values: Array, lower: tuple[float, ...]) -> list[Controls]:
    """Make a number for each inequality among an event's rows, which that row must equal."""
    return [
        _number(leg, -np.eye(len(values))[row], min(values[row], 0.0), (-SLACK, 0.0), 0.0)
        for row in np.flatnonzero(lower)
    ]


def _number(leg: int, effect: Array, planned: float, span: Window, stiffness: float) -> Controls:
    """Make the control of a number that has the value `planned`, and may be any in `span`."""
    middle, half = (span[0] + span[1]) / 2, max(span[1] - span[0], 1e-100) / 2
    axis = np.eye(3)[0]
    vector = axis * np.clip((planned - middle) / half, -1, 1)
    return _vector(leg, half * np.outer(effect, axis), vector, stiffness * half**2)


def _vector(leg: int, effects: Array, planned: Array, stiffness: float = 0.0) -> Controls:
    """Make one control of an event, from its effects (rows, 3)."""
    effects = np.pad(effects.T, [(0, 1), (0, 0)])[None]
    return Controls(
        effects=effects,
        foreseen=effects,
        planned=planned[None] / max(1.0, math.hypot(*planned)),
        stiffness=np.array([stiffness]),
        price=np.zeros(1),
        leg=np.array([leg]),
        start=np.array([np.inf]),
        end=np.array([np.inf]),
        is_late=np.array([False]),
    )


def _held(controls: Controls) -> Controls:
    """Give each control of an event a little stiffness, so that every re-plan has one answer."""
    squares, is_thrust = (controls.effects**2).sum(axis=1), controls.is_thrust
    reach = (squares[is_thrust] / controls.stiffness[is_thrust, None]).sum(axis=0)
    least = squares @ (FREE / (reach + 1e-6 * reach.max())) + 1e-12
    return replace(controls, stiffness=controls.stiffness + least * ~is_thrust)
