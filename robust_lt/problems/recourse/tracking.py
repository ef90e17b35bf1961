"""The re-plan that returns to a reference plan, and so to the reserve that was designed into it.

It minimises a weighted distance from the reference's thrust and dates. The weight grows towards the
end of each leg's last burn, so lost thrust is made up soon, and the margin is back before the next
outage. Thrust after that burn has a high price. Nothing is forbidden, so no recovery is ruled out.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import LONGITUDE
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.convex import solver as convex
from robust_lt.problems.flight.plan import as_flown
from robust_lt.problems.nlp import FOR_FLIGHTS, Effort, PathNLP
from robust_lt.problems.recourse.recoveries import postponed
from robust_lt.transcription.arc import ENGINE_OFF, Arc, FlightPath, midpoints
from robust_lt.transcription.mesh import ladder_size, split
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.terms import Step

_LEAST_STIFFNESS = 2.0
_FEWEST_INTERVALS, _WAIT_INTERVALS = 12, 6
_WAIT_STEP = 0.3  # The longest interval of a wait, in radians.
_THINNED_BEFORE = 30  # Before the reference's last so many intervals, every other node goes.
_FINER = 4
_NEAR_MARGIN = 0.2  # The margin is looked for within this share of the time left from the restart.
_TRICKLE = 5e-3  # A rough solve leaves this much throttle in a coast.
_DATE_SHARE = 0.1  # An encounter's date, in typical outages, has this share of the stiffness.


class Tuning(NamedTuple):
    """The two settings of the designed policy."""

    # The weight of the distance over that of the fuel is this, divided by one more than the number
    # of typical outages until the last burn ends. Less saves fuel, and restores the margin slower.
    stiffness: float
    # The price of fuel rises from nothing to this, as the propellant that is spare is used up.
    thrift: float = 0.0


class Tracking(NamedTuple):
    """The problem of one return to the plan, for either the fast re-planner or the NLP."""

    remaining: Mission
    wanted: FlightPath
    step: Step

    @classmethod
    def of(
        cls,
        reference: FlightPath,
        tuning: Tuning,
        remaining: Mission,
        resume: float,
        keeps_nodes: bool = False,
    ) -> "Tracking | None":
        """Set up the return to `reference` of a craft whose engine restarts at `resume`.

        Return None if the flight is late or out of time, or if the reference never thrusts. A plan
        that may be the next reference `keeps_nodes`, or else its mesh would halve every time.
        """
        end, typical = remaining.thrust_end, remaining.typical_outage
        is_late = end > reference.end * (1 + 1e-9) or remaining.leaves_no_thrust(
            resume / (1 - 1e-4)
        )
        if is_late or not reference.last_burn_end:
            return None
        arcs = postponed(reference.arcs[-len(remaining.legs) :], remaining, resume)
        wanted, lefts = [], []
        for arc, start in zip(arcs, [resume, *(arc.times[0] for arc in arcs[1:])], strict=True):
            cutoff = arc.burn_end or float(arc.times[-1])
            mesh = _mesh(arc, start, cutoff, typical, keeps_nodes)
            wanted.append(replace(arc, duals=None).resampled(mesh))
            lefts.append((cutoff - midpoints(wanted[-1].times)) / typical)
        left, steps = np.concatenate(lefts), np.concatenate([arc.steps for arc in wanted])
        coasting = np.concatenate([arc.throttle for arc in wanted]) <= ENGINE_OFF
        stiffness = np.maximum(tuning.stiffness / (np.maximum(left, 0) + 1), _LEAST_STIFFNESS)
        spare = max(reference.final_mass - remaining.spacecraft.dry_mass, 1e-6)
        step = Step(
            by_throttle=steps * (coasting + stiffness * np.maximum(-left, 0)),
            stiffness=steps * stiffness,
            date_stiffness=_DATE_SHARE * tuning.stiffness / typical,
            mass_stiffness=tuning.thrift / (remaining.thruster.flow * spare),
        )
        return cls(as_flown(remaining), reference.with_arcs(*wanted), step)

    def finer(self) -> "Tracking":
        """Return the problem on a finer mesh, which an outage near the margin may need."""
        meshes = [split(arc.times, np.full(len(arc.steps), _FINER)) for arc in self.wanted.arcs]
        price, stiffness = (
            np.repeat([self.step.by_throttle, self.step.stiffness], _FINER, axis=1) / _FINER
        )
        step = replace(self.step, by_throttle=price, stiffness=stiffness)
        return Tracking(self.remaining, self.wanted.resampled(meshes), step)

    def fast(self) -> FlightPath | None:
        """Find the return to the plan with the fast re-planner, or return None if that fails."""
        found = convex.nearest(*self)
        return found.path if found.converged else None

    def with_a_later_stay(self, current: FlightPath, later: float) -> FlightPath | None:
        """Do as `fast` does, but guess that the next stay begins `later` than on `current`.

        A craft that loses thrust as it brakes must pass the body and come back, which no small
        change of the reference shows. Return None if the next event is not a stay.
        """
        remaining, wanted = self.remaining, self.wanted
        if not (remaining.encounters and remaining.encounters[0].takes_time):
            return None
        first, second, *rest = current.arcs[-len(wanted.arcs) :]
        end = min(max(first.times[-1], wanted.start) + later, remaining.last_restart)
        start = second.times[0] + end - first.times[-1]
        if not start < second.times[-1]:
            return None
        first = first.coasting_until(remaining.dynamics, end)
        arcs = first, second.retimed(start, second.times[-1]), *rest
        guess = wanted.with_arcs(*arcs).cold()
        spans = [(wanted.start, end), *guess.spans[1:]]
        meshes = [arc.retimed(*span).times for arc, span in zip(wanted.arcs, spans, strict=True)]
        found = convex.nearest(*self, guess.resampled(meshes))
        return found.path if found.converged else None

    def from_the_margin(self) -> FlightPath | None:
        """Do as `fast` does, but take the flight with the latest restart as the guess.

        After an outage close to the margin, a recovery is nearer to that than to the reference.
        """
        start, remaining = self.wanted.start, self.remaining
        room = remaining.last_restart - start
        window = start - _NEAR_MARGIN * room, start + _NEAR_MARGIN * room
        latest = convex.latest_restart(remaining, self.wanted, window)
        if not latest.converged or latest.path.start < start:
            return None
        first, *later = latest.path.arcs
        guess = latest.path.with_arcs(first.retimed(start, first.times[-1]), *later)
        found = convex.nearest(*self, guess)
        return found.path if found.converged else None

    def by_nlp(self, scheme: Scheme, effort: Effort = FOR_FLIGHTS) -> FlightPath | None:
        """Find the return to the plan with the NLP, or return None if that fails."""
        steps = self.wanted.steps
        # The first intervals move most, so their stiffness sets the scale.
        scale = 1 / (steps.mean() * (1 + (self.step.stiffness / steps).min()))
        found = PathNLP(scheme, effort).nearest(*self, scale)
        trickle = _TRICKLE * effort.rough
        clean = found.path.map(
            lambda arc: replace(arc, throttle=arc.throttle * (arc.throttle > trickle))
        )
        return clean if found.converged else None

    def cost(self, path: FlightPath) -> float:
        """Return the cost that this problem minimises, for a path on the mesh of `wanted`."""
        thrust, wanted = path.thrust, self.wanted.thrust
        step, moved = self.step, np.subtract(path.spans, self.wanted.spans).ravel()[1:-1]
        moved[1::2] -= moved[::2]
        squares = step.stiffness @ ((thrust - wanted) ** 2).sum(axis=1)
        squares += step.date_stiffness * moved @ moved
        squares += step.mass_stiffness * (path.final_mass - self.wanted.final_mass) ** 2
        return float(squares / 2 + step.by_throttle @ np.linalg.norm(thrust, axis=1))


def _mesh(reference: Arc, start: float, cutoff: float, typical: float, keeps_nodes: bool) -> Array:
    """Make a re-plan's mesh from the reference's own nodes, so that it can follow exactly.

    The mesh begins at `start`. `cutoff` is the end of the reference's last burn, and `typical` is
    the length of a typical outage.
    """
    own, end = reference.times[reference.times <= cutoff], reference.times[-1]
    early, late = own[:-_THINNED_BEFORE], own[-_THINNED_BEFORE:]
    switching = np.abs(np.diff(reference.throttle, prepend=0)[: len(early)]) > 0.2
    early = early[keeps_nodes | switching | (np.arange(len(early)) % 2 == 0)]
    swept = np.ptp(reference.states[len(own) - 1 :, LONGITUDE])
    wait = np.linspace(cutoff, end, 1 + max(_WAIT_INTERVALS, math.ceil(swept / _WAIT_STEP)))[1:]
    if end - cutoff < 0.05 * typical:
        late, wait = late[:-1], wait[-1:]
    nodes = np.concatenate([early, late, wait])
    times = np.append(start, nodes[nodes > start + 1e-3 * (end - start)])
    # The longest intervals are cut, until their number is one for which an NLP may be built.
    steps, more = (
        np.diff(times),
        ladder_size(max(len(times) - 1, _FEWEST_INTERVALS)) + 1 - len(times),
    )
    longest = np.argsort(-(steps / np.arange(1, more + 1)[:, None]), axis=None)[:more]
    return split(times, 1 + np.bincount(longest % len(steps), minlength=len(steps)))
