"""The meshes, nodes and first guesses of one scenario NLP, fitted to the plan it starts from."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from robust_lt._arrays import Array
from robust_lt.analysis.fault_sizes import FaultSizes
from robust_lt.analysis.margin_curve import MarginCurve
from robust_lt.analysis.measurement import margin_curve
from robust_lt.analysis.thrust_curve import ThrustCurve, thrust_dates
from robust_lt.analysis.worst_date import BINDING
from robust_lt.design.goal import Goal
from robust_lt.design.quadrature import tuning
from robust_lt.design.quadrature.node_dates import node_dates
from robust_lt.design.quadrature.rules import NEIGHBOUR_WEIGHTS, length_rule
from robust_lt.design.starts import WarmStart
from robust_lt.design.tuning import INTERVALS_A_TURN, NEAR_LIMIT, ROUGH_TOLERANCE
from robust_lt.mission.model.mission import Mission
from robust_lt.problems.inner.direct import Recovery
from robust_lt.problems.recourse.margins import Margin, margin_at
from robust_lt.problems.recourse.recoveries import NO_TIME, ROUGH, Recourse, measuring
from robust_lt.problems.recourse.thrust_margins import thrust_margin_at
from robust_lt.transcription.arc import Arc, FlightPath
from robust_lt.transcription.mesh import even_in, progress, split


@dataclass(frozen=True)
class Place:
    """Where a node is: on which leg and date, and how much probability it stands for.

    Positions are shares of the time from the leg's start to its cut-off.
    """

    leg: int
    mesh_index: int  # The node's index in its leg's nominal mesh.
    date: float
    position: float
    neighbours: Array  # Positions, as `DateRule.weight` takes them.
    probability: float  # The probability that an outage starts nearest to this node.


@dataclass(frozen=True)
class OutageNode(Place):
    """A date on which an outage may start, with first guesses for its recoveries.

    The guesses' multipliers are scaled by their quadrature weights.
    """

    max_length: float  # The longest outage that is recovered.
    longest: FlightPath  # The recovery from an outage of `max_length`.
    # The mean fuel also needs this recovery, from the rule's interior length.
    interior: FlightPath | None
    fault_lengths: tuple[float, ...] = ()  # The outages that take as much margin as each fault.


class Cutoff(NamedTuple):
    """The date of a leg after which outages need no recovery."""

    date: float
    waits: bool  # The leg's last burn ends then. If not, it thrusts on and later outages are lost.
    is_idle: bool = False  # The leg has no thrust and gets none, so it has no nodes.


@dataclass(frozen=True)
class Layout:
    """Everything that one scenario NLP is built from."""

    warm_start: WarmStart
    nominal: FlightPath  # Each leg as two arcs, which meet at its cut-off.
    cutoffs: list[Cutoff]
    nodes: list[OutageNode]
    length_range: tuple[float, float]  # The shortest and longest outage that a node may recover.
    latest_restart: float
    # These nodes serve a thrust margin. Their throttles are shares of the thrust that is left.
    fault_nodes: list[OutageNode]


class _Terms(NamedTuple):
    """What every node's first guess depends on."""

    multiplier: float
    cap: float
    # The price of each longest recovery's fuel. It is None where the mean fuel sets it.
    leg_price: float | None
    shortest: float  # The range of the outages that a node may recover.
    longest: float
    binding: float  # A margin up to this long limits the one that is asked for.
    margin_price: float  # A margin that binds has about this multiplier.


def lay_out(goal: Goal, warm_start: WarmStart, fineness: float) -> Layout:
    """Place the nodes and make all the first guesses, around the plan of `warm_start`.

    `fineness` scales the number of nodes.
    """
    mission, path = goal.mission, warm_start.path
    recourse = measuring(mission, path, goal.inner, ROUGH)
    curve, thrust = None, None
    if goal.probability or goal.margin:
        curve = margin_curve(recourse, goal.workers, warm_start.cap, ROUGH_TOLERANCE)
    # Where only a chosen tank limits the thrust margin, it is smooth and needs few nodes.
    if goal.thrust_margin:
        thrust = ThrustCurve(recourse, np.inf, ()).with_dates(thrust_dates(recourse), goal.workers)
    cutoffs, places, arcs = _cutoffs(mission, warm_start), list[Place](), list[Arc]()
    for leg, (arc, cutoff) in enumerate(zip(path.arcs, cutoffs, strict=True)):
        before = np.linspace(arc.times[0], cutoff.date, 3)
        if not cutoff.is_idle:
            dates = node_dates(curve, thrust, arc, cutoff.date, fineness, warm_start.margins)
            turns_between = np.diff(np.interp(dates, arc.times, progress(arc)))
            between = np.maximum(1, np.round(INTERVALS_A_TURN * turns_between)).astype(int)
            places += _places(mission, leg, dates, between, cutoff.waits)
            before = split(np.append(dates[:-1], cutoff.date), between)
        arcs += map(arc.resampled, (before, _mesh_after_cutoff(mission, arc, cutoff)))
    count = len(places) + sum(one.waits for one in cutoffs)
    nodes, lengths = list[OutageNode](), _length_range(goal, warm_start.margin)
    if curve:
        nodes, lengths = _outage_nodes(goal, warm_start, curve, places, count)
    tasks = [(recourse, warm_start, place, count) for place in places if thrust]
    start, nominal = replace(warm_start, cutoff=cutoffs[-1].date), path.with_arcs(*arcs)
    fault_nodes = goal.workers.map(_fault_node, tasks)
    return Layout(start, nominal, cutoffs, nodes, lengths, _latest_restart(mission), fault_nodes)


