"""The margin from recoveries alone, for the dates on which its own NLP fails."""

from collections.abc import Callable
from dataclasses import dataclass

from robust_lt.problems.inner.direct import Recovery, Verdict

_SOLVES = 24
_PRECISION = 2e-3  # Of the length, plus a typical outage.


@dataclass(frozen=True)
class Bracket:
    length: float  # Shown to be recoverable within the cap, or zero.
    recovery: Recovery
    slope: float  # Fuel per unit length; zero if reach, and not the cap, sets the margin.
    open: bool = False  # No longer outage was shown to be lost.


def search_margin(
    recover: Callable[[float, Recovery | None], Recovery],
    cap: float,
    typical: float,
    left: float,
    enough: float,
) -> Bracket:
    """Double the length until it is too long, then close in. Stop if `enough` is recovered."""
    good, short = recover(0.0, None), 0.0
    if good.verdict is Verdict.FAILED:
        return Bracket(0.0, good, 0.0, open=True)
    if good.verdict is Verdict.MISS or good.fuel > cap:
        return Bracket(0.0, good, 0.0)
    long, excess = left, 0.0
    for count in range(_SOLVES):
        if long - short < _PRECISION * (short + typical):
            break
        share = 0.5
        if excess and count % 3:  # Secant steps, with every third a bisection to stay safe.
            share = min(max((cap - good.fuel) / (cap - good.fuel + excess), 0.02), 0.98)
        length = min(short + share * (long - short), 2 * short + typical)
        found = recover(length, good)
        if found.verdict is Verdict.FAILED:  # Perhaps the step from the last hit was too long.
            found = recover(length := (short + length) / 2, good)
        if found.verdict is Verdict.FAILED:
            return Bracket(short, good, 0.0, open=True)
        if found.verdict is Verdict.HIT and found.fuel <= cap:
            good, short = found, length
            if short >= enough:
                return Bracket(short, good, 0.0, open=True)
        else:
            long, excess = length, found.fuel - cap if found.verdict is Verdict.HIT else 0.0
    return Bracket(short, good, (cap - good.fuel + excess) / (long - short) if excess else 0.0)
