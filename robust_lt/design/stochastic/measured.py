"""Plans whose probability has been measured, and blends of them that fall within the band."""

from dataclasses import dataclass

from robust_lt.design.certificate import Candidate, Goal, candidate
from robust_lt.problems.nominal.nlp import NominalPath
from robust_lt.problems.nominal.projection import average

_BLENDS = 3  # Each costs a measurement. If they all miss the band, iterating on is cheaper.


@dataclass(frozen=True)
class Measured:
    path: NominalPath
    multiplier: float
    probability: float  # As measured, less its error.
    bias: float  # Of the estimates that led to it.


def blended(
    goal: Goal, newest: Candidate, new: Measured, others: list[Measured]
) -> Candidate | None:
    """A blend within the band, of the `new` plan and the nearest of `others` on its far side."""
    aim = goal.middle_of_band
    across = [one for one in others if (one.probability - aim) * (new.probability - aim) < 0]
    if not across:
        return None
    other = min(across, key=lambda one: abs(one.probability - aim))
    for _ in range(_BLENDS):
        share = (aim - other.probability) / (new.probability - other.probability)
        weights, scheme = [1 - share, share], goal.inner.direct.scheme
        path = average(goal.mission, scheme, [other.path, new.path], weights)
        multiplier = other.multiplier + share * (new.multiplier - other.multiplier)
        found = candidate(goal, path, multiplier, newest.capped_curve)
        if found.plan.arc.fuel > newest.plan.arc.fuel and newest.meets:
            return None  # Less safety for more fuel: the other plan is a poor one.
        if found.within_band:
            return found
        if (found.probability_lower_bound - aim) * (new.probability - aim) < 0:
            other = new
        new = Measured(path, found.multiplier, found.probability_lower_bound, 0.0)
    return None


def best_of(goal: Goal, measured: tuple[Measured, ...]) -> Measured:
    """The cheapest that meets p or, if none does, the safest."""
    meeting = [one for one in measured if one.probability >= goal.probability]
    if meeting:
        return min(meeting, key=lambda one: one.path.arc.fuel)
    return max(measured, key=lambda one: one.probability)