def _outage_nodes(
    goal: Goal, warm_start: WarmStart, curve: MarginCurve, places: list[Place], count: int
) -> tuple[list[OutageNode], tuple[float, float]]:
    """Make the nodes for outages, and return them with the range of lengths they may recover.

    The prices are shared out among `count` nodes.
    """
    recourse, (shortest, longest) = curve.recourse, _length_range(goal, warm_start.margin)
    leg_price = None if goal.minimises_mean_fuel else tuning.LEG_PRICE / count
    of_faults: Array = np.ones((len(goal.mission.faults), len(places)))
    if goal.fault_weight and curve.solved:
        dates = np.array([one.date for one in places])
        margins = np.interp(dates, curve.times, curve.lengths)
        of_faults = FaultSizes.of(recourse, goal.workers, warm_start.cap).lengths(dates, margins)
        longest = max(longest, tuning.NEAR_MARGIN * float(of_faults.max()))
    for_margin = BINDING * warm_start.margin, tuning.USUAL_MARGIN_PRICE / count
    terms = _Terms(warm_start.multiplier, warm_start.cap, leg_price, shortest, longest, *for_margin)
    tasks = [(recourse, terms, place, curve.nearest(place.date)) for place in places]
    found = zip(goal.workers.map(_node, tasks), of_faults.T.tolist(), strict=True)
    nodes = [replace(node, fault_lengths=tuple(lengths)) for node, lengths in found if node]
    return nodes, (shortest, longest)


def _cutoffs(mission: Mission, warm_start: WarmStart) -> list[Cutoff]:
    """Return the cut-off of each leg.

    Only the last leg can give outages up, since a recovery may put off an encounter instead.
    """
    cutoffs, (*earlier, last) = [], warm_start.path.arcs
    for arc in *earlier, last:
        first, end = arc.times[[0, -1]].tolist()
        instant = tuning.LEAST_WAIT * min(mission.laws.typical_length, end - first)
        burn_end = arc.times[1:][arc.throttle > tuning.LAST_THROTTLE / 2].max(initial=first)
        if burn_end == first and earlier:
            cutoffs.append(Cutoff(first + instant, waits=True, is_idle=True))
        elif arc is not last:
            cutoffs.append(Cutoff(min(burn_end, end - instant), waits=True))
        else:
            ends_sooner = warm_start.arrives_early and first < burn_end < warm_start.cutoff
            date = burn_end if ends_sooner else max(warm_start.cutoff, first + instant)
            cutoffs.append(Cutoff(date, warm_start.arrives_early))
    return cutoffs


def _places(
    mission: Mission, leg: int, dates: Array, intervals_between: np.ndarray, waits: bool
) -> list[Place]:
    """Return a `Place` for each of one leg's `dates`, but leave out the last if the leg `waits`.

    `intervals_between` counts the nominal mesh's intervals between each date and the next.
    """
    indices = np.append(0, np.cumsum(intervals_between))
    positions = (dates - dates[0]) / (dates[-1] - dates[0])
    before, after = np.append(0.0, positions[:-1]), np.append(positions[1:], 1.0)
    count, lone_from = len(dates) - waits, after.copy()
    if waits:
        # At the cut-off itself there is nothing left to recover; the node before takes its weight.
        lone_from[count - 1] = positions[count - 1]
    neighbours = np.column_stack([before, after, lone_from])
    cdf = mission.laws.start.cdf(dates[0] + neighbours * (dates[-1] - dates[0]))
    rows = zip(indices, dates, positions, neighbours, cdf @ NEIGHBOUR_WEIGHTS, strict=True)
    return [Place(leg, *row) for row in rows][:count]


def _length_range(goal: Goal, margin: float) -> tuple[float, float]:
    """Return the shortest and the longest outage that a node may recover."""
    if not goal.probability:
        return tuning.SHORTEST_IN_MARGINS * margin, margin
    lengths, (low, high) = goal.mission.laws.duration, tuning.LENGTH_QUANTILES
    shortest, longest = lengths.usual.quantile(low), lengths.quantile(high)
    return float(shortest), max(float(longest), tuning.NEAR_MARGIN * margin)


def _latest_restart(mission: Mission) -> float:
    """Return the last date on which a recovery may restart, and still have a usable leg."""
    spans = mission.laws.typical_length, mission.thrust_end - mission.thrust_start
    return mission.deadline.thrust_end - float(np.multiply(tuning.SHORTEST_LEG, spans).min())


