"""The earliest arrival for which a goal can be met, by designs on one date after another.

A design that falls short says by how much, and that falls steadily as the arrival gets later. So
the secant through the last two points to the date. A design that succeeds says nothing more, so
the date is then closed in from both sides.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from robust_lt.design.chance import ChanceDesign
from robust_lt.design.goal import Goal
from robust_lt.design.guarantee import MarginCandidate, MarginDesign
from robust_lt.design.quadrature.margin_method import guaranteed_margin
from robust_lt.design.quadrature.method import quadrature
from robust_lt.design.repeated.proposals import Proposals
from robust_lt.design.repeated.surrogate import Surrogate
from robust_lt.design.starts import Deterministic
from robust_lt.design.tuning import LONGEST_STEP
from robust_lt.problems.status import Status

_TOLERANCE_DAYS = 0.1
_TOLERANCE_IN_OUTAGES = 0.1  # A probability changes little within this share of a typical outage.
_OVERSHOOT = 0.2  # Without this share of its step, a secant may creep up on the date for ever.
_SECANTS = 14  # After so many dates, the rest are bisected.
# Fresh flights must still verify a reliability, so its date is chosen for this share of the risk.
_SHARE_OF_RISK = 0.8


class Attempt(NamedTuple):
    """What a design on one date showed."""

    # It is zero if the goal is met, and infinite if the solver failed and so nothing is known.
    shortfall: float
    design: MarginDesign | ChanceDesign | None = None


def attempt(goal: Goal, least: Deterministic, repeated: bool, seed: int) -> Attempt:
    """Design for a goal on one date, and say how far short of it the plan falls."""
    if repeated:
        return Attempt(_shortfall_in_flights(goal, least, seed))
    design = (guaranteed_margin if goal.asks_for_margin else quadrature)(goal, least, None)
    if design.status not in (Status.NOT_ATTAINED, Status.MARGIN_NOT_ATTAINED):
        return Attempt(0.0 if design.status is Status.CONVERGED else math.inf, design)
    if isinstance(design.found, MarginCandidate) and not design.found.has_margin:
        return Attempt(1 - design.found.safety[0], design)
    return Attempt(math.log((1 - design.found.safety[-1]) / (1 - goal.level)), design)


def _shortfall_in_flights(goal: Goal, least: Deterministic, seed: int) -> float:
    """Return the shortfall of the safest plan that a design for repeated outages would propose.

    Only linear flights judge it. The earliest of several dates to pass a check might pass by luck.
    """
    proposals = Proposals(goal, Surrogate.of(goal, least), seed)
    allowed = _SHARE_OF_RISK * (1 - goal.level)
    if proposals.add(least.plan, None, allowed).risk_bound > allowed:
        proposals.search(allowed, None)
    return max(math.log(min(one.risk_bound for one in proposals.trials) / allowed), 0.0)


def earliest_day(
    goal: Goal, shortfall: Callable[[float], float], first: float, last: float
) -> float:
    """Return the first day from `first` to `last` with no `shortfall`, or `last` if none has."""
    mission = goal.mission
    outage = mission.laws.typical_length * mission.scales.days if goal.probability else 0.0
    margins = goal.length + goal.thrust_share * mission.duration / 2
    tolerance = max(_TOLERANCE_DAYS, _TOLERANCE_IN_OUTAGES * outage)
    step = max(margins * mission.scales.days, 2 * outage, tolerance)
    return first_zero(shortfall, first, last, step, tolerance)


def first_zero(
    shortfall: Callable[[float], float], first: float, last: float, step: float, tolerance: float
) -> float:
    """Find where a falling `shortfall` first reaches zero, by trying `first + step` first.

    The answer is a point that was tried, and is at most `tolerance` beyond one that falls short.
    """
    short, met, day = list[tuple[float, float]](), [math.inf], min(first + step, last)
    while True:
        if (size := shortfall(day)) > 0:
            short.append((day, size))
        else:
            met.append(day)
        low, high = short[-1][0] if short else first - tolerance, met[-1]
        if low == last or high - low <= 1.001 * tolerance:
            return min(high, last)
        aim = _secant(short) + 0.4 * tolerance if len(short) + len(met) <= _SECANTS else math.nan
        if not short:
            day = first
        elif high == math.inf:
            farthest = low + LONGEST_STEP * (low - first)
            beyond = max(aim + _OVERSHOOT * (aim - low), low + tolerance)
            day = min(beyond if aim > low else 2 * low - first, farthest, last)
        elif low < aim and high - low > 2 * tolerance and met[-2] - high > 2 * tolerance:
            day = min(max(aim, low + tolerance), high - tolerance)
        else:
            day = (low + high) / 2


def _secant(short: list[tuple[float, float]]) -> float:
    """Return where the line through the last two shortfalls is zero, or NaN unless they fall."""
    if len(short) < 2 or not short[-1][1] < short[-2][1] < math.inf:
        return math.nan
    (before, larger), (day, size) = short[-2:]
    return day + size * (day - before) / (larger - size)
