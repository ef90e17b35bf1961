"""Plans whose probability has been measured, and the choice among them."""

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


def blended(goal: Goal, measured: tuple[Measured, ...]) -> Candidate | None:
    """A blend within the band, of the newest plan and the nearest on its other side."""
    aim, new = goal.middle_of_band, measured[-1]
    across = [one for one in measured if (one.probability - aim) * (new.probability - aim) < 0]
    if not across:
        return None
    other = min(across, key=lambda one: abs(one.probability - aim))
    for _ in range(_BLENDS):
        share = (aim - other.probability) / (new.probability - other.probability)
        weights, scheme = [1 - share, share], goal.inner.direct.scheme
        path = average(goal.mission, scheme, [other.path, new.path], weights)
        found = candidate(
            goal, path, other.multiplier + share * (new.multiplier - other.multiplier)
        )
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
