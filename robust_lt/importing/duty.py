"""Tables that keep a duty cycle by coasts of their own, and have the whole engine between them.

A case's duty cycle is a share of the thrust, all the time. Spreading such a table's burns to fit
that would make its thrust late. So it is flown as it is, with a throttle above one in its burns.
Its recoveries have the case's share, like any other plan's.
"""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.flight.plan import Plan, fly_plan

# A table with longer burns has no duty cycle, and was made for more thrust.
LONGEST_BURN_DAYS = 45.0
_ROUNDING = 0.01  # A throttle may be off by this much from rounding.


def keeps_duty_by_coasts(times: Array, thrust: Array, duty_cycle: float, longest: float) -> bool:
    """Tell whether a table has burns above full throttle, and coasts that make up for them.

    No such burn may need more than the whole engine, or last over the time `longest`.
    """
    throttle = np.linalg.norm(thrust, axis=1)
    is_above = throttle > 1 + _ROUNDING
    if not is_above.any() or throttle.max() * duty_cycle > 1 + _ROUNDING:
        return False
    starts, ends = np.flatnonzero(np.diff(np.pad(is_above, 1))).reshape(-1, 2).T
    cycles = np.append(starts, len(throttle))
    impulse = np.append(0.0, np.cumsum(throttle * np.diff(times)))
    means = np.diff(impulse[cycles]) / np.diff(times[cycles])
    return bool((means <= 1 + _ROUNDING).all() and (times[ends] - times[starts]).max() <= longest)


def with_whole_engine(mission: Mission) -> Mission:
    """Return the mission with its duty cycle undone, so that it has all of its thrust."""
    stronger = mission.with_thruster(mission.thruster.derated(1 / mission.duty_cycle))
    return replace(stronger, duty_cycle=1.0)


def with_engine_of(mission: Mission, plan: Plan) -> Plan:
    """Fly a plan that was made on the whole engine again, with the duty cycle of `mission`.

    The thrust stays the same, so the throttle may be above one. This undoes `with_whole_engine`.
    """
    path = plan.path.map(lambda arc: replace(arc, throttle=arc.throttle / mission.duty_cycle))
    own = replace(plan.mission.with_thruster(mission.thruster), duty_cycle=mission.duty_cycle)
    return fly_plan(own, path)