def _mesh_after_cutoff(mission: Mission, arc: Arc, end: Cutoff) -> Array:
    """Make the nominal plan's mesh from a leg's cut-off to its end."""
    turns, cutoff = progress(arc), end.date
    count = math.ceil(INTERVALS_A_TURN * (turns[-1] - np.interp(cutoff, arc.times, turns)))
    if end.waits:
        return even_in(turns, arc.times, cutoff, count + 1)
    # The last outage kept is the shortest possible, and the plan coasts through just that long.
    coast = mission.laws.duration.usual.offset
    count += len(mission.arrival.target.condition.lower)  # The burn after it must meet them all.
    if 0 < NEAR_LIMIT * coast < arc.times[-1] - cutoff:
        return np.append(cutoff, even_in(turns, arc.times, cutoff + coast, count))
    return even_in(turns, arc.times, cutoff, count)


def _node(
    recourse: Recourse, terms: _Terms, place: Place, near: Margin | None
) -> OutageNode | None:
    """Make the node for an outage on one date, with first guesses of its recoveries.

    Return None where tank or time cannot pay for even the shortest outage, so that the date is
    given up. `near` is the margin on a nearby date.
    """
    mission, date, duration = recourse.mission, place.date, recourse.mission.laws.duration
    margin, max_length = _max_length(recourse, date, terms, near)
    if max_length is None:
        return None
    state, fuel_price, interior, inner = recourse.state_at(date), terms.leg_price, None, None

    def guess(by: Recourse, found: Recovery, length: float) -> FlightPath:
        """Return the recovery's path, or else the rest of the plan, as a guess."""
        return found.hit or by.nominal_from(by.remaining(state), date + length).cold()

    if fuel_price is None:
        length, weight, last_weight = length_rule(duration, max_length)
        coarse = replace(recourse, density=tuning.INTERIOR_DENSITY)
        inner = coarse.recover_from(state, date + length)
        interior = guess(coarse, inner, length).repriced(place.probability * weight)
        fuel_price = place.probability * last_weight
    if margin.path and not margin.at_least and margin.length <= max(max_length, terms.binding):
        # This leg sets the probability, so its multipliers include (mu - fuel) * density.
        gain = max(0.0, terms.multiplier - margin.fuel) * float(duration.density(max_length))
        time_price = place.probability * gain / mission.thruster.flow
        time_price += terms.margin_price * (margin.length <= terms.binding)
        longest = margin.path.repriced(time_price + fuel_price)
    else:
        found = recourse.recover_from(state, date + max_length, inner)
        longest = guess(recourse, found, max_length).repriced(fuel_price)
    first, *later = longest.arcs
    longest = longest.with_arcs(first.stretched(date + max_length, first.times[-1]), *later)
    return OutageNode(**vars(place), max_length=max_length, longest=longest, interior=interior)


def _max_length(
    recourse: Recourse, date: float, terms: _Terms, near: Margin | None
) -> tuple[Margin, float | None]:
    """Return the margin at `date`, and a guess of the longest outage that its node recovers.

    The guess is None if the date should get no node, for lack of fuel or time. If the margin under
    the cap on fuel is no more than `terms.shortest`, the margin without that cap is returned.
    """
    mission = recourse.mission
    shortest, longest = terms.shortest, min(terms.longest, _latest_restart(mission) - date)
    margin = margin_at(recourse, date, terms.cap, near)
    if margin.length <= shortest:
        # Nothing is worth recovering here yet. Start from a very short outage, at any fuel.
        margin = margin_at(recourse, date)
        longest = min(longest, 2 * shortest - mission.laws.duration.usual.offset)
        tank_is_empty = not margin.fuel < mission.tank - 1e-6
        far_short = shortest - margin.length > tuning.MENDABLE * mission.duration
        if margin.length < longest and not margin.unresolved and (tank_is_empty or far_short):
            return margin, None
    length = float(max(shortest, min(margin.length, longest)))
    in_time = date + length < mission.deadline.thrust_end - NO_TIME * mission.duration
    return margin, length if in_time else None


def _fault_node(recourse: Recourse, start: WarmStart, place: Place, count: int) -> OutageNode:
    """Make the node for a lasting loss of thrust on one date.

    Its guess is the recovery of least fuel or, where the margin binds, that of least thrust. The
    prices are shared out among `count` nodes.
    """
    date, share, price = place.date, start.thrust_margin, tuning.LEG_PRICE / count
    margin = thrust_margin_at(recourse, date, start.cap)
    guess = margin.path and margin.path.repriced(price + tuning.USUAL_THRUST_PRICE / count)
    if guess is None or margin.share > BINDING * share:
        found = recourse.recover_from(recourse.state_after(ThrustCurve.setback(date, share)), date)
        guess = found.hit.repriced(price) if found.hit else guess and guess.cold()
    guess = guess or recourse.nominal_from(recourse.remaining(recourse.state_at(date)), date).cold()
    first, *later = guess.arcs
    guess = guess.with_arcs(first.stretched(date, first.times[-1]), *later)
    return OutageNode(**vars(place), max_length=0.0, longest=guess, interior=None)
