"""The re-plan that returns to a reference plan, and so to the reserve that was designed into it.

It minimises a weighted distance from the reference's thrust. The weight grows towards the end of
the last burn, so lost thrust is made up soon, and the margin is back before the next outage.
Thrust after that burn has a high price. Nothing is forbidden, so no recovery is ruled out.
"""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nlp import FOR_FLIGHTS, PathNLP
from robust_lt.transcription.arc import ENGINE_OFF, Arc, FlightPath, midpoints
from robust_lt.transcription.mesh import ladder_size, split
from robust_lt.transcription.schemes import Scheme
from robust_lt.transcription.terms import Step

# The weight of the distance over that of the fuel is this, divided by one more than the number of
# typical outages until the last burn ends. Less saves fuel, and restores the margin more slowly.
STIFFNESS = 2000.0
_LEAST_STIFFNESS = 2.0
_FEWEST_INTERVALS, _WAIT_INTERVALS = 12, 6
_THINNED_BEFORE = 30  # Before the reference's last so many intervals, every other node goes.
_TRICKLE = 5e-3  # A rough solve leaves this much throttle in a coast.


def tracking_path(
    reference: FlightPath, last_stiffness: float, remaining: Mission, resume: float, scheme: Scheme
) -> FlightPath | None:
    """None if the solver finds no hit."""
    arrival, typical = reference.last_burn_end, remaining.laws.typical_length
    # A flight that is already late has left the reference behind.
    end = remaining.thrust_end
    if not arrival or end > reference.end * (1 + 1e-9) or resume > end * (1 - 1e-4):
        return None
    wanted = reference.resampled([_mesh(reference.arc, remaining, resume, arrival)]).cold()
    left, steps = (arrival - midpoints(wanted.arc.times)) / typical, wanted.arc.steps
    stiffness = np.maximum(last_stiffness / (np.maximum(left, 0) + 1), _LEAST_STIFFNESS)
    price = np.where(wanted.arc.throttle > ENGINE_OFF, 0.0, 1.0) + stiffness * np.maximum(-left, 0)
    # The first intervals move most, so their stiffness sets the scale.
    scale = 1 / (steps.mean() * (1 + stiffness.min()))
    step = Step(by_throttle=steps * price, stiffness=steps * stiffness)
    found = PathNLP(scheme, FOR_FLIGHTS).nearest(remaining, wanted, step, scale)
    arc = found.path.arc
    clean = found.path.with_arcs(replace(arc, throttle=arc.throttle * (arc.throttle > _TRICKLE)))
    return clean if found.converged else None


def _mesh(reference: Arc, mission: Mission, resume: float, arrival: float) -> Array:
    """The reference's own nodes, so that its thrust can be followed exactly."""
    own = reference.times[reference.times <= arrival]
    early, late = own[:-_THINNED_BEFORE], own[-_THINNED_BEFORE:]
    switching = np.abs(np.diff(reference.throttle, prepend=0)[: len(early)]) > 0.2
    early = early[switching | (np.arange(len(early)) % 2 == 0)]
    wait = np.linspace(arrival, mission.thrust_end, 1 + _WAIT_INTERVALS)[1:]
    if mission.thrust_end - arrival < 0.05 * mission.laws.typical_length:
        late, wait = late[:-1], wait[-1:]
    nodes = np.concatenate([early, late, wait])
    times = np.append(resume, nodes[nodes > resume + 1e-3 * (mission.thrust_end - resume)])
    pieces = np.ones(len(times) - 1, int)
    while pieces.sum() < ladder_size(max(len(pieces), _FEWEST_INTERVALS)):
        pieces[np.argmax(np.diff(times) / pieces)] += 1
    return split(times, pieces)
