"""A plan that one would fly: true coasts, and partial throttle without an optimiser's noise."""

from dataclasses import replace

import numpy as np

from robust_lt._arrays import Array
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.nominal.projection import nearest_on_target
from robust_lt.transcription.arc import Arc, FlightPath
from robust_lt.transcription.schemes import Scheme

# A wiggle is noise if it moves less thrust than these shares of a typical outage and of a step.
# No margin changes by much more than that.
_NOISE_IN_OUTAGES, _NOISE_IN_STEPS = 0.04, 0.08
_STRENGTHS = (1, 2, 3)  # These multiply those shares. The weakest that does the job is used.
_WIGGLES = 0.15  # A plan whose throttle would lose less variation than this is left as it is.
_SMALL_JUMP, _PASSES = 0.2, 8  # Smaller jumps between partial throttles are smoothed out.
_TRICKLES = (0.1, 0.01)  # Throttles below which the engine is turned off, tried in turn.
_OFF, _FULL = 1e-4, 1 - 1e-3


def cleaned(mission: Mission, scheme: Scheme, path: FlightPath, outage: float) -> FlightPath | None:
    """Remove a path's noise and trickles, or return None if no such plan near it hits.

    A path that is already clean is returned as it is.

    Noise is measured against the length of a typical `outage`. With zero, only trickles go.
    """
    quiet = [_without_noise(arc, outage) for arc in path.arcs]
    pairs = list(zip(path.arcs, quiet, strict=True))
    if all(
        new is arc.throttle and not ((new > _OFF) & (new < _TRICKLES[0])).any()
        for arc, new in pairs
    ):
        return path
    for trickle in _TRICKLES:
        wanted = [
            replace(arc, throttle=_without_trickles(new, arc.steps, trickle)) for arc, new in pairs
        ]
        ceilings = np.concatenate([arc.throttle > 0 for arc in wanted]).astype(float)
        if found := nearest_on_target(mission, scheme, path.with_arcs(*wanted).cold(), ceilings):
            # Where it costs more than the thrust that it moves, the wiggle was no noise.
            removed = sum(_variation(arc.throttle) - _variation(new) for arc, new in pairs)
            moved = _NOISE_IN_OUTAGES * outage * max(removed / 2, 1.0)  # Each wiggle is up to 2.
            is_dear = found.cost - path.cost > moved * mission.thruster.flow
            return (outage and is_dear and cleaned(mission, scheme, path, 0.0)) or found
    return None


def _without_noise(arc: Arc, outage: float) -> Array:
    """Return an arc's throttle, smoothed only if it is noisy."""
    trials = [smoothed_throttle(arc, outage, one) for one in _STRENGTHS]
    throttle = next(one for one in trials if _variation(one) <= _variation(trials[-1]) + _WIGGLES)
    is_noisy = outage > 0 and _variation(arc.throttle) > _variation(throttle) + _WIGGLES
    return throttle if is_noisy else arc.throttle


def smoothed_throttle(arc: Arc, typical_outage: float, strength: float) -> Array:
    """Return the throttle of least variation that spends its impulse at nearly the same times.

    `strength` multiplies how much impulse may be moved, a share of `typical_outage` and of a step.
    """
    steps = arc.steps
    around = np.minimum(steps[:-1], steps[1:])
    radius = strength * np.pad(_NOISE_IN_OUTAGES * typical_outage + _NOISE_IN_STEPS * around, 1)
    radius[_switch_nodes(arc.throttle)] = 0.0
    knots = _taut_string(arc.times, arc.impulse - radius, arc.impulse + radius)
    throttle = np.diff(np.interp(arc.times, arc.times[knots], arc.impulse[knots])) / steps
    for _ in range(_PASSES):
        jumps, partial = np.diff(throttle), (throttle > _OFF) & (throttle < _FULL)
        moved = 0.3 * around * jumps * (partial[:-1] & partial[1:] & (np.abs(jumps) < _SMALL_JUMP))
        throttle = throttle + np.diff(np.pad(moved, 1)) / steps
    return np.clip(throttle, 0, 1)


def _switch_nodes(throttle: Array) -> np.ndarray:
    """Return the nodes at the ends of coasts, of runs at full throttle, and of sharp switches.

    Those are no noise, and to spread them would hold thrust back where it costs fuel.
    """
    off, full = throttle < _OFF, throttle > _FULL
    off &= np.convolve(off, np.ones(3), "same") > 1  # One interval alone is a dip, not a coast.
    run = np.ones(3)  # A shorter one may be noise that reached the limit.
    full = np.convolve(np.convolve(full, run, "same") == len(run), run, "same") > 0
    before, after = np.pad(throttle, 1, "edge")[:-2], np.pad(throttle, 1, "edge")[2:]
    switching = (
        (np.convolve(off, np.ones(3), "same") > 0) & (throttle < np.maximum(before, after)) & ~off
    )
    kind = np.select([off, full, switching], [1, 2, 3])
    return np.flatnonzero(np.diff(kind)) + 1


def _taut_string(times: Array, lower: Array, upper: Array) -> list[int]:
    """Return the nodes at which the shortest path between two bounds bends.

    The bounds must meet at both ends.
    """
    knots, height = [0], lower[0]
    while (start := knots[-1]) < len(times) - 1:
        run = times[start + 1 :] - times[start]
        least, most = (lower[start + 1 :] - height) / run, (upper[start + 1 :] - height) / run
        blocked = np.flatnonzero(np.maximum.accumulate(least) > np.minimum.accumulate(most))
        if len(blocked) == 0:
            return [*knots, len(times) - 1]
        seen = blocked[0]
        if least[seen] > most[:seen].min():
            knots.append(start + 1 + int(most[:seen].argmin()))
            height = upper[knots[-1]]
        else:
            knots.append(start + 1 + int(least[:seen].argmax()))
            height = lower[knots[-1]]
    return knots


def _without_trickles(throttle: Array, steps: Array, trickle: float) -> Array:
    """Move each trickle's impulse to the nearest burn, as far as that has room."""
    burning = np.flatnonzero(throttle >= trickle)
    if len(burning) == 0:
        return throttle
    nearest = burning[np.abs(np.arange(len(throttle))[:, None] - burning).argmin(axis=1)]
    return np.minimum(np.bincount(nearest, throttle * steps, len(throttle)) / steps, 1.0)


def _variation(throttle: Array) -> float:
    """Return the sum of a throttle's rises and falls."""
    return float(np.abs(np.diff(throttle)).sum())
