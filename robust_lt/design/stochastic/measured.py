"""Plans whose probability has been measured, and blends of them that fall within the band."""

from dataclasses import dataclass, replace

from robust_lt.design.chance import ChanceCandidate, chance_candidate
from robust_lt.design.goal import Goal
from robust_lt.design.starts import Deterministic
from robust_lt.design.tuning import CORRECTIONS, LONGEST_STEP
from robust_lt.problems.nominal.projection import average
from robust_lt.transcription.arc import FlightPath


@dataclass(frozen=True)
class Measured:
    """A plan of the run whose probability has been measured."""

    path: FlightPath
    multiplier: float
    probability: float  # The measured probability, less its error.
    bias: float  # The bias of the estimates that led to the plan.


def less_safe(least: Deterministic, plan: Measured) -> Measured:
    """Return the deterministic plan on the mesh of `plan`, as a less safe plan to blend with.

    Its throttle is zero wherever `plan` coasts. Its probability is not measured. It is estimated
    from the fuel saved and from mu, only to give the slope of the probability along the blend.
    """
    arcs = []
    for arc, own in zip(least.path.arcs, plan.path.arcs, strict=True):
        alike = arc.resampled(own.retimed(*arc.times[[0, -1]]).times)
        arcs.append(replace(alike, throttle=alike.throttle * (own.throttle > 0.01)))
    path, price = least.path.with_arcs(*arcs), max(plan.path.cost - least.path.cost, 0.0)
    loss = 2 * price / max(plan.multiplier - plan.path.fuel, 1e-9)
    multiplier = plan.multiplier + path.launch_mass - plan.path.launch_mass
    return Measured(path, multiplier, max(plan.probability - loss, least.probability), 0.0)


def blended(
    goal: Goal, newest: ChanceCandidate, new: Measured, others: list[Measured]
) -> ChanceCandidate | None:
    """Blend `new` with one of `others`, and return a candidate within the band, or else None.

    `newest` is the candidate of `new`. The last of `others` is used only if none of the rest lies
    across the middle of the band from `new`. Otherwise the nearest of those is used. A few blends
    are measured in turn. Without encounters, a blend may extrapolate beyond the two plans.
    """
    aim = goal.middle_of_band
    across = [one for one in others[:-1] if (one.probability - aim) * (new.probability - aim) < 0]
    other = min(across, key=lambda one: abs(one.probability - aim), default=others[-1])
    # Each blend costs a measurement. If a few miss the band, iterating on is cheaper.
    for _ in range(1 + CORRECTIONS):
        if other.probability == new.probability:
            break
        share = (aim - other.probability) / (new.probability - other.probability)
        if goal.mission.encounters and not 0 < share < 1:
            break  # Beyond both plans their dates and burns no longer fit together.
        share = min(max(share, 1 - LONGEST_STEP), LONGEST_STEP)
        weights, scheme = [1 - share, share], goal.inner.scheme
        path = average(goal.mission, scheme, [other.path, new.path], weights)
        if path is None:
            break
        multiplier = other.multiplier + share * (new.multiplier - other.multiplier)
        found = chance_candidate(goal, path, multiplier, newest.capped_curve)
        if found.plan.path.cost > newest.plan.path.cost and newest.meets:
            return None  # The other plan is a poor one: it is less safe on more fuel.
        if found.within_band:
            return found
        crossed = (found.lower_bound - aim) * (new.probability - aim) < 0
        if crossed or not across:  # A secant between measured plans.
            other = new
        new = Measured(path, found.cap, found.lower_bound, 0.0)
    return None
