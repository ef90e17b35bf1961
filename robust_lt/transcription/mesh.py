"""Where the intervals go."""

import math

import numpy as np

from robust_lt._arrays import Array
from robust_lt.dynamics.orbits import LONGITUDE, TURN
from robust_lt.transcription.arc import Arc

_OFF = 0.01  # A throttle this close to a bound counts as on it.
_TURNS_A_RESIZING = 0.2  # A unit of `resizing` takes as many intervals as this many turns.


def progress(arc: Arc) -> Array:
    """Return the turns flown by each node, blended with the time that has passed.

    A mesh that is even in this measure resolves a perihelion.
    """
    swept = (arc.states[:, LONGITUDE] - arc.states[0, LONGITUDE]) / TURN
    swept = np.maximum.accumulate(swept)
    elapsed = (arc.times - arc.times[0]) / (arc.times[-1] - arc.times[0])
    return np.asarray(0.6 * swept + 0.4 * max(swept[-1], 1e-3) * elapsed)


def resizing(arc: Arc) -> Array:
    """Return, at each node, a running total of how quickly the orbit has changed its size.

    An interval adds the amount by which the change in log(p) exceeds that in longitude, if any.
    That takes thrust of over half the gravity, as a short burn far from the Sun may have.
    """
    sizes, angles = np.log(np.maximum(arc.states[:, 0], 1e-3)), arc.states[:, LONGITUDE]
    more = np.abs(sizes[1:] - sizes[:-1]) - np.abs(angles[1:] - angles[:-1])
    return np.concatenate([[0.0], np.maximum(more, 0).cumsum()])


def even_in(measure: Array, times: Array, start: float, intervals: int) -> Array:
    """Make a mesh from `start` to the last of `times` that is even in the cumulative `measure`."""
    levels = np.linspace(np.interp(start, times, measure), measure[-1], intervals + 1)
    mesh = np.interp(levels, measure, times)
    return np.asarray(start + (mesh - mesh[0]) * (times[-1] - start) / (times[-1] - mesh[0]))


def leg_mesh(guide: Arc, start: float, density: float) -> Array:
    """Make a mesh of about `density` intervals a turn, for the part of `guide` after `start`."""
    turns = progress(guide) + _TURNS_A_RESIZING * resizing(guide)
    wanted = density * (0.35 + turns[-1] - np.interp(start, guide.times, turns))
    return even_in(turns, guide.times, start, ladder_size(wanted))


def ladder_size(intervals: float) -> int:
    """Round a count of intervals up to a short ladder of sizes, each of which is one NLP."""
    return round(1.25 ** math.ceil(math.log(intervals, 1.25)))


def at_switch(throttle: Array) -> np.ndarray:
    """Mark the intervals that have a partial throttle, or are next to a jump in it."""
    marked = (throttle > _OFF) & (throttle < 1 - _OFF)
    jumps = np.abs(np.diff(throttle)) > _OFF
    marked[:-1] |= jumps
    marked[1:] |= jumps
    return marked


def refocused(arc: Arc) -> Array:
    """Make a mesh of the same size, with fewer intervals in coasts and more at switches."""
    shares = np.diff(progress(arc)) * np.where(arc.throttle > _OFF, 1.0, 0.4)
    shares /= shares.sum()
    # Intervals are added in four nested windows about each switch, each a third of the last.
    switches = switch_times(arc.times, arc.throttle)
    widths = 1.5 * arc.steps.mean() / 3.0 ** np.arange(4)
    times = np.unique(np.concatenate([arc.times, *(switches + w for w in [*widths, *-widths])]))
    times = times[(times >= arc.times[0]) & (times <= arc.times[-1])]
    measure = np.interp(times, arc.times, np.append(0, np.cumsum(shares)))
    share = min(2.0 / len(shares), 0.1 / max(len(switches), 1))
    for width in widths:
        measure += share * np.clip((times[:, None] - switches) / (2 * width), -0.5, 0.5).sum(axis=1)
    return even_in(measure, times, arc.times[0], len(shares))


def split(times: Array, pieces: np.ndarray) -> Array:
    """Cut each interval into its number of equal `pieces`."""
    nodes = np.append(0, np.cumsum(pieces))
    return np.asarray(np.interp(np.arange(nodes[-1] + 1), nodes, times))


def last_coast_middle(arc: Arc) -> float:
    """Return the time halfway between the last two burns, or the arc's start if it has fewer."""
    burning = np.flatnonzero(arc.throttle > 0.5)
    gaps = np.flatnonzero(np.diff(burning) > 1)
    if len(gaps) == 0:
        return float(arc.times[0])
    return float(arc.times[burning[gaps[-1]] + 1] + arc.times[burning[gaps[-1] + 1]]) / 2


def longest_burn(arc: Arc) -> float:
    """Return how long the longest unbroken burn lasts."""
    edges = np.flatnonzero(np.diff(np.pad(arc.throttle > _OFF, 1)))
    return float(np.diff(arc.times[edges])[::2].max(initial=0.0))


def switch_times(times: Array, throttle: Array) -> Array:
    """Return the times at which the throttle crosses one half.

    A single partial interval between a burn and a coast is read as a sharp switch inside it.
    """
    switches = []
    for index in np.flatnonzero(np.diff(throttle > 0.5)):
        pair, steps = throttle[index : index + 2], np.diff(times[index : index + 3])
        as_before = pair if pair[0] > 0.5 else 1 - pair
        switches.append(times[index] + as_before @ steps)
    return np.array(switches)
