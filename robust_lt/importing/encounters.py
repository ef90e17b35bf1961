"""When a table from another optimiser meets each body, and how it aims each flyby."""

import math
from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import coast, to_cartesian, to_equinoctial
from robust_lt.errors import InputError, printable
from robust_lt.mission.case_file.fields import encounter_key
from robust_lt.mission.model.encounters import Encounter
from robust_lt.mission.model.mission import Mission

# A table that never comes within this share of the departure orbit's size is for another mission.
_NEAR = 0.02
# A turn above this multiple of the largest is refused. Less may come from thrust between two rows,
# or be mended.
_TOO_SHARP = 1.1
_SLIGHT = 3.0  # A turn is none, if it is this many times too small for the sphere of influence.
_INSTANT = 1e-8


def encounters_in(
    mission: Mission, times: Array, states: Array, burns: Array
) -> tuple[Mission, list[Array]]:
    """Find a table's encounters. Return the mission on their dates, and the aim of each.

    `times` and `states` are the table's rows. Each row of `burns` is a burn's start and end.
    """
    dated, aims, earliest = list[Encounter](), list[Array](), mission.thrust_start
    for place, one in enumerate(mission.encounters):
        find = _stay if one.takes_time else _flyby
        date, leaves, arriving, leaving = find(
            one, earliest + one.coast_before, times, states, burns
        )
        date = float(np.clip(date, *one.window))
        dated.append(one := one.planned(date, date + float(np.clip(leaves - date, *one.stays))))
        if (distance := math.dist(arriving[:3], one.body_at(date)[:3])) > _NEAR:
            raise InputError(
                f"within the window of {encounter_key(place)} it comes no nearer to "
                f"{printable(one.name)} than {distance * mission.scales.km:,.0f} km; "
                "check its frame and its epoch"
            )
        aim = one.aim_for(arriving, leaving)
        if (size := float(np.linalg.norm(aim))) > _TOO_SHARP:
            raise InputError(
                f"it turns {size - 1:.0%} more at {printable(one.name)} than "
                f"{encounter_key(place)}.min_altitude allows; lower that, or check its velocities"
            )
        # So slight a turn is the table's rounding, or thrust between its rows.
        is_turned = one.can_turn(arriving, _SLIGHT * aim)
        aims.append(aim / max(1.0, size) * is_turned)
        earliest = one.leaves + one.coast_after
    mission = replace(mission, encounters=tuple(dated))
    if any(leg.thrust_end <= leg.thrust_start for leg in mission.legs):
        raise InputError("its encounters leave a leg no time between the case's forced coasts")
    return mission, aims


def _flyby(
    one: Encounter, earliest: float, times: Array, states: Array, burns: Array
) -> tuple[float, float, Array, Array]:
    """Find the flyby `one` in a table, no sooner than `earliest`. It need not be on a row.

    Return its date twice, as the arrival and the departure, and the states before and after it.
    `burns` is unused, and is taken to match `_stay`.
    """
    first, last = max(one.window[0], earliest), max(one.window[1], earliest)
    passes: list[tuple[float, float, Array, Array]] = []
    for row in np.flatnonzero((times[1:] >= first) & (times[:-1] <= last)).tolist():
        span = max(times[row].item(), first), min(times[row + 1].item(), last)
        date: float = span[0]
        for _ in range(3):
            offset, excess = (_carried(states[row], date - times[row]) - one.body_at(date)).reshape(
                2, 3
            )
            date = float(np.clip(date - offset @ excess / (excess @ excess + 1e-300), *span))
        before, after = (_carried(states[at], date - times[at]) for at in (row, row + 1))
        distance = sum(math.dist(state[:3], one.body_at(date)[:3]) for state in (before, after))
        # Of the steps that touch the body, the flyby is the one in which the velocity jumps.
        passes.append((distance - _NEAR * math.dist(before[3:], after[3:]), date, before, after))
    best = min(passes, key=lambda each: each[0], default=(0.0, first, states[-1], states[-1]))
    date, before, after = best[1:]
    return date, date, before, after


def _stay(
    one: Encounter, earliest: float, times: Array, states: Array, burns: Array
) -> tuple[float, float, Array, Array]:
    """Find the stay `one` in a table: the coast in which the craft is nearest to the body.

    Return the dates on which the craft arrives and leaves, and its state on arriving twice, to
    match `_flyby`.
    """
    held_until, latest = np.append(times[1:], np.inf), one.window[1] + one.stays[0]
    begun = np.searchsorted(burns[:, 0], times + _INSTANT)
    burning = times + _INSTANT < np.append(0.0, burns[:, 1])[begun]
    rows = np.flatnonzero(
        ~burning & (held_until >= max(one.window[0], earliest)) & (times <= latest)
    )
    row = min(
        rows.tolist(),
        key=lambda at: math.dist(states[at], one.body_at(times[at].item())),
        default=len(times) - 1,
    )
    stops = burns[: begun[row], 1].max(initial=0.0)
    starts = burns[begun[row] :, 0].min(initial=times[-1])
    date = float(np.clip(max(stops + one.coast_before, earliest), *one.window))
    arriving = one.body_at(date) + states[row] - one.body_at(times[row])
    return date, starts - one.coast_after, arriving, arriving


def _carried(state: Array, duration: float) -> Array:
    """Carry a position and a velocity on by two-body motion."""
    return to_cartesian(coast(to_equinoctial(state), duration))
