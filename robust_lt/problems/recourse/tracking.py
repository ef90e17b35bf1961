"""The re-plan that returns to a reference plan, and so to the reserve that was designed into it.

It minimises a weighted distance from the reference's thrust. The weight grows towards the end of
the last burn, so lost thrust is made up soon, and the margin is back before the next outage.
Thrust after that burn has a high price. Nothing is forbidden, so no recovery is ruled out.
"""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.inner.nlp import recovery_nlp
from robust_lt.problems.recourse.recoveries import ENGINE_OFF
from robust_lt.transcription.arc import Arc, midpoints
from robust_lt.transcription.mesh import ladder_size, split
from robust_lt.transcription.schemes import Scheme

# The weight of the distance over that of the fuel is this, divided by one more than the number of
# typical outages until the last burn ends. Less saves fuel, and restores the margin more slowly.
STIFFNESS = 2000.0
_LEAST_STIFFNESS = 2.0
_FEWEST_INTERVALS, _WAIT_INTERVALS = 12, 6
_THINNED_BEFORE = 30  # Before the reference's last so many intervals, every other node goes.
_TRICKLE = 5e-3  # A rough solve leaves this much throttle in a coast.


def tracking_leg(
    reference: Arc, last_stiffness: float, remaining: Mission, resume: float, scheme: Scheme
) -> Arc | None:
    """None if the solver finds no hit."""
    mission = remaining
    burning = np.flatnonzero(reference.throttle > ENGINE_OFF)
    if len(burning) == 0:
        return None
    arrival, typical = reference.times[burning[-1] + 1], mission.laws.typical_length
    wanted = reference.resampled(_mesh(reference, mission, resume, arrival)).cold()
    left = (arrival - midpoints(wanted.times)) / typical
    stiffness = np.maximum(last_stiffness / (np.maximum(left, 0) + 1), _LEAST_STIFFNESS)
    price = np.where(wanted.throttle > ENGINE_OFF, 0.0, 1.0)
    price += stiffness * np.maximum(-left, 0)
    nlp = recovery_nlp(scheme, mission, wanted, rough=True, proximal=True)
    found = nlp.nearest(remaining, wanted, wanted.thrust, stiffness, price)
    if not found.converged:
        return None
    return replace(found.arc, throttle=found.arc.throttle * (found.arc.throttle > _TRICKLE))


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
